"""Decide, once for a table, what its rows are."""

from __future__ import annotations

from collections.abc import Callable

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.questions import Choice
from plantrel.config.reading import RowKind, interval_text
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.dates import SECONDS_PER_DAY, read_stamp
from plantrel.ingest.parse.durations import read_duration
from plantrel.ingest.parse.outage_types import says_whether_planned
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.rows import bookings, intervals, listings, running_periods, state_changes
from plantrel.ingest.tabular.columns import Column, Mapping, is_number, using
from plantrel.ingest.tabular.time_columns import has_own_clock, holds_dates

NO_START_COLUMN = "no-start-column"
CONVERTERS: dict[str, Callable[[TableContext], None]] = {
    "interval": intervals.convert_intervals,
    "state_change": state_changes.convert_state_changes,
    "reading": state_changes.convert_state_changes,
    "listing": listings.convert_listings,
    "daily_booking": bookings.convert_bookings,
    "running_period": running_periods.convert_running_periods,
}
DESCRIPTIONS: dict[RowKind, str] = {
    "outage": "an outage",
    "interval": "one interval of a regular grid, listed while something is out",
    "reading": "a reading at a regular step, which holds until the next",
    "state_change": "a change of state, which holds until the unit's next row",
    "listing": "a listing of what is out on a day or in a run, of which the last stands",
    "daily_booking": "a booking, which if daily recurs between its two times of day",
    "hour_columns": "a day's readings, a column for each hour or interval",
    "running_period": "a period in service, after which the unit is out until its next",
}
# A grid's steps and a log's states show only over many rows.
_ROWS_FOR_A_GRID = 20_000


def decide_row_kind(evidence: Evidence) -> RowKind:
    """The kind that the settings give or the values show. The mapping gains the columns that this kind needs.

    Raises:
        PlantrelError: With a question, if the table has no start, or if nothing says how long a row lasts.
    """
    mapping = evidence.mapping
    kind = mapping.options.rows
    if kind in (None, "outage") and not _says_how_long(mapping):
        spelt = [each for each in mapping.free if each.share(_spells_a_duration) > 0.9]
        if len(spelt) == 1:
            mapping.correct("its cells are lengths of time, with their units", duration=spelt[0])
    end = mapping.fields.get("end") if mapping.wants("start", "duration") else None
    if end and (kind == "interval" or (kind is None and end.terms.has("period", "hours"))):
        # One column of times headed `Interval ending`.
        mapping.fields["start"] = mapping.fields.pop("end")
        mapping.decide(time_marks=mapping.options.time_marks or "end")
    if not mapping.fields.keys() & {"start", "period"}:
        raise _no_start(mapping)
    if kind in (None, "interval", "reading") and "start" in mapping.fields:
        intervals.find_interval_numbers(Evidence(mapping, _ROWS_FOR_A_GRID))
    if kind in (None, "daily_booking") and bookings.find_recurrence(evidence):
        kind = "daily_booking"
    if kind is None and running_periods.find_running_periods(evidence):
        kind = "running_period"
    if kind in (None, "listing") and listings.find_report_dates(evidence):
        kind = "listing"
    if kind in (None, "outage") and _says_how_long(mapping):
        return "outage"
    if kind == "outage" or (kind in ("daily_booking", "running_period") and not _says_how_long(mapping)):
        raise _no_end(mapping, None)
    if kind in ("listing", "daily_booking", "hour_columns", "running_period"):
        return kind
    return _decide_without_ends(Evidence(mapping, _ROWS_FOR_A_GRID), kind)


def _spells_a_duration(text: str) -> bool:
    return text[-1].isalpha() and read_duration(text) is not None


def _has_duration(mapping: Mapping) -> bool:
    in_hours = "is_forced" in mapping.fields and mapping.fields["is_forced"].terms.has("hours")
    return in_hours or "duration" in mapping.fields


def _says_how_long(mapping: Mapping) -> bool:
    ends = {"end", "end_time", "duration", "period"}
    return _has_duration(mapping) or bool(ends & (mapping.fields.keys() | mapping.absent))


def _decide_without_ends(evidence: Evidence, kind: RowKind | None) -> RowKind:
    """A row with one time lasts until the next if rows also say when all is well, and otherwise for one interval."""
    mapping = evidence.mapping
    for name in ("end", "end_time", "duration"):
        mapping.fields.pop(name, None)
    _prefer_start_with_clock(mapping)
    step, is_told = intervals.grid_step(evidence), kind is not None
    is_sized = bool(mapping.fields.keys() & set(SIZE_FIELDS[1:]))
    has_states = kind != "interval" and state_changes.find_state_column(mapping)
    if kind is None and (has_states or (is_sized and _lists_full_power(evidence))):
        kind = "reading" if step else "state_change"
    elif kind is None and step and (is_sized or ("type" in mapping.fields and step < SECONDS_PER_DAY)):
        kind = None if intervals.is_listed_by_shift(evidence) else "interval"
    if kind is None or (kind != "interval" and not has_states and not is_sized):
        raise _no_end(mapping, step)
    if not is_told and not has_states and (others := _length_choices(mapping, unknown_only=True)):
        own = Choice(f"Each is {DESCRIPTIONS[kind]}", {"rows": kind})
        mapping.ask("row-kind", "How long does each row last?", own, *others)
    if kind != "state_change" and not mapping.options.interval:
        if not step:
            raise _no_end(mapping, step)
        mapping.decide(interval=interval_text(step))
    return kind


