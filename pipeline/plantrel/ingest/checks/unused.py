"""Would a column that no field took change the hours?"""

from __future__ import annotations

from plantrel.common.questions import Choice
from plantrel.ingest.parse.dates import read_stamp
from plantrel.ingest.parse.outage_types import is_tick
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.tabular.columns import Column, Mapping, ignoring, is_number, using
from plantrel.ingest.tabular.time_columns import has_own_clock, looks_like_clocks
from plantrel.schema.findings import Rule

UNUSED = Rule(
    "column-unused",
    "warning",
    "A column that may give a time, the type, the size, the station or the unit was not used.",
    "If it does, name it under `columns` in a [[files]] table. If it does not, list it under `ignore`.",
)
_MAX_TYPE_WORDS = 4


def check_unused_columns(mapping: Mapping) -> None:
    """Ask where the choices are plain, and otherwise warn."""
    filtering = {*mapping.options.keep, *mapping.options.drop}
    unused = [column for column in mapping.free if column.header not in filtering]
    if (
        (cause := mapping.fields.get("cause"))
        and cause.header not in {*mapping.given, *filtering}
        and (choices := _as_type(cause, mapping))
    ):
        no = Choice("No: the causes decide", {"columns": {"type": ""}})
        mapping.ask(UNUSED.name, f"Does {cause.header!r} tell scheduled outages from forced ones?", no, *choices)
    _take_free_text(mapping, unused)
    for column in filter(mapping.free.__contains__, unused):
        if not column.sample or any(repr(column.header) in each.text for each in mapping.questions):
            continue
        if choices := _as_time_of_day(column, mapping) or _as_type(column, mapping):
            mapping.ask(
                UNUSED.name, f"What does {column.header!r} give?", ignoring(column, "Nothing that counts"), *choices
            )
        elif _may_matter(column, mapping):
            mapping.findings.append(UNUSED.once(column.header, **mapping.source.place))


def _take_free_text(mapping: Mapping, unused: list[Column]) -> None:
    """A cause such as `Annual overhaul` decides the type of a record that states none."""
    wordy = [each for each in unused if not each.terms.concepts and each.share(_is_phrase) >= 0.6]
    if mapping.wants("cause") and len(wordy) == 1:
        mapping.correct("it is the only column of free text", cause=wordy[0])


def _is_phrase(text: str) -> bool:
    return sum(word.isalpha() and word.islower() for word in text.split()[1:]) > 0


def _edges_without_clocks(mapping: Mapping) -> list[str]:
    edges = [edge for edge in ("start", "end") if edge in mapping.fields and mapping.wants(f"{edge}_time")]
    return [edge for edge in edges if not has_own_clock(mapping.fields[edge])]


def _as_time_of_day(column: Column, mapping: Mapping) -> list[Choice]:
    if not looks_like_clocks(column) or column.terms.has("hours") or not column.share(lambda text: ":" in text):
        return []
    return [using(column, f"{edge}_time", f"The time of the {edge}") for edge in _edges_without_clocks(mapping)]


def _as_type(column: Column, mapping: Mapping) -> list[Choice]:
    """A few words or ticks that the reader does not know, in a table that has no type."""
    words, terms = sorted(set(column.sample)), column.terms
    if not mapping.wants("type", "is_forced", "state") or len(words) > _MAX_TYPE_WORDS:
        return []
    is_flag = all(is_tick(word) is not None for word in words)
    if is_flag:
        fits = not terms.concepts and (len(words) > 1 or len(column.sample) < min(100, column.values.len()))
    else:
        fits = len(words) > 1 and terms.has("type") and terms.concepts <= {"type", "event", "down", "code", "stop"}
    if not fits or (column.share(is_number) and not is_flag and not terms.has("type")):
        return []
    return [
        Choice(
            f"The type: only {word!r} is scheduled",
            {"columns": {"type": column.header}, "types": dict.fromkeys(words, "by_cause") | {word: "scheduled"}},
        )
        for word in words
    ] + [Choice(f"Rows with {word!r} are no outage", {"drop": {column.header: [word]}}) for word in words if is_flag]


def _may_matter(column: Column, mapping: Mapping) -> bool:
    """Whether the header hints at a field that would change the figures, and that no other column gave."""
    terms, start = column.terms, mapping.fields.get("start")
    if terms.has("foreign", "before", "energy", "expected", "reported"):
        return False
    if terms.has("type"):
        return mapping.wants("type", "is_forced") and not terms.has(
            "unit", "station", "asset", "equipment", "cause", "message"
        )
    if terms.has("mw") or (
        terms.has("percent", "available", "lost", "derated", "load") and not terms.has("output", "hours", "time")
    ):
        return mapping.wants(*SIZE_FIELDS[1:]) and not terms.has("rated", "dependable")
    if terms.has("start") and column.share(read_stamp) > 0.5:
        return start is not None and start.header not in mapping.given and not _repeats_start(column, mapping)
    if terms.has("time", "start", "end") or looks_like_clocks(column):
        return bool(_edges_without_clocks(mapping))
    if terms.has("station", "place"):
        return mapping.wants("station") and terms.concepts <= {"station", "place", "name", "id", "code"}
    return terms.has("unit", "asset", "name") and not terms.has("capacity") and mapping.wants("unit")


def _repeats_start(column: Column, mapping: Mapping) -> bool:
    """Whether this is the start again, in another zone or spelling."""
    start = mapping.fields.get("start")
    return bool(start and (start.terms.has("format") or column.terms.has("format") or start.sample == column.sample))
