"""An hourly load series, from a CSV file with a `load_mw` column."""

from __future__ import annotations

import csv
import math
from pathlib import Path

from plantrel.common.errors import PlantrelError

COLUMN = "load_mw"
MAX_BYTES = 64 * 2**20


def read_load(path: Path) -> tuple[float, ...]:
    """One value an hour, in the file's order. A gap is refused, since it would shift every later hour."""
    lines = _read_text(path).rstrip().splitlines() or [""]
    delimiter = max(",;\t", key=lines[0].count)
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        headers = ["_".join(header.casefold().replace("(", " ").replace(")", " ").split()) for header in next(reader)]
        if headers.count(COLUMN) != 1:
            remedy = f"Head the hourly loads, and no other column, with `{COLUMN}`."
            problem = f"The load file needs one column `{COLUMN}`"
            raise PlantrelError(problem, file=path, line=1, rule="missing-column", value=lines[0], remedy=remedy)
        loads = _parse_single_column(lines[1:]) if len(headers) == 1 else ()
        loads = loads or tuple(_parse_load(row, headers, delimiter, path, reader.line_num) for row in reader)
    except csv.Error as error:
        problem = f"The load file is not valid CSV: {error}"
        raise PlantrelError(problem, file=path, line=reader.line_num, rule="unreadable", remedy="Fix it.") from None
    if not loads:
        raise PlantrelError("The load file has no rows", file=path, rule="empty", remedy="Give one load an hour.")
    return loads


def _read_text(path: Path) -> str:
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            remedy = "`load` names a CSV file beside the model, of at most 64 MiB."
            raise PlantrelError("The `load` file is missing or too large", file=path, rule="unreadable", remedy=remedy)
        content = path.read_bytes()
    except OSError as error:
        problem = f"The `load` file cannot be read: {error.strerror}"
        raise PlantrelError(problem, file=path, rule="unreadable", remedy="Check its permissions.") from None
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")


def _parse_single_column(lines: list[str]) -> tuple[float, ...]:
    """The fast path for a file of one column. Returns nothing if any line is not a valid load."""
    try:
        loads = tuple(map(float, lines))
    except ValueError:
        return ()
    return loads if math.isfinite(sum(loads)) and min(loads, default=0) >= 0 else ()


def _parse_load(row: list[str], headers: list[str], delimiter: str, path: Path, line: int) -> float:
    # An unquoted 1,530 makes an extra cell, and must not be read as 1.
    cell = row[headers.index(COLUMN)] if headers.index(COLUMN) < len(row) and not any(row[len(headers) :]) else ""
    try:
        load = float(cell.replace(",", ".") if delimiter == ";" else cell)
    except ValueError:
        load = math.nan
    if not 0 <= load < math.inf:
        raise PlantrelError(
            f"`{COLUMN}` should be a number of megawatts, 0 or more",
            file=path,
            line=line,
            rule="wrong-value",
            value=delimiter.join(row),
            remedy="Give one plain number for every hour, such as 1530.8.",
        )
    return load
