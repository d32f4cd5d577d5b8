"""Which columns hold the start, the end and the date of the report. Values tell dates from times of day."""

from __future__ import annotations

import re

from plantrel.ingest.parse.dates import read_stamp
from plantrel.ingest.parse.timestamps import is_clock, is_date
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import BY_POSITION, Column, Mapping
from plantrel.ingest.tabular.headers import edge_of
from plantrel.ingest.vocabulary import Meaning, fold_text, word_list
from plantrel.schema.findings import Rule

EXPECTED_ONLY = Rule(
    "expected-times",
    "warning",
    "The file gives only a planned or expected time.",
    "Taken as the real one. If the outages are still going on, map an empty column to `end`.",
)
PERIOD = r"^(.*?\d.*?)(?: (?:-|–|—|->|→|to|until|au|bis|a|al) |(?:/|--)(\d{4}-))(.*)$"
_WRITTEN_CLOCK = re.compile(r".*\d ?[:hH].*|\d{3,4}|\d\d?[.,][0-5]\d?")
_ABOUT_TIME = frozenset({"time", "hours", "format", "start", "end", "back", "down", "stop", "up", "event", "actual"})
# Headers that may mean a time of day or a length of time.
_CLOCK_OR_DURATION = (
    "outage time",
    "down time",
    "shutdown time",
    "breakdown time",
    "stoppage time",
    "time out",
    "outage",
)
_YEARLESS = re.compile(r"[01]?\d[0-3]\d[0-2]\d[0-5]\d")


def map_times(mapping: Mapping, source: Source) -> None:
    if mapping.wants("start", "period"):
        mapping.take("period", next((column for column in mapping.free if column.share(_is_period) > 0.5), None))
    sides = _columns_by_edge(mapping)
    if "period" not in mapping.fields:
        _map_edges(mapping, sides, source)
    mapping.take("reported_at", next((column for column in sides["reported_at"] if column.share(is_date) > 0.5), None))


def holds_dates(column: Column) -> bool:
    """Whether a fair part of its values are dates. The rest may be slips, or words such as `ongoing`."""
    still_out = column.share(lambda text: fold_text(text) in word_list("still_out"))
    dated = column.share(lambda text: is_date(text) or _YEARLESS.fullmatch(text))
    return dated > 0.3 * (1 - still_out) or (still_out == 1 and dated == 0)


def looks_like_clocks(column: Column) -> bool:
    """Whether it is written as 9:15, 0915 or 9.15, under a header that does not make it something else."""
    written = column.share(lambda text: _WRITTEN_CLOCK.fullmatch(text) and is_clock(text))
    return written > 0.5 and column.terms.concepts <= _ABOUT_TIME and not column.is_bare_derating


def _is_period(text: str) -> bool:
    found = re.match(PERIOD, text)
    return bool(found and not read_stamp(text) and read_stamp(found[1]))


def _holds_clocks(column: Column) -> bool:
    # `Outage hours`, `Down time` and `Time to repair` are lengths of time, which look the same.
    named = column.terms.has("start", "end", "back", "stop", "up") or not column.terms.has("hours", "duration", "total")
    if not column.terms.has("start", "end", "back", "stop", "time", "hours", "format"):
        named = named and looks_like_clocks(column)
    return named and not column.terms.has("duration", "minutes", "days") and column.share(is_clock) > 0.5


def _columns_by_edge(mapping: Mapping) -> dict[str, list[Column]]:
    """The columns whose headers name each time, surest first."""
    named = [(edge, column) for column in mapping.free if (edge := edge_of(column.terms))]
    named.sort(key=lambda pair: (not pair[1].sample, -pair[0][1] - 2 * _in_utc(pair[1])))
    sides: dict[str, list[Column]] = {side: [] for side in ("start", "end", "stop", "reported_at", "any")}
    for (side, _), column in named:
        sides[side].append(column)
    sides["any"].sort(key=lambda column: column.position)
    stops = [column for column in sides["stop"] if holds_dates(column) or _holds_clocks(column) or not column.sample]
    starts = [column for column in sides["start"] if column.terms.has("start")]
    if stops and starts and not any(map(holds_dates, sides["end"])):
        # A unit stops and then starts again, but an outage starts and then stops.
        if _mostly_before(stops[0], starts[0]):
            sides["start"], sides["end"] = stops, starts
        else:
            sides["end"] = stops + sides["end"]
    else:
        sides["start"] = starts + stops + [column for column in sides["start"] if not column.terms.has("start")]
    return sides


def _in_utc(column: Column) -> bool:
    return bool(re.search(r"\b(?:utc|gmt)\b", fold_text(column.header)))


def _map_edges(mapping: Mapping, sides: dict[str, list[Column]], source: Source) -> None:
    for edge in ("start", "end"):
        mapping.take(edge, _best_date_column(sides[edge], mapping))
    for column in _unmapped(sides["any"], mapping):
        if mapping.wants("start") and holds_dates(column):
            mapping.take("start", column)
    _map_day_month_and_year(mapping)
    for edge in ("start", "end"):
        # A header that is sure and values that are not: the rows' findings will say what is wrong with them.
        sure = [each for each in _unmapped(sides[edge], mapping) if each.terms.has(edge) and each.terms.has("date")]
        bare = [
            each for each in _unmapped(sides[edge], mapping) if each.terms.concepts <= {edge, "time", "event", "format"}
        ]
        bare = [each for each in bare if each.terms.has(edge) and not each.terms.unknown_words]
        if "start" not in mapping.fields or edge == "end":
            mapping.take(edge, next((each for each in sure + bare if not _holds_clocks(each)), None))
    _map_unnamed_edge(mapping, sides, source)
    if mapping.wants("start"):
        days = [each for each in _unmapped(sides["any"], mapping) if each.terms.has("date")]
        mapping.take("start", next((each for each in days if each.share(lambda text: re.search(r"\d", text))), None))
    _map_clocks(mapping, sides)
    for edge in ("start", "end"):
        if edge in mapping.fields and mapping.fields[edge].terms.has("expected"):
            mapping.findings.append(EXPECTED_ONLY.once(mapping.fields[edge].header, **source.place))


