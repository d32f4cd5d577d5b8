"""Quoted cells that run over several lines, and stray quotation marks that only seem to."""

from __future__ import annotations

import re

import polars as pl

_MAX_LINES = 500


def join_quoted_lines(lines: pl.Series, delimiter: str) -> tuple[pl.Series, pl.Series, pl.Series] | None:
    """Each record's text and first line, and its text as strict CSV. None if every line is a strict record."""
    mark = re.escape(delimiter) if delimiter != "\t" else r"\t"
    cell = rf'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    quoted = lines.str.contains('"', literal=True).arg_true()
    odd = quoted.filter(~lines.gather(quoted).str.contains(rf"^{cell}(?:{mark}{cell})*$"))
    if odd.is_empty():
        return None
    loose_cell = re.compile(rf' *"((?:[^"]|"")*+)" *(?={mark}|\Z)|([^{mark}]*)')
    usual = lines.head(200).str.count_matches(delimiter, literal=True).mode().sort()[-1]
    firsts, written, strict = [], [], []
    swallowed: list[int] = []
    for first in odd:
        if swallowed and first <= swallowed[-1]:
            continue
        record = _record_at(lines, first, loose_cell, delimiter, usual)
        firsts.append(first)
        written.append(record)
        strict.append(delimiter.join('"' + text.replace('"', '""') + '"' for text in _cells(record, loose_cell)[0]))
        swallowed += range(first + 1, first + 1 + record.count("\n"))
    records = pl.DataFrame(
        {"raw": lines.clone().scatter(firsts, written), "strict": lines.clone().scatter(firsts, strict)}
    ).with_row_index("line", offset=1)
    records = records.filter(~(pl.col("line") - 1).is_in(swallowed))
    return records["raw"], records["line"].cast(pl.Int64), records["strict"]


def _record_at(lines: pl.Series, first: int, cell: re.Pattern[str], delimiter: str, usual: int) -> str:
    """The line, with those after it if a quoted cell runs on. A quotation mark that would swallow rows is a stray."""
    alone = record = str(lines[first])
    for index in range(first + 1, min(first + _MAX_LINES, lines.len())):
        line = lines[index]
        if not _cells(record, cell)[1]:
            break
        if usual and line.count(delimiter) >= usual <= alone.count(delimiter) and re.search(r"\d[-/.:]\d", line):
            return alone
        record += "\n" + line
    return alone if _cells(record, cell)[1] else record


def _cells(record: str, cell: re.Pattern[str]) -> tuple[list[str], bool]:
    """The cells, with stray quotation marks as text, and whether one opens a quotation that is not closed."""
    cells, is_open, at = [], False, 0
    while at <= len(record) and (found := cell.match(record, at)):
        quoted, plain = found.groups()
        cells.append(plain if quoted is None else quoted.replace('""', '"'))
        is_open |= quoted is None and bool(re.fullmatch(r' *"(?:[^"]|"")*+', record[at:]))
        at = found.end() + 1
    return cells, is_open
