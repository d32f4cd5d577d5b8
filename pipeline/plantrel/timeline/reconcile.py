"""Decide which records count once all files are together: revisions, later reports, cancellations and duplicates."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import polars as pl

from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.records import COUNTED_STATUSES, STATUS

REVISED = Rule("revised", "note", "A higher revision of this outage exists.", "The highest revision was used.")
REVISED_ELSEWHERE = Rule(
    "revised-for-other-units", "note", "A later version of this message no longer names the unit.", "That one was used."
)
SUPERSEDED = Rule("superseded", "note", "A later report gives this outage again.", "The later report was used.")
CLOSED_LATER = Rule("closed-later", "note", "A later row gives this open outage its end.", "The later row was used.")
TYPE_KEPT = Rule("type-kept", "note", "The outage's last listing states no type.", "That of an earlier one was kept.")
NEXT_STEP = Rule("ended-by-next-step", "note", "A step of an outage has no end.", "It ends as the next step begins.")
CANCELLED = Rule("cancelled", "note", "The record is marked cancelled or withdrawn.", "It was not counted.")
DUPLICATE = Rule("duplicate", "note", "The record repeats an earlier one.", "It was counted once.")

STANDS = pl.col("status").is_in(COUNTED_STATUSES)
SIZE_COLUMNS = ("capacity_mw", "available_mw", "lost_mw", "available_share", "lost_share")
_CONTENT = ("unit_id", "start", "end", "type", "type_text", *SIZE_COLUMNS, "cause", "cause_code", "outage_id")
_FAR_PAST, _FAR_FUTURE = datetime(1, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)
_HAS_ID = pl.col("outage_id").is_not_null()


def reconcile_records(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Mark the records that are superseded, cancelled or duplicated.

    Args:
        records: The records of all files, from `in_listed_order`.

    Returns:
        The records with their new statuses, and a finding for each one that no longer counts.
    """
    steps: list[tuple[Callable[[pl.DataFrame], pl.DataFrame], Rule, str]] = [
        (_lower_revisions, REVISED, "superseded"),
        (_earlier_publications, SUPERSEDED, "superseded"),
        (_replaced_by_later_messages, SUPERSEDED, "superseded"),
        (_listed_again_later, SUPERSEDED, "superseded"),
        (_closed_by_a_later_row, CLOSED_LATER, "superseded"),
        (_withdrawn, CANCELLED, "cancelled"),
        (_duplicates, DUPLICATE, "duplicate"),
    ]
    findings = []
    for find, rule, status in steps:
        dropped = find(records)
        elsewhere = pl.col("is_elsewhere").fill_null(False) if "is_elsewhere" in dropped.columns else pl.lit(False)
        findings.append(rule.at_rows(dropped.filter(~elsewhere), pl.col("value")))
        if (moved := dropped.filter(elsewhere)).height:
            findings.append(REVISED_ELSEWHERE.at_rows(moved, pl.col("value")))
        records = with_status(records, dropped["row"], status)
        if find is _listed_again_later and dropped.height:
            records, of_types = _keep_earlier_types(records, dropped)
            findings.append(of_types)
    records, of_steps = _end_open_steps(records)
    return records, FINDINGS.concat([*findings, of_steps])


def with_status(records: pl.DataFrame, rows: pl.Series, status: str) -> pl.DataFrame:
    if rows.is_empty():
        return records
    dropped = pl.col("row").is_in(rows.implode())
    return records.with_columns(status=pl.when(dropped).then(pl.lit(status, STATUS)).otherwise("status"))


def place(prefix: str = "") -> pl.Expr:
    """A record's file and line as text."""
    return pl.format("{} line {}", f"{prefix}file", pl.col(f"{prefix}line").cast(pl.String).fill_null("?"))


def _rows_sharing_key(records: pl.DataFrame, among: pl.Expr, *key: str) -> pl.DataFrame:
    """The few records that may share `key` with another. A cheap hash spares the rest the exact comparison."""
    hashed = records.lazy().filter(among).select("row", hash=pl.struct(key).hash()).collect()
    ordered = hashed["hash"].sort()
    repeated = ordered.filter(ordered == ordered.shift())
    return records[hashed.filter(pl.col("hash").is_in(repeated.implode()))["row"]]


def _messages(records: pl.DataFrame) -> pl.DataFrame:
    # A cancellation often comes without times, and is quarantined for that; it still cancels what it revises.
    return _rows_sharing_key(records, _HAS_ID & (STANDS | pl.col("withdrawn")), "unit_id", "outage_id")


def _versions(records: pl.DataFrame) -> pl.DataFrame:
    """The records that may be versions of one outage, with its key as `outage`.

    A publisher's message is one outage whichever units it names. Any other id, or else the start, is the unit's own.
    """
    if not records["revision"].count():
        return records.clear().with_columns(outage="outage_id")
    name = pl.coalesce("outage_id", pl.when(pl.col("revision").is_not_null()).then(pl.col("start").cast(pl.String)))
    scope = pl.when(pl.col("is_message")).then(pl.lit("")).otherwise("unit_id")
    keyed = records.with_columns(outage=pl.concat_str(scope, name, separator="\t"))
    return _rows_sharing_key(keyed, pl.col("outage").is_not_null() & (STANDS | pl.col("withdrawn")), "outage")


def _lower_revisions(records: pl.DataFrame) -> pl.DataFrame:
    return (
        _versions(records)
        .with_columns(highest=pl.col("revision").max().over("outage"))
        .with_columns(is_elsewhere=pl.col("revision").max().over("outage", "unit_id") < pl.col("highest"))
        .filter(STANDS, pl.col("revision").fill_null(float("-inf")) < pl.col("highest"))
        .with_columns(value=pl.format("{}, revision {}", pl.col("outage_id").fill_null("no id"), _revision_text()))
    )


