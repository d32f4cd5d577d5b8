"""Text with commas, semicolons, tabs or bars between its cells, or with its columns lined up."""

from __future__ import annotations

import csv
import re
from collections import Counter
from itertools import pairwise

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.ingest.formats.quoting import join_quoted_lines
from plantrel.ingest.grid import Grid, Text
from plantrel.ingest.limits import CELL_BYTES, CELLS, COLUMNS
from plantrel.ingest.vocabulary import meaning

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", "~": "tilde", "^": "caret"}
_HEAD_LINES = 100
_GAP = re.compile(r"\S {2,}(?=\S)")


def delimited_grid(text: Text) -> Grid:
    head = [line[:5_000] for line in text.lines(_HEAD_LINES)]
    delimiter = _delimiter(head)
    raw = pl.read_lines(text.content).to_series().alias("raw").rechunk()
    lines = pl.int_range(1, raw.len() + 1, dtype=pl.Int64, eager=True).alias("line")
    decisions = {"encoding": text.encoding}
    if delimiter is None:
        cells = _split_aligned(raw, head)
        decisions["delimiter"] = "spaces"
    else:
        content, strict = text.content, raw
        if b'"' in content and (repaired := join_quoted_lines(raw, delimiter)):
            raw, lines, strict = repaired
            content = strict.str.join("\n").cast(pl.Binary)[0] + b"\n"
        cells = _split(content, strict, delimiter, text.file)
        decisions["delimiter"] = DELIMITERS[delimiter]
    if cells.height != raw.len():
        problem, remedy = "The rows cannot be told apart", "Look for a stray quotation mark, or save the file again."
        raise PlantrelError(problem, file=text.file, rule="damaged", remedy=remedy)
    if raw.str.len_bytes().gt(CELL_BYTES.maximum).any():
        longest = cells.select(pl.max_horizontal(pl.all().str.len_bytes())).to_series()
        CELL_BYTES.enforce(longest[at := longest.arg_max() or 0], text.file, lines[at])
    cut_short = not text.content.endswith(b"\n") and _is_shorter(raw, delimiter or "")
    return Grid(text.file, None, cells, lines, raw, decisions=decisions, delimiter=delimiter, cut_short=cut_short)


def cell_count(line: str, delimiter: str) -> int:
    return re.sub(r'"[^"]*"', "", line).count(delimiter) + 1


def _delimiter(head: list[str]) -> str | None:
    """The one that makes a header of some line, and otherwise the one that splits most lines alike."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in head if delimiter in line]
        width, alike = max(Counter(map(len, rows)).items(), key=lambda pair: (pair[1], pair[0]), default=(1, 0))
        wordy = [row for row in rows[:30] if len(row) > 1 and not any(re.search(r"\d[-/:]\d", cell) for cell in row)]
        headers = max((sum(bool(meaning(cell).concepts) for cell in row[:60]) for row in wordy), default=0)
        return (headers if alike > 1 or len(rows) < 4 else 0), alike if width > 1 else 0

    merits = {delimiter: merit(delimiter) for delimiter in DELIMITERS}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    gapped = sum(len(_GAP.findall(line)) > 1 for line in head)
    if merits[best][0] < 2 and gapped > merits[best][1]:
        return None
    return best if merits[best][1] else ","


def _split(content: bytes, raw: pl.Series, delimiter: str, file: str) -> pl.DataFrame:
    def read(width: int) -> pl.DataFrame:
        COLUMNS.enforce(width, file)
        CELLS.enforce(width * raw.len(), file)
        schema = {f"column_{index}": pl.String for index in range(width)}
        # The first line sets how many columns polars will take, and may be a short title.
        first_is_short = cell_count(raw[0], delimiter) < width
        source = (delimiter * (width - 1) + "\n").encode() + content if first_is_short else content
        cells = pl.read_csv(source, has_header=False, separator=delimiter, schema=schema, missing_columns="insert")
        return cells.slice(int(first_is_short))

    try:
        return read(max(cell_count(line, delimiter) for line in raw.head(_HEAD_LINES)))
    except (pl.exceptions.ComputeError, pl.exceptions.SchemaError):
        counts = raw.str.replace_all(r'"[^"]*"', "").str.count_matches(delimiter, literal=True)
        return read(counts[counts.arg_max() or 0] + 1)


def _split_aligned(raw: pl.Series, head: list[str]) -> pl.DataFrame:
    """Cut the lines where all those of the table have a gap."""
    rows = [line for line in head if len(_GAP.findall(line)) > 1]
    width = max(map(len, rows))
    filled = "".join(" " if all(line[at : at + 1] in ("", " ") for line in rows) else "x" for at in range(width))
    starts = [0, *(gap.end() for gap in _GAP.finditer(filled))]
    lengths = [*(end - start for start, end in pairwise(starts)), None]
    return raw.to_frame().select(
        pl.first().str.slice(start, length).str.strip_chars().replace("", None).alias(f"column_{index}")
        for index, (start, length) in enumerate(zip(starts, lengths, strict=True))
    )


def _is_shorter(raw: pl.Series, delimiter: str) -> bool:
    """Whether the last line alone lacks cells, as in a download that broke off."""
    *before, last = raw.tail(6).to_list()
    if not delimiter or not before:
        return False
    return cell_count(last, delimiter) < min(cell_count(line, delimiter) for line in before)
