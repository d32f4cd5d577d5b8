"""A row for each change of state, such as a trip or a return to service. Each holds until the unit's next."""

from __future__ import annotations

import re
from datetime import timedelta

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.formatting import list_text
from plantrel.common.names import loose_key, unit_key
from plantrel.common.questions import Choice
from plantrel.config.reading import interval_seconds
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.instants import read_instants
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.outage_types import ask_about_words, holds_causes, is_tick
from plantrel.ingest.parse.states import OUT, RUNNING, UNCHANGED, read_states
from plantrel.ingest.parse.timestamps import is_date, read_clocks, read_stamps
from plantrel.ingest.records.naming import split_unit_list
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.time_columns import PERIOD
from plantrel.ingest.vocabulary import fold_text, meaning, words
from plantrel.schema.findings import Rule

NO_CHANGE = Rule(
    "state-unchanged",
    "note",
    "These rows are steps of a start or a stop, or messages, and leave the unit as it was.",
    "They are counted as cancelled. If one does change the state, say so under `states` in a [[files]] table.",
)
REPLACED = Rule(
    "state-replaced", "note", "Another state of the unit follows at the same moment.", "The last of them holds."
)
YEAR_REPAIRED = Rule(
    "year-repaired",
    "warning",
    "The row is years out of order, and fits between its neighbours in their year.",
    "Read in that year.",
)
TIME_REPAIRED = Rule(
    "time-repaired",
    "warning",
    "The time of day is missing or unreadable.",
    "One typed as the number 11.49 is read as 11:49, and any other as early in its day as the order allows.",
)
_MAX_OFFERED_WORDS = 4
_NEIGHBOURS = 7
_EARLIER = frozenset({"previous", "prev", "prior", "old", "from", "before"})


def find_state_column(mapping: Mapping) -> bool:
    """Whether a column says both when the unit is out and when it is running again."""
    if not mapping.wants("state"):
        return "state" in mapping.fields

    has_alarms = any(meaning(each.words, "states").has("alarm", "fault") for each in mapping.columns)

    def known_share(column: Column) -> float:
        if has_alarms and set(map(fold_text, column.distinct)) == {"on", "off"}:
            # It may be the alarm that goes on, and not the unit.
            return 0
        states = read_states(column.distinct, column.words, mapping.options)
        has_both = RUNNING in states.values() and (
            set(states.values()) - {RUNNING, UNCHANGED, None}
            or (None in states.values() and column.terms.has("status"))
        )
        # A flag tells of only one reason to be out, so a column of words wins over it.
        weight = 0.35 if all(is_tick(text) is not None for text in states) else 1.1 if column.terms.has("status") else 1
        return weight * column.share(states.get) if has_both else 0

    best = max(_candidates(mapping), key=known_share, default=None)
    if best is None or known_share(best) < 0.3:
        return False
    mapping.correct(None, state=best)
    if (typed := mapping.fields.get("type")) and holds_causes(typed.terms) and not mapping.is_given(typed):
        # Free text may mention an overhaul, but it must not overrule a state such as `Tripped`.
        mapping.correct(None, cause=typed)
    return True


def _candidates(mapping: Mapping) -> list[Column]:
    movable = [each for name, each in mapping.fields.items() if name in ("type", "status", "cause", "extent")]
    return [
        each
        for each in dict.fromkeys((*movable, *mapping.free))
        if not each.terms.has("foreign", "remedy") and _EARLIER.isdisjoint(words(each.words))
    ]


def running_word_choices(mapping: Mapping) -> list[Choice]:
    """For a column of a few unknown words or codes, a choice for each as the one that means running."""
    few = [each for each in _candidates(mapping) if 1 < len(each.distinct) <= _MAX_OFFERED_WORDS]
    few = [each for each in few if 1.5 * len(each.distinct) <= len(each.sample)]
    return [
        Choice(
            f"Until the unit's next row; {word!r} under {column.header!r} means running",
            {"rows": "state_change", "columns": {"state": column.header}, "states": {word: RUNNING}},
        )
        for column in sorted(few, key=lambda each: not each.terms.has("status", "event"))[:1]
        for word in sorted(column.distinct)
    ]


