"""When each record starts and ends: stated times against stated durations, repairs, and outages still open."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import time, timedelta
from functools import partial

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.config.reading import interval_seconds
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.date_order import date_order
from plantrel.ingest.parse.dates import read_clock, read_stamp
from plantrel.ingest.parse.durations import HOURS_DOT_MINUTES, HOURS_IN, Durations, read_durations, unit_in
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.timestamps import Stamps, read_clocks, read_stamps
from plantrel.ingest.parse.zones import localise
from plantrel.ingest.records.stated_durations import explain_by_clock_changes, is_no_duration
from plantrel.ingest.vocabulary import fold_text, word_list
from plantrel.schema.columns import INSTANT
from plantrel.schema.findings import Rule

_LEFT_OUT = "Quarantined. Correct the row."
_FROM_DURATION = "The end is taken as the start plus the stated duration."
NO_START = Rule("start-missing", "error", "The start is empty.", _LEFT_OUT)
BAD_START = Rule("start-unreadable", "error", "The start is not a date and time.", _LEFT_OUT)
BAD_END = Rule("end-unreadable", "error", "The end is not a date and time, and no duration is stated.", _LEFT_OUT)
BACKWARDS = Rule("end-not-after-start", "error", "The end is not after the start.", _LEFT_OUT)
SAME_DAY = Rule(
    "same-day",
    "error",
    "The outage starts and ends on one day, and gives no times or duration.",
    "Quarantined. Add the times, or count whole days with `end_day_included = true` in a [[files]] table.",
)
NO_LENGTH = Rule(
    "duration-unreadable", "error", "There is no end, and the duration is not a length of time.", _LEFT_OUT
)
END_SUPPLIED = Rule("end-from-duration", "note", "The end, or its time of day, is not given.", _FROM_DURATION)
END_REPAIRED = Rule(
    "end-repaired", "warning", "The end is unreadable, not after the start, or years off.", _FROM_DURATION
)
NEXT_DAY = Rule("end-next-day", "note", "The end has no date and is earlier in the day.", "Taken as the next day.")
MISMATCH = Rule(
    "duration-mismatch", "warning", "The stated duration differs from the start and end.", "The start and end count."
)
NO_TIME = Rule("time-missing", "warning", "A date has no time beside it.", "Taken as the midnight that begins the day.")
CLOCK_CHANGE = Rule(
    "clock-change",
    "warning",
    "A local time is skipped or occurs twice as the clocks change.",
    "Read to fit the stated duration if there is one, else by the earlier offset.",
)
TWELVE_HOURS = Rule(
    "twelve-hour-clock",
    "error",
    "No end is after 12:59, and some are earlier in the day than their start: the clock may have 12 hours.",
    "They were taken as the next day. If they mean the afternoon, add pm or use the 24-hour clock.",
)
MOMENTARY = Rule(
    "no-length", "note", "These rows have no length, like momentary alarms.", "They are counted as cancelled."
)
# So many rows with the very same fault have one cause, and get one finding.
_MANY_ROWS = 10
_PLACEHOLDER = re.compile(r"(?:.*\b)?(?:9999|2999|3000|0001|0000|1899|1900)\b.*|0|00[-/.]00[-/.]0+")
_SAMPLE_ROWS = 5_000
_DAY = timedelta(days=1)

_start, _end, _hours = pl.col("start"), pl.col("end"), pl.col("hours")
_stated_end = _start + pl.duration(seconds=(_hours * 3600).round().cast(pl.Int64), time_unit="us")


def _matches_duration(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    elapsed_hours = (end - start).dt.total_seconds() / 3600
    return ((elapsed_hours - _hours).abs() <= pl.col("rounding") + 1e-6).fill_null(False)


def read_spans(context: TableContext, decimal: str) -> pl.DataFrame:
    """Each row's `start`, `end` and `reported_at` in UTC."""
    stamps, clock_only = read_time_columns(context)
    order = date_order(
        stamps, context, lambda order: max(_count_agreeing_rows(stamps, order, context, decimal).values())
    )
    instants = {name: localise(each.wall_clock[order], each.zones, name, context) for name, each in stamps.items()}
    times = pl.DataFrame({name: each.at for name, each in instants.items()})
    times = times.with_columns(pl.lit(None, INSTANT).alias(name) for name in {"end", "reported_at"} - set(stamps))
    times = times.with_columns(**_read_stated_durations(stamps, order, context, decimal), clock_only=clock_only)
    if "end" in stamps:
        times = _extend_date_only_ends(times, stamps["end"], order, context)
    else:
        times = times.with_columns(untimed=False)
    times = _apply_intervals(times, context)
    if context.has("duration") and is_no_duration(times, context):
        context.cells = context.cells.drop("duration")
        times = times.with_columns(hours=pl.lit(None, pl.Float64))
    later = {name: each.otherwise for name, each in instants.items() if name != "reported_at"}
    if any(each.count() for each in later.values()):
        times = _resolve_clock_changes(times, later, context)
    _mark_starts(times["start"], stamps["start"], context)
    if "end" in stamps and not stamps["start"].timed.any() and _has_times_of_day(stamps["end"].wall_clock[order]):
        context.note(NO_TIME, "the starts have none, though the ends have")
    wall_hours = partial(_wall_hours, stamps, order)
    return times.select("start", "reported_at", end=_resolve_ends(times, wall_hours, context))


