"""Which layout, if any, a file is in. Every file passes here, so each test looks only at the first rows."""

from __future__ import annotations

from collections.abc import Iterable

from plantrel.config.reading import ReadOptions
from plantrel.ingest.grid import Grid, Row, Text
from plantrel.ingest.layouts.cea import cea_header, read_cea
from plantrel.ingest.layouts.logbook import is_logbook, read_logbook
from plantrel.ingest.layouts.logbook_marks import split_line
from plantrel.ingest.layouts.series import read_series
from plantrel.ingest.layouts.series_shape import readings_in
from plantrel.schema.log import Log

_HEAD_ROWS = 200
_TITLE_ROWS = 20


def read_text(text: Text, options: ReadOptions) -> Log | None:
    """The log in a text that no one delimiter splits, or None."""
    if is_logbook(_rows(text.lines(_HEAD_ROWS))):
        return read_logbook(_rows(text.lines()), text.file, None, options)
    return None


def read_grid(grid: Grid, options: ReadOptions) -> Log | None:
    """The log in a sheet or table that has no row for each outage, or None."""
    head = [] if grid.named else grid.rows(_HEAD_ROWS)
    if header := cea_header(head[:_TITLE_ROWS]):
        return read_cea(grid, header, options)
    if is_logbook(head):
        return read_logbook(grid.rows(), grid.file, grid.sheet, options)
    readings = readings_in(grid)
    return read_series(readings, options) if readings else None


def read_xml(content: bytes, file: str, options: ReadOptions) -> Log:
    """The log in an XML document. Its times carry their offsets, so no option applies."""
    from plantrel.ingest.layouts.entsoe import read_entsoe

    return read_entsoe(content, file)


def _rows(lines: Iterable[str]) -> list[Row]:
    return [Row(number, split_line(line)) for number, line in enumerate(lines, start=1)]
