"""The risk of falling short from now on: hour by hour for a week, and week by week for a year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from plantrel.adequacy.capacity import capacity_scale
from plantrel.common.arrays import Floats, Ints
from plantrel.common.formatting import list_text
from plantrel.common.periods import find_zone, to_instant
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, CapacityDistribution
from plantrel.models.lz.load import load_steps
from plantrel.models.lz.sums import max_levels
from plantrel.models.lz.unit import UnitChain, probabilities_at
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.capacity import distribution_at
from plantrel.models.station.independent import combine_units
from plantrel.models.station.plant import Station, station_from
from plantrel.planning.demand import HOURS_PER_WEEK, WEEKS_PER_YEAR, by_week, demand_from, peak_by_week, plan_demand_mw
from plantrel.planning.jobs import workload

OUTLOOK_HOURS = WEEKS_PER_YEAR * HOURS_PER_WEEK
_HOUR = timedelta(hours=1)
_MAX_HOURS_AT_ONCE = 24
_WEEKS_BY_DAY = 6
# Past this many levels × units, the first week's states are taken every few hours.
_MAX_CELLS_BY_HOUR, _COARSE_HOURS = 50_000, 6


@dataclass(frozen=True)
class Booking:
    """A time for which a unit is known to be out, or held below its capacity. Hours count from the present."""

    unit: int
    start_hour: float
    end_hour: float
    available_mw: float = 0.0


@dataclass(frozen=True)
class OpenOutage:
    """An outage or derating under way whose end is not known. It caps the unit's output for as long as it lasts."""

    unit: int
    still_on: Floats
    """The chance that it has not ended, at the middle of each of `OUTLOOK_HOURS`."""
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
    spec: StationSpec,
    now: datetime | None = None,
    timezone: str | None = None,
    bookings: Sequence[Booking] = (),
    open_outages: Sequence[OpenOutage] = (),
) -> Outlook:
    """From the units' initial states at `now`, which by default is when week 1 begins."""
    week_one = to_instant(spec.first_day, timezone) if spec.first_day else None
    now = now.astimezone(UTC) if now else week_one
    first_hour = round((now - week_one) / _HOUR) if now and week_one else 0
    demand_mw = demand_from(spec, first_hour, OUTLOOK_HOURS)
    station, notes = station_from(spec), []
    jobs = workload(spec, len(plan_demand_mw(spec)) // HOURS_PER_WEEK).jobs
    if waiting := [job.label for job in jobs if job.booked is None]:
        notes.append(f"Not booked yet, and so not counted: {list_text(waiting)}.")
    spans = ((job.unit, job.booked, job.booked + job.weeks) for job in jobs if job.booked is not None)
    booked = [Booking(unit, *(week * HOURS_PER_WEEK - first_hour for week in edges)) for unit, *edges in spans]
    limits_mw = _limits_mw([*bookings, *booked], len(station.units))
    lolp, deficiency_mw, rounding = _risk(spec, station, limits_mw, open_outages, demand_mw)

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
        (*rounding, *notes),
    )


def _limits_mw(bookings: Sequence[Booking], units: int) -> Floats:
    """The upper limit on each unit's output, by `[hour, unit]`. An hour is booked if its middle is."""
    limits, middles = np.full((OUTLOOK_HOURS, units), np.inf), np.arange(OUTLOOK_HOURS) + 0.5
    for booking in bookings:
        during = slice(*np.searchsorted(middles, (booking.start_hour, booking.end_hour)))
        limits[during, booking.unit] = np.minimum(limits[during, booking.unit], booking.available_mw)
    return limits


