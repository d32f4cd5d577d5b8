"""The cells of a unit register, from a CSV file or a workbook."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

from plantrel.common.errors import PlantrelError

_MAX_BYTES = 16 * 2**20


def read_cells(path: Path) -> list[tuple[int, list[str]]]:
    """Each row as text, with its line as an editor or a spreadsheet numbers it."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise PlantrelError("The register is over 16 MiB", file=path, rule="limit", remedy="Check the file.")
        content = path.read_bytes()
    except OSError as error:
        problem = f"The register cannot be read: {error.strerror}"
        raise PlantrelError(problem, file=path, rule="unreadable", remedy="Check its path and permissions.") from None
    return parse_cells(content, path)


def parse_cells(content: bytes, file: object) -> list[tuple[int, list[str]]]:
    """The same from the content of any small spreadsheet. `file` names it in errors."""
    return _read_workbook(content, file) if content.startswith(b"PK\x03\x04") else _read_csv(content, file)


def _read_csv(content: bytes, path: object) -> list[tuple[int, list[str]]]:
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        # What Excel writes as plain "CSV" in western locales.
        text = content.decode("cp1252", errors="replace")
    header = next(
        (line for line in text.splitlines() if re.search("unit|name|generator|demand|load|mw", line, re.IGNORECASE)), ""
    )
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=max(",;\t", key=header.count), strict=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        problem, remedy = f"The file is not valid CSV: {error}", "Check its quotation marks."
        raise PlantrelError(problem, file=path, line=reader.line_num, rule="unreadable", remedy=remedy) from None


def _read_workbook(content: bytes, path: object) -> list[tuple[int, list[str]]]:
    """The sheet called `units`, or else the first."""
    import fastexcel

    try:
        book = fastexcel.read_excel(content)
        name = next((name for name in book.sheet_names if name.casefold() == "units"), book.sheet_names[0])
        rows = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars().rows()
    except (fastexcel.FastExcelError, IndexError) as error:
        problem = f"The workbook cannot be opened: {str(error).splitlines()[0]}"
        raise PlantrelError(problem, file=path, rule="unreadable", remedy="Save it again, as XLSX or CSV.") from None
    return [(line, [(cell or "").removesuffix(" 00:00:00") for cell in row]) for line, row in enumerate(rows, 1)]
