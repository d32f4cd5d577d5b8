"""What a header says, and which rows of a grid are the header."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

from plantrel.ingest.grid import Grid, Row
from plantrel.ingest.parse.dates import read_stamp
from plantrel.ingest.vocabulary import Meaning, fold_text, load_word_table, meaning, phrases

SEARCHED_ROWS = 200
_MAX_HEADER_ROWS = 3
# What the lower rows of a header hold: the parts and units of the columns above.
_QUALIFIERS = frozenset(
    {"date", "time", "format", "hours", "minutes", "days", "mw", "kw", "gw", "percent", "name", "number", "code", "id"}
    | {"start", "end", "energy", "lost", "available", "rated", "net", "gross", "actual", "expected"}
)
_SPANNING = ("start", "end", "back", "down", "event", "duration", "period", "mw", "capacity", "date", "time")


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    """One for each column, all different. A column with no header is called `column 3`."""
    first: int
    """The index of its first row."""
    body: int
    """The index of the first row below it."""
    titles: tuple[str, ...] = ()


@dataclass(frozen=True)
class _FieldSpec:
    means: tuple[frozenset[str], ...]
    never: frozenset[str]
    only: frozenset[str]
    prefer: frozenset[str]
    avoid: frozenset[str]
    exact: bool


@cache
def _specs() -> dict[str, _FieldSpec]:
    def spec(terms: dict[str, str]) -> _FieldSpec:
        never, only, prefer, avoid = (
            frozenset(phrases(terms.get(key, ""))) for key in ("never", "only", "prefer", "avoid")
        )
        means = tuple(frozenset(each.split()) for each in terms["means"])
        return _FieldSpec(means, never, only and only.union(*means), prefer, avoid, bool(terms.get("exact")))

    return {name: spec(terms) for name, terms in load_word_table("headers")["fields"].items()}


def header_score(header: str, field: str) -> float:
    """How well a header's words fit a field; 0 if they do not."""
    terms, spec = meaning(header), _specs()[field]
    rank = next((index for index, needed in enumerate(spec.means) if needed <= terms.concepts), None)
    if rank is None or terms.concepts & spec.never or (spec.only and not terms.concepts <= spec.only):
        return 0
    if field.endswith("_mw") and terms.has("output") and not terms.has("mw", "capacity"):
        return 0
    # A lone word such as `capacity` or `lost` proves little beside words that are not known.
    if terms.unknown_words and (spec.exact or (rank > 1 and len(spec.means[rank]) == 1 and field != "cause")):
        return 0
    tilt = len(terms.concepts & spec.prefer) - 2 * len(terms.concepts & spec.avoid)
    return max(1, 100 - 4 * rank - 3 * terms.unknown_words + 6 * tilt - len(terms.concepts) / 4)


def edge_of(terms: Meaning) -> tuple[str, float] | None:
    """Which of an outage's times a header names (`start`, `end`, `stop`, `reported_at`, `any`), and a confidence."""
    if terms.has(
        "other_date", "mw", "energy", "foreign", "percent", "derived", "cause", "id", "number", "code", "type"
    ):
        return None
    cues = (
        ("back", "end", 90),
        ("start", "start", 100),
        ("end", "end", 100),
        ("reported", "reported_at", 60),
        ("stop", "stop", 80),
        ("down", "start", 80),
        ("event", "start", 60),
        ("up", "end", 50),
        ("message", "reported_at", 50),
        ("date", "any", 40),
        ("time", "any", 40),
        ("format", "any", 30),
        ("period", "any", 20),
    )
    for concept, edge, confidence in cues:
        if terms.has(concept):
            bonus = 15 * terms.has("actual") - 45 * terms.has("expected") + 10 * terms.has("latest")
            return edge, confidence + bonus + terms.has("event") - 3 * terms.unknown_words
    return None


