"""A table's columns, declared once with their meaning. Frames, pandera schemas and `schemas/` all come from these."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

INSTANT = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType | type[pl.DataType]
    description: str
    nullable: bool = True
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly this table's columns and types; one that `frame` lacks takes its default."""
        if frame.is_empty():
            return self.empty()
        absent = [
            pl.lit(column.default, dtype=column.dtype).alias(column.name)
            for column in self.columns
            if column.name not in frame.columns
        ]
        whole = frame.with_columns(absent).select(self.names)
        return whole if whole.schema == self.schema else whole.cast(self.schema)

    def from_rows(self, rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
        defaults = {column.name: column.default for column in self.columns}
        return pl.DataFrame([{**defaults, **row} for row in rows], schema=self.schema)

    def concat(self, frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat([self.empty(), *frames])
