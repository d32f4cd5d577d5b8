"""Spreadsheets: xlsx, xls and ods. Every cell becomes text that loses nothing of its value."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.ingest.formats import archives
from plantrel.ingest.formats.kinds import COMPOUND_FILE
from plantrel.ingest.formats.sheet_outlines import Outline, ods_outlines, ods_with_times_as_text, xlsx_outline
from plantrel.ingest.grid import Grid
from plantrel.ingest.limits import CELL_BYTES, COLUMNS

if TYPE_CHECKING:
    import fastexcel

_Range = tuple[int, int, int, int]
_CellsOf = Callable[[str], tuple[pl.DataFrame, Sequence[_Range]]]
_DATE_AND_TIME = r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?$"
_ISO_DURATION = r"^PT(\d{1,9})H(\d{1,9})M(\d{1,9}(?:\.\d+)?)S$"
# A time or duration comes as a date this long after the spreadsheet's day zero.
_LAST_DURATION = pl.datetime(1912, 1, 1)


@dataclass(frozen=True)
class Sheet:
    name: str
    grid: Callable[[], Grid]


def sheets(content: bytes, file: str, wanted: Sequence[str] = ()) -> list[Sheet]:
    with _refuse_if_damaged(file):
        names, cells_of = (_old_excel if content.startswith(COMPOUND_FILE) else _zipped_xml)(content, file)
    if absent := [name for name in wanted if name not in names]:
        remedy = f"The sheets are: {', '.join(names)}."
        raise PlantrelError("There is no such sheet", file=file, value=absent[0], rule="missing-sheet", remedy=remedy)

    def grid(name: str) -> Grid:
        with _refuse_if_damaged(file):
            cells, merged = cells_of(name)
        return sheet_grid(cells, file, name, merged)

    return [Sheet(name, partial(grid, name)) for name in wanted or names]


def sheet_grid(cells: pl.DataFrame, file: str, name: str, merged: Sequence[_Range]) -> Grid:
    """A grid from text cells whose first row and column are the sheet's."""
    COLUMNS.enforce(cells.width, file)
    CELL_BYTES.enforce(
        max((column[0] or 0 for column in cells.select(pl.all().str.len_bytes().max())), default=0), file
    )
    if not cells.width:
        raise PlantrelError("The sheet is empty", file=file, rule="empty", remedy="Add the log, or remove the file.")
    lines = pl.int_range(1, cells.height + 1, dtype=pl.Int64, eager=True)
    inside = tuple(each for each in merged if each[0] < cells.height and each[1] < cells.width)
    return Grid(file, name, cells.select(map(_normalise_times, cells)), lines, merged=inside)


@contextmanager
def _refuse_if_damaged(file: str) -> Iterator[None]:
    try:
        yield
    except (PlantrelError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as any exception at all, or as a panic in Rust, which is no `Exception`.
    except BaseException as error:
        problem, remedy = "The workbook is damaged or cut short", "Open it in a spreadsheet and save it again."
        raise PlantrelError(
            problem, file=file, value=str(error).split("\n")[0], rule="damaged", remedy=remedy
        ) from None


def _old_excel(content: bytes, file: str) -> tuple[list[str], _CellsOf]:
    from plantrel.ingest.formats.old_excel import cells_of, open_book

    if "EncryptedPackage".encode("utf-16-le") in content:
        remedy = "Save a copy without the password."
        raise PlantrelError("The workbook is encrypted", file=file, rule="encrypted", remedy=remedy)
    book = open_book(content)
    return book.sheet_names(), partial(cells_of, book)


def _zipped_xml(content: bytes, file: str) -> tuple[list[str], _CellsOf]:
    import fastexcel

    archive = archives.open_archive(content, file)
    archives.UnpackBudget().spend(sum(entry.file_size for entry in archive.infolist()), content, file)
    of_ods = ods_outlines(archive, file) if "content.xml" in archive.namelist() else None
    book = fastexcel.read_excel(content if of_ods is None else ods_with_times_as_text(archive))

    def cells_of(name: str) -> tuple[pl.DataFrame, Sequence[_Range]]:
        outline = xlsx_outline(archive, file, name) if of_ods is None else of_ods[name]
        return _cells(book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string"), outline), outline.merged

    return book.sheet_names, cells_of


def _cells(sheet: fastexcel.ExcelSheet, outline: Outline) -> pl.DataFrame:
    """With the empty columns at the left put back, and broken formulas shown."""
    found = sheet.to_polars()
    columns = dict(zip((each.absolute_index for each in sheet.selected_columns), found, strict=True))
    nothing = pl.repeat(None, found.height, dtype=pl.String, eager=True)
    cells = [columns.get(index, nothing) for index in range(max(columns, default=-1) + 1)]
    for (index,), broken in outline.broken.filter(pl.col("row") < found.height).group_by("column"):
        if index < len(cells):
            cells[index] = cells[index].clone().scatter(broken["row"], broken["text"])
    return pl.DataFrame({f"column_{at}": column for at, column in enumerate(cells)})


def _normalise_times(column: pl.Series) -> pl.Series:
    """Times and durations as H:MM:SS, to the second; dates without a time if none in the column has one."""
    is_date, is_duration = column.str.contains(_DATE_AND_TIME), column.str.contains(_ISO_DURATION)
    if not (is_date.any() or is_duration.any()):
        return column
    text, moment = pl.col("text"), pl.col("moment")
    written = pl.when(is_date).then(text.str.replace("T", " "))
    rows = column.to_frame("text").with_columns(
        moment=written.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False).dt.round("1s")
    )
    # Spreadsheets count a 29 February 1900 that never was.
    zero: pl.Expr = (
        pl.when(moment >= pl.datetime(1900, 3, 1)).then(pl.datetime(1899, 12, 30)).otherwise(pl.datetime(1899, 12, 31))
    )
    if not (rows["moment"].dt.year() < 1904).any():
        # Workbooks from a Mac may count from 1904.
        zero = pl.datetime(1904, 1, 1)
    hours, minutes, rest = (text.str.extract(_ISO_DURATION, group).cast(pl.Float64) for group in (1, 2, 3))
    seconds = pl.coalesce(
        pl.when(moment.is_between(zero, _LAST_DURATION)).then((moment - zero).dt.total_seconds()),
        (hours * 3600 + minutes * 60 + rest).round().cast(pl.Int64),
    )
    rows = rows.with_columns(seconds=seconds)
    dates = rows.filter(pl.col("seconds").is_null())["moment"]
    spelling = "%Y-%m-%d" if (dates == dates.dt.truncate("1d")).all() else "%Y-%m-%d %H:%M:%S"
    parts = (pl.col("seconds") // 3600, pl.col("seconds") // 60 % 60, pl.col("seconds") % 60)
    clock = pl.concat_str((part.cast(pl.String).str.zfill(2) for part in parts), separator=":")
    return rows.select(pl.coalesce(clock, moment.dt.strftime(spelling), text).alias(column.name)).to_series()