def _prefer_start_with_clock(mapping: Mapping) -> None:
    """Beside the interval's own date and time, a bare date is that of the trading day."""
    start = mapping.fields["start"]
    if mapping.is_given(start) or has_own_clock(start) or not mapping.wants("start_time", "interval_number"):
        return
    timed = [each for each in mapping.free if has_own_clock(each) and not each.terms.has("reported", "other_date")]
    if len(timed) == 1:
        mapping.correct(f"it has the time of day, which {start.header} lacks", start=timed[0])


def _lists_full_power(evidence: Evidence) -> bool:
    """Whether a fair share of the rows show that the unit lacks nothing."""
    fields = evidence.mapping.fields
    rows = evidence.rows(**{name: evidence.numbers(fields.get(name)) for name in SIZE_FIELDS})
    left = pl.col("available_mw")
    # With no capacity, the highest reading passes for it only if the unit is also seen lower.
    highest = pl.when(left.min().over("unit") < left.max().over("unit")).then(left.max().over("unit"))
    is_full = pl.coalesce(
        pl.coalesce("lost_mw", "lost_percent") == 0,
        pl.col("available_percent") >= 100,
        (left > 0) & (left >= pl.coalesce("capacity_mw", highest)),
    )
    # A row that is typed as an outage is not at full power, however high its reading.
    is_typed = (
        "type" in fields
        and fields["type"].share(says_whether_planned) > 0.9
        and evidence.field("type").count() == evidence.height
    )
    return share_of(rows, is_full) >= 0.2 and not (
        is_typed and "available_mw" in fields and "capacity_mw" not in fields
    )


def _dated_columns(mapping: Mapping) -> list[Column]:
    return [each for each in mapping.free if each.share(read_stamp) > 0.5 and holds_dates(each)]


def _no_start(mapping: Mapping) -> PlantrelError:
    dated = _dated_columns(mapping)[:4]
    choices = [using(each, "start", repr(each.header)) for each in dated]
    return _missing_column(mapping, "start", "Which column gives the time at which each outage began?", choices)


def _length_choices(mapping: Mapping, unknown_only: bool) -> list[Choice]:
    """The unused columns that could be an end or a duration; if `unknown_only`, those whose headers say nothing."""
    columns = [each for each in mapping.free if not (unknown_only and each.terms.concepts)]
    columns = [each for each in columns if not each.terms.has("foreign", "percent", "energy", "id", "serial")]
    dated = [each for each in _dated_columns(mapping) if each in columns]
    lengths = [each for each in columns if each.share(lambda text: is_number(text) or read_duration(text)) > 0.9]
    return [using(each, "end", f"Until {each.header!r}") for each in dated[:2]] + [
        using(each, "duration", f"For the hours in {each.header!r}") for each in lengths[:2]
    ]


def _no_end(mapping: Mapping, step: int | None) -> PlantrelError:
    """The choices are every way in which the table's other columns could say how long a row lasts."""
    choices = _length_choices(mapping, unknown_only=False)
    choices += state_changes.running_word_choices(mapping)
    if step or not has_own_clock(mapping.fields["start"]):
        interval = interval_text(step or SECONDS_PER_DAY)
        choices.append(Choice(f"For one interval of {interval}", {"rows": "interval", "interval": interval}))
    return _missing_column(mapping, "end", "How long does each row last?", choices)


def _missing_column(mapping: Mapping, field: str, text: str, choices: list[Choice]) -> PlantrelError:
    rule, dated = NO_START_COLUMN if field == "start" else "no-end-column", _dated_columns(mapping)
    if choices:
        mapping.ask(rule, text, *choices)
    example = f'`columns.{field} = "{dated[0].header if dated else "its header"}"`'
    return PlantrelError(
        "There is no start column" if field == "start" else "There is no end or duration column",
        file=mapping.source.file,
        line=mapping.source.header_line,
        rule=rule,
        remedy=f"The headers are: {list_text([each.header[:40] for each in mapping.columns])}. "
        f"Call the column `{field}`, or set {example} in a [[files]] table of plantrel.toml.",
    )
