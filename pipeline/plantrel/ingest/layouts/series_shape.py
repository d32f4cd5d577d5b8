"""Whether a table is shaped like a status series: long, with a row for each reading, or wide, with a column a unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.ingest.grid import Grid
from plantrel.ingest.parse.cells import is_nothing
from plantrel.ingest.parse.numbers import read_number
from plantrel.ingest.parse.outage_types import is_only_a_type, is_running, read_type, yes_or_no
from plantrel.ingest.parse.timestamps import is_clock, is_date
from plantrel.ingest.source import Source
from plantrel.ingest.vocabulary import Meaning, fold_text, meaning, words

_HEAD_ROWS, _TITLE_ROWS = 220, 20
_TIME_TERMS = {"date", "time", "format", "reported", "start", "period", "hours"}
_NAME_TERMS = {"name", "id", "number", "code"}
_READING_TERMS = {"mw", "percent", "share", "available", "load", "status"}
_READING_QUALIFIERS = {"output", "kw", "gw", "capacity", "net", "gross", "actual", "unit", "rated", "lost"}
_OUTAGE_TERMS = ("end", "back", "stop", "duration", "hours", "minutes", "days", "service", "starts", "revision")
_UP, _DOWN = {"up", "on"}, {"down", "off", "out", "stopped"}
_PLAIN_WORDS = re.compile(r"\b(?:level|reading|daily|hourly|reactor|rx)\b")
_MEASURE = re.compile(r"(?:[\s_(\[-]+(?:[kmg]we?|percent|pct|power|output|avail[a-z]*)|[\s_(\[]*%){1,3}[)\]]?$", re.I)


@dataclass(frozen=True)
class Readings:
    cells: pl.DataFrame
    """`line`, `start` and `reading`; and any of `start_time`, `station`, `unit`, `capacity_mw`, `type` and `cause`."""
    source: Source
    reading_header: str
    """The words that may say whether the readings are MW or percent."""
    are_losses: bool = False
    """The readings say what is unavailable rather than what is left."""


@dataclass(frozen=True)
class _Column:
    name: str
    header: str
    sample: list[str]

    @property
    def terms(self) -> Meaning:
        if is_running(self.header) and self.sample and all(yes_or_no(cell) is not None for cell in self.sample):
            return meaning("status")
        return meaning(_PLAIN_WORDS.sub("", " ".join(words(self.header))))

    def says_only(self, concepts: set[str]) -> bool:
        return not self.terms.unknown_words and self.terms.concepts <= concepts

    @property
    def is_numeric(self) -> bool:
        return 4 * sum(read_number(cell) is not None for cell in self.sample) >= 3 * len(self.sample) > 0


def readings_in(grid: Grid) -> Readings | None:
    """The table's readings, one a row, if it has one time, no end or duration, and columns of MW or percent."""
    rows = [row.cells for row in grid.rows(_HEAD_ROWS)]
    if grid.named:
        rows.insert(0, tuple(grid.cells.columns))
    at = next((at for at in range(min(len(rows) - 1, _TITLE_ROWS)) if _time_column(rows, at) is not None), None)
    if at is None:
        return None
    place_of_moment, headers, last = _time_column(rows, at) or 0, rows[at], at
    if not any(character.isdigit() for cell in rows[at + 1] for character in cell):
        # A second header row, of units of measure.
        headers, last = (
            tuple(f"{top} {low}".strip(" -") for top, low in zip(headers, rows[at + 1], strict=True)),
            at + 1,
        )
    columns = [
        _Column(name, normalize("NFKC", header), [row[place] for row in rows[last + 1 :] if not is_nothing(row[place])])
        for place, (name, header) in enumerate(zip(grid.cells.columns, headers, strict=True))
    ]
    fields = {"start": columns.pop(place_of_moment)}
    if clock := next((each for each in columns if _is_clock_column(each)), None):
        fields["start_time"] = clock
        columns.remove(clock)
    if any(map(_is_of_outages, columns)) or _counts_intervals(columns):
        return None
    first = last + 1 - grid.named
    body = grid.cells.slice(first).with_columns(_line=grid.lines.slice(first))
    titles = tuple("\t".join(filter(None, row)) for row in rows[:at] if any(row))
    source = Source(grid.file, grid.sheet, "status series", decisions=grid.decisions, titles=titles)
    return _read_long_form(body, fields, columns, source) or _read_wide_form(body, fields, columns, source)


def _time_column(rows: Sequence[tuple[str, ...]], at: int) -> int | None:
    """The column of dates, if row `at` is a header. A frame saved with its index has no name over them."""
    if sum(map(bool, rows[at])) < 2:
        return None
    for place, header in enumerate(rows[at]):
        column = _Column("", header, [])
        is_named = column.terms.has("date", "time", "period") or (place == 0 and not header)
        if is_named and column.says_only(_TIME_TERMS) and any(is_date(row[place]) for row in rows[at + 1 : at + 4]):
            return place
    return None


def _is_clock_column(column: _Column) -> bool:
    return column.terms.has("time", "hours") and column.says_only(_TIME_TERMS) and all(map(_is_time, column.sample))


def _is_time(cell: str) -> bool:
    return ":" in cell and is_clock(cell)


def _is_of_outages(column: _Column) -> bool:
    """A second column of dates, or one of ends or durations. A unit may well be called West End."""
    has_dates = any(is_date(cell) and read_number(cell) is None for cell in column.sample[:3])
    is_other_loss = column.terms.has("lost") and not column.terms.has("mw", "percent")
    return has_dates or ((column.terms.has(*_OUTAGE_TERMS) or is_other_loss) and not column.terms.unknown_words)


