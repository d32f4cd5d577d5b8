"""What a station's fitted model says: k of n, joint states, capacity levels, and its risk over time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from plantrel.adequacy.fitting import StationFit
from plantrel.common.arrays import Floats
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.models.lz.distribution import CapacityDistribution
from plantrel.models.ranking import Ranking, rank
from plantrel.models.result import Steady, steady_from
from plantrel.models.station.capacity import distribution_at, steady_distribution
from plantrel.models.station.over_time import adequacy_at, adequacy_columns
from plantrel.models.station.plant import Station, SuccessCriterion, station_from, success_criterion
from plantrel.models.station.tables import JointState, joint_states, k_of_n

MAX_JOINT_UNITS = 6
MAX_LEVELS = 1000
_MAX_UNITS_IN_MW = 40
_MAX_UNITS_RANKED = 24
_CURVE_POINTS = 41
_LEVEL_HOURS = {"probability_after_day": 24.0, "probability_after_week": 168.0}
LEVELS = dict.fromkeys(
    ("capacity_mw", "probability", "probability_at_most", "frequency_per_hour", "mean_duration_hours", *_LEVEL_HOURS),
    pl.Float64,
)


@dataclass(frozen=True)
class Curves:
    """Risk over time, starting with every unit up except those that never ran."""

    hours: Floats
    availability: Floats
    lolp: Floats
    deficiency: Floats
    """In MW where the steady state has a deficiency, and otherwise in units."""


@dataclass(frozen=True)
class StationModel:
    steady: Steady
    """Against the demand, or the required units."""
    k_of_n: dict[int, Steady]
    joint_states: tuple[JointState, ...]
    """None past six units."""
    levels: pl.DataFrame | None
    """The likeliest capacity levels, highest first; None without capacities."""
    level_count: int
    curves: Curves | None
    ranking: Ranking | None
    """Each unit's and each cause's share of the loss-of-load probability."""


def solve_station_model(fit: StationFit, *, in_full: bool) -> StationModel:
    """Solve the fitted model. The curves and the ranking are slower, and are computed only if `in_full`."""
    station = station_from(fit.spec)
    distribution, criterion = steady_distribution(station), _criterion(fit, station)
    risk = (distribution if criterion.station is station else steady_distribution(criterion.station)).against(
        criterion.demand
    )
    availability, lolp, *deficiency = adequacy_columns(risk, criterion)[0].tolist()
    return StationModel(
        steady=steady_from(availability, lolp, risk.frequency[0, 0], *deficiency),
        k_of_n=k_of_n(station),
        joint_states=tuple(joint_states(station)) if len(station.units) <= MAX_JOINT_UNITS else (),
        levels=_levels(station, distribution) if fit.capacities_known else None,
        level_count=len(distribution.levels),
        curves=_curves(fit, criterion) if in_full else None,
        ranking=rank(fit.spec) if in_full and len(station.units) <= _MAX_UNITS_RANKED else None,
    )


def _criterion(fit: StationFit, station: Station) -> SuccessCriterion:
    criterion = success_criterion(fit.spec, station)
    if not fit.capacities_known:
        return replace(criterion, mw_each=None)
    # Needing all of some unlike units is the same as needing their MW, which also gives a deficiency.
    if criterion.mw_each is None and fit.demand_mw and len(station.units) <= _MAX_UNITS_IN_MW:
        return SuccessCriterion(station, station.full_mw, 1.0)
    return criterion


def _levels(station: Station, steady: CapacityDistribution) -> pl.DataFrame:
    kept = np.sort(np.argsort(-steady.probabilities[0], kind="stable")[:MAX_LEVELS])[::-1]
    probabilities, frequencies = steady.probabilities[0][kept], steady.frequencies[0][kept]
    later = distribution_at(station, list(_LEVEL_HOURS.values()))
    places = np.searchsorted(later.levels, steady.levels[kept]).clip(max=len(later.levels) - 1)
    chances = later.probabilities[:, places] * (later.levels[places] == steady.levels[kept])
    durations = np.divide(probabilities, frequencies, out=np.full(len(kept), np.nan), where=frequencies > 0)
    at_most = np.minimum(steady.below[0][kept + 1], 1)
    columns = steady.capacities_mw[kept], probabilities, at_most, frequencies, durations, *chances
    return pl.DataFrame(dict(zip(LEVELS, columns, strict=True)), nan_to_null=True)


def _curves(fit: StationFit, criterion: SuccessCriterion) -> Curves:
    # The points crowd the start, where the curves bend.
    hours = _settling_hours(fit) * np.linspace(0, 1, _CURVE_POINTS) ** 2
    return Curves(hours, *adequacy_at(replace(criterion, mw_each=criterion.mw_each or 1.0), hours).T)


def _settling_hours(fit: StationFit) -> float:
    """About five of the repairs that hold most of the downtime, rounded up to 1, 2 or 5 times a power of ten."""
    rates = [
        (cause.failure.mean_rate, cause.repair.mean_rate)
        for unit in fit.spec.units
        for cause in unit.outages
        if cause.repair.mean_rate and not cause.remaining_mw
    ]
    odds = sum(failure / repair for failure, repair in rates)
    typical = sum(failure / repair / (failure + repair) for failure, repair in rates) / odds if odds else 0.0
    hours = min(max(5 * typical, 5.0), 2 * HOURS_PER_YEAR)
    power = 10.0 ** math.floor(math.log10(hours))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= hours)
