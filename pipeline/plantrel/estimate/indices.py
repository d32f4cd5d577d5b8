"""The indices of units, stations and the fleet, over a window or period by period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import polars as pl

from plantrel.common.periods import Grain, Period
from plantrel.common.sql import read_sql
from plantrel.config.settings import Settings
from plantrel.estimate.calendar import by_period
from plantrel.estimate.hours import spread_sums, timeline_hours
from plantrel.estimate.performance import STATED_ONLY, with_performance
from plantrel.estimate.stats.intervals import SPREAD_SUMS, up_time_dispersion, with_intervals
from plantrel.estimate.windows import Windows, unit_windows
from plantrel.store.connection import Connection

Level = Literal["unit", "station", "type", "fleet"]
Rolling = Literal["rolling-year"]

# What a status series without types cannot tell.
_NEEDS_TYPES = (
    "failures",
    "repairs",
    "unfinished_repairs",
    "forced_outage_hours",
    "scheduled_outage_hours",
    "planned_outage_hours",
    "maintenance_outage_hours",
    "external_outage_hours",
    "equivalent_forced_derated_hours",
    "equivalent_scheduled_derated_hours",
    "equivalent_forced_derated_reserve_hours",
    "equivalent_forced_derated_demand_hours",
    "equivalent_external_derated_hours",
    "equivalent_external_derated_reserve_hours",
    "repair_hours_sum",
    "repair_hours_squared_sum",
    *SPREAD_SUMS,
)
_ADDITIVE = (
    "period_hours",
    "available_hours",
    "service_hours",
    "reserve_shutdown_hours",
    "inactive_hours",
    "untyped_outage_hours",
    "equivalent_derated_hours",
    "lost_mwh",
    "actual_starts",
    "attempted_starts",
    "pumping_hours",
    "condensing_hours",
    "unsized_hours",
    *STATED_ONLY,
    *_NEEDS_TYPES,
)
_LEADING_COLUMNS = (
    "period_hours",
    "service_hours",
    "failures",
    "forced_outage_hours",
    "scheduled_outage_hours",
    "reserve_shutdown_hours",
    "equivalent_forced_derated_hours",
    "equivalent_scheduled_derated_hours",
)
_WEIGHTED = (
    "availability",
    "equivalent_availability",
    "for",
    "efor",
    "eford",
    "planned_outage_factor",
    "maintenance_outage_factor",
)
_LABELS = ("unit_id", "station", "unit", "period", "start", "end", "units", "capacity_mw", "unit_type")
_UNAVAILABILITY_RATES = ("for", "efor", "eford", "for_excluding_external", "efor_excluding_external")
# Without a capacity, a record in MW may or may not be a full outage.
_NEEDS_SIZES = ("availability", *_UNAVAILABILITY_RATES, "forced_outage_factor", "service_factor")
_GROUP_KEYS = {"station": ["station"], "type": ["unit_type"]}


def unit_indices(con: Connection, windows: Windows, confidence: float = 0.95) -> pl.DataFrame:
    """Compute each unit's hours, counts and reliability indices.

    The formulas (`sql/indices.sql`) follow IEEE 762 as NERC describes it, and are listed in docs/counting.md.

    Args:
        con: An open store.
        windows: The time over which each unit is observed.
        confidence: The level of the intervals on the failure rate and the MTTR, as a fraction.

    Returns:
        One row per unit. Times are in hours, rates per hour, and shares are fractions. An undefined value is null.
    """
    return with_indices(unit_hours(con, windows.frame), confidence)


def indices_by_period(con: Connection, windows: Windows, settings: Settings, grain: Grain | Rolling) -> pl.DataFrame:
    """As `unit_indices`, with a row for each unit and `period`. A rolling year is named after its last month."""
    hours = unit_hours(con, by_period(windows, settings, "month" if grain == "rolling-year" else grain))
    return with_indices(rolling_years(hours) if grain == "rolling-year" else hours, settings.confidence)


def indices_in_periods(con: Connection, settings: Settings, periods: Mapping[str, Period]) -> pl.DataFrame:
    """The `unit_indices` that each period's own report has, with its key as the `period`."""
    frames = (unit_windows(con, settings, each).frame.with_columns(period=pl.lit(key)) for key, each in periods.items())
    return with_indices(unit_hours(con, pl.concat(frames)), settings.confidence)


