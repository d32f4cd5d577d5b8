"""Do the times fit together as they were mapped?"""

from __future__ import annotations

import math
import re
from itertools import combinations

import polars as pl

from plantrel.common.questions import Choice
from plantrel.config.reading import interval_text
from plantrel.ingest.checks.evidence import Evidence, overlaps_earlier, share_of
from plantrel.ingest.parse.dates import SECONDS_PER_DAY
from plantrel.ingest.parse.durations import unit_in
from plantrel.ingest.parse.outage_types import is_tick
from plantrel.ingest.parse.timestamps import is_clock, read_clocks
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.time_columns import has_own_clock, holds_dates

_CLOCK = re.compile(r"\d\d?[:h]\d\d(?::\d\d)?(?: ?[AaPp][Mm])?")
# That a duration exceeds its start's time of day in this many rows running is no longer chance.
_CONVINCING_ROWS = 12
_GRID_MINUTES = (60, 30, 15, 10, 5)


def check_times(evidence: Evidence) -> None:
    mapping = evidence.mapping
    for name in ("end", "start_time", "end_time"):
        # A 1 or 0 under `Online` is a state, though the header would suit an end and the values an hour.
        column = mapping.fields.get(name)
        if column and not mapping.is_given(column) and column.share(lambda text: is_tick(text) is not None) == 1:
            del mapping.fields[name]
    if "start" in mapping.fields:
        _check_clock_columns(evidence)
    if {"start", "end"} <= mapping.fields.keys():
        _check_edge_order(evidence)
        _prefer_step_times(evidence)


def _check_clock_columns(evidence: Evidence) -> None:
    """Beside a bare date, 14:00 and 16:30 are from and to, or a start and a duration. They look the same."""
    mapping = evidence.mapping
    movable = [mapping.fields[name] for name in ("start_time", "duration") if name in mapping.fields]
    if not mapping.wants("end", "end_time") or mapping.is_given(*movable) or has_own_clock(mapping.fields["start"]):
        return
    clocks = [
        each for each in (*movable, *mapping.free) if each.share(_is_clock) > 0.9 and not each.terms.has("foreign")
    ]
    clocks.sort(key=lambda each: each.position)
    seconds = pl.DataFrame({each.header: read_clocks(evidence.texts(each))["seconds"] for each in clocks[:6]})
    for first, second, third in combinations(clocks[:6], 3):
        # A start and a duration add up to the end, whichever of the two comes second.
        for length, end in ((third, second), (second, third)):
            gap = (seconds[first.header] + seconds[length.header] - seconds[end.header]) % SECONDS_PER_DAY
            if share_of(gap.to_frame("gap"), pl.col("gap") == 0) >= 0.8:
                mapping.correct("they add up", start_time=first, end_time=end, duration=length)
                return
    if len(clocks) == 2 and not any(each.terms.has("duration", "total") for each in clocks):
        _settle_two_clocks(mapping, clocks[0], clocks[1], seconds.drop_nulls())


def _is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text)) and is_clock(text)


def _settle_two_clocks(mapping: Mapping, first: Column, second: Column, seconds: pl.DataFrame) -> None:
    rising = share_of(seconds, pl.nth(1) > pl.nth(0))
    was_complete = {"start_time", "duration"} <= mapping.fields.keys()
    if was_complete and (rising < 0.9 or seconds.height < 3 or mapping.fields["duration"] is first):
        return
    is_convincing = rising >= 0.9 and seconds.height >= _CONVINCING_ROWS
    is_end = is_convincing or (rising >= 0.7 and not was_complete)
    if is_end or not was_complete:
        why = f"{second.header} is later in the day in {rising:.0%} of the rows"
        mapping.correct(why, start_time=first, **{"end_time" if is_end else "duration": second})
    if not is_convincing:
        start = {"start_time": first.header}
        mapping.ask(
            "end-or-duration",
            f"Is {second.header!r} the time of day at which the outage ended, or how long it lasted?",
            Choice("The time of day", {"columns": start | {"end_time": second.header}}),
            Choice("The duration", {"columns": start | {"duration": second.header}}),
            assumed=int(not is_end),
        )


