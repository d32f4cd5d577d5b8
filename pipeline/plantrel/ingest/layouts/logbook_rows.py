"""A walk down a logbook's rows that tells headings, headers, records and totals apart."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from plantrel.ingest.grid import Row
from plantrel.ingest.layouts.logbook_headings import headings_in, names_unit
from plantrel.ingest.layouts.logbook_marks import DATE, TIME, strip_marks, value_in

VALUE_FIELDS = ("start", "start_time", "end", "end_time", "duration")
HEADER_WORDS = re.compile(r"(?:from|to|dat[ea]|time|in|hours?|hrs|outage|duration|s[lr]?|no|total)+")

_IS_DATE = re.compile(rf"{DATE}(?:[ T]{TIME})?", re.I)
_IS_TIME = re.compile(rf"{TIME}|\d{{3,4}}(?: ?hrs?)?", re.I)
_IS_DURATION = re.compile(rf"{TIME}|\d+(?:[.,]\d+)?", re.I)
_DAMAGED_VALUE = re.compile(r"\w[/:]\w{0,3}\d|\d[/:]\w")
_WORD = re.compile(r"[^\W\d_]{3}")
_TOTAL = re.compile(r"\W*(?:sub ?)?(?:to?a?ta?[l1i]|sum)\b", re.I)
_NO_OUTAGES = re.compile(r"\W*(?:nil|none|no (?:break ?downs?|outages?|records?|failures?|trippings?)\b.*)\W*", re.I)
_SERIAL_HEADER = re.compile(r"\W*(?:s[lr]?\W*no|serial)\b", re.I)


@dataclass
class Block:
    """One table: the records of one unit and cause."""

    station: str | None
    unit: str | None
    cause: str | None
    records: list[dict[str, str | int | None]] = field(default_factory=list)
    total: str | None = None
    total_line: int | None = None


@dataclass
class Logbook:
    blocks: list[Block] = field(default_factory=list)
    units: list[tuple[str | None, str]] = field(default_factory=list)
    """Every station and unit that a heading names."""
    header_words: set[str] = field(default_factory=set)
    has_whole_record: bool = False


def parse_logbook(rows: Iterable[Row]) -> Logbook:
    walker = _LogbookParser()
    for row in rows:
        walker.take(row)
    walker.apply_headings()
    walker.book.blocks = [block for block in walker.book.blocks if block.records]
    return walker.book


class _LogbookParser:
    def __init__(self) -> None:
        self.book = Logbook([Block(None, None, None)])
        self._headings: list[tuple[str, bool]] = []
        """The text since the last table, and whether each line of it is surely a heading."""
        self._in_header = False
        self._columns: tuple[int | None, ...] = (1, 2, 3, 4, 5)
        """Where the last whole record had its values, and so where a damaged one has them."""

    def take(self, row: Row) -> None:
        cells = strip_marks(row.cells)
        text = " ".join(filter(None, cells))
        if not any(map(str.isalnum, text)):
            return
        values = [value_in(cell) for cell in cells]
        block = self.book.blocks[-1]
        if _is_dated(values, text):
            self._record(row, cells, values)
        elif text.startswith(("#", ">")) and not _is_header(text, several_cells=False):
            self._headings.append((text, True))
        elif _NO_OUTAGES.fullmatch(text.lstrip("0123456789")):
            self.apply_headings()
            self.book.blocks.append(Block(self.book.blocks[-1].station, self.book.blocks[-1].unit, None))
            self._in_header = False
        elif _is_header(text, several_cells=sum(map(bool, cells)) > 1) and not self._ends_block(cells):
            self._header(text)
        elif self._ends_block(cells) or (block.total_line and not block.total and _total_in(values)):
            block.total_line, block.total = block.total_line or row.line, block.total or _total_in(values)
        elif _is_damaged_record(values):
            self._record(row, cells, values)
        else:
            self._text(cells, text)

    def apply_headings(self, over_header: bool = False) -> None:
        """Begin a block under the headings just passed. With none, the table goes on from the page before."""
        terms, above = headings_in([text for text, is_sure in self._headings if is_sure]), self.book.blocks[-1]
        if over_header and not terms.cause:
            terms = headings_in([text for text, _ in self._headings])
        self._headings = []
        station, unit = above.station, above.unit
        for named_station, named_unit in terms.units:
            unit = named_unit or (unit if named_station in (None, station) else None)
            station = named_station or station
            if named_unit:
                self.book.units.append((station, named_unit))
        cause = terms.cause or (above.cause if (station, unit) == (above.station, above.unit) else None)
        if above.total_line or (station, unit, cause) != (above.station, above.unit, above.cause):
            self.book.blocks.append(Block(station, unit, cause))

    def _ends_block(self, cells: list[str]) -> bool:
        """Whether the row is the total of the records above. A cause may begin with "total", but gives no hours."""
        filled = [cell for cell in cells if cell]
        if not self.book.blocks[-1].records or self._in_header or _SERIAL_HEADER.match(filled[0]):
            return False
        label = next((cell for cell in filled if _TOTAL.match(cell)), None)
        return label is not None and bool(re.search(r"\d|outage|hours|hrs|^\W*\w+\W*$", label, re.I) or filled[1:])

    def _header(self, text: str) -> None:
        # The second line of "Total outage / hours" has only header words too.
        if not text.casefold().lstrip("-· ").startswith(("hours", "hrs")):
            self.apply_headings(over_header=True)
            self._in_header = True
            self.book.header_words.update(re.findall("[a-z]+", text.casefold()))

    def _text(self, cells: list[str], text: str) -> None:
        """Scanning leaves scraps of words within a table's columns, so text there may or may not be a heading."""
        worded = [at for at, cell in enumerate(cells) if sum(map(str.isalpha, cell)) > 1]
        margin = (self._columns[0] or 0) - self._in_header
        if names_unit(text) or (worded and worded[0] <= margin and not (self._in_header and worded[1:])):
            self._headings.append((text, True))
        elif worded and not self._in_header:
            self._headings.append((text, False))

    def _record(self, row: Row, cells: list[str], values: list[str | None]) -> None:
        if self._headings or self.book.blocks[-1].total_line:
            self.apply_headings()
        self._in_header = False
        if columns := _columns_of(values):
            self._columns, self.book.has_whole_record = columns, True
        block = self.book.blocks[-1]
        found = [values[at] if at is not None and at < len(values) else None for at in self._columns]
        remarks = [cell for at, cell in enumerate(cells) if at not in self._columns and _WORD.search(cell)]
        block.records.append(
            {
                "line": row.line,
                "raw": "\t".join(row.cells).rstrip(),
                "cause": "; ".join(filter(None, [block.cause, " ".join(remarks)])) or None,
                **dict(zip(VALUE_FIELDS, found, strict=True)),
            }
        )


