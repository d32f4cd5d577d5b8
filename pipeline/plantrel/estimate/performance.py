"""A unit's own monthly hours, starts and generation, in place of what its timeline implies."""

from __future__ import annotations

import polars as pl

from plantrel.estimate.hours import timeline_hours, with_slots
from plantrel.estimate.windows import Windows
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.store.connection import Connection, query

TOO_MANY_HOURS = Rule(
    "performance-hours-differ",
    "warning",
    "The month's service and reserve hours do not fit the hours that the outage records leave available.",
    "The performance figures were used. Check them, and look for a missing or surplus outage record.",
)
PART_MONTH = Rule(
    "performance-month-cut",
    "note",
    "The window covers only part of this month.",
    "The timeline's own hours were used for that part.",
)

STATED_ONLY = ("net_generation_mwh", "period_capacity_mwh", "service_capacity_mwh", "months_with_starts")
_AVAILABLE = ("service_hours", "reserve_shutdown_hours", "pumping_hours", "condensing_hours")
_REPLACED = (*_AVAILABLE, "actual_starts", "attempted_starts")
_ROUNDING_HOURS = 1.0
_LATEST_OF_EACH_MONTH = """
    SELECT * FROM performance
    QUALIFY row_number() OVER (PARTITION BY unit_id, start ORDER BY file DESC, sheet DESC, line DESC) = 1
    ORDER BY unit_id, start
"""


def with_performance(con: Connection, windows: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Replace the timeline's figures by the stated ones, for the months that lie wholly inside each window.

    Where reserve is known only as monthly totals, nothing shows which derated hours fell in it. They are then shared
    out in proportion: EFDHRS = EFDH * RSH / AH, and EFDHd = EFDH * SH / AH. SH / AH is NERC's factor fp (GADS Data
    Reporting Instructions, Appendix F, known at second hand).

    Args:
        con: An open store.
        windows: `unit_id`, `start`, `end` and `capacity_mw`.
        hours: The timeline's hours, a row for each of `windows`.

    Returns:
        `hours`, with the columns of `STATED_ONLY` added. They cover only the months that state them.
    """
    months = _monthly_figures(con)
    if months.is_empty():
        return hours.with_columns(**dict.fromkeys(STATED_ONLY, 0.0))
    edges = _window_edges(windows).with_columns(windows["capacity_mw"])
    inside = months.join(edges, on="unit_id").filter(_is_inside())
    changes = {name: (pl.col(name) - pl.col(f"{name}_implied")).sum() for name in _REPLACED} | _derating_changes()
    totals = inside.group_by("slot").agg(
        *(change.alias(f"{name}_change") for name, change in changes.items()),
        pl.col("net_generation_mwh").sum(),
        period_capacity_mwh=_energy_at_capacity("period_hours"),
        service_capacity_mwh=_energy_at_capacity("service_hours"),
        months_with_starts=pl.col("states_starts").sum().cast(pl.Float64),
    )
    changed = with_slots(hours).join(totals, on="slot", how="left", maintain_order="left")
    replaced = ((pl.col(name) + pl.col(f"{name}_change").fill_null(0)).round(9).clip(0) for name in changes)
    stated = pl.col(STATED_ONLY).fill_null(0).fill_nan(None)
    return changed.with_columns(*replaced, stated).select(*hours.columns, *STATED_ONLY)


def _derating_changes() -> dict[str, pl.Expr]:
    """What the proportional estimate adds to each derated figure, over the months that have no reserve record."""

    def total(name: str) -> pl.Expr:
        return pl.col(name).filter(pl.col("reserve_shutdown_hours_implied") == 0).sum()

    def share_of_available(name: str) -> pl.Expr:
        return (total(name) / total("available_hours")).fill_nan(0).clip(0, 1)

    in_reserve, forced = share_of_available("reserve_shutdown_hours"), total("equivalent_forced_derated_hours")
    fp = pl.when(in_reserve > 0).then(share_of_available("service_hours")).otherwise(1)
    return {
        "equivalent_forced_derated_reserve_hours": forced * in_reserve,
        "equivalent_external_derated_reserve_hours": total("equivalent_external_derated_hours") * in_reserve,
        "equivalent_forced_derated_demand_hours": forced * (fp - 1),
    }


def _energy_at_capacity(hours: str) -> pl.Expr:
    """Over the months that state their generation; NaN if the capacity is not known."""
    energy = pl.col(hours) * pl.col("capacity_mw").fill_null(float("nan"))
    return energy.filter(pl.col("net_generation_mwh").is_not_null()).sum()


def performance_findings(con: Connection, windows: Windows) -> pl.DataFrame:
    months = _monthly_figures(con)
    if months.is_empty():
        return FINDINGS.empty()
    touched = months.join(_window_edges(windows.frame), on="unit_id", maintain_order="left").filter(
        pl.col("start") < pl.col("closes"), pl.col("end") > pl.col("opens")
    )
    stated = pl.sum_horizontal(_AVAILABLE)
    misfits = touched.filter(_is_inside(), (stated - pl.col("available_hours")).abs() > _ROUNDING_HOURS)
    compared = pl.format("{} h stated, {} h available", stated.round(1), pl.col("available_hours").round(1))
    return FINDINGS.concat(
        [TOO_MANY_HOURS.at_rows(misfits, compared), PART_MONTH.at_rows(touched.filter(~_is_inside()))]
    )


def _monthly_figures(con: Connection) -> pl.DataFrame:
    """Each month's figures, filled in where only some are stated, beside those that the timeline implies."""
    stated = query(con, _LATEST_OF_EACH_MONTH)
    if stated.is_empty():
        return stated
    implied = timeline_hours(con, stated).select(
        "period_hours",
        "available_hours",
        "equivalent_forced_derated_hours",
        "equivalent_external_derated_hours",
        pl.col(_REPLACED).name.suffix("_implied"),
    )
    months = stated.with_columns(implied).with_columns(
        pl.coalesce("pumping_hours", "pumping_hours_implied"),
        pl.coalesce("condensing_hours", "condensing_hours_implied"),
        states_starts=pl.col("attempted_starts").is_not_null() & pl.col("actual_starts").is_not_null(),
    )
    rest = pl.col("available_hours") - pl.col("pumping_hours") - pl.col("condensing_hours")
    reserve = pl.coalesce("reserve_shutdown_hours", rest - pl.col("service_hours"), "reserve_shutdown_hours_implied")
    failed_starts = pl.col("attempted_starts_implied") - pl.col("actual_starts_implied")
    return months.with_columns(
        pl.coalesce("service_hours", rest - reserve).clip(0),
        reserve.clip(0),
        pl.coalesce("actual_starts", (pl.col("attempted_starts") - failed_starts).clip(0), "actual_starts_implied"),
        pl.coalesce("attempted_starts", pl.col("actual_starts") + failed_starts, "attempted_starts_implied"),
    )


def _window_edges(windows: pl.DataFrame) -> pl.DataFrame:
    return with_slots(windows.select("unit_id", opens="start", closes="end"))


def _is_inside() -> pl.Expr:
    return (pl.col("start") >= pl.col("opens")) & (pl.col("end") <= pl.col("closes"))