def _wall_hours(stamps: dict[str, Stamps], order: str) -> pl.Series:
    return (stamps["end"].wall_clock[order] - stamps["start"].wall_clock[order]).dt.total_seconds() / 3600


def _apply_intervals(times: pl.DataFrame, context: TableContext) -> pl.DataFrame:
    """Move the times that name an interval by its other edge."""
    options = context.options
    step = timedelta(seconds=interval_seconds(options.interval or ""))
    if options.rows == "interval":
        is_late = options.time_marks == "end" and not context.has("interval_number") and not context.has("end")
        return times.with_columns(start=_start - step) if is_late else times
    if options.end_interval_included and not step:
        remedy = 'Give its length too, such as `interval = "30min"`.'
        raise PlantrelError("`end_interval_included` is set", file=context.source.file, rule="interval", remedy=remedy)
    return times.with_columns(end=_end + step) if options.end_interval_included else times


def _ask_about_last_days(context: TableContext) -> None:
    if context.options.end_day_included is None:
        context.ask(
            "dates-only",
            "The ends are dates without times: was the unit still out on that day?",
            Choice("No: it was back as the day began", {"end_day_included": False}),
            Choice("Yes, for the whole day", {"end_day_included": True}),
        )


def read_time_columns(context: TableContext) -> tuple[dict[str, Stamps], pl.Series | bool]:
    """The times as written, and the rows whose end is only a time of day, which takes the start's date."""
    cells = context.cells
    stamps = {"start": read_stamps(cells["start"], cells.get_column("start_time", default=None))}
    clock_only: pl.Series | bool = False
    days, clocks = context.text("end"), cells.get_column("end_time", default=None)
    if context.has("end") and clocks is None:
        stamps["end"] = read_stamps(cells["end"])
        unread = pl.select(pl.all_horizontal(each.is_null() for each in stamps["end"].wall_clock.values())).to_series()
        if (
            unread.any()
            and (bare := map_distinct(days.set(~unread, None), _is_bare_time, pl.Boolean).fill_null(False)).any()
        ):
            days, clocks = days.set(bare, None), days.set(~bare, None)
    elif clocks is not None and days.has_nulls():
        # Among times of day, an outage that ran on for days may have its date written in too.
        texts = clocks.cast(pl.String).set(days.is_not_null(), None)
        days = days.fill_null(texts.set(~map_distinct(texts, _has_a_date, pl.Boolean).fill_null(False), None))
    if clocks is not None:
        clock_only = days.is_null() & read_clocks(clocks)["seconds"].is_not_null()
        stamps["end"] = read_stamps(context.text("start").zip_with(clock_only, days), clocks)
    if context.has("reported_at"):
        stamps["reported_at"] = read_stamps(cells["reported_at"])
    return stamps, clock_only


