"""The spells, failures and hours in a window, row by row, so that any figure can be traced to its records."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.hours import with_slots
from plantrel.estimate.windows import Windows
from plantrel.store.connection import Connection, query


def spells_in(con: Connection, windows: Windows) -> pl.DataFrame:
    """The spells, cut to the windows, by unit and time."""
    return query(con, read_sql("estimate", "spells_in"), windows=with_slots(windows.frame))


def spells_and_service(con: Connection, windows: Windows) -> pl.DataFrame:
    """`spells_in`, with a row of kind `service` for each gap, so that a unit's rows fill its window."""
    spells, names = spells_in(con, windows).drop("begins", "ends"), ("unit_id", "station", "unit")
    edges = pl.concat([spells.select(*names, "start", "end"), windows.frame.select(*names, start="end", end="end")])
    opens = windows.frame.select("unit_id", opens="start").with_row_index("place")
    gaps = (
        edges.join(opens, on="unit_id", maintain_order="left")
        .select(*names, start=pl.coalesce(pl.col("end").shift().over("unit_id"), "opens"), end="start")
        .filter(pl.col("start") < pl.col("end"))
        .with_columns(
            hours=(pl.col("end") - pl.col("start")).dt.total_microseconds() / 3.6e9,
            kind=pl.lit("service"),
            state=pl.lit("up"),
            lost_share=0.0,
            lost_mw=0.0,
        )
    )
    whole = pl.concat([spells, gaps], how="diagonal_relaxed")
    return whole.join(opens, on="unit_id").sort("place", "start").drop("place", "opens")


def failures(con: Connection, windows: Windows) -> pl.DataFrame:
    """The failures that have hours in the windows, by unit and time."""
    return query(con, read_sql("estimate", "failures"), windows=with_slots(windows.frame))


def record_hours(con: Connection, windows: Windows) -> pl.DataFrame:
    """The failures, hours and energy that each record owns; one hidden by others, or outside the window, has no row."""
    ordered = f"SELECT * EXCLUDE (slot) FROM ({read_sql('estimate', 'record_hours')}) ORDER BY slot, record_id, state"
    return query(con, ordered, windows=with_slots(windows.frame))


def cause_hours(con: Connection, windows: Windows) -> pl.DataFrame:
    """`record_hours` added up for each unit, type, state and cause text."""
    text = f"WITH record_hours AS ({read_sql('estimate', 'record_hours')})\n{read_sql('estimate', 'cause_hours')}"
    return query(con, text, windows=with_slots(windows.frame))


def station_steps(con: Connection, windows: Windows) -> pl.DataFrame:
    """Each station's time in steps of constant `units`, `units_out`, `units_forced_out` and `available_mw`."""
    spans = query(con, read_sql("estimate", "station_changes"), windows=windows.frame)
    spans = spans.with_columns(pl.col("station").cast(pl.Enum(spans["station"].unique().sort())))
    counts = pl.col("present", "out", "forced", "watts", "unknown").cast(pl.Int64)
    changes = pl.concat(
        [spans.select("station", "start", counts), spans.select("station", pl.col("end").alias("start"), -counts)]
    )
    # Each station's changes add up to nothing, so one running sum serves all stations.
    steps = changes.sort("station", "start").with_columns(counts.cum_sum(), end=pl.col("start").shift(-1))
    same_station = pl.col("station") == pl.col("station").shift(-1)
    return steps.filter(same_station, pl.col("start") < pl.col("end"), pl.col("present") > 0).select(
        pl.col("station").cast(pl.String),
        "start",
        "end",
        units="present",
        units_out="out",
        units_forced_out="forced",
        available_mw=pl.when(pl.col("unknown") == 0).then(pl.col("watts") / 1e6),
        hours=(pl.col("end") - pl.col("start")).dt.total_microseconds() / 3.6e9,
    )
