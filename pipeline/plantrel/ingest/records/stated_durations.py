"""Faults that many stated durations share, each of which gets one finding rather than one a row."""

from __future__ import annotations

import polars as pl

from plantrel.common.questions import Choice
from plantrel.ingest.context import TableContext
from plantrel.schema.findings import Rule

CLOCK_CHANGES = Rule(
    "durations-across-clock-changes",
    "note",
    "These stated durations differ from the times by the hour that the clocks change.",
    "The times count.",
)
# One zone for each set of dates on which clocks change.
_ZONES = (
    "America/New_York", "Europe/Brussels", "Australia/Sydney", "Pacific/Auckland", "America/Santiago",
    "America/Sao_Paulo", "America/Mexico_City", "Asia/Jerusalem", "Asia/Tehran", "Africa/Cairo",
)  # fmt: skip
_start, _end, _hours = pl.col("start"), pl.col("end"), pl.col("hours")
_elapsed = (_end - _start).dt.total_seconds() / 3600


def is_no_duration(times: pl.DataFrame, context: TableContext) -> bool:
    """Whether the durations agree with almost no row that has a start and an end. If so, ask which are right."""
    comparable = times.head(5_000).filter(_end > _start, _hours > 0, ~pl.col("untimed"), _elapsed < _hours + 8_000)
    is_close = (_elapsed - _hours).abs() <= pl.max_horizontal("rounding", 0.1 * _elapsed, 0.25)
    if comparable.height < 3 or comparable.filter(is_close).height > 0.1 * comparable.height:
        return False
    header = context.header("duration")
    if context.source.layout != "table" or "duration" in context.options.columns or "end" in context.options.columns:
        return False
    context.ask(
        "duration-disagrees",
        f"{header!r} agrees with almost no row's start and end: which gives the length of an outage?",
        Choice("The start and end", {"columns": {"duration": ""}}),
        Choice(f"The start and {header!r}", {"columns": {"duration": header, "end": "", "end_time": ""}}),
    )
    return True


def explain_by_clock_changes(
    times: pl.DataFrame, differs: pl.Series, wall_hours: pl.Series, context: TableContext
) -> pl.Series:
    """The rows among `differs` that are an hour off because clocks changed. They share one note."""
    explained = pl.repeat(False, times.height, eager=True)
    tolerance = pl.col("rounding") + 1e-6
    rows = times.with_columns(wall_hours=wall_hours).with_row_index().filter(differs)
    rows = rows.filter(((_elapsed - _hours).abs() - 1).abs() <= tolerance)
    if rows.is_empty():
        return explained
    best, advice = rows.filter((pl.col("wall_hours") - _hours).abs() <= tolerance), "The durations ignore the change."
    if context.decisions.get("zone", "").startswith("UTC"):
        fitting = {zone: rows.filter((_elapsed_in(zone) - _hours).abs() <= tolerance) for zone in _ZONES}
        zone = max(fitting, key=lambda each: fitting[each].height)
        best = fitting[zone] if 2 * fitting[zone].height > rows.height else rows.clear()
        advice = f"They would agree in a zone whose clocks change as in {zone}: set `timezone` or --timezone."
    explained = explained.scatter(best["index"], True)
    rule = Rule(CLOCK_CHANGES.name, CLOCK_CHANGES.severity, CLOCK_CHANGES.problem, f"{CLOCK_CHANGES.action} {advice}")
    context.mark(rule, explained, once=True)
    return explained


def _elapsed_in(zone: str) -> pl.Expr:
    start, end = (edge.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null") for edge in (_start, _end))
    return (end - start).dt.total_seconds() / 3600
