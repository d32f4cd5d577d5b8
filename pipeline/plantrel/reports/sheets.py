"""Tables for spreadsheets, written a batch at a time: CSV files and a workbook. Users' text stays text in both."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.common.plain import FORMULA_START
from plantrel.reports.glossary import describe_column, is_share
from plantrel.reports.sheet_rows import fill_sheets

MAX_SHEET_ROWS = 100_000
_TOO_WIDE = 10_000_000


@dataclass(frozen=True)
class Sheet:
    name: str
    batches: Callable[[], Iterable[pl.DataFrame]]
    """Gives at least one frame, so that an empty table still has its header."""
    description: str = ""
    csv_parts: Callable[[], Iterable[bytes]] | None = None
    """The same rows as `csv_bytes` gives them, where there is a quicker way to those than through `batches`."""


def write_csv(sheet: Sheet, path: Path, zones: Mapping[str, str], *, byte_order_mark: bool = False) -> None:
    parts = sheet.csv_parts() if sheet.csv_parts else (csv_bytes(batch, zones) for batch in sheet.batches())
    with path.open("wb") as file:
        if byte_order_mark:
            file.write(codecs.BOM_UTF8)
        for place, part in enumerate(parts):
            file.write(memoryview(part)[part.index(b"\n") + 1 if place else 0 :])


def csv_bytes(rows: pl.DataFrame, zones: Mapping[str, str]) -> bytes:
    """With a header. Times are ISO 8601 in the zone that `zones` gives their station, with the offset."""
    local = _to_local_time(_null_non_finite(rows), zones, lambda time: time.dt.to_string("%Y-%m-%dT%H:%M:%S%:z"))
    texts, written = pl.col(pl.String), BytesIO()
    guarded = pl.when(texts.str.contains(FORMULA_START)).then(texts.str.replace("^", "'")).otherwise(texts)
    local.with_columns(guarded).write_csv(written)
    return written.getvalue()


def write_workbook(
    sheets: Sequence[Sheet],
    path: Path,
    zones: Mapping[str, str],
    made_at: datetime,
    *,
    opening: Callable[[Any], None] | None = None,
    max_rows: int | None = None,
) -> None:
    """Numbers are numbers, and times are dates on the station's own clock.

    `opening` is given the book first, to add a sheet of its own. A last sheet explains the columns of the others.
    """
    import xlsxwriter

    outline = BytesIO()
    book = xlsxwriter.Workbook(outline, {"in_memory": True})
    book.set_properties({"created": made_at.replace(tzinfo=None)})
    if opening:
        opening(book)
    frames: dict[int, pl.DataFrame] = {}
    columns = []

    def add(name: str, batches: Iterable[pl.DataFrame], most: int) -> list[str]:
        rows = _first_rows(batches, most + 1)
        frame = _to_local_time(_null_non_finite(rows.head(most)), zones, lambda time: time.dt.replace_time_zone(None))
        frames[len(book.worksheets())] = frame
        _add_outline(book, name, frame, is_cut=rows.height > most)
        return frame.columns

    for sheet in sheets:
        names = add(sheet.name, sheet.batches(), max_rows or MAX_SHEET_ROWS)
        columns += [
            (sheet.name, "(the sheet)", sheet.description),
            *((sheet.name, name, describe_column(sheet.name, name)) for name in names),
        ]
    add("columns", [pl.DataFrame(columns, schema=["sheet", "column", "meaning"], orient="row")], MAX_SHEET_ROWS)
    book.close()
    fill_sheets(outline, path, frames)


def _null_non_finite(frame: pl.DataFrame) -> pl.DataFrame:
    floats = pl.col(pl.Float64)
    return frame.with_columns(pl.when(floats.is_finite()).then(floats).name.keep())


def _to_local_time(
    frame: pl.DataFrame, zones: Mapping[str, str], written: Callable[[pl.Expr], pl.Expr]
) -> pl.DataFrame:
    """A column has one zone, so each zone's times are converted apart and then put together."""
    zone = pl.lit("UTC")
    if not any(isinstance(dtype, pl.Datetime) for dtype in frame.dtypes):
        return frame
    if "station" in frame.columns and zones:
        zone = pl.col("station").replace_strict(zones, default="UTC", return_dtype=pl.String)
    present = set(frame.select(zone).to_series()) or {"UTC"}
    return frame.with_columns(
        pl.coalesce(
            pl.when(zone == each).then(written(pl.col(name).dt.convert_time_zone(each))) for each in present
        ).alias(name)
        for name, dtype in frame.schema.items()
        if isinstance(dtype, pl.Datetime)
    )


def _first_rows(batches: Iterable[pl.DataFrame], count: int) -> pl.DataFrame:
    """No batch is fetched after the one that fills the count."""
    parts = []
    for batch in batches:
        parts.append(batch.head(count))
        if (count := count - batch.height) <= 0:
            break
    return pl.concat(parts, how="vertical_relaxed")


def _add_outline(book: Any, name: str, frame: pl.DataFrame, *, is_cut: bool) -> None:
    """A sheet with the frame's headings and formats, and none of its rows."""
    sheet = book.add_worksheet(name)
    look = {"bold": True, "bottom": 1, "bg_color": "#F1F4F7"}
    # The indent leaves room for the filter's button.
    heading, over_numbers = book.add_format(look), book.add_format(look | {"align": "right", "indent": 2})
    for column, series in enumerate(frame):
        sheet.set_column(column, column, _width(series), book.add_format({"num_format": _format(series)}))
        sheet.write_string(0, column, series.name, over_numbers if series.dtype.is_numeric() else heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
    if is_cut:
        remark = f"Only the first {frame.height:,} rows are here; tables/{name}.csv has all."
        sheet.write_string(frame.height + 1, 0, remark, heading)


def _format(series: pl.Series) -> str:
    if series.dtype.is_temporal():
        return "yyyy-mm-dd" if series.dtype == pl.Date else "yyyy-mm-dd hh:mm"
    if series.dtype.is_float() and series.name.endswith(("hours", "_mwh", "_mw", "mwh_per_year", "hours_per_year")):
        # A format takes two conditions, and a number too wide for its column shows as ###.
        is_vast = isinstance(largest := series.max(), float) and largest >= _TOO_WIDE
        return f"{f'[>={_TOO_WIDE}]0.00E+00' if is_vast else '[=0]0.00'};[<0.01]0.0E+00;#,##0.00"
    if series.dtype.is_float() and "_per_hour" in series.name:
        return "[=0]0;[<0.0001]0.00E+00;0.000000"
    return "0.00%" if series.dtype.is_float() and is_share(series.name) else "General"


def _width(series: pl.Series) -> int:
    texts = series.head(500).to_list() if series.dtype == pl.String else ()
    content = max(map(len, filter(None, texts)), default=16 if series.dtype.is_temporal() else 11)
    return min(max(content, len(series.name) + 2) + 2, 110 if series.name in ("meaning", "action") else 70)
