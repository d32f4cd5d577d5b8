"""Lists of what is out, made again each day or run. The last listing of an outage stands; once unlisted, it is over."""

from __future__ import annotations

import hashlib
import re
from dataclasses import replace

import polars as pl

from plantrel.common.questions import Choice
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.dates import find_date
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.instants import read_instants
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.time_columns import EXPECTED_ONLY, has_own_clock, holds_dates
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS

LAYOUT = "daily report"
LISTED_AGAIN = Rule("superseded", "note", "A later row lists this outage again.", "The later row was used.")
DROPPED_EARLY = Rule(
    "no-longer-listed",
    "warning",
    "A later run no longer lists this outage, though its stated end had not come.",
    "Ended at the time of that run.",
)
_AS_OF = re.compile(r"(?i)\b(?:as (?:of|on|at)|report(?: date| for)?|dated?|stand|position on)\b\W*(.*)")


def find_report_dates(evidence: Evidence) -> bool:
    """Whether the table is a listing. If so, the mapping has the date of each report, if the table gives one."""
    mapping = evidence.mapping
    if "start" not in mapping.fields:
        return False
    is_set = mapping.options.rows == "listing"
    if not is_set and not mapping.wants("revision"):
        return False
    if mapping.wants("reported_at") and (found := next((c for c in mapping.free if _dates_reports(evidence, c)), None)):
        if _ask_about_hours_of_each_day(evidence, found):
            return False
        mapping.correct("it dates the reports, which list an outage again", reported_at=found)
        is_set = True
    if is_set or _is_daily_report(mapping):
        end = mapping.fields.get("end")
        is_daily = not (day := mapping.fields.get("reported_at")) or not has_own_clock(day)
        if end and end.terms.has("expected") and not mapping.is_given(end) and is_daily:
            mapping.set_aside(end)
            mapping.findings = [each for each in mapping.findings if EXPECTED_ONLY.name not in each["rule"]]
        return True
    return False


def _dates_reports(evidence: Evidence, column: Column) -> bool:
    """A date that tells apart the rows with one unit and start; or one day for all rows, beside timed starts."""
    if (
        column.terms.has("expected", "other_date", "end", "back", "month")
        or not holds_dates(column)
        or not column.sample
    ):
        return False
    mapping = evidence.mapping
    if mapping.wants("end", "end_time", "duration"):
        # With no end, a second date may instead be that end, or the time of an interval within a day.
        others = [each for each in mapping.free if each.sample and holds_dates(each)]
        is_timed = has_own_clock(mapping.fields["start"]) or "start_time" in mapping.fields
        if len(others) > 1 or not is_timed or not column.terms.has("date", "time") or column.terms.has("period"):
            return False
    rows = evidence.rows(report=evidence.wall_clock(column)).drop_nulls("report")
    repeated = rows.filter(pl.len().over("unit", "start") > 1)
    if share_of(repeated, (pl.col("report").n_unique() > 1).over("unit", "start")) >= 0.8:
        return True
    is_one_day = column.terms.concepts == {"date"} and not column.terms.unknown_words and rows["report"].n_unique() == 1
    carried = share_of(rows, pl.col("start") < pl.col("report")) or share_of(rows, pl.col("end").is_null())
    return is_one_day and bool(carried) and "end" in mapping.fields and not has_own_clock(column)


def _ask_about_hours_of_each_day(evidence: Evidence, day: Column) -> bool:
    """Whether each listing gives only its own day's hours, which then add up rather than replace each other."""
    mapping = evidence.mapping
    hours, start = hours_of(evidence.field("duration")), mapping.fields["start"]
    if (
        "end" in mapping.fields
        or not hours.count()
        or (hours > 25).any()
        or has_own_clock(day)
        or mapping.is_given(start)
    ):
        return False
    mapping.fields.pop("start_time", None)
    mapping.correct(None, start=day)
    mapping.set_aside(start)
    mapping.ask(
        "hours-of-each-day",
        f"Is {mapping.fields['duration'].header!r} the time out on that day alone, or since {start.header!r}?",
        Choice("On that day", {"rows": "outage", "columns": {"start": day.header, "start_time": ""}}),
        Choice("Since the start", {"rows": "listing", "columns": {"start": start.header, "reported_at": day.header}}),
    )
    return True