def _has_times_of_day(wall_clock: pl.Series) -> bool:
    """Other than the first and last minutes of the day."""
    return bool(wall_clock.dt.time().is_between(time(0, 1), time(23, 58)).any())


def _is_bare_time(text: str) -> bool:
    return ":" in text and read_clock(text) is not None


def _has_a_date(text: str) -> bool:
    return read_stamp(text) is not None


def _durations(cells: pl.DataFrame, unit: str, decimal: str) -> Durations:
    found = read_durations(cells["duration"], unit, decimal)
    if "duration_minutes" not in cells.columns:
        return found
    minutes = read_numbers(cells["duration_minutes"], decimal)
    hours = found.hours.set(cells["duration"].is_null() & minutes.is_not_null(), 0) + minutes.fill_null(0) / 60
    return Durations(hours, pl.repeat(HOURS_IN["minutes"], cells.height, eager=True))


def _count_agreeing_rows(stamps: dict[str, Stamps], order: str, context: TableContext, decimal: str) -> dict[str, int]:
    """For each unit that the durations may be in, how many of the first rows agree with their times."""
    told = context.options.duration_unit or unit_in(context.header("duration"))
    if not context.has("duration") or "end" not in stamps:
        return {told or "hours": 0}
    units = [told] if told else ["hours", "minutes", "days", "seconds"]
    if units[0] == "hours" and not context.options.duration_unit:
        units.append(HOURS_DOT_MINUTES)
    edges = pl.DataFrame({name: stamps[name].wall_clock[order].head(_SAMPLE_ROWS) for name in ("start", "end")})
    counts = {}
    for unit in units:
        stated = _durations(context.cells.head(_SAMPLE_ROWS), unit, decimal)
        rows = edges.with_columns(hours=stated.hours, rounding=stated.rounding_hours)
        counts[unit] = rows.filter(_matches_duration(_start, _end) & (_hours > 0)).height
        if counts[unit] == edges.height:
            break
    return counts


def _read_stated_durations(
    stamps: dict[str, Stamps], order: str, context: TableContext, decimal: str
) -> dict[str, pl.Series | pl.Expr]:
    if not context.has("duration"):
        return {"hours": pl.lit(None, pl.Float64), "rounding": pl.lit(0.0)}
    agreeing = _count_agreeing_rows(stamps, order, context, decimal)
    unit, best = next(iter(agreeing)), max(agreeing, key=lambda each: agreeing[each])
    if best != unit:
        comparable = stamps["end"].wall_clock[order].is_not_null() & context.cells["duration"].is_not_null()
        unit = best if 2 * agreeing[best] > comparable.head(_SAMPLE_ROWS).sum() else unit
    context.decisions["plain durations"] = unit
    stated = _durations(context.cells, unit, decimal)
    return {"hours": stated.hours, "rounding": stated.rounding_hours}