def convert_state_changes(context: TableContext) -> None:
    """Give each row its type, and the next change as its end."""
    context.cells = context.cells.with_columns(written=context.quoted("start", "start_time").replace("", None))
    _fill_down_units(context)
    _take_first_of_periods(context)
    _split_rows_of_several_units(context)
    starts, newest_first = _read_starts(context)
    states = _read_row_states(context)
    unchanged = (states == UNCHANGED).fill_null(False)
    context.mark(NO_CHANGE, unchanged, context.quoted("state"), "cancelled", once=True)
    counts = ~unchanged & context.text("excluded").is_null()
    key = map_distinct(context.text("station"), loose_key, pl.String).fill_null("") + "/"
    key += map_distinct(context.text("unit"), lambda name: loose_key(unit_key(name)), pl.String).fill_null("")
    changes = pl.DataFrame({"key": key, "start": starts}).with_row_index("row").filter(counts & starts.is_not_null())
    changes = changes.sort("key", "start", "row", descending=[False, False, newest_first])
    end = pl.col("start").shift(-1).over("key")
    if interval := context.options.interval:
        end = end.fill_null(pl.col("start") + timedelta(seconds=interval_seconds(interval)))
    changes = changes.with_columns(end=end).sort("row")
    ends = starts.clear(starts.len()).scatter(changes["row"], changes["end"])
    context.mark(REPLACED, ends == starts, context.quoted("state"), "superseded", once=True)
    context.cells = context.cells.with_columns(
        start=starts.dt.strftime("%Y-%m-%dT%H:%M:%SZ").fill_null(context.cells["written"]),
        end=ends,
        type=_types(context, states),
        cause=context.text("cause").fill_null(context.text("state")),
    ).drop("start_time", "timezone", strict=False)


def _fill_down_units(context: TableContext) -> None:
    """Without its unit a return would be lost, and the outage before it would run on to the next."""
    names = [name for name in ("station", "unit") if context.has(name) and context.text(name).has_nulls()]
    if not names or context.options.fill_down is False:
        return
    context.cells = context.cells.with_columns(pl.col(names).forward_fill())
    if context.options.fill_down is None:
        choices = Choice("Yes", {"fill_down": True}), Choice("No: leave such rows out", {"fill_down": False})
        context.ask("fill-down", f"Is a row with no {names[-1]} about the one above?", *choices)


def _take_first_of_periods(context: TableContext) -> None:
    """A state that is dated `29.09.22 to 03.10.22` begins on the first of those days."""
    if context.cells.schema["start"] == pl.String and (firsts := context.cells["start"].str.extract(PERIOD)).count():
        is_period = map_distinct(firsts, is_date, pl.Boolean).fill_null(False) & ~map_distinct(
            context.cells["start"].set(firsts.is_null(), None), is_date, pl.Boolean
        ).fill_null(True)
        context.cells = context.cells.with_columns(start=firsts.zip_with(is_period, context.cells["start"]))


def _split_rows_of_several_units(context: TableContext) -> None:
    """`GT & ST` changes the state of both."""
    if context.has("unit") and (lists := split_unit_list(context.text("unit"))):
        units = map_distinct(context.text("unit"), lambda name: "\t".join(lists.get(name, [name])), pl.String)
        context.cells = context.cells.with_columns(unit=units.str.split("\t")).explode("unit", keep_nulls=True)


def _read_starts(context: TableContext) -> tuple[pl.Series, bool]:
    """Each row's instant, and whether the newest row comes first. One lost row would spoil its neighbour too."""
    untimed = (
        _repair_clocks(context) if context.has("start_time") else pl.repeat(False, context.cells.height, eager=True)
    )
    starts = read_instants(context, "start")
    steps = starts.drop_nulls().diff().dt.total_seconds()
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    if min(forwards, backwards) > 0.15 * steps.len():
        return starts, backwards > forwards
    start, usual = pl.col("start"), pl.col("usual")
    seconds = start.dt.epoch("s").forward_fill().backward_fill()
    middle = pl.from_epoch(seconds.rolling_median(_NEIGHBOURS, center=True).cast(pl.Int64)).dt.replace_time_zone("UTC")
    rows = starts.to_frame("start").with_columns(usual=middle)
    years = ((usual - start).dt.total_days() / 365.25).round().cast(pl.Int32)
    moved = start.dt.offset_by(pl.format("{}y", years))
    is_slip = ((years != 0) & ((moved - usual).abs() <= timedelta(days=120))).fill_null(False)
    is_slip &= (start > start.shift(-2)) | (start < start.shift(2)) if forwards >= backwards else pl.lit(False)
    rows = rows.select(is_slip=is_slip.fill_null(False), start=pl.when(is_slip).then(moved).otherwise(start))
    context.mark(YEAR_REPAIRED, rows["is_slip"], pl.col("written"), "repaired")
    above = start.forward_fill().shift()
    is_same_day = (above - start).is_between(timedelta(0), timedelta(days=1))
    return rows.select(pl.when(untimed & is_same_day).then(above).otherwise(start)).to_series(), backwards > forwards