def _is_daily_report(mapping: Mapping) -> bool:
    """Whether the rows are those of one report's day, or list outages again on later days, with no firm end."""
    day, end, start = mapping.fields.get("reported_at"), mapping.fields.get("end"), mapping.fields["start"]
    if not mapping.wants("duration", "end_time") or mapping.is_given(end) or start.terms.has("expected"):
        return False
    foresees_ends = any(each.terms.has("expected") and each.terms.has("end", "back") for each in mapping.columns)
    if day is None:
        return foresees_ends and day_in_titles(mapping.source) is not None
    if day.terms.has("latest", "message") or has_own_clock(day):
        return False
    outage = [name for name in ("station", "unit", "start", "start_time") if name in mapping.fields]
    rows = pl.DataFrame({name: mapping.fields[name].values for name in (*outage, "reported_at")})
    rows = rows.drop_nulls(["start", "reported_at"]).unique()
    is_relisted = rows.select(outage).is_duplicated().any()
    return is_relisted or (rows["reported_at"].n_unique() == 1 and (foresees_ends or not end))


def day_in_titles(source: Source) -> str | None:
    """The date, as written, in a title such as `Current as of: Mar 2, 2025 11:59 PM`."""
    labelled = (found[1] for title in source.titles if (found := _AS_OF.search(title[:300])))
    return next(filter(None, map(find_date, labelled)), None)


def convert_listings(context: TableContext) -> None:
    """Date each row's report, or else let the last row about an outage stand."""
    if not context.has("reported_at") and (day := day_in_titles(context.source)):
        context.cells = context.cells.with_columns(reported_at=pl.lit(day))
        context.decisions["day"] = f"{day}, from the title"
    if not context.has("reported_at"):
        outage = [name for name in ("station", "unit", "start", "start_time", "outage_id") if context.has(name)]
        is_last = context.cells.select(pl.struct(outage).is_last_distinct()).to_series()
        context.mark(LISTED_AGAIN, ~is_last, context.quoted("start", "start_time"), "superseded")
    else:
        context.cells = context.cells.with_columns(relisted=True)


def add_report_listings(log: Log, fields: pl.DataFrame, context: TableContext, is_fleet_wide: bool) -> Log:
    """Each report speaks for every station in the table, also on a day when one of them has nothing out.

    Args:
        log: The table's records.
        fields: All its rows, with those such as `NIL` that give only a report's date.
        context: Its source and its options, with the date order.
        is_fleet_wide: Other files of this layout speak for the same stations, even those that they do not name.
    """
    days = log.records["reported_at"]
    if "reported_at" in fields.columns:
        days = read_instants(replace(context, cells=fields.unique("reported_at")), "reported_at")
    days = days.drop_nulls().unique().sort()
    named = pl.concat(each.select("file", "station", "unit") for each in (log.records, log.listings))
    stations = named.drop_nulls("unit").unique("station", keep="first", maintain_order=True)
    layout = hashlib.sha256(repr(sorted(context.source.all_headers)).encode()).hexdigest()[:16]
    series = pl.lit(layout if is_fleet_wide or stations.height > 1 else None, pl.String)
    reports = stations.join(days.to_frame("reported_at"), how="cross").with_columns(series=series)
    records, findings = _end_dropped_outages(log.records, days)
    return replace(
        log,
        # An outage with a firm end is an ordinary record, which vouches for its own time.
        records=records.with_columns(relisted=pl.col("relisted") & pl.col("end").is_null()),
        listings=LISTINGS.concat([log.listings, LISTINGS.conform(reports)]),
        findings=FINDINGS.concat([log.findings, findings]),
    )


def _end_dropped_outages(records: pl.DataFrame, reports: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A run gives an expected end. If the next run no longer lists the outage, the unit came back sooner."""
    following = pl.DataFrame({"reported_at": reports, "next_run": reports.shift(-1)})
    rows = records.join(following, on="reported_at", how="left", maintain_order="left")
    is_last = pl.col("reported_at") == pl.col("reported_at").max().over("station", "unit", "start")
    next_run = pl.col("next_run")
    # A daily sheet may be filled in the morning after, with a return that came after its own day.
    is_daily = bool((reports.diff().dt.total_hours().drop_nulls() >= 23).all())
    overdue = pl.col("end") > (next_run + pl.duration(days=1) if is_daily else next_run)
    dropped = (is_last & overdue & (pl.col("status") != "quarantined")).fill_null(False)
    began = pl.col("start") < next_run
    findings = DROPPED_EARLY.at_rows(rows.filter(dropped & began), next_run.dt.strftime("ended at %Y-%m-%d %H:%M UTC"))
    rows = rows.with_columns(
        end=pl.when(dropped & began).then(next_run).otherwise("end"), withdrawn=pl.col("withdrawn") | (dropped & ~began)
    )
    return rows.drop("next_run"), findings
