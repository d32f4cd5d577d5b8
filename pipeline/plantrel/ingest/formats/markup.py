"""Tables in HTML or in Excel's 2003 XML, which is what many systems export under the ending .xls."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import polars as pl
from lxml import etree

from plantrel.common.errors import PlantrelError
from plantrel.ingest.formats.workbooks import Sheet, sheet_grid
from plantrel.ingest.grid import Grid, Text
from plantrel.ingest.limits import COLUMNS, SHEET_CELLS

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"


class _Cell(NamedTuple):
    text: str
    down: int
    across: int
    """How many further rows and columns it covers."""
    column: int | None = None


def marked_up_sheets(text: Text) -> list[Sheet]:
    is_excel = (
        re.search(rb"<(?:\w+:)?Workbook\s", text.content[:20_000]) and b"<html" not in text.content[:2000].lower()
    )
    try:
        if is_excel:
            parser = etree.XMLParser(resolve_entities=False, no_network=True, encoding="utf-8")
            found = etree.fromstring(text.content.lstrip(), parser).iter(f"{_EXCEL}Worksheet")
            tables = [(sheet.get(f"{_EXCEL}Name", ""), _excel_rows(sheet)) for sheet in found]
        else:
            page = etree.fromstring(text.content, etree.HTMLParser(no_network=True, encoding="utf-8"))
            innermost = [] if page is None else [each for each in page.iter("table") if each.find(".//table") is None]
            tables = [(f"table {number}", _html_rows(each)) for number, each in enumerate(innermost, start=1)]
    except etree.XMLSyntaxError as error:
        raise _damaged(text.file, str(error)) from None
    if not tables:
        problem, remedy = "The file is a web page with no table", "It may be an error page. Download the file again."
        raise PlantrelError(problem, file=text.file, rule="not-a-log", remedy=remedy)
    if not is_excel and b"</table" not in text.content.lower().rpartition(b"<tr")[2]:
        raise _damaged(text.file, None)
    return [Sheet(name, partial(_grid, list(rows), text.file, name)) for name, rows in tables]


def _damaged(file: str, found: str | None) -> PlantrelError:
    return PlantrelError(
        "The file is damaged or cut short", file=file, value=found, rule="damaged", remedy="Export it again."
    )


def _count(written: str | None, absent: int) -> int:
    return min(int(written), 2**20) if written and written.isdecimal() and len(written) < 10 else absent


def _text(element: etree._Element | None) -> str:
    return "" if element is None else " ".join(" ".join(map(str, element.itertext())).split())


def _html_rows(table: etree._Element) -> Iterator[list[_Cell]]:
    for row in table.iter("tr"):
        yield [
            _Cell(_text(cell), max(0, _count(cell.get("rowspan"), 1) - 1), max(0, _count(cell.get("colspan"), 1) - 1))
            for cell in row.iter("td", "th")
        ]


def _excel_rows(sheet: etree._Element) -> Iterator[list[_Cell]]:
    count = 0
    for row in sheet.iter(f"{_EXCEL}Row"):
        skipped = max(0, _count(row.get(f"{_EXCEL}Index"), 0) - 1 - count)
        yield from ([] for _ in range(skipped))
        count += skipped + 1
        yield [
            _Cell(
                _text(cell.find(f"{_EXCEL}Data")),
                _count(cell.get(f"{_EXCEL}MergeDown"), 0),
                _count(cell.get(f"{_EXCEL}MergeAcross"), 0),
                _count(cell.get(f"{_EXCEL}Index"), 0) - 1 if cell.get(f"{_EXCEL}Index") else None,
            )
            for cell in row.iter(f"{_EXCEL}Cell")
        ]


def _grid(rows: list[list[_Cell]], file: str, name: str) -> Grid:
    columns: list[list[str | None]] = []
    covered_to: dict[int, int] = {}
    merged = []
    for row, cells in enumerate(rows):
        at = 0
        for cell in cells:
            at = max(at, cell.column or 0)
            while covered_to.get(at, -1) >= row:
                at += 1
            COLUMNS.enforce(at + cell.across + 1, file)
            SHEET_CELLS.enforce((at + 1) * len(rows), file)
            columns += [[None] * len(rows) for _ in range(len(columns), at + 1)]
            columns[at][row] = cell.text or None
            if cell.down or cell.across:
                merged.append((row, at, row + cell.down, at + cell.across))
                covered_to |= dict.fromkeys(range(at, at + cell.across + 1), row + cell.down)
            at += 1
    frame = pl.DataFrame({f"column_{at}": pl.Series(each, dtype=pl.String) for at, each in enumerate(columns)})
    return sheet_grid(frame, file, name, merged)
