"""Columns repeat themselves, so each distinct value or row of a long frame is worked on once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

DataType = pl.DataType | type[pl.DataType]


def distinct_rows(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows in order of first appearance, and for each row of `frame` its place among them."""
    first = frame.with_row_index("_row").lazy().select(pl.col("_row").min().over(frame.columns)).collect().to_series()
    is_first = first == pl.int_range(frame.height, eager=True)
    return frame.filter(is_first), is_first.cum_sum().gather(first) - 1


def per_distinct(
    texts: pl.Series, read: Callable[[str], Sequence[Any] | None], schema: Mapping[str, DataType]
) -> pl.DataFrame:
    """A row of `schema` for each text: what `read` makes of it, or nulls."""
    distinct = texts.drop_nulls().unique()
    nothing = (None,) * len(schema)
    table = pl.DataFrame([tuple(read(text) or nothing) for text in distinct], schema=dict(schema), orient="row")
    return expand_distinct(texts, distinct, table)


def expand_distinct(texts: pl.Series, distinct: pl.Series, table: pl.DataFrame) -> pl.DataFrame:
    """The row of `table` for each text, where its rows go with the `distinct` ones."""
    if distinct.is_empty():
        return table.clear(texts.len())
    return table.select(pl.all().gather(texts.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32)))


def map_distinct(texts: pl.Series, read: Callable[[str], Any], dtype: DataType) -> pl.Series:
    """What `read` makes of each text."""
    return per_distinct(texts, lambda text: (read(text),), {texts.name: dtype}).to_series()


def sample_texts(column: pl.Series, count: int = 200) -> list[str]:
    """Some of a column's values as text, from top to bottom."""
    present = column.drop_nulls() if column.len() < 100 * count else column.gather_every(column.len() // count // 10)
    if present.null_count():
        present = (column if present.null_count() > present.len() - count else present).drop_nulls()
    sample = present.gather_every(max(1, present.len() // count))
    return [text for value in sample if (text := str(value).strip())]
