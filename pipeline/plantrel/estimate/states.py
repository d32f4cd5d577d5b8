"""Each unit's Markov model: a row for its up state and for each state that it was in."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.hours import with_slots
from plantrel.estimate.indices import unit_hours
from plantrel.estimate.stats.intervals import up_time_dispersion, with_intervals
from plantrel.estimate.windows import Windows
from plantrel.store.connection import Connection, query

UP = "up"


def state_rates(
    con: Connection, windows: Windows, confidence: float = 0.95, of_units: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Estimate each unit's Markov model, with one up state and one down state per class of cause.

    For down state i, λi = ni / SH and μi = ci / hours, so that P(up) = 1 / (1 + Σ λi/μi) and Pi = P(up) λi/μi. These
    are the balance equations of a chain in which every down state leads only to the up state.

    Args:
        con: An open store.
        windows: The time over which each unit is observed.
        confidence: The level of the intervals, as a fraction.
        of_units: The `unit_indices` of these windows, if they are at hand.

    Returns:
        One row per unit and state, `up` first and then by hours: occurrences, hours, rates per hour, probability and
        frequency per hour. The `up` row holds the service hours, and counts the times that the unit left service.
        `from_observed_share` marks a state with hours but no beginning or no end in the window, whose probability is
        taken from its share of the time.
    """
    units = with_slots(windows.frame)
    of_units = unit_hours(con, windows.frame) if of_units is None else of_units
    totals = with_slots(of_units).select(
        "slot",
        "period_hours",
        up_hours="service_hours",
        reserve_hours=pl.sum_horizontal("reserve_shutdown_hours", "pumping_hours", "condensing_hours"),
    )
    hours = query(con, read_sql("estimate", "state_hours"), windows=units)
    # Performance data can give reserve hours to a unit whose records have none.
    reserve = totals.select("slot", state=pl.lit("reserve")).join(hours, on=["slot", "state"], how="anti")
    hours = pl.concat([hours, reserve], how="diagonal").fill_null(0)
    rates = query(con, read_sql("estimate", "state_rates"), state_hours=hours, unit_hours=totals)
    named = units.select("unit_id", "station", "unit")[rates["slot"]].with_columns(rates)
    # A unit's repeat trips bear on each of its causes of failure.
    is_fault = ~pl.col("state").is_in([UP, "reserve", "scheduled"])
    dispersion = up_time_dispersion(of_units).gather(rates["slot"])
    named = named.with_columns(dispersion=pl.when(is_fault).then(dispersion).otherwise(1.0))
    return with_intervals(named, "occurrences", named["dispersion"], confidence).drop("slot", "service_hours")
