"""The grid of cells that every file format is converted to, before its columns are interpreted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]
    """Trimmed, and empty where there is nothing."""


@dataclass(frozen=True)
class Grid:
    """The cells of a delimited file, a sheet or a frame, with titles and header rows still among them.

    A workbook's dates come as `2024-01-31 06:00:00`, its times as `06:00:00` and its durations as `26:45:00`.
    """

    file: str
    sheet: str | None
    cells: pl.DataFrame
    """Text columns, null where empty. Only a `named` grid has other types too."""
    lines: pl.Series
    """Each row's line as an editor shows it."""
    raw: pl.Series | None = None
    """Each row as it stands in a text file."""
    named: bool = False
    """The header is the columns' names, as in Parquet, JSON or a frame."""
    merged: tuple[tuple[int, int, int, int], ...] = ()
    """Merged ranges as first row, first column, last row and last column of `cells`. The value is in the first cell."""
    decisions: dict[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    cut_short: bool = False
    """The file breaks off in its last row."""

    def sliced(self, first: int, end: int | None = None) -> Grid:
        """The rows from `first` up to `end`."""
        count = None if end is None else end - first
        return replace(
            self,
            cells=self.cells.slice(first, count),
            lines=self.lines.slice(first, count),
            raw=None if self.raw is None else self.raw.slice(first, count),
            merged=tuple(
                (top - first, left, bottom - first, right) for top, left, bottom, right in self.merged if top >= first
            ),
            cut_short=self.cut_short and end is None,
        )

    def rows(self, limit: int | None = None) -> list[Row]:
        """The first rows as text, for reading headings."""
        head = self.cells.slice(0, limit).select(pl.all().cast(pl.String).str.strip_chars().fill_null(""))
        return [Row(line, cells) for line, cells in zip(self.lines.slice(0, limit), head.iter_rows(), strict=False)]


@dataclass(frozen=True)
class Text:
    """A text file, before it is split at any delimiter."""

    file: str
    content: bytes
    """UTF-8 with no mark and `\\n` line ends, however it was saved."""
    encoding: str = "UTF-8"

    def lines(self, limit: int | None = None) -> list[str]:
        """The first lines, or all of them; item 0 is line 1."""
        if limit is None:
            return self.content.decode().split("\n")
        return self.content[: 2**20].decode(errors="ignore").split("\n", limit)[:limit]
