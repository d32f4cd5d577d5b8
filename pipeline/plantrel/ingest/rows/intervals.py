"""Rows that are each one interval of a regular grid, such as a market's half-hours."""

from __future__ import annotations

import polars as pl

from plantrel.common.questions import Choice
from plantrel.config.reading import interval_seconds
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.dates import SECONDS_PER_DAY
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.timestamps import read_stamps
from plantrel.ingest.tabular.columns import Column
from plantrel.ingest.tabular.time_columns import has_own_clock
from plantrel.ingest.vocabulary import words

_COUNTER_WORDS = {
    "hour",
    "he",
    "hr",
    "hora",
    "heure",
    "stunde",
    "period",
    "sp",
    "interval",
    "block",
    "slot",
    "periodo",
    "shift",
}
# The most intervals in a day when the clocks go back, to the interval.
_BY_COUNT = {25: "1h", 50: "30min", 100: "15min", 300: "5min"}


def grid_step(evidence: Evidence) -> int | None:
    """The seconds between most of a unit's successive times, if all others lie a whole number of such steps apart."""
    if interval := evidence.mapping.options.interval:
        return interval_seconds(interval)
    times = evidence.rows().unique(["unit", "start"]).sort("unit", "start")
    steps = times.select(pl.col("start").diff().over("unit").dt.total_seconds()).drop_nulls()
    if steps.height < 2:
        return None
    step: int = steps["start"].mode().sort()[0]
    is_regular = share_of(steps, pl.first() == step) >= 0.5 and share_of(steps, pl.first() % step == 0) >= 0.9
    divides_a_day = step >= 60 and (not SECONDS_PER_DAY % step or step == 7 * SECONDS_PER_DAY)
    return step if is_regular and divides_a_day and (steps["start"] == step).sum() > 1 else None


def is_listed_by_shift(evidence: Evidence) -> bool:
    """Whether rows with only a date are about parts of that day."""
    return any("shift" in words(each.words) for each in evidence.mapping.free) and not has_own_clock(
        evidence.mapping.fields["start"]
    )


def find_interval_numbers(evidence: Evidence) -> None:
    """Beside a bare date, `Hour` 7, 8, 9 counts the day's intervals, and is no duration."""
    mapping = evidence.mapping
    if "interval_number" not in mapping.fields:
        movable = [each for name, each in mapping.fields.items() if name in ("duration", "start_time", "end_time")]
        counters = (each for each in (*movable, *mapping.free) if not mapping.is_given(each) and _is_counter(each))
        if "end" in mapping.fields or not (column := next(counters, None)) or has_own_clock(mapping.fields["start"]):
            return
        rows = evidence.rows(number=evidence.numbers(column), day=evidence.field("start"))
        steps = rows.unique(["unit", "day", "number"]).select(pl.col("number").sort().diff().over("unit", "day"))
        if share_of(steps, pl.first() == 1) < 0.6 or steps["number"].count() < 2:
            return
        mapping.correct("it counts each day's intervals", interval_number=column)
    if not mapping.options.interval:
        _decide_interval(evidence, mapping.fields["interval_number"])


def _is_counter(column: Column) -> bool:
    is_named = not _COUNTER_WORDS.isdisjoint(words(column.words))
    return is_named and column.share(lambda text: text.isdecimal() and len(text) < 4) > 0.9


def _decide_interval(evidence: Evidence, column: Column) -> None:
    mapping, highest = evidence.mapping, evidence.numbers(column).drop_nulls().top_k(1).sum()
    if "shift" in words(column.words):
        possible = ["8h", "12h"] if highest < 3 else ["8h", "6h"]
    elif column.terms.has("hours", "time") or "he" in words(column.words):
        possible = [interval for count, interval in _BY_COUNT.items() if highest <= count][:1]
    else:
        possible = [interval for count, interval in _BY_COUNT.items() if highest <= count][:3]
        # Numbers that come close to the most that a day can have show how many it has.
        possible = possible[:1] if any(0.9 * count < highest <= count for count in _BY_COUNT) else possible
    mapping.decide(interval=(possible or ["5min"])[0])
    if len(possible) > 1:
        choices = (Choice(each, {"interval": each}) for each in possible)
        mapping.ask("interval-length", f"How long is each {column.header!r}?", *choices)


def clock_of_interval(numbers: pl.Series, interval: str) -> pl.Series:
    """The time of day at which each numbered interval starts. They count from 1, unless one is numbered 0."""
    counts = read_numbers(numbers)
    minutes = ((counts - (0 if (counts == 0).any() else 1)) * interval_seconds(interval) / 60).cast(
        pl.Int64, strict=False
    )
    clocks = (minutes // 60).cast(pl.String) + ":" + (minutes % 60).cast(pl.String).str.zfill(2)
    return clocks.fill_null("unreadable").alias("start_time")


def convert_intervals(context: TableContext) -> None:
    """Give each row the length of one interval."""
    seconds = interval_seconds(context.options.interval or "")
    if (
        seconds == SECONDS_PER_DAY
        and not context.has("start_time")
        and not read_stamps(context.cells["start"]).timed.any()
    ):
        # A calendar day is not always 24 hours long.
        context.cells = context.cells.with_columns(end="start")
        context.options = context.options.overlay({"end_day_included": True})
    else:
        context.cells = context.cells.with_columns(duration=pl.lit(seconds / 3600))
        context.options = context.options.overlay({"duration_unit": "hours"})
