"""Each unit's Markov model: a row for its up state and for each state that it was in."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.hours import with_slots
from plantrel.estimate.indices import unit_hours
from plantrel.estimate.stats.intervals import with_intervals
from plantrel.estimate.windows import Windows
from plantrel.store.connection import Connection, query

UP = "up"


def state_rates(con: Connection, windows: Windows, confidence: float = 0.95) -> pl.DataFrame:
    """Occurrences, hours, rates with intervals, probability and frequency; `up` first, then the most hours first.

    The `up` row holds the service hours, and counts the times that the unit left service. `from_observed_share` marks
    a state with hours but no beginning or no end in the window, whose probability rests on its share of the time.
    """
    units = with_slots(windows.frame)
    totals = with_slots(unit_hours(con, windows.frame)).select(
        "slot", "period_hours", up_hours="service_hours", reserve_hours="reserve_shutdown_hours"
    )
    hours = query(con, read_sql("estimate", "state_hours"), windows=units)
    # Performance data can give reserve hours to a unit whose records have none.
    reserve = totals.select("slot", state=pl.lit("reserve")).join(hours, on=["slot", "state"], how="anti")
    hours = pl.concat([hours, reserve], how="diagonal").fill_null(0)
    rates = query(con, read_sql("estimate", "state_rates"), state_hours=hours, unit_hours=totals)
    named = units.select("unit_id", "station", "unit")[rates["slot"]].with_columns(rates)
    return with_intervals(named, "occurrences", confidence).drop("slot", "service_hours")