def _map_day_month_and_year(mapping: Mapping) -> None:
    """A date in three columns."""
    parts = [
        next((each for each in mapping.free if each.terms.concepts == {part}), None)
        for part in ("date", "month", "year")
    ]
    if mapping.wants("start") and all(parts) and parts[0] and parts[0].share(lambda text: len(text) <= 2) > 0.8:
        for name, column in zip(("start", "month", "year"), parts, strict=True):
            mapping.take(name, column)


def _unmapped(columns: list[Column], mapping: Mapping) -> list[Column]:
    free = {column.position for column in mapping.free}
    return [column for column in columns if column.position in free]


def _best_date_column(columns: list[Column], mapping: Mapping) -> Column | None:
    """The surest column of dates. A real time that is still empty beats an expected one that is filled in."""
    usable = [
        column
        for column in _unmapped(columns, mapping)
        if holds_dates(column) or (not column.sample and column.terms.has("actual"))
    ]
    real = [column for column in usable if not column.terms.has("expected")]
    return next(iter(real or usable), None)


def _map_unnamed_edge(mapping: Mapping, sides: dict[str, list[Column]], source: Source) -> None:
    """With one edge known, the only other column of dates that lies on the right side of it is the other edge."""
    known = mapping.fields.get("start") or mapping.fields.get("end")
    missing = "end" if "start" in mapping.fields else "start"
    if known is None or not mapping.wants(missing):
        return
    others = [
        column
        for column in mapping.free
        if not column.terms.has("reported", "message", "other_date", "id", "number", "code", "month")
        and (column.terms.has("date") or column.share(read_stamp) > 0.5)
        and holds_dates(column)
        # Beside a bare date, a date and time under a header that names no edge is the same moment in full.
        and (has_own_clock(known) or not has_own_clock(column) or not column.terms.has("period"))
        and (_mostly_before(known, column) if missing == "end" else _mostly_before(column, known))
    ]
    has_duration = any(column.terms.has("duration") for column in mapping.free if column not in others)
    if len(others) == 1 and not (missing == "end" and has_duration):
        mapping.take(missing, others[0])
        mapping.findings.append(BY_POSITION.once(f"{others[0].header} as {missing}", **source.place))


def _map_clocks(mapping: Mapping, sides: dict[str, list[Column]]) -> None:
    """Times of day in columns of their own: named for their edge, or else standing just after their date."""
    for edge in ("start", "end"):
        day = mapping.fields.get(edge)
        if "start" not in mapping.fields or (day and has_own_clock(day)):
            continue
        named = [
            column
            for column in _unmapped(sides[edge], mapping)
            if _holds_clocks(column) and (day is None or column.terms.has("expected") == day.terms.has("expected"))
        ]
        named = [
            column
            for column in named
            if fold_text(column.header) not in _CLOCK_OR_DURATION or _has_a_length(column, mapping)
        ]
        mapping.take(f"{edge}_time", next(iter(named), None) or _clock_beside(day, mapping))


def _has_a_length(doubtful: Column, mapping: Mapping) -> bool:
    """Whether something else says how long the outage was, so that `Outage time` is a time of day."""
    day = mapping.fields["start"]
    others = (each for each in mapping.free if each is not doubtful)
    if any(each.terms.has("duration", "hours", "minutes", "end", "back", "up") for each in others):
        return True
    return "end" in mapping.fields and doubtful.position == day.position + 1


def _clock_beside(day: Column | None, mapping: Mapping) -> Column | None:
    """A neighbour called `Time` or `At`. Any other, such as `Hrs`, only if both dates are followed by one."""

    def neighbour(column: Column | None, step: int) -> Column | None:
        at = -1 if column is None else column.position + step
        return mapping.columns[at] if 0 <= at < len(mapping.columns) else None

    after_each = [neighbour(mapping.fields.get(edge), 1) for edge in ("start", "end")]
    in_pairs = all(each and looks_like_clocks(each) for each in after_each)
    for column in (neighbour(day, 1), neighbour(day, -1)):
        if column is None or column not in mapping.free or column.share(is_clock) <= 0.5:
            continue
        says_time = column.terms.concepts - {"hours", "format"} == {"time"} or column.terms.concepts == {"format"}
        says_nothing = bool(column.words) and column.terms == Meaning(frozenset(), 0) and looks_like_clocks(column)
        if says_time or says_nothing or (in_pairs and column is neighbour(day, 1)):
            return column
    return None


def has_own_clock(column: Column) -> bool:
    return column.share(lambda text: (stamp := read_stamp(text)) and stamp.seconds) > 0.2


def _mostly_before(first: Column, second: Column) -> bool:
    """Whether, in some order of day and month, the first column's time is nearly always the earlier or the same."""
    pairs = zip(first.values.head(100), second.values.head(100), strict=True)
    stamps = [(one, other) for a, b in pairs if (one := read_stamp(str(a))) and (other := read_stamp(str(b)))]
    if not stamps:
        return first.position < second.position and not holds_dates(first)

    def share(order: int) -> float:
        moments = [
            [(stamp[order], stamp.seconds or 0) for stamp in pair]
            for pair in stamps
            if pair[0][order] is not None and pair[1][order] is not None
        ]
        return sum(one <= other for one, other in moments) / len(stamps)

    apart = any(one != other for one, other in stamps)
    return max(share(0), share(1)) >= 0.8 and (apart or first.position < second.position)