def _risk(
    spec: StationSpec, station: Station, limits_mw: Floats, open_outages: Sequence[OpenOutage], demand_mw: Floats
) -> tuple[Floats, Floats, list[str]]:
    """Each hour's LOLP and deficiency, and a note if capacities were rounded."""
    full_mw = np.array([unit.capacities_mw.max() for unit in station.units])
    outputs = [
        np.append(unit.capacities_mw, np.unique(own[own < full]))
        for unit, own, full in zip(station.units, limits_mw.T, full_mw, strict=True)
    ]
    for outage in open_outages:
        outputs[outage.unit] = np.append(outputs[outage.unit], outage.available_mw)
    scale = capacity_scale(spec, outputs)
    station = scale.convert(station)
    limits_mw = np.where(limits_mw < full_mw, scale.output_mw(np.minimum(limits_mw, full_mw), full_mw), np.inf)
    open_outages = [
        replace(each, available_mw=float(scale.output_mw(np.array(each.available_mw), full_mw[each.unit])))
        for each in open_outages
    ]
    cells = max_levels([unit.capacities_mw for unit in station.units]) * len(station.units)
    times, samples = _sample_times(_COARSE_HOURS if station.stress and cells > _MAX_CELLS_BY_HOUR else 1)
    table = _tables(station, open_outages, times, spec.unit_hours)
    changes = np.flatnonzero((limits_mw[1:] != limits_mw[:-1]).any(axis=1)) + 1
    cuts = {
        *range(0, HOURS_PER_WEEK, _MAX_HOURS_AT_ONCE),
        *range(0, OUTLOOK_HOURS + 1, HOURS_PER_WEEK),
        *changes.tolist(),
    }
    lolp, deficiency_mw = np.zeros((2, OUTLOOK_HOURS))
    for first, last in pairwise(sorted(cuts)):
        wanted, rows = np.unique(samples[first:last], return_inverse=True)
        capacity, own = table(limits_mw[first], wanted), (rows, np.arange(last - first))
        for factor, weight in zip(*load_steps(spec.load_uncertainty_percent), strict=True):
            risk = capacity.against(factor * demand_mw[first:last])
            lolp[first:last] += weight * risk.lolp[own]
            deficiency_mw[first:last] += weight * risk.deficiency_mw[own]
    return lolp, deficiency_mw, scale.notes


def _sample_times(step_hours: int) -> tuple[Floats, Ints]:
    """The hours at which states are taken, and which of them stands for each hour. They thin out as states settle."""
    hours = np.arange(OUTLOOK_HOURS)
    reaches = [hours < step_hours, hours < HOURS_PER_WEEK, hours < _WEEKS_BY_DAY * HOURS_PER_WEEK]
    lengths = np.select(reaches, [1, step_hours, 24], HOURS_PER_WEEK)
    return np.unique(hours // lengths * lengths + lengths / 2, return_inverse=True)


def _tables(
    station: Station, open_outages: Sequence[OpenOutage], hours: Floats, unit_hours: float
) -> Callable[[Floats, Ints], CapacityDistribution]:
    """From limits on the units and some of the sampled hours, to the capacity at those hours."""
    times, chains = hours / unit_hours, list(station.units)
    states = {} if station.crews else probabilities_at(station.chains, times)
    for outage in open_outages:
        # Each of the unit's states appears twice: capped while the outage lasts, and free once it has ended.
        chain, still_on = chains[outage.unit], outage.still_on[hours.astype(int), None]
        capacities_mw = np.append(_capped(chain, outage.available_mw).capacities_mw, chain.capacities_mw)
        chains[outage.unit] = replace(chain, capacities_mw=capacities_mw)
        states[chains[outage.unit]] = np.hstack([still_on * states[chain], (1 - still_on) * states[chain]])
    station = replace(station, units=tuple(chains))

    def table(limits_mw: Floats, wanted: Ints) -> CapacityDistribution:
        held = replace(station, units=tuple(map(_capped, station.units, limits_mw)))
        if station.crews:
            return distribution_at(held, times[wanted])
        pairs = zip(held.chains, station.chains, strict=True)
        return combine_units(held, {chain: states[original][wanted] for chain, original in pairs}, PROBABILITIES_ONLY)

    return table


def _capped(unit: UnitChain, limit_mw: float) -> UnitChain:
    return replace(unit, capacities_mw=np.minimum(unit.capacities_mw, limit_mw)) if limit_mw < np.inf else unit