def _earlier_publications(records: pl.DataFrame) -> pl.DataFrame:
    """Of one revision, the latest publication stands. Rows published within a minute are steps of one message."""
    latest = pl.col("reported_at").max().over("outage", "revision")
    return (
        _versions(records if records["reported_at"].count() else records.clear())
        .with_columns(is_elsewhere=pl.col("reported_at").max().over("outage", "revision", "unit_id") < latest)
        .filter(STANDS, pl.col("revision").is_not_null(), pl.col("reported_at") < latest - timedelta(minutes=1))
        .with_columns(value="outage_id")
    )


def _revision_text() -> pl.Expr:
    return pl.col("revision").cast(pl.String).str.strip_suffix(".0").fill_null("none")


def _report_rank() -> pl.Expr:
    return pl.struct(pl.col("reported_at").dt.epoch().fill_null(-(2**62)), "file_rank").rank("dense")


def _replaced_by_later_messages(records: pl.DataFrame) -> pl.DataFrame:
    """Where an outage has an id but no revision number, the order of the reports stands in for one.

    A later report replaces the rows whose time it covers again, and those that were only forecasts. It leaves earlier
    days alone, because a daily report lists only the steps of its own day.
    """
    outage = ("unit_id", "outage_id")
    rows = _messages(records).filter(pl.col("revision").is_null()).with_columns(report=_report_rank())
    end = pl.col("end").fill_null(_FAR_FUTURE)
    later = (
        rows.group_by(*outage, "report")
        .agg(first=pl.col("start").min(), last=end.max())
        .sort("report", descending=True)
        .select(
            *outage,
            "report",
            later_first=pl.col("first").fill_null(_FAR_PAST).cum_min().shift().over(outage),
            later_last=pl.col("last").cum_max().shift().over(outage),
        )
    )
    covered_again = (pl.col("later_first") < end) & (pl.col("later_last") > pl.col("start"))
    forecast = pl.col("later_last").is_not_null() & (pl.col("start") > pl.col("reported_at") + timedelta(days=1))
    return (
        rows.join(later, on=[*outage, "report"], maintain_order="left")
        .filter(STANDS, covered_again | forecast)
        .with_columns(value="outage_id")
    )


def _listed_again_later(records: pl.DataFrame) -> pl.DataFrame:
    if records["file_rank"].n_unique() == 1 and records["reported_at"].n_unique() == 1:
        return records.clear().with_columns(value="file")
    outage = ("unit_id", "start", "outage_id")
    rows = _rows_sharing_key(records, STANDS, "unit_id", "start").with_columns(report=_report_rank())
    return rows.with_columns(value=place().get(pl.col("report").arg_max()).over(outage)).filter(
        pl.col("report") < pl.col("report").max().over(outage)
    )


def _keep_earlier_types(records: pl.DataFrame, superseded: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A report may put its mark for a return to service where the mark for a planned outage stood."""
    typed = superseded.filter(pl.col("type_text").is_not_null(), pl.col("type") != "no_effect").sort("report")
    kept = [name for name in ("type", "subtype", "type_text", "state", "rule") if name in records.columns]
    earlier = typed.unique(["unit_id", "start"], keep="last").select("unit_id", "start", *kept)
    untyped = records.filter(STANDS, pl.col("type_text").is_null()).select("row", "unit_id", "start", guessed="type")
    changes = untyped.join(earlier, on=["unit_id", "start"]).filter(pl.col("type") != pl.col("guessed"))
    if changes.is_empty():
        return records, FINDINGS.empty()
    records = records.update(changes.select("row", *kept), on="row", include_nulls=True, maintain_order="left")
    return records, TYPE_KEPT.at_rows(records[changes["row"].sort()], pl.col("type_text"))


def _closed_by_a_later_row(records: pl.DataFrame) -> pl.DataFrame:
    outage = ("unit_id", "start", "outage_id")
    rows = _rows_sharing_key(records, STANDS, "unit_id", "start") if records["end"].has_nulls() else records.clear()
    last_closed = pl.when(pl.col("end").is_not_null()).then("row").max().over(outage)
    rows = rows.with_columns(value=place().last().over(outage))
    return rows.filter(pl.col("end").is_null(), pl.col("row") < last_closed)


def _end_open_steps(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not records["end"].has_nulls() or not records["outage_id"].count():
        return records, FINDINGS.empty()
    steps = _messages(records).filter(STANDS)
    starts = steps.select("unit_id", "outage_id", next_start="start")
    ended = (
        steps.filter(pl.col("end").is_null())
        .sort("start")
        .join_asof(
            starts.sort("next_start"),
            left_on="start",
            right_on="next_start",
            by=["unit_id", "outage_id"],
            strategy="forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .drop_nulls("next_start")
        .sort("row")
    )
    ends = records["end"].clone().scatter(ended["row"], ended["next_start"])
    return records.with_columns(end=ends), NEXT_STEP.at_rows(ended, pl.col("outage_id"))


def _withdrawn(records: pl.DataFrame) -> pl.DataFrame:
    return records.filter(STANDS & pl.col("withdrawn")).with_columns(value=pl.coalesce("outage_id", "cause"))


def _duplicates(records: pl.DataFrame) -> pl.DataFrame:
    rows = _rows_sharing_key(records, STANDS, "unit_id", "start")
    return rows.with_columns(value=place().first().over(_CONTENT)).filter(
        pl.col("row") > pl.col("row").min().over(_CONTENT)
    )
