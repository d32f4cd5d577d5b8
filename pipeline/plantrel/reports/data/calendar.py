"""Indices period by period, and a period beside the ones that it is compared with."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import polars as pl
import polars.selectors as cs

from plantrel.common.periods import Grain, Period
from plantrel.config.settings import Settings
from plantrel.estimate.calendar import by_period
from plantrel.estimate.indices import Rolling, indices_in_periods, pool_indices, rolling_years, unit_hours, with_indices
from plantrel.estimate.windows import Windows, unit_windows
from plantrel.reports.data.scope import Scope
from plantrel.store.connection import Connection

LAST_TWELVE_MONTHS = "Last 12 months"
MAX_UNIT_PERIODS = 120_000
BY_PERIOD = (
    *("level", "station", "unit", "period", "period_hours", "service_hours", "failures", "forced_outage_hours"),
    *("scheduled_outage_hours", "reserve_shutdown_hours", "equivalent_forced_derated_hours"),
    *("equivalent_scheduled_derated_hours", "availability", "equivalent_availability", "mttr_hours", "for", "efor"),
    *("eford", "planned_outage_factor", "maintenance_outage_factor", "lost_mwh", "weighted_availability"),
    *("weighted_equivalent_availability", "weighted_for", "weighted_efor", "weighted_eford"),
)
"""The columns of the published tables."""
_DRAWN = ("start", "end", "equivalent_derated_hours")
_MAX_ROWS_TOGETHER = 50_000
_MIN_PERIODS = 24
_DAYS: dict[Grain, float] = {"month": 30.4, "quarter": 91.3, "year": 365.2}


@dataclass(frozen=True)
class Levels:
    """The same indices for units, stations and the fleet."""

    units: pl.DataFrame
    stations: pl.DataFrame
    fleet: pl.DataFrame


@dataclass(frozen=True)
class Calendar:
    indices: dict[Grain | Rolling, Levels]
    cut_at: dict[Grain | Rolling, str]
    """The first period kept, for each grain that would have had too many rows."""


def levels_of(units: pl.DataFrame, confidence: float | None) -> Levels:
    return Levels(units, pool_indices(units, "station", confidence), pool_indices(units, "fleet", confidence))


def calendar_of(con: Connection, scope: Scope, settings: Settings, *, in_full: bool = True) -> Calendar:
    """Over the window; for a period, over the twelve months that end with it, in the grains that they hold whole.

    A vast fleet keeps its latest periods. Unless it is `in_full` there are no intervals, and only the months have
    more columns than a report shows.
    """
    grains, windows, period = list(_DAYS), scope.windows, scope.period
    if period:
        grains = grains[: grains.index(period.grain) + 1]
        windows = unit_windows(con, settings, _twelve_months_to(period))
    firsts = {grain: _first_kept(windows, settings, grain) for grain in grains}
    # Planning a query costs more than running it on few rows, so all grains go together, told apart by a prefix.
    cut = [_marked(by_period(_since(windows, first), settings, grain), grain) for grain, first in firsts.items()]
    of_all = scope.reuse.frame("calendar", pl.concat(cut), partial(unit_hours, con))
    hours: dict[Grain | Rolling, pl.DataFrame] = {grain: _of_grain(of_all, grain) for grain in grains}
    del cut, of_all
    hours["rolling-year"] = rolling_years(hours["month"])
    cut_at: dict[Grain | Rolling, str] = {grain: first.label for grain, first in firsts.items() if first}
    if first_month := firsts["month"]:
        cut_at["rolling-year"] = first_month.shifted(11).label
    confidence, indices = settings.confidence if in_full else None, {}
    are_few = sum(rows.height for rows in hours.values()) <= _MAX_ROWS_TOGETHER
    for together in [list(hours)] if are_few else [[grain] for grain in hours]:
        marked = [_marked(hours.pop(each).filter(pl.col("period") >= cut_at.get(each, "")), each) for each in together]
        stacked = levels_of(with_indices(pl.concat(marked, how="vertical_relaxed"), confidence), confidence)
        for grain in together:
            wanted = cs.all() if in_full or grain == "month" else cs.by_name(*BY_PERIOD, *_DRAWN, require_all=False)
            indices[grain] = Levels(*(_of_grain(rows.select(wanted), grain) for rows in vars(stacked).values()))
    return Calendar(indices, cut_at)


def _marked(rows: pl.DataFrame, grain: str) -> pl.DataFrame:
    return rows.with_columns(period=f"{grain}:" + pl.col("period"))


def _of_grain(rows: pl.DataFrame, grain: str) -> pl.DataFrame:
    period, prefix = pl.col("period"), f"{grain}:"
    return rows.filter(period.str.starts_with(prefix)).with_columns(period.str.strip_prefix(prefix))


def _since(windows: Windows, first: Period | None) -> Windows:
    """A day's margin takes in the period's start in every zone."""
    if first is None:
        return windows
    return windows.within(first.span(None)[0] - timedelta(days=1), windows.frame.select(pl.col("end").max()).item())


def comparisons_of(con: Connection, settings: Settings, period: Period) -> dict[str, Levels]:
    """The period before, the same period a year before, and the twelve months to its end, each under its heading."""
    others = {other.label: other for other in (period.shifted(-1), period.year_before())}
    if period.grain != "year":
        others[LAST_TWELVE_MONTHS] = _twelve_months_to(period)
    stacked = levels_of(indices_in_periods(con, settings, others), settings.confidence)
    return {
        heading: Levels(*(rows.filter(period=heading).drop("period") for rows in vars(stacked).values()))
        for heading in others
    }


def _twelve_months_to(period: Period) -> Period:
    return Period("year", period.shifted(1).year_before().first_day, period.fiscal_year_start_month)


def _first_kept(windows: Windows, settings: Settings, grain: Grain) -> Period | None:
    observed = windows.frame.filter(pl.col("start") < pl.col("end"))
    if observed.is_empty():
        return None
    start, end = observed.select(pl.col("start").min(), pl.col("end").max()).row(0)
    days = _DAYS[grain]
    if observed.select((pl.col("end") - pl.col("start")).dt.total_days().sum()).item() / days <= MAX_UNIT_PERIODS:
        return None
    last = Period.containing((end - timedelta(days=1)).date(), grain, settings.fiscal_year_start_month)
    first = last.shifted(1 - max(MAX_UNIT_PERIODS // observed.height, _MIN_PERIODS))
    return first if first.first_day > start.date() else None