def _is_dated(values: list[str | None], text: str) -> bool:
    """A title may have a date beside it, but a row that begins with a number is a record whatever its remarks say."""
    filled = list(filter(None, values))
    return any(map(_IS_DATE.fullmatch, filled)) and (filled[0][0].isdigit() or not names_unit(text))


def _is_header(text: str, several_cells: bool) -> bool:
    letters = "".join(re.findall("[a-z]+", text.casefold()))
    if _DAMAGED_VALUE.search(text):
        return False
    if _SERIAL_HEADER.match(text) or HEADER_WORDS.fullmatch(letters):
        return True
    return several_cells and bool(re.search(r"\bfrom\b.*\bto\b|\bdate\b.*\bdate\b", text, re.I))


def _columns_of(values: list[str | None]) -> tuple[int | None, ...] | None:
    """Where a whole record has its five values: two dates, each with its time, and then a duration."""
    filled = [(at, value) for at, value in enumerate(values) if value]
    shapes = "".join(
        "d" if _IS_DATE.fullmatch(each) else "t" if _IS_TIME.fullmatch(each) else "?" for _, each in filled
    )
    at = [column for column, _ in filled]
    if (first := shapes.find("dtdt")) >= 0:
        moments: tuple[int | None, ...] = tuple(at[first : first + 4])
        last = first + 3
    elif (first := shapes.find("dd")) >= 0 and ":" in filled[first][1] and at[first + 1] == at[first] + 1:
        moments, last = (at[first], None, at[first + 1], None), first + 1
    else:
        return None
    column, following = filled[last + 1] if last + 1 < len(filled) else (None, "")
    if following[:1].isdigit():
        return (*moments, column)
    return (*moments, None if column == at[last] + 1 and _WORD.search(following) else at[last] + 1)


def _is_damaged_record(values: list[str | None]) -> bool:
    """No date can be made out, but there are remains of dates and times, or a serial number with entries beside it."""
    filled = list(filter(None, values))
    if sum(bool(_DAMAGED_VALUE.search(value)) for value in filled) > 1:
        return True
    is_numbered = bool(filled) and filled[0].isdecimal()
    return is_numbered and (len(filled) > 2 or any(_DAMAGED_VALUE.search(value) for value in filled))


def _total_in(values: list[str | None]) -> str | None:
    """The last duration in the row; failing that, one that ends the label, as in `Total: 3:05`."""
    filled = [value for value in values[1:] if value and _IS_DURATION.fullmatch(value)]
    timed = [value for value in filled if not value.isdecimal()] or re.findall(TIME, " ".join(filter(None, values)))
    return timed[-1] if timed else None
