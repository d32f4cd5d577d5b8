"""Bookings that recur: out from the start's time of day to the end's, on each day from the first to the last."""

from __future__ import annotations

from datetime import timedelta

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.context import TableContext
from plantrel.ingest.limits import BOOKED_DAYS, BOOKING_DAYS
from plantrel.ingest.parse.date_order import date_order
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.outage_types import is_tick
from plantrel.ingest.records.spans import read_time_columns
from plantrel.ingest.tabular.columns import Column
from plantrel.ingest.vocabulary import meaning, words
from plantrel.schema.findings import Rule

OTHER_RECURRENCE = Rule(
    "recurrence-unknown", "error", "The booking recurs, but not daily.", "Quarantined. Give each occurrence a row."
)
_RECURRING = ("daily", "weekdays", "seldom")
_DAY = timedelta(days=1)


def find_recurrence(evidence: Evidence) -> bool:
    """Whether a column marks some rows as daily, the times of day are headed so, or the durations add up only so."""
    mapping = evidence.mapping
    if not {"start", "end"} <= mapping.fields.keys():
        return False
    if mapping.wants("recurrence"):
        typed = [each for name, each in mapping.fields.items() if name in ("type", "extent", "status", "cause")]
        if column := next((each for each in (*mapping.free, *typed) if _marks_daily_rows(each)), None):
            mapping.correct("it says which bookings recur daily", recurrence=column)
    clocks = [mapping.fields[name].words for name in ("start_time", "end_time") if name in mapping.fields]
    if "recurrence" in mapping.fields or any(meaning(header, "states").has("daily") for header in clocks):
        return True
    if "duration" not in mapping.fields or not (long := evidence.rows()["hours"] > 24).any():
        return False
    rows = evidence.rows(stated=hours_of(evidence.field("duration"))).filter(long)
    daily_hours = (pl.col("hours") // 24 + 1) * (pl.col("hours") % 24)
    fits_daily, fits_whole = ((hours - pl.col("stated")).abs() < 0.02 for hours in (daily_hours, pl.col("hours")))
    return share_of(rows, fits_daily & (pl.col("stated") > 0)) >= 0.3 and share_of(rows, fits_daily | fits_whole) >= 0.9


def _marks_daily_rows(column: Column) -> bool:
    if _asks_whether_daily(column.words) and column.share(lambda text: is_tick(text) is not None or text in ("D", "C")):
        return True
    known = column.share(lambda text: _says(text, *_RECURRING, "continuous"))
    return known >= 0.5 and any(_says(text, *_RECURRING) for text in column.distinct)


def _asks_whether_daily(header: str) -> bool:
    return meaning(header, "states").has("daily", "continuous") or not {"recurring", "repeats"}.isdisjoint(
        words(header)
    )


def _says(text: str, *concepts: str) -> bool:
    terms = meaning(text, "states")
    return terms.has(*concepts) and terms.unknown_words < 2


def _is_daily(text: str, header: str) -> bool:
    if (ticked := is_tick(text)) is None:
        return _says(text, "daily", "weekdays") or text.upper() == "D"
    return ticked != (meaning(header, "states").concepts == {"continuous"})


def convert_bookings(context: TableContext) -> None:
    """Replace each daily booking by a row for each of its days."""
    is_daily = pl.lit(True)
    if context.has("recurrence"):
        header = context.header("recurrence")
        is_daily = pl.lit(map_distinct(context.text("recurrence"), lambda text: _is_daily(text, header), pl.Boolean))
    stamps, _ = read_time_columns(context)
    if "end" not in stamps:
        return
    order = date_order(stamps, context)
    if context.has("duration") and not context.has("recurrence"):
        elapsed = (stamps["end"].wall_clock[order] - stamps["start"].wall_clock[order]).dt.total_seconds() / 3600
        is_daily = pl.lit(((elapsed - hours_of(context.cells["duration"])).abs() > 1.01).fill_null(True))
    context.options = context.options.overlay({"date_order": order})
    first, span = pl.col("_first"), pl.col("_last") - pl.col("_first")
    length = pl.duration(seconds=span.dt.total_seconds() % _DAY.total_seconds(), time_unit="us")
    rows = context.cells.with_columns(
        _first=stamps["start"].wall_clock[order],
        _last=stamps["end"].wall_clock[order],
        _zone=stamps["start"].zones,
    ).with_columns(
        # A booking that ends at its own time of day fills every day, and needs no dividing.
        _days=pl.when(is_daily & (span > _DAY) & (length > timedelta(0))).then(span.dt.total_days() + 1)
    )
    _enforce_limits(rows, is_daily, context)
    rows = rows.with_columns(_day=pl.int_ranges(pl.col("_days").fill_null(1))).explode("_day")
    begins, is_divided = first + pl.duration(days="_day"), pl.col("_days").is_not_null()
    if context.has("recurrence"):
        weekdays_only = map_distinct(
            rows["recurrence"].cast(pl.String), lambda text: _says(text, "weekdays"), pl.Boolean
        )
        rows = rows.filter(~(is_divided & weekdays_only & (begins.dt.weekday() > 5)).fill_null(False))

    def written(name: str, moment: pl.Expr) -> pl.Expr:
        text = pl.concat_str(moment.dt.strftime("%Y-%m-%d %H:%M:%S"), "_zone", separator=" ", ignore_nulls=True)
        own = pl.col(name).cast(pl.String) if context.has(name) else None
        return pl.when(is_divided).then(text).otherwise(own).alias(name)

    outdated = [name for name in ("start_time", "end_time", "duration", "duration_minutes") if context.has(name)]
    context.cells = rows.with_columns(
        written("start", begins), written("end", begins + length), pl.when(~is_divided).then(pl.col(outdated))
    ).drop("^_.*$")
    is_seldom = map_distinct(context.text("recurrence"), lambda text: _says(text, "seldom"), pl.Boolean)
    context.mark(OTHER_RECURRENCE, is_seldom, context.quoted("recurrence"), "quarantined")


def _enforce_limits(rows: pl.DataFrame, is_daily: pl.Expr, context: TableContext) -> None:
    # An end beyond the calendar would otherwise be read as no end, and the booking as continuous.
    year = context.text("end").str.extract(r"(?:^|[-/.])([2-9]\d{3})\b").cast(pl.Int64)
    beyond = pl.when(is_daily & pl.col("_last").is_null()).then((year - pl.col("_first").dt.year()) * 365)
    days = rows.select(pl.coalesce("_days", beyond).fill_null(1)).to_series()
    longest = days.arg_max() or 0
    BOOKING_DAYS.enforce(days[longest], context.source.file, rows["line"][longest])
    BOOKED_DAYS.enforce(int(days.sum()) - rows.height, context.source.file)
