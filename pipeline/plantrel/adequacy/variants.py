"""Station models that drop one assumption of the plain one: two states, independence, or exponential repairs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantrel.adequacy.fitting import StationFit
from plantrel.classify.taxonomy import RESERVE, SCHEDULED
from plantrel.distributions.families import Distribution
from plantrel.estimate.stats.dependence import Dependence, SharedOutages, shared_outages
from plantrel.estimate.stats.levels import LevelRates, level_rates
from plantrel.estimate.stats.repairs import Experience
from plantrel.estimate.stats.unit_history import UnitHistory
from plantrel.models.lz.distribution import WITH_CROSSINGS
from plantrel.models.result import Steady, steady_from
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CommonCauseSpec, UnitSpec
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import station_from, success_criterion

MAX_COMMON_CAUSES = 6
_MAX_POINTS = 400


@dataclass(frozen=True)
class MultiState:
    spec: StationSpec
    levels: tuple[LevelRates, ...]
    """Of each of the spec's units."""
    steady: Steady
    capacities_mw: tuple[float, ...]
    at_least: tuple[float, ...]
    """The chance of at least each of the rising `capacities_mw`."""


@dataclass(frozen=True)
class CommonCause:
    spec: StationSpec
    shared: tuple[SharedOutages, ...]
    """The observations behind each of the spec's common causes."""
    steady: Steady


def fit_multi_state(fit: StationFit, histories: Sequence[UnitHistory]) -> MultiState | None:
    """The station against its demand in MW, with deratings. None if there are none, or their sizes are unknown."""
    levels = [each for history in histories if (each := level_rates(history))]
    derated = any(0 < share < 1 for each in levels for share in each.output_shares)
    if not (derated and fit.capacities_known and len(levels) == len(histories)):
        return None
    units = tuple(_at_levels(unit, each) for unit, each in zip(fit.spec.units, levels, strict=True))
    needed = sorted(unit.full_mw for unit in fit.spec.units)[: fit.spec.required_units]
    spec = StationSpec(name=fit.spec.name, demand_mw=fit.demand_mw or round(sum(needed), 6), units=units)
    distribution = steady_distribution(station_from(spec), layers=1)
    kept = np.unique(np.linspace(0, len(distribution.levels) - 1, _MAX_POINTS).round().astype(int))
    capacities, at_least = distribution.capacities_mw[kept].tolist(), distribution.above[0, kept].tolist()
    return MultiState(spec, tuple(levels), _steady(spec), tuple(capacities), tuple(at_least))


def _at_levels(unit: UnitSpec, levels: LevelRates) -> UnitSpec:
    # Derated levels keep four digits of the capacity, so that a large station's sums stay on a modest grid.
    derated_mw = (unit.full_mw * levels.output_shares).round(3 - math.floor(math.log10(unit.full_mw)))
    levels_mw = np.where(levels.output_shares == 1, unit.full_mw, derated_mw.clip(0, unit.full_mw))
    rates = tuple(map(tuple, levels.rates_per_hour.tolist()))
    return UnitSpec(name=unit.name, levels_mw=tuple(levels_mw.tolist()), rates=rates)


def fit_common_cause(fit: StationFit, histories: Sequence[UnitHistory], dependence: Dependence) -> CommonCause | None:
    """Each set of units that were out together becomes an event, and the units' own failures give up those hours.

    Chance alone explains a part of the overlaps, and the units' own failures still produce that part, so only the
    rest is moved. Each unit keeps the unavailability that it had.
    """
    shared = shared_outages(histories)[:MAX_COMMON_CAUSES]
    sharpest = min(dependence.at_once, dependence.while_out, key=lambda test: test.p_value)
    if not shared or sharpest.observed <= sharpest.expected:
        return None
    excess = 1 - sharpest.expected / sharpest.observed
    window_hours = max(history.closes for history in histories) - min(history.opens for history in histories)
    names = {history.unit_id: unit.name for history, unit in zip(histories, fit.spec.units, strict=True)}
    causes = tuple(
        CommonCauseSpec(
            name="together: " + ", ".join(names[unit_id] for unit_id in each.unit_ids),
            members=tuple(names[unit_id] for unit_id in each.unit_ids),
            failure=Duration(rate=excess * each.events / (window_hours - excess * each.hours or each.hours)),
            repair=Duration(rate=each.events / each.hours),
        )
        for each in shared
    )
    units = tuple(_without_common_share(unit, causes) for unit in fit.spec.units)
    spec = fit.spec.model_copy(update={"units": units, "common_causes": causes})
    return CommonCause(spec, tuple(shared), _steady(spec))


def _without_common_share(unit: UnitSpec, common_causes: Sequence[CommonCauseSpec]) -> UnitSpec:
    """`unit` with its forced rates scaled so that, with the common causes, it is available as often as before."""
    odds = {cause.name: cause.failure.mean_rate / (cause.repair.mean_rate or 1.0) for cause in unit.outages}
    available, scheduled = 1 + odds.pop(RESERVE, 0.0), odds.pop(SCHEDULED, 0.0)
    forced = sum(odds.values())
    whole = available + scheduled + forced
    for cause in common_causes:
        if unit.name in cause.members:
            whole /= 1 + cause.failure.mean_rate / cause.repair.mean_rate
    scale = max(whole - available - scheduled, 0.0) / forced if forced else 1.0
    causes = tuple(
        cause.model_copy(update={"failure": Duration(rate=cause.failure.mean_rate * scale)})
        if cause.name in odds
        else cause
        for cause in unit.outages
    )
    return unit.model_copy(update={"causes": causes})


def with_fitted_repairs(fit: StationFit, experience: Sequence[Experience], times: Sequence[float]) -> StationSpec:
    """The station's forced outages alone, each unit with its fitted repair distribution."""
    units = tuple(
        UnitSpec(
            name=unit.name,
            capacity_mw=unit.full_mw,
            failure=Duration(rate=each.failures / each.service_hours),
            repair=_duration(each.repairs.distribution),
        )
        if each.repairs and each.failures and each.service_hours > 0
        else UnitSpec(name=unit.name, capacity_mw=unit.full_mw, causes=())
        for unit, each in zip(fit.spec.units, experience, strict=True)
    )
    return fit.spec.model_copy(update={"units": units, "times": tuple(times)})


def _duration(repair: Distribution) -> Duration:
    if repair.family == "exponential":
        return Duration(mean=repair.mean)
    return Duration(distribution=repair.family, mean=min(repair.mean, 1e30), sd=min(repair.sd, 1e30))


def _steady(spec: StationSpec) -> Steady:
    criterion = success_criterion(spec, station_from(spec))
    risk = steady_distribution(criterion.station, WITH_CROSSINGS).against(criterion.demand)
    deficiency = float(risk.deficiency_mw[0, 0]) if spec.demand_mw else None
    return steady_from(risk.availability[0, 0], risk.lolp[0, 0], risk.frequency[0, 0], deficiency)
