"""Working on the few distinct rows of a long frame."""

from __future__ import annotations

import polars as pl


def distinct_rows(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows in order of first appearance, and for each row of `frame` its place among them."""
    groups = frame.with_row_index("_row").group_by(frame.columns, maintain_order=True).agg("_row")
    members = groups.select("_row", _place=pl.int_range(pl.len(), dtype=pl.UInt32)).explode("_row")
    places = pl.zeros(frame.height, dtype=pl.UInt32, eager=True).scatter(members["_row"], members["_place"])
    return groups.drop("_row"), places
