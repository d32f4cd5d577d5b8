"""Decide which records count once all files are together: apply revisions, later reports, cancellations, duplicates."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import polars as pl

from plantrel.common.names import natural_order
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.records import COUNTED_STATUSES, STATUS

REVISED = Rule("revised", "note", "A higher revision of this outage exists.", "The highest revision was used.")
SUPERSEDED = Rule("superseded", "note", "A later report gives this outage again.", "The later report was used.")
CANCELLED = Rule("cancelled", "note", "The record is marked cancelled or withdrawn.", "It was not counted.")
DUPLICATE = Rule("duplicate", "note", "The record repeats an earlier one.", "It was counted once.")

STANDS = pl.col("status").is_in(COUNTED_STATUSES)
SIZE_COLUMNS = ("capacity_mw", "available_mw", "lost_mw", "available_share", "lost_share")
_CONTENT = ("unit_id", "start", "end", "type", "type_text", *SIZE_COLUMNS, "cause", "cause_code", "outage_id")
_FAR_PAST, _FAR_FUTURE = datetime(1, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)
_HAS_ID = pl.col("outage_id").is_not_null()


def in_listed_order(records: pl.DataFrame) -> pl.DataFrame:
    """Records by file name and then as each file lists them, whatever the order of loading. `row` numbers them."""
    files = sorted(records["file"].unique(), key=lambda name: (natural_order(name), name))
    ranked = records.with_columns(file_rank=pl.col("file").cast(pl.Enum(files)).to_physical())
    if not (ranked["file_rank"].is_sorted() and ranked["record_id"].is_sorted()):
        ranked = ranked.sort("file_rank", "record_id")
    return ranked.with_row_index("row")


def reconcile_records(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Mark the records that are superseded, cancelled or duplicated.

    Args:
        records: The records of all files, from `in_listed_order`.

    Returns:
        The records with their new statuses, and a finding for each one that no longer counts.
    """
    steps: list[tuple[Callable[[pl.DataFrame], pl.DataFrame], Rule, str]] = [
        (_lower_revisions, REVISED, "superseded"),
        (_replaced_by_later_messages, SUPERSEDED, "superseded"),
        (_listed_again_later, SUPERSEDED, "superseded"),
        (_withdrawn, CANCELLED, "cancelled"),
        (_duplicates, DUPLICATE, "duplicate"),
    ]
    findings = []
    for find, rule, status in steps:
        dropped = find(records)
        findings.append(rule.at_rows(dropped, pl.col("value")))
        records = with_status(records, dropped["row"], status)
    return records, FINDINGS.concat(findings)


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


def _lower_revisions(records: pl.DataFrame) -> pl.DataFrame:
    return (
        _messages(records)
        .with_columns(highest=pl.col("revision").max().over("unit_id", "outage_id"))
        .filter(STANDS, pl.col("revision").fill_null(float("-inf")) < pl.col("highest"))
        .with_columns(value=pl.format("{}, revision {}", "outage_id", _revision_text()))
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


def _withdrawn(records: pl.DataFrame) -> pl.DataFrame:
    return records.filter(STANDS & pl.col("withdrawn")).with_columns(value=pl.coalesce("outage_id", "cause"))


def _duplicates(records: pl.DataFrame) -> pl.DataFrame:
    rows = _rows_sharing_key(records, STANDS, "unit_id", "start")
    return rows.with_columns(value=place().first().over(_CONTENT)).filter(
        pl.col("row") > pl.col("row").min().over(_CONTENT)
    )
