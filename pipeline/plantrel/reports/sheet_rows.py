"""Whole frames as a workbook's rows. xlsxwriter takes a call for each cell, which is far slower."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl

_EPOCH = datetime(1899, 12, 30)
_FIRST_SPREADSHEET_YEAR = 1901
_MAX_CELL_CHARACTERS = 32_767
_ROWS_AT_ONCE = 10_000
# ECMA-376 writes a character that XML forbids as _xHHHH_.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
}


def fill_sheets(outline: BinaryIO, path: Path, frames: Mapping[int, pl.DataFrame]) -> None:
    """Copy the workbook `outline`, with each frame under the heading row of the sheet at its place, counted from 0.

    A cell takes the format of its column. Times must be without a zone.
    """
    by_member = {f"xl/worksheets/sheet{place + 1}.xml": frame for place, frame in frames.items() if frame.height}
    with ZipFile(outline) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            with target.open(name, "w") as member:
                content = source.read(name)
                member.writelines(_filled(content.decode(), by_member[name]) if name in by_member else [content])


def _filled(sheet: str, frame: pl.DataFrame) -> Iterator[bytes]:
    from xlsxwriter.utility import xl_col_to_name

    top, end_of_heading, rest = sheet.partition("</row>")
    styles = {
        column: style
        for first, last, style in re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', top)
        for column in range(int(first) - 1, int(last))
    }
    # Some readers stop where the stated extent does.
    last_cell = f"{xl_col_to_name(frame.width - 1)}{frame.height + 1 + rest.count('</row>')}"
    yield (re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{last_cell}"', top) + end_of_heading).encode()
    number = pl.nth(frame.width)
    cells = [
        pl.concat_str(
            pl.lit(f'<c r="{xl_col_to_name(column)}'),
            number,
            pl.lit(f'" s="{styles.get(column, 0)}"'),
            _content(pl.nth(column), dtype),
        )
        for column, dtype in enumerate(frame.dtypes)
    ]
    row = pl.concat_str(pl.lit('<row r="'), number, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    numbered = frame.with_columns(pl.int_range(2, pl.len() + 2).cast(pl.String).alias("(row)"))
    for part in numbered.iter_slices(_ROWS_AT_ONCE):
        yield part.select(row.str.join()).item().encode()
    yield rest.encode()


def _content(value: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """The rest of a cell's element, after its style; null for an empty cell."""
    if dtype == pl.Boolean:
        return pl.format(' t="b"><v>{}</v></c>', value.cast(pl.UInt8))
    if dtype.is_numeric():
        return pl.format("><v>{}</v></c>", value)
    if dtype in (pl.Date, pl.Datetime):
        days = (value.cast(pl.Datetime) - _EPOCH).dt.total_microseconds() / 86_400e6
        written = value.dt.to_string("%F" if dtype == pl.Date else "%F %T")
        is_in_range = value.dt.year() >= _FIRST_SPREADSHEET_YEAR
        return pl.when(is_in_range).then(_content(days, pl.Float64())).otherwise(_content(written, pl.String()))
    text = value.cast(pl.String).str.head(_MAX_CELL_CHARACTERS).str.replace_all("_x[0-9a-fA-F]{4}_", "_x005F${0}")
    return pl.format(' t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', text.str.replace_many(_ESCAPES))