def _extend_date_only_ends(times: pl.DataFrame, ends: Stamps, order: str, context: TableContext) -> pl.DataFrame:
    """Move the ends that mean a later day than they say, and add `untimed` for those that give only a day."""
    untimed = ~ends.timed & times["end"].is_not_null()
    if context.options.end_day_included:
        moved = untimed
    else:
        moved = times.select(pl.col("clock_only") & (_end < _start)).to_series().fill_null(False)
        lacking = untimed & times["hours"].is_null()
        context.mark(NEXT_DAY, moved & times["hours"].is_null(), context.quoted("start_time", "end_time"))
        wraps = times.filter(moved, _hours.is_null()).select((_start - _end).dt.total_hours() < 12).to_series()
        if wraps.len() > 1 and wraps.all() and (ends.wall_clock[order].dt.hour() <= 12).all():
            context.note(TWELVE_HOURS)
        if ends.timed.any() and context.has("end_time"):
            context.mark(NO_TIME, lacking, context.quoted("end"))
        elif not ends.timed.any() and lacking.any():
            _ask_about_last_days(context)
    if moved.any():
        next_day = localise(ends.wall_clock[order] + _DAY, ends.zones, "end", context).at
        times = times.with_columns(end=pl.when(moved).then(next_day).otherwise(_end))
    # Among ends with times, a bare date is how a spreadsheet writes midnight.
    return times.with_columns(untimed=untimed if context.has("end_time") or not ends.timed.any() else False)


def _resolve_clock_changes(times: pl.DataFrame, later: dict[str, pl.Series], context: TableContext) -> pl.DataFrame:
    start, end = (pl.coalesce(later[name], name) if name in later else pl.col(name) for name in ("start", "end"))
    as_it_is = _matches_duration(_start, _end)
    later_end = _matches_duration(_start, end) | (_hours.is_null() & (_end <= _start))
    later_start = _matches_duration(start, _end) | (_hours.is_null() & (end <= _start))
    unsure = pl.select(pl.any_horizontal(each.is_not_null() for each in later.values())).to_series()
    context.mark(CLOCK_CHANGE, unsure, _quote_times(context))
    return times.with_columns(
        start=pl.when(~as_it_is & ~_matches_duration(_start, end) & later_start).then(start).otherwise(_start),
        end=pl.when(~as_it_is & later_end).then(end).otherwise(_end),
    )


def _mark_starts(starts: pl.Series, stamps: Stamps, context: TableContext) -> None:
    written = context.cells["start"].is_not_null()
    context.mark(NO_START, ~written, status="quarantined")
    context.mark(
        BAD_START, written & starts.is_null(), context.quoted("start", "start_time", "timezone"), "quarantined"
    )
    if context.has("start_time") and stamps.timed.any():
        context.mark(NO_TIME, ~stamps.timed & starts.is_not_null(), context.quoted("start"))