def _counts_intervals(columns: list[_Column]) -> bool:
    """A column such as `Settlement period` divides each date, which the reader of tables sees to."""
    return any(
        each.is_numeric and (each.terms.has("period") or words(each.header)[:1] in (("he",), ("sp",), ("hour",)))
        for each in columns
    )


def _read_long_form(
    body: pl.DataFrame, moment: dict[str, _Column], columns: list[_Column], source: Source
) -> Readings | None:
    def first(among: list[_Column]) -> _Column | None:
        return min(
            among, key=lambda each: (not each.terms.has("name", "available"), not each.terms.has("lost")), default=None
        )

    def named(*concepts: str) -> _Column | None:
        return first(
            [each for each in columns if each.terms.has(*concepts) and each.says_only({*concepts, *_NAME_TERMS})]
        )

    numeric = [each for each in columns if each.is_numeric and each.says_only(_READING_TERMS | _READING_QUALIFIERS)]
    capacities = [
        each
        for each in numeric
        if each.terms.has("rated", "capacity") and not each.terms.has("available", "percent", "lost")
    ]
    reading = first([each for each in numeric if each.terms.has(*_READING_TERMS) and each not in capacities])
    worded = [each for each in columns if each.terms.has("type", "status", "cause", "remark") and not each.is_numeric]
    states = [each for each in worded if each.terms.has("status") and _tells_when_running(each, body[each.name])]
    reading = reading or first(states)
    types = [each for each in worded if each.terms.has("type", "status") and _may_hold_types(body[each.name])]
    reactor = next((each for each in columns if words(each.header) == ("reactor",)), None)
    unit = named("unit") or reactor
    found = {
        "station": named("station") or (named("asset") if unit else None),
        "unit": unit or named("asset"),
        "reading": reading,
        "capacity_mw": first(capacities),
        "type": first(types),
        "cause": first([each for each in worded if each.terms.has("cause", "remark")]),
    }
    fields = moment | {field: column for field, column in found.items() if column}
    # A lone column of load is a demand to be met, not a unit.
    if not reading or ("load" in words(reading.header) and not fields.keys() & {"station", "unit"}):
        return None
    cells = body.select(line="_line", **{field: column.name for field, column in fields.items()})
    if reading in states:
        cells = cells.with_columns(reading=map_distinct(cells["reading"].cast(pl.String), _percent_in_state, pl.String))
    return Readings(cells, _describe_source(source, fields, columns), reading.header, reading.terms.has("lost"))


def _distinct_texts(values: pl.Series) -> list[str]:
    return values.cast(pl.String).drop_nulls().unique(maintain_order=True).head(100).to_list()


def _may_hold_types(values: pl.Series) -> bool:
    return any(is_only_a_type(text) and not is_running(text) for text in _distinct_texts(values))


def _tells_when_running(column: _Column, values: pl.Series) -> bool:
    return is_running(column.header) or any(
        is_running(text) or fold_text(text) in _UP for text in _distinct_texts(values)
    )


def _percent_in_state(text: str) -> str:
    """The reading that a word such as `Running` or `Forced outage` stands for; the word itself if it gives none."""
    if is_running(text) or fold_text(text) in _UP or yes_or_no(text):
        return "100%"
    stated = read_type(text)
    is_out = stated and stated.extent != "partial" and stated.type != "no_effect" and not is_nothing(text)
    return "0%" if is_out or fold_text(text) in _DOWN or yes_or_no(text) is False else text


def _read_wide_form(
    body: pl.DataFrame, moment: dict[str, _Column], columns: list[_Column], source: Source
) -> Readings | None:
    names = {each.name: _MEASURE.sub("", each.header) for each in columns}
    units = [each for each in columns if each.is_numeric and _names_a_unit(names[each.name])]
    if not units or 2 * len(units) < sum(bool(each.header) for each in columns):
        return None
    has_names_in_cells = any(
        each.terms.has("unit", "station", "asset") and not each.terms.unknown_words for each in columns
    )
    if has_names_in_cells or len({names[each.name] for each in units}) < len(units):
        return None
    index = {"line": "_line", **{field: column.name for field, column in moment.items()}}
    cells = pl.concat(
        body.select(**index, unit=pl.lit(names[each.name]), reading=pl.col(each.name).cast(pl.String)) for each in units
    )
    described = _describe_source(source, moment, [each for each in columns if each not in units])
    measures = " ".join(dict.fromkeys(each.header.removeprefix(names[each.name]) for each in units))
    return Readings(cells, described, measures.strip() or " ".join(source.titles))


def _names_a_unit(header: str) -> bool:
    """`Unit 2` and `Kaprun` do; `Total`, `Unit` and `Price` do not."""
    terms = meaning(header)
    is_other_quantity = re.search(r"\b(?:demand|temp\w*|flow|inflow|head|level|rain\w*|frequency)\b", header, re.I)
    return bool(terms.unknown_words) and not terms.has("total", "foreign", "energy") and not is_other_quantity


def _describe_source(source: Source, fields: dict[str, _Column], columns: list[_Column]) -> Source:
    ignored = tuple(each.header for each in columns if each.header and each not in fields.values())
    return replace(source, headers={field: column.header for field, column in fields.items()}, ignored=ignored)
