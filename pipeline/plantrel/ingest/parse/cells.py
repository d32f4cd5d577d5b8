"""Cells made ready to read: trimmed, with ditto marks repeated and marks for nothing made null."""

from __future__ import annotations

import re

import polars as pl

from plantrel.config.reading import FIELDS
from plantrel.ingest.vocabulary import fold_text, word_list

_PADDING = " \t\n\r\xa0\u2007\u202f\u200b\ufeff"
_PADDED = f"^[{_PADDING}]|[{_PADDING}]$"
# A question mark or a spreadsheet's #### is not among these: it hides a value.
_DASHES = f"-–—−_./:·…*{_PADDING}"
_SAMPLE_ROWS = 10_000
_DITTO_MARKS = ('"', "''", "〃", "”", "„", ",,", '-"-', "-''-")
# A station or unit may really be called NA or Nil.
_NAMES = ("station", "unit")
_NO_NAME = ("null", "nan", "n a", "no n a")
_MAX_MARK = 14


def clean_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """`cells` with its fields' text tidied. Other columns stay as they are."""
    names = [name for name, dtype in cells.schema.items() if name in FIELDS and dtype == pl.String]
    return cells.with_columns(_resolve_marks(*_trim(cells[name])) for name in names)


def is_nothing(text: str) -> bool:
    """Whether a cell says only that there is no value: a dash, `N/A`, `null`."""
    return not text.strip(_DASHES) or fold_text(text) in word_list("nothing")


def _trim(column: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The column without padding, and its distinct short values. Trimming is slow, so padding is looked for first."""
    sample = column.gather_every(1 + column.len() // _SAMPLE_ROWS)
    if sample.len() == column.len() or 4 * sample.n_unique() < sample.len():
        values = column.unique()
        is_padded = values.str.contains(_PADDED).any()
    else:
        values = column
        is_padded = (
            sample.str.contains(_PADDED).any() or (column.str.starts_with(" ") | column.str.ends_with(" ")).any()
        )
    if is_padded:
        column = values = column.str.strip_chars(_PADDING)
    return column, values.filter(values.str.len_bytes() <= _MAX_MARK).unique()


def _resolve_marks(column: pl.Series, short: pl.Series) -> pl.Series:
    wordy = short.filter(~short.str.contains(r"\d")).to_list()
    dittos = [text for text in wordy if text in _DITTO_MARKS or _says_ditto(text, column.name)]
    if column.name in _NAMES:
        nothing = [text for text in wordy if not fold_text(text) or fold_text(text) in _NO_NAME]
    else:
        nothing = [text for text in wordy if is_nothing(text)]
    if column.name.endswith(("_mw", "_percent")):
        zeros = [text for text in nothing if fold_text(text) == "nil"]
        column = column.replace(zeros, "0") if zeros else column
    if guarded := short.filter(short.str.starts_with('="')).to_list():
        # How exporters keep a spreadsheet from dropping the zeros of 007.
        column = column.replace({text: re.sub(r'^="(.*)"$', r"\1", text) for text in guarded})
    if dittos:
        above = pl.when(~pl.first().is_in(dittos).fill_null(False)).then(pl.int_range(pl.len())).forward_fill()
        column = column.to_frame().select(pl.first().gather(above)).to_series()
    return column.set(column.is_in(nothing).fill_null(False), None) if nothing else column


def _says_ditto(text: str, field: str) -> bool:
    return fold_text(text) in word_list("ditto") and not (field in _NAMES and text.isalpha() and text.isupper())
