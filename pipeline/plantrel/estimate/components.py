"""Forced hours and rates by component, the level below a unit's Markov states."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.hours import with_slots
from plantrel.estimate.windows import Windows
from plantrel.store.connection import Connection, query

CAUSE_RATES = {
    "failure_rate_per_hour": pl.when(pl.col("service_hours") > 0).then(pl.col("failures") / pl.col("service_hours")),
    "mttr_hours": pl.when(pl.col("repairs") > 0).then(pl.col("forced_outage_hours") / pl.col("repairs")),
}


def component_rates(con: Connection, windows: Windows, units: pl.DataFrame) -> pl.DataFrame:
    """Compute each unit's forced losses and rates by state and component.

    As for a state, λ = failures / service hours, and MTTR = forced outage hours / repairs completed.

    Args:
        con: A connection to the store.
        windows: The units, and the time in which their hours count.
        units: The same units' indices, for their `service_hours`.

    Returns:
        A row for each unit, state and component with forced hours, the most hours first. `component` is null where
        the cause names none, so a unit's rows add up to its `failures`, `forced_outage_hours` and
        `equivalent_forced_derated_hours`. Rates are per hour.
    """
    slots = with_slots(windows.frame)
    hours = query(con, read_sql("estimate", "component_hours"), windows=slots)
    named = slots.select("unit_id", "station", "unit")[hours["slot"]].with_columns(hours.drop("slot"))
    return named.join(units.select("unit_id", "service_hours"), on="unit_id", maintain_order="left").with_columns(
        **CAUSE_RATES
    )