def _repair_clocks(context: TableContext) -> pl.Series:
    """Repair the unreadable times that can be, and return the rows that are left with no time of day."""
    clocks, days = context.text("start_time"), context.text("start")
    unread = read_clocks(clocks)["seconds"].is_null()
    typed = (
        hours_of(clocks.set(~unread | ~clocks.str.contains(r"^\d+:\d\d:\d\d$").fill_null(False), None)) / 24
    ).round(2)
    minutes = (typed % 1 * 100).round().cast(pl.Int64)
    retyped = typed.floor().cast(pl.Int64).cast(pl.String) + ":" + minutes.cast(pl.String).str.zfill(2)
    first_clock = map_distinct(clocks, lambda text: (found := re.match(r"\d\d?:\d\d\b", text)) and found[0], pl.String)
    repaired = retyped.set(~((typed < 24) & (minutes < 60)).fill_null(False), None).fill_null(first_clock)
    is_dated = pl.DataFrame(read_stamps(days).wall_clock).select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    context.cells = context.cells.with_columns(start_time=repaired.zip_with(unread, clocks))
    context.mark(TIME_REPAIRED, unread & is_dated, pl.col("written"), "repaired")
    return unread & repaired.is_null()


def _read_row_states(context: TableContext) -> pl.Series:
    """Each row's state as `read_states` gives it. With no column of states, the sizes alone say what is out."""
    if not context.has("state"):
        return pl.repeat(RUNNING, context.cells.height, eager=True)
    written = context.text("state")
    states = read_states(written.drop_nulls().unique().to_list(), context.header("state"), context.options)
    unknown = [text for text, state in states.items() if state is None]
    meanings = {"Out of service": OUT, "Running": RUNNING, "In reserve": "reserve", "Nothing changes": UNCHANGED}
    ask_about_words(context, "state-unknown", "states", written, unknown, meanings)
    own = set(map(fold_text, context.options.states))
    stops = sorted(text for text, state in states.items() if state == OUT and fold_text(text) not in own)
    if stops and not context.has("type") and any(meaning(text, "states").has("fault") for text in states):
        # Beside trips, a shutdown is a stop on purpose, and only its cause may say why.
        types = {"Forced, unless the cause says otherwise": OUT, "Scheduled": "scheduled", "Reserve": "reserve"}
        choices = (Choice(label, {"states": dict.fromkeys(stops, name)}) for label, name in types.items())
        context.ask("state-unknown", f"What kind of outage follows {list_text(list(map(repr, stops)), 3)}?", *choices)
    return map_distinct(written, lambda text: states[text] or OUT, pl.String).fill_null(UNCHANGED)


def _types(context: TableContext, states: pl.Series) -> pl.Series:
    """A running unit has no outage, unless its size shows a derating."""
    own = context.text("type")
    sizes = pl.DataFrame({name: read_numbers(context.text(name)) for name in SIZE_FIELDS})
    left = pl.col("available_mw")
    is_derated = sizes.with_columns(station=context.text("station"), unit=context.text("unit")).select(
        pl.coalesce(
            pl.coalesce("lost_mw", "lost_percent") > 0,
            pl.col("available_percent") < 100,
            left < pl.coalesce("capacity_mw", left.max().over("station", "unit")),
            False,
        )
    )[:, 0]
    is_typed = bool(own.count()) or not set(states.unique()) <= {RUNNING, UNCHANGED, OUT}
    # As in any status series, readings with no types cannot tell a fault from an overhaul.
    unstated = "untyped" if context.options.rows == "reading" and not is_typed else None
    return pl.select(
        pl.when(states.is_in([RUNNING, UNCHANGED]))
        .then(pl.when(is_derated).then(own.fill_null(unstated) if unstated else own).otherwise(pl.lit("no effect")))
        .when(states == OUT)
        .then(pl.coalesce(own, pl.lit(unstated, pl.String)))
        .otherwise(
            pl.coalesce(pl.when(states.is_in(["reserve", *context.options.states.values()])).then(states), own, states)
        )
    ).to_series()