def _check_edge_order(evidence: Evidence) -> None:
    """An alarm goes on and then off, though a unit goes off and then on."""
    mapping, rows = evidence.mapping, evidence.rows()
    start, end = mapping.fields["start"], mapping.fields["end"]
    apart = rows.filter(pl.col("hours") != 0)
    says_which = start.terms.has("start") and end.terms.has("end")
    if mapping.is_given(start, end) or apart.height < (3 if says_which else 1):
        return
    if share_of(apart, pl.col("hours") < 0) >= 0.9 and rows["end"].count() > rows.height / 2:
        clocks = {name: mapping.fields.pop(name, None) for name in ("start_time", "end_time")}
        swapped = {"start": end, "end": start, "start_time": clocks["end_time"], "end_time": clocks["start_time"]}
        why = "the other way round, the outages would end before they start"
        mapping.correct(why, **{name: column for name, column in swapped.items() if column})


def _prefer_step_times(evidence: Evidence) -> None:
    """Rows that repeat an outage's times may be its steps, with times of their own that lie within them."""
    mapping = evidence.mapping
    if mapping.is_given(mapping.fields["start"], mapping.fields["end"]):
        return
    starts, ends = (
        [each for each in mapping.free if each.terms.has(edge) and not each.terms.has("expected") and holds_dates(each)]
        for edge in ("start", "end")
    )
    if not starts or not ends:
        return
    rows = evidence.rows(first=evidence.wall_clock(starts[0]), last=evidence.wall_clock(ends[0]))
    steps = rows.filter(pl.col("first").n_unique().over("unit", "start", "end") > 1)
    is_within = (pl.col("first") >= pl.col("start")) & (pl.col("last") <= pl.col("end"))
    if steps.height and share_of(rows, is_within) >= 0.9:
        mapping.fallbacks |= {edge: mapping.fields[edge] for edge in ("start", "end")}
        mapping.correct("they divide the outages into steps", start=starts[0], end=ends[0])


def ask_unit_of_durations(evidence: Evidence) -> None:
    """With no ends to check them by, whole numbers are hours, unless as hours they are long or overlap."""
    mapping = evidence.mapping
    column = mapping.fields.get("duration")
    if not column or not mapping.wants("end", "end_time") or mapping.options.duration_unit or unit_in(column.words):
        return
    rows = (
        evidence.rows(stated=evidence.numbers(column)).drop_nulls("stated").filter(pl.col("stated").is_between(0, 1e6))
    )
    rows = rows.with_columns(end=pl.col("start") + pl.duration(minutes=pl.col("stated") * 60))
    is_long = rows.height > 3 and column.share(str.isdecimal) == 1 and share_of(rows, pl.col("stated") >= 30) > 0.6
    if is_long or share_of(rows, overlaps_earlier("unit")) >= 0.3:
        choices = (Choice(unit.title(), {"duration_unit": unit}) for unit in ("hours", "minutes", "seconds"))
        mapping.ask("duration-unit", f"In what unit is {column.header!r}?", *choices)


def ask_whether_ends_name_intervals(evidence: Evidence) -> None:
    """Markets write an outage of one half-hour as 09:00 to 09:00, and a whole day as 00:00 to 23:30."""
    mapping = evidence.mapping
    if mapping.options.end_interval_included is not None or "duration" in mapping.fields:
        return
    rows = evidence.rows().drop_nulls("end")
    start, end = (pl.col(edge).dt.epoch("s") % SECONDS_PER_DAY / 60 for edge in ("start", "end"))
    step = math.gcd(*rows["start"].dt.epoch("s").to_list(), *rows["end"].dt.epoch("s").to_list())
    on_grid = (size for size in _GRID_MINUTES if not step % (60 * size))
    if not (minutes := next(on_grid, 0)) or share_of(rows, end == 0) > 0.5:
        return
    empty = rows.filter(pl.col("hours") == 0).height
    short_days = rows.filter(start == 0, end == 24 * 60 - minutes).height
    # With no outage of one interval, an end at midnight shows that ends are what they seem.
    if short_days and not empty and share_of(rows, end == 0):
        return
    if empty + short_days < max(2, 0.05 * rows.height):
        return
    included = {"end_interval_included": True, "interval": interval_text(60 * minutes)}
    is_likely = bool(empty and short_days)
    if is_likely:
        mapping.decide(**included)
    mapping.ask(
        "end-interval",
        f"Does an end name the last {minutes}-minute interval that was out, or the moment of the return?",
        Choice("The moment of the return", {"end_interval_included": False}),
        Choice("The last interval out", included),
        assumed=int(is_likely),
    )
