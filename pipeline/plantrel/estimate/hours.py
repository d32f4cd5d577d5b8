"""Hours and counts in any set of windows, as the timeline gives them."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from plantrel.common.sql import read_sql
from plantrel.store.connection import Connection, query

_WINDOWS_PER_PASS = 24
_MAX_ROWS_AT_ONCE = 3_000
_UNITS_PER_PASS = 2_500


def with_slots(windows: pl.DataFrame) -> pl.DataFrame:
    """`windows` with the `slot` by which queries tell their rows apart and keep their order."""
    return windows.with_columns(slot=pl.int_range(pl.len(), dtype=pl.Int64))


def timeline_hours(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """One row of hours for each row of `windows` (`unit_id`, `start`, `end`), in the same order."""
    rows = with_slots(windows.select("unit_id", "start", "end"))
    # A join compares each spell with all its unit's windows, so decades of months go a few at a time.
    # Each pass reads all spells, so for a few units one pass is quicker.
    per_pass = _WINDOWS_PER_PASS if rows.height > _MAX_ROWS_AT_ONCE else _MAX_ROWS_AT_ONCE
    batches = rows.with_columns(batch=(pl.col("start").rank("ordinal").over("unit_id") - 1) // per_pass)
    parts = [_query_hours(con, batch) for batch in batches.partition_by("batch") or [batches]]
    hours = pl.concat(parts).sort("slot").drop("slot").fill_nan(None)
    # Threads add fractions in no fixed order. Dropping the last digits makes a result repeat exactly.
    return hours.with_columns(pl.col("^equivalent_.*$", "lost_mwh").round_sig_figs(11))


def spread_sums(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """For each row of `windows`, the sums over its up times and repairs from which the intervals judge their spread.

    An up time is the service between a failure and the unit's previous one, even if that was before the window, so that
    the sums of short windows add up to those of a long one. Sums are of integers, and so exact in any order.
    """
    rows = with_slots(windows.select("unit_id", "start", "end"))
    passes = rows.with_columns(batch=(pl.col("unit_id").rank("dense") - 1) // _UNITS_PER_PASS).partition_by("batch")
    parts = [_spread_sums(con, part).with_columns(part["slot"]) for part in passes or [rows]]
    return pl.concat(parts).sort("slot").drop("slot")


def _spread_sums(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """It holds all the stops of these units in memory."""
    numbered = windows.select(pl.col("unit_id").unique().sort()).with_row_index("number")
    edges = windows.join(numbered, on="unit_id", how="left", maintain_order="left").select(
        "number", pl.col("start", "end").dt.epoch("us")
    )
    stops = query(con, read_sql("estimate", "stops"), numbered=numbered).sort("number", "start")
    number, start, end = pl.col("number"), pl.col("start"), pl.col("end")
    # A clock that runs only while a unit is in service. Only differences within a unit are used, so it may wrap round.
    service = start - (end - start).fill_null(0).cum_sum().shift(fill_value=0)
    minutes = pl.when(number == number.shift()).then(pl.col("service").diff() // 60_000_000)
    failures = stops.select("number", "fails", at=start, service=service).filter("fails")
    up = _sum_in_windows(failures.select("number", "at", value=minutes), edges)
    # A repair that ends just as a window closes belongs to it.
    down = _sum_in_windows(stops.select("number", at=end - 1, value="micro_log"), edges)
    return pl.DataFrame(
        {
            "up_times": up["count"],
            "up_hours_sum": up["sum"] / 60,
            "up_hours_squared_sum": up["squares"] / 3600,
            "repair_log_sum": down["sum"] / 1e6,
            "repair_log_squared_sum": down["squares"] / 1e12,
        }
    )


def _sum_in_windows(events: pl.DataFrame, edges: pl.DataFrame) -> dict[str, Any]:
    """The count, sum and sum of squares of each window's values. `events` are in order of `number`, then of `at`."""
    events = events.drop_nulls("value")
    numbers, times = events["number"].to_numpy(), events["at"].to_numpy()
    first, stop = np.zeros((2, edges.height), dtype=np.int64)
    windows = edges.with_row_index("slot").filter(pl.col("start") < pl.col("end"))
    for number, slots, opens, closes in windows.group_by("number").agg("slot", "start", "end").iter_rows():
        low, high = numbers.searchsorted(np.array([number, number + 1], dtype=numbers.dtype))
        first[slots], stop[slots] = low + times[low:high].searchsorted([opens, closes])
    values = pl.concat([pl.Series([0], dtype=pl.Int128), events["value"].cast(pl.Int128)])
    totals = {"sum": values.cum_sum(), "squares": (values * values).cum_sum()}
    sums = {name: (total[stop] - total[first]).cast(pl.Float64).to_numpy() for name, total in totals.items()}
    return {"count": stop - first, **sums}


def _query_hours(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    span = windows.select(first=pl.col("start").min().dt.epoch("us"), last=pl.col("end").max().dt.epoch("us"))
    return query(
        con, read_sql("estimate", "hours"), span.fill_null(0).row(0, named=True), windows=windows
    ).with_columns(windows["slot"])