def pool_indices(of_units: pl.DataFrame, by: Level = "station", confidence: float | None = 0.95) -> pl.DataFrame:
    """Pool units by adding their hours and applying the formulas again. Rates are never averaged.

    Args:
        of_units: The result of `unit_indices` or `indices_by_period`.
        by: Whether to give one row per station, one per unit type, or one for the fleet.
        confidence: The level of the intervals, as a fraction; None for no intervals.

    Returns:
        One row per group, and per period if `of_units` has periods. In the `weighted_` indices each unit's hours
        count in proportion to its capacity, as in NERC's weighted statistics. They are given if most units have a
        capacity, and `units_without_capacity` counts those left out.
    """
    keys = [*_GROUP_KEYS.get(by, []), *(["period"] if "period" in of_units.columns else [])]
    observed = pl.col("period_hours") > 0
    is_rated = pl.col("capacity_mw").is_not_null()
    plain, weighted = pl.col(*_ADDITIVE, "capacity_mw"), pl.col("^weighted_.*$")
    # Rows that do not count become zeros, since a filter within each group is far slower than a plain sum.
    counted = (
        of_units.lazy()
        .with_columns(pl.col("net_generation_mwh").fill_null(0), fleet=0)
        .select(
            *(keys or ["fleet"]),
            "start",
            "end",
            pl.when(observed).then(plain).otherwise(0),
            pl.when(observed & is_rated)
            .then(pl.col(_ADDITIVE) * pl.col("capacity_mw"))
            .otherwise(0)
            .name.prefix("weighted_"),
            units=observed.cast(pl.Int64),
            units_without_capacity=(observed & ~is_rated).cast(pl.Int64),
        )
    )
    sums = (
        counted.group_by(keys or "fleet", maintain_order=True)
        .agg(
            *(pl.when(values.null_count() == 0).then(values.sum()) for values in (plain, weighted)),
            pl.col("start").min(),
            pl.col("end").max(),
            pl.col("units", "units_without_capacity").sum(),
        )
        .collect(engine="in-memory")
    )
    by_capacity = _apply_formulas(sums.select(weighted).rename(lambda name: name.removeprefix("weighted_")))
    is_mostly_rated = 2 * pl.col("units_without_capacity") < pl.col("units")
    table = with_indices(sums.drop("^weighted_.*$"), confidence)
    table = table.with_columns(by_capacity.select(pl.col(_WEIGHTED).name.prefix("weighted_")))
    table = table.with_columns(pl.when(is_mostly_rated).then(weighted))
    if by == "type":
        return table.sort(keys, nulls_last=True)
    return table.sort("period") if keys == ["period"] else table


def unit_hours(con: Connection, windows: pl.DataFrame) -> pl.DataFrame:
    """`windows` with each row's hours and counts."""
    hours = with_performance(con, windows, timeline_hours(con, windows)).with_columns(spread_sums(con, windows))
    kinds = ("forced", "scheduled", "untyped")
    derated = pl.sum_horizontal((f"equivalent_{kind}_derated_hours" for kind in kinds), ignore_nulls=False)
    return (
        windows.with_columns(hours)
        .with_columns(pl.when(~pl.col("untyped")).then(pl.col(_NEEDS_TYPES)), equivalent_derated_hours=derated)
        .select(*(name for name in _LABELS if name in windows.columns), *_ADDITIVE)
    )


def rolling_years(months: pl.DataFrame) -> pl.DataFrame:
    """Each run of twelve months of a unit, added up. Direct sums leave none of the residue that running ones do."""

    def last_twelve(value: pl.Expr) -> pl.Expr:
        return pl.sum_horizontal((value.shift(back) for back in range(12)), ignore_nulls=False)

    length = (pl.col("end") - pl.col("start")).dt.total_seconds()
    return months.with_columns(
        *(last_twelve(pl.col(name)).alias(name) for name in _ADDITIVE if name != "unfinished_repairs"),
        capacity_mw=(last_twelve(pl.col("capacity_mw") * length) / last_twelve(length)).round(9),
        start=pl.when(pl.col("unit_id").shift(11) == pl.col("unit_id")).then(pl.col("start").shift(11)),
    ).drop_nulls("start")


def _apply_formulas(hours: pl.DataFrame) -> pl.DataFrame:
    # Counts become floats, so that one divided by another keeps its fraction.
    sums = pl.SQLContext(hours=hours.lazy().select(pl.col(_ADDITIVE).cast(pl.Float64)))
    indices = sums.execute(read_sql("estimate", "indices")).collect()
    # Monthly figures that contradict the records could take a rate past 1.
    indices = indices.with_columns(pl.col(_UNAVAILABILITY_RATES).clip(0, 1))
    return indices.with_columns(pl.when(hours["unsized_hours"] == 0).then(pl.col(_NEEDS_SIZES)))


def with_indices(hours: pl.DataFrame, confidence: float | None) -> pl.DataFrame:
    """Rows of hours and counts, with the indices and intervals that follow from them."""
    indices = _apply_formulas(hours)
    table = hours.with_columns(indices)
    if confidence is not None:
        table = with_intervals(table, "failures", up_time_dispersion(hours), confidence)
    has_generation = (pl.col("period_capacity_mwh") > 0).fill_null(True)
    table = table.with_columns(pl.when(has_generation).then("net_generation_mwh"))
    names = [name for name in ("unit_id", "station", "unit", "period") if name in table.columns]
    first = [*names, *_LEADING_COLUMNS, *indices.columns, "lost_mwh"]
    return table.select(*first, pl.exclude(*first, "fleet"))