def _resolve_ends(times: pl.DataFrame, wall_hours: Callable[[], pl.Series], context: TableContext) -> pl.Series:
    """The ends that count, with a mark on each row whose end does not stand as written."""
    if times.select((_end > _start).fill_null(False).all() & _hours.is_null().all()).item():
        return times["end"]
    has_ends = context.has("end") or context.has("end_time")
    times = times.with_columns(
        absent=_is_left_open(context, "end", times["end"]) & _is_left_open(context, "end_time", times["end"]),
        no_duration=_is_left_open(context, "duration", times["hours"]) | ((_hours == 0).fill_null(False) & has_ends),
        stated_end=pl.when(_hours > 0).then(_stated_end),
        differs=(_end > _start) & (_hours > 0) & ~_matches_duration(_start, _end),
    )
    absent, stated_end, differs = pl.col("absent"), pl.col("stated_end"), pl.col("differs")
    repairable, backwards = stated_end > _start, _end <= _start
    gap_seconds = (stated_end - _end).dt.total_seconds().abs()
    whole_days_on = (gap_seconds + 60) % _DAY.total_seconds() <= 120
    vague = (pl.col("untimed") & (gap_seconds <= _DAY.total_seconds())) | (pl.col("clock_only") & whole_days_on)
    supplied = (repairable & (absent | (vague & (differs | backwards)))).fill_null(False)
    unreadable, same_day = _end.is_null() & ~absent, pl.col("untimed") & (_end == _start)
    lost = _start.is_not_null() & ~repairable.fill_null(False)
    rows = times.select(
        supplied=supplied,
        repaired=(repairable & ~supplied & (unreadable | backwards | _years_off(times))).fill_null(False),
        unreadable=lost & unreadable,
        backwards=lost & backwards & ~same_day,
        same_day=lost & same_day,
        no_length=lost & absent & ~pl.col("no_duration"),
        differs=differs | ((_end > _start) & (_hours == 0) & ~_matches_duration(_start, _end)),
    )
    repaired, edges = rows["supplied"] | rows["repaired"], _quote_times(context)
    if has_ends:
        context.mark(END_SUPPLIED, rows["supplied"], edges, "repaired")
    context.mark(END_REPAIRED, rows["repaired"], edges, "repaired")
    if (mismatched := rows["differs"].fill_null(False) & ~repaired).any():
        mismatched &= ~explain_by_clock_changes(times, mismatched, wall_hours(), context)
        unstated = mismatched & (times["hours"] == 0)
        context.mark(MISMATCH, mismatched & ~unstated, edges)
        context.mark(MISMATCH, unstated, edges, once=unstated.sum() >= _MANY_ROWS)
    momentary = (rows["backwards"] & (times["end"] == times["start"])).fill_null(False) & context.text(
        "excluded"
    ).is_null()
    if _MANY_ROWS <= momentary.sum() < times.height / 2 and context.options.rows in (None, "outage"):
        context.mark(MOMENTARY, momentary, None, "cancelled", once=True)
    # A table of each day's or each shift's downtime lists the zeros too, with no times.
    timeless = context.text("start_time").is_null() & times["absent"] & context.has("start_time")
    if (zero := (rows["no_length"] | timeless) & (times["hours"] == 0)).sum() > 1 or (zero & timeless).any():
        context.mark(MOMENTARY, zero, None, "cancelled", once=True)
    context.mark(BAD_END, rows["unreadable"], context.quoted("end", "end_time"), "quarantined")
    context.mark(BACKWARDS, rows["backwards"], edges, "quarantined")
    context.mark(SAME_DAY, rows["same_day"], edges, "quarantined")
    context.mark(NO_LENGTH, rows["no_length"], context.quoted("duration"), "quarantined")
    return times["stated_end"].zip_with(repaired, times["end"])


def _years_off(times: pl.DataFrame) -> pl.Series:
    """Rows whose end is the start plus the duration but for its year."""
    found = pl.repeat(False, times.height, eager=True)
    years = ((_end - pl.col("stated_end")).dt.total_days() / 365.25).round().cast(pl.Int32)
    rows = times.with_row_index().filter(pl.col("differs") & (years != 0))
    if rows.is_empty():
        return found
    left_hours = (pl.col("stated_end").dt.offset_by(pl.format("{}y", years)) - _end).dt.total_seconds().abs() / 3600
    # The same date may be in summer time in one year and not in another.
    close = pl.min_horizontal(left_hours, (left_hours - 1).abs()) <= pl.col("rounding") + 1e-6
    return found.scatter(rows.filter(close)["index"], True)


def _is_left_open(context: TableContext, field: str, read: pl.Series) -> pl.Series:
    """Rows where the field gave no value because it is empty, a placeholder, or words such as `ongoing`."""

    def is_open(text: str) -> bool:
        terms = fold_text(text)
        return terms in word_list("still_out") or (field == "end" and bool(_PLACEHOLDER.fullmatch(text)))

    if not context.has(field):
        return read.is_null()
    return read.is_null() & map_distinct(
        context.text(field).set(read.is_not_null(), None), is_open, pl.Boolean
    ).fill_null(True)


def _quote_times(context: TableContext) -> pl.Expr:
    """A row's times as written, for a finding."""
    parts = [context.quoted("start", "start_time"), pl.lit(" to "), context.quoted("end", "end_time")]
    if context.has("duration"):
        parts += [pl.lit(", stated "), context.quoted("duration", "duration_minutes")]
    return pl.concat_str(parts)
