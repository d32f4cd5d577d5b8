"""The demand in each hour of a plan: a load series, a seasonal profile or a constant."""

from __future__ import annotations

from datetime import date

import numpy as np

from plantrel.adequacy.capacity import constant_demand_mw, counts_units
from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, number
from plantrel.common.maintenance import MAX_WEEKS, MONTHS
from plantrel.models.specs.station import StationSpec

HOURS_PER_WEEK = 168
WEEKS_PER_YEAR = 52
_ANY_NEW_YEAR = date(2001, 1, 1)


def plan_demand_mw(spec: StationSpec) -> Floats:
    """A series sets the plan's length. Otherwise that is a year, or longer if a job's window reaches further."""
    series = _series(spec)
    if series is None:
        last_starts = (job.start_week or job.latest_start_week or job.earliest_start_week for job in spec.maintenance)
        ends = (start + job.weeks - 1 for start, job in zip(last_starts, spec.maintenance, strict=True))
        return demand_from(spec, 0, min(max([WEEKS_PER_YEAR, *ends]), MAX_WEEKS) * HOURS_PER_WEEK)
    if not HOURS_PER_WEEK <= len(series) <= MAX_WEEKS * HOURS_PER_WEEK:
        problem = f"A plan needs from 1 to {MAX_WEEKS} weeks of load"
        raise PlantrelError(problem, value=f"{len(series):,} hours", rule="load", remedy="Give 168 rows for each week.")
    return series


def demand_from(spec: StationSpec, first_hour: int, hours: int) -> Floats:
    """The demand from `first_hour` after the start of week 1. Before and after its own span, a series repeats."""
    wanted, series = np.arange(first_hour, first_hour + hours), _series(spec)
    if series is not None:
        return series[wanted % len(series)]
    if spec.demand_profile_mw:
        days = np.datetime64(spec.first_day or _ANY_NEW_YEAR) + wanted // 24
        return np.asarray(np.array(spec.demand_profile_mw)[days.astype("datetime64[M]").astype(int) % MONTHS])
    return np.full(hours, constant_demand_mw(spec))


def describe_demand(spec: StationSpec) -> str:
    """What the station has to meet, in words that can follow "against"."""
    if spec.load_mw:
        return f"an hourly load of up to {number(max(spec.load_mw))} MW"
    if profile := spec.demand_profile_mw:
        low, high = number(min(profile)), number(max(profile))
        return f"a demand of {high} MW" if low == high else f"a seasonal demand of {low} to {high} MW"
    if counts_units(spec):
        return f"a need for {spec.units_needed} of {count_text(len(spec.each_unit()), 'unit')}"
    return f"a demand of {number(constant_demand_mw(spec))} MW" + ("" if spec.demand_mw else ", the whole capacity")


def by_week(hourly: Floats) -> Floats:
    """Each week's total; hours past the last whole week make one more."""
    return np.add.reduceat(hourly, np.arange(0, len(hourly), HOURS_PER_WEEK))


def peak_by_week(hourly: Floats) -> Floats:
    return np.maximum.reduceat(hourly, np.arange(0, len(hourly), HOURS_PER_WEEK))


def _series(spec: StationSpec) -> Floats | None:
    if spec.load_mw and spec.demand_profile_mw:
        raise PlantrelError("There is both a `load` and a `demand_profile_mw`", rule="load", remedy="Keep one.")
    if spec.load_mw:
        return np.array(spec.load_mw)
    if spec.demand_profile_mw and len(spec.demand_profile_mw) != MONTHS:
        return np.repeat(spec.demand_profile_mw, HOURS_PER_WEEK)
    return None
