"""The risk of falling short from now on: hour by hour for a week, and week by week for a year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.common.formatting import list_text
from plantrel.common.periods import find_zone, to_instant
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, CapacityDistribution
from plantrel.models.lz.unit import probabilities_at
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.capacity import distribution_at
from plantrel.models.station.independent import combine_units
from plantrel.models.station.plant import Station
from plantrel.planning.capacity import plannable_station
from plantrel.planning.demand import HOURS_PER_WEEK, WEEKS_PER_YEAR, by_week, demand_from, peak_by_week, plan_demand_mw
from plantrel.planning.jobs import workload

_HOURS = WEEKS_PER_YEAR * HOURS_PER_WEEK
_HOUR = timedelta(hours=1)
_MAX_HOURS_AT_ONCE = 24


@dataclass(frozen=True)
class Booking:
    """A time for which a unit is known to be out, or held below its capacity. Hours count from the present."""

    unit: int
    start_hour: float
    end_hour: float
    available_mw: float = 0.0


@dataclass(frozen=True)
class Hour:
    hour: int
    start: datetime | None
    demand_mw: float
    lolp: float
    expected_deficiency_mw: float


@dataclass(frozen=True)
class Week:
    week: int
    start: datetime | None
    away: tuple[str, ...]
    """The units booked out, or down, for some of it."""
    peak_demand_mw: float
    lolp: float
    """The mean over its hours."""
    lole_hours: float
    eens_mwh: float


@dataclass(frozen=True)
class Outlook:
    name: str
    start: datetime | None
    hours: tuple[Hour, ...]
    weeks: tuple[Week, ...]
    notes: tuple[str, ...] = ()


def outlook(
    spec: StationSpec, now: datetime | None = None, timezone: str | None = None, bookings: Sequence[Booking] = ()
) -> Outlook:
    """From the units' initial states at `now`, which by default is when week 1 begins."""
    week_one = to_instant(spec.first_day, timezone) if spec.first_day else None
    now = now.astimezone(UTC) if now else week_one
    first_hour = round((now - week_one) / _HOUR) if now and week_one else 0
    demand_mw = demand_from(spec, first_hour, _HOURS)
    station, notes = plannable_station(spec)
    jobs = workload(spec, len(plan_demand_mw(spec)) // HOURS_PER_WEEK).jobs
    if waiting := [job.label for job in jobs if job.booked is None]:
        notes.append(f"Not booked yet, and so not counted: {list_text(waiting)}.")
    spans = ((job.unit, job.booked, job.booked + job.weeks) for job in jobs if job.booked is not None)
    booked = [Booking(unit, *(week * HOURS_PER_WEEK - first_hour for week in edges)) for unit, *edges in spans]
    limits_mw = _limits_mw([*bookings, *booked], len(station.units))
    lolp, deficiency_mw = _risk(station, limits_mw, demand_mw, spec.unit_hours)

    def time(hour: int) -> datetime | None:
        return now and (now + hour * _HOUR).astimezone(find_zone(timezone))

    hourly = zip(range(HOURS_PER_WEEK), demand_mw.tolist(), lolp.tolist(), deficiency_mw.tolist(), strict=False)
    weekly = zip(peak_by_week(demand_mw).tolist(), by_week(lolp).tolist(), by_week(deficiency_mw).tolist(), strict=True)
    is_away = np.isfinite(limits_mw).reshape(WEEKS_PER_YEAR, HOURS_PER_WEEK, -1)
    away = [tuple(station.names[unit] for unit in np.flatnonzero(week.any(axis=0))) for week in is_away]
    return Outlook(
        spec.name,
        time(0),
        tuple(Hour(hour + 1, time(hour), *figures) for hour, *figures in hourly),
        tuple(
            Week(week + 1, time(week * HOURS_PER_WEEK), away[week], peak_mw, hours / HOURS_PER_WEEK, hours, mwh)
            for week, (peak_mw, hours, mwh) in enumerate(weekly)
        ),
        tuple(notes),
    )


def _limits_mw(bookings: Sequence[Booking], units: int) -> Floats:
    """The upper limit on each unit's output, by `[hour, unit]`. An hour is booked if its middle is."""
    limits, middles = np.full((_HOURS, units), np.inf), np.arange(_HOURS) + 0.5
    for booking in bookings:
        during = slice(*np.searchsorted(middles, (booking.start_hour, booking.end_hour)))
        limits[during, booking.unit] = np.minimum(limits[during, booking.unit], booking.available_mw)
    return limits


def _risk(station: Station, limits_mw: Floats, demand_mw: Floats, unit_hours: float) -> tuple[Floats, Floats]:
    """Each hour's LOLP and deficiency. States are taken at the middle of each hour, and after a week of each day."""
    hours = np.arange(_HOURS)
    times, samples = np.unique(
        np.where(hours < HOURS_PER_WEEK, hours + 0.5, hours // 24 * 24 + 12), return_inverse=True
    )
    table = _tables(station, times / unit_hours)
    changes = np.flatnonzero((limits_mw[1:] != limits_mw[:-1]).any(axis=1)) + 1
    cuts = {*range(0, HOURS_PER_WEEK, _MAX_HOURS_AT_ONCE), *range(0, _HOURS + 1, HOURS_PER_WEEK), *changes.tolist()}
    lolp, deficiency_mw = np.empty((2, _HOURS))
    for first, last in pairwise(sorted(cuts)):
        wanted, rows = np.unique(samples[first:last], return_inverse=True)
        risk = table(limits_mw[first], wanted).against(demand_mw[first:last])
        own = rows, np.arange(last - first)
        lolp[first:last], deficiency_mw[first:last] = risk.lolp[own], risk.deficiency_mw[own]
    return lolp, deficiency_mw


def _tables(station: Station, times: Floats) -> Callable[[Floats, Ints], CapacityDistribution]:
    """From limits on the units and some of the times, to the capacity at those times."""
    states = {} if station.crews else probabilities_at(station.chains, times)

    def table(limits_mw: Floats, wanted: Ints) -> CapacityDistribution:
        units = tuple(
            replace(unit, capacities_mw=np.minimum(unit.capacities_mw, limit)) if limit < np.inf else unit
            for unit, limit in zip(station.units, limits_mw, strict=True)
        )
        held = replace(station, units=units)
        if station.crews:
            return distribution_at(held, times[wanted])
        pairs = zip(held.chains, station.chains, strict=True)
        return combine_units(held, {chain: states[original][wanted] for chain, original in pairs}, PROBABILITIES_ONLY)

    return table