def find_header(grid: Grid, wanted: Collection[str] = ()) -> Header | None:
    """The rows that name most fields, or that have the `wanted` headers. None if the grid is no table."""
    if grid.named:
        return Header(_make_unique(grid.cells.columns), 0, 0)
    rows = grid.rows(SEARCHED_ROWS)
    best: tuple[tuple[int, ...], int, int] | None = None
    wanted = {fold_text(name) for name in wanted}
    for first, row in enumerate(rows):
        if best and best[0][1] >= 2 and _has_date(row.cells):
            break
        for depth in range(1, _MAX_HEADER_ROWS + 1):
            block = rows[first : first + depth]
            if len(block) < depth or not _may_be_header(block):
                break
            names = _join_header_rows(block, first, grid)
            known = [field_named(name) for name in names]
            score = (sum(fold_text(name) in wanted for name in names), len(set(known) - {None}), -depth)
            if best is None or score > best[0]:
                best = score, first, depth
    if best is None or (best[0][:2] == (0, 0) and any(_has_date(row.cells) for row in rows[: best[1]])):
        # With no header, the columns are known only by their numbers.
        dated = (at for at, row in enumerate(rows) if _has_date(row.cells) and sum(map(bool, row.cells)) > 1)
        return next((Header(_make_unique([""] * grid.cells.width), at, at) for at in dated), None)
    _, first, depth = best
    while first + depth < len(rows) and depth < _MAX_HEADER_ROWS and _continues_header(rows[first + depth]):
        depth += 1
    titles = tuple("\t".join(filter(None, row.cells)) for row in rows[:first] if any(row.cells))
    body = first + depth + (first + depth < len(rows) and _numbers_the_columns(rows[first + depth]))
    return Header(_make_unique(_join_header_rows(rows[first : first + depth], first, grid)), first, body, titles)


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row among the records is the header of a further table."""
    fields = {field_named(cell) for cell in cells if cell and not meaning(cell).unknown_words}
    return not _has_date(cells) and len(fields - {None}) >= 2 and bool(fields & {"start", "start_time", "any", "stop"})


@lru_cache(maxsize=4096)
def field_named(header: str) -> str | None:
    """The field that a header's words alone suggest."""
    terms = meaning(header)
    if not terms.concepts or terms.unknown_words > 3:
        return None
    edge = edge_of(terms)
    field = max(_specs(), key=lambda name: header_score(header, name))
    if edge and (terms.has("date", "start", "end", "back") or not header_score(header, field)):
        return edge[0] + ("_time" if terms.has("time") and not terms.has("date") else "")
    if header_score(header, field):
        return field
    return next((name for name in ("type", "status", "mw") if terms.has(name)), None)


def _has_date(cells: Sequence[str]) -> bool:
    return any(re.search(r"\d\D+\d|\d{8}", cell) and read_stamp(cell) for cell in cells if cell)


def _may_be_header(block: Sequence[Row]) -> bool:
    filled = [[cell for cell in row.cells if cell] for row in block]
    if not all(filled) or any(_has_date(cells) for cells in filled):
        return False
    if len(block) == 1:
        return len(filled[0]) > 1
    # A title has one cell at the left or labels that end in colons, and a record has numbers.
    upper, lowest = filled[0], filled[-1]
    is_title = (len(upper) == 1 and bool(block[0].cells[0])) or any(cell.endswith(":") for cell in upper)
    spans = any(meaning(cell).has(*_SPANNING) for cell in upper)
    return spans and not is_title and len(lowest) > 1 and not any(re.fullmatch(r"[\d.,:]+", cell) for cell in lowest)


def _continues_header(row: Row) -> bool:
    """Whether a row under the header is more of it: `Date, Time, Date, Time`, or units such as `(MW)`."""
    terms = [meaning(cell) for cell in row.cells if fold_text(cell)]
    known = sum(bool(each.concepts) and each.concepts <= _QUALIFIERS and not each.unknown_words for each in terms)
    return known > len(terms) / 2 and not any(re.search(r"\d[-/.:]\d", cell) for cell in row.cells)


def _numbers_the_columns(row: Row) -> bool:
    numbers = [fold_text(cell) for cell in row.cells if cell]
    return len(numbers) > 2 and numbers == [str(number) for number in range(1, len(numbers) + 1)]


def _join_header_rows(block: Sequence[Row], first: int, grid: Grid) -> list[str]:
    """Each column's header cells joined, where an upper cell also stands over the empty ones to its right."""
    levels = [list(row.cells) for row in block]
    for depth, (upper, lower) in enumerate(pairwise(levels)):
        spans = {
            column
            for top, left, _, right in grid.merged
            if top == first + depth
            for column in range(left + 1, right + 1)
        }
        for column in range(1, len(upper)):
            continues = lower[column] and lower[column - 1] and _continues_header(Row(0, (lower[column],)))
            if not upper[column] and (column in spans or (continues and not spans)):
                upper[column] = upper[column - 1]
    return [" ".join(" ".join(dict.fromkeys(cells)).split()) for cells in zip(*levels, strict=True)]


def _make_unique(names: Sequence[str]) -> tuple[str, ...]:
    seen: dict[str, None] = {}
    for index, written in enumerate(names, start=1):
        name = base = written.strip().lstrip("\ufeff") or f"column {index}"
        count = 1
        while name in seen:
            count += 1
            name = f"{base} ({count})"
        seen[name] = None
    return tuple(seen)
