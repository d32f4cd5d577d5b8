"""A file's headers, first rows and guessed mapping, for a person who must say how to read it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.formats import archives, structured, workbooks
from plantrel.ingest.formats.delimited import delimited_grid
from plantrel.ingest.formats.encodings import decode_text
from plantrel.ingest.formats.kinds import Kind, kind_of, kind_of_text
from plantrel.ingest.grid import Grid
from plantrel.ingest.logs import read_bytes, refuse_if_damaged
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.mapping import given_mapping, map_outages
from plantrel.ingest.tabular.profiles import options_for
from plantrel.ingest.tabular.tables import require_header
from plantrel.schema.log import TableReading

_MAX_TABLES, _FIRST_ROWS = 20, 12


@dataclass(frozen=True)
class TablePreview:
    file: str
    sheet: str | None
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    """The first rows under the header, as text."""
    columns: dict[str, str]
    """Our field, to the header guessed or set for it."""
    layout: str | None = None
    """None if the table was not read."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The other `[[files]]` keys with which it was read."""


def preview_tables(path: Path, options: ReadOptions, name: str) -> tuple[TablePreview, ...]:
    """The first 20 tables in a file. Whatever is damaged, or is no table, is left out."""
    tables = []
    with suppress(PlantrelError):
        for grid in islice(_grids(read_bytes(path, name), name, options, archives.UnpackBudget()), _MAX_TABLES):
            with suppress(PlantrelError), refuse_if_damaged(name):
                tables.append(_preview(grid, options))
    return tuple(tables)


def as_read(tables: Sequence[TablePreview], readings: Sequence[TableReading]) -> tuple[TablePreview, ...]:
    """The tables, each with the layout and the columns that it was in the end read by, if it was read."""
    by_place = {(each.file, each.sheet): each for each in reversed(readings)}
    return tuple(
        replace(table, layout=found.layout, columns=found.columns, settings=found.settings)
        if (found := by_place.get((table.file, table.sheet)))
        else table
        for table in tables
    )


def _preview(grid: Grid, options: ReadOptions) -> TablePreview:
    header = require_header(grid, options)
    options, body = options_for(header.names, options)[0], grid.sliced(header.body)
    columns = dict(options.columns)
    with suppress(PlantrelError):
        mapping = given_mapping(header.names, body.cells, Source(grid.file, grid.sheet), options)
        with suppress(PlantrelError):
            map_outages(mapping)
        columns = {name: column.header for name, column in mapping.fields.items()}
    rows = tuple(row.cells for row in body.rows(_FIRST_ROWS))
    return TablePreview(grid.file, grid.sheet, header.names, rows, columns)


def _grids(content: bytes, file: str, options: ReadOptions, budget: archives.UnpackBudget) -> Iterator[Grid]:
    sheets: list[workbooks.Sheet] = []
    with suppress(PlantrelError), refuse_if_damaged(file):
        match kind_of(content, file):
            case Kind.COMPRESSED:
                yield from _grids(archives.unpack(content, file, budget), file, options, budget.inner(file))
            case Kind.ZIP:
                for member in archives.members(content, file, budget):
                    yield from _grids(member.read(), member.file, options, budget.inner(file))
            case Kind.WORKBOOK:
                sheets = workbooks.sheets(content, file, options.sheets)
            case Kind.COLUMNAR:
                yield structured.columnar_grid(content, file)
            case _:
                text = decode_text(content, file, options.encoding)
                if (kind := kind_of_text(text)) is Kind.MARKED_UP_TABLES:
                    from plantrel.ingest.formats.markup import marked_up_sheets

                    sheets = marked_up_sheets(text)
                elif kind is not Kind.XML:
                    yield structured.json_grid(text) if kind is Kind.JSON else delimited_grid(text)
    for sheet in sheets:
        with suppress(PlantrelError):
            yield sheet.grid()
