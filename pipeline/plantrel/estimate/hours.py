"""Hours and counts in any set of windows, as the timeline gives them."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.store.connection import Connection, query

_WINDOWS_PER_PASS = 24


def with_slots(windows: pl.DataFrame) -> pl.DataFrame:
    """`windows` with the `slot` by which queries tell their rows apart and keep their order."""
    return windows.with_columns(slot=pl.int_range(pl.len(), dtype=pl.Int64))


def timeline_hours(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """One row of hours for each row of `windows` (`unit_id`, `start`, `end`), in the same order."""
    rows = with_slots(windows.select("unit_id", "start", "end"))
    # A join compares each spell with all its unit's windows, so decades of months go a few at a time.
    batches = rows.with_columns(batch=(pl.col("start").rank("ordinal").over("unit_id") - 1) // _WINDOWS_PER_PASS)
    parts = [_query_hours(con, batch) for batch in batches.partition_by("batch") or [batches]]
    hours = pl.concat(parts).sort("slot").drop("slot").fill_nan(None)
    # Threads add fractions in no fixed order. Dropping the last digits makes a result repeat exactly.
    return hours.with_columns(pl.col("^equivalent_.*$", "lost_mwh").round_sig_figs(11))


def spread_sums(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """For each row of `windows`, the sums over its up times and repairs from which the intervals judge their spread."""
    return query(con, read_sql("estimate", "spreads"), windows=with_slots(windows.select("unit_id", "start", "end")))


def _query_hours(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    span = windows.select(first=pl.col("start").min().dt.epoch("us"), last=pl.col("end").max().dt.epoch("us"))
    return query(
        con, read_sql("estimate", "hours"), span.fill_null(0).row(0, named=True), windows=windows
    ).with_columns(windows["slot"])
