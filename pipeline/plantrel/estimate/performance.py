"""A unit's own monthly service hours and starts, in place of what its timeline implies."""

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

_REPLACED = ("service_hours", "reserve_shutdown_hours", "actual_starts", "attempted_starts")
_ROUNDING_HOURS = 1.0
_LATEST_OF_EACH_MONTH = """
    SELECT * FROM performance
    QUALIFY row_number() OVER (PARTITION BY unit_id, start ORDER BY file DESC, sheet DESC, line DESC) = 1
    ORDER BY unit_id, start
"""


def with_performance(con: Connection, windows: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """`hours`, a row for each of `windows`, with the stated figures of the months that lie wholly inside each."""
    months = _monthly_figures(con)
    if months.is_empty():
        return hours
    inside = months.join(_window_edges(windows), on="unit_id").filter(_is_inside())
    changes = inside.group_by("slot").agg(
        (pl.col(name) - pl.col(f"{name}_implied")).sum().alias(f"{name}_change") for name in _REPLACED
    )
    changed = with_slots(hours).join(changes, on="slot", how="left", maintain_order="left")
    replaced = ((pl.col(name) + pl.col(f"{name}_change").fill_null(0)).round(9).clip(0) for name in _REPLACED)
    return changed.with_columns(replaced).select(hours.columns)


def performance_findings(con: Connection, windows: Windows) -> pl.DataFrame:
    months = _monthly_figures(con)
    if months.is_empty():
        return FINDINGS.empty()
    touched = months.join(_window_edges(windows.frame), on="unit_id", maintain_order="left").filter(
        pl.col("start") < pl.col("closes"), pl.col("end") > pl.col("opens")
    )
    stated = pl.col("service_hours") + pl.col("reserve_shutdown_hours")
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
    implied = timeline_hours(con, stated).select("available_hours", pl.col(_REPLACED).name.suffix("_implied"))
    available = pl.col("available_hours")
    failed_starts = pl.col("attempted_starts_implied") - pl.col("actual_starts_implied")
    return stated.with_columns(implied).with_columns(
        pl.coalesce("service_hours", (available - pl.col("reserve_shutdown_hours")).clip(0), "service_hours_implied"),
        pl.coalesce(
            "reserve_shutdown_hours", (available - pl.col("service_hours")).clip(0), "reserve_shutdown_hours_implied"
        ),
        pl.coalesce("actual_starts", (pl.col("attempted_starts") - failed_starts).clip(0), "actual_starts_implied"),
        pl.coalesce("attempted_starts", pl.col("actual_starts") + failed_starts, "attempted_starts_implied"),
    )


def _window_edges(windows: pl.DataFrame) -> pl.DataFrame:
    return with_slots(windows.select("unit_id", opens="start", closes="end"))


def _is_inside() -> pl.Expr:
    return (pl.col("start") >= pl.col("opens")) & (pl.col("end") <= pl.col("closes"))
