"""A station's long-run risk as it is, and without each of its units' and causes' outages in turn."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from plantrel.models.lz.distribution import PROBABILITIES_ONLY
from plantrel.models.lz.unit import UnitChain
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import UP, UnitSpec
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import Station, station_from, success_criterion
from plantrel.models.station.stages import fitted_stages
from plantrel.models.station.units import Stages, unit_chain

Risk = Callable[[], float]
"""Finds a risk when called, so that the caller can show progress between them."""


def station_risks(spec: StationSpec) -> tuple[str, float, dict[str, Risk], dict[str, Risk]]:
    """The measure of risk, its value, and the risk without each unit's outages and without each cause."""
    fitted = fitted_stages(spec)
    stages = fitted.__getitem__ if fitted else None
    station = station_from(spec, stages)
    criterion, load_mw = success_criterion(spec, station), np.array(spec.load_mw)

    def risk(variant: Station) -> float:
        view = variant.counted() if spec.units_needed and not spec.load_mw else variant
        distribution = steady_distribution(view, PROBABILITIES_ONLY)
        if spec.load_mw:
            return float(distribution.against(load_mw).deficiency_mw.sum())
        return float(distribution.against(criterion.demand).lolp[0, 0])

    units = _unit_risks(station, risk)
    causes: dict[str, Risk] = {name: partial(risk, variant) for name, variant in _without_each_cause(spec, stages)}
    if causes:
        # Outages that have no named cause must be there too, or the named ones would seem to be all the risk.
        entries = dict(spec.each_unit()) | {limit.name: limit for limit in spec.limits}
        causes |= {f"{name} (any cause)": each for name, each in units.items() if entries[name].causes is None}
    return "eens_mwh" if spec.load_mw else "lolp", risk(station), units, causes


def _unit_risks(station: Station, risk: Callable[[Station], float]) -> dict[str, Risk]:
    """Limits are ranked with the units. Identical units in the same position are solved once."""
    firsts: dict[Hashable, int] = {}

    @cache
    def without(place: int) -> float:
        units = *station.units[:place], _perfect(station.units[place]), *station.units[place + 1 :]
        return risk(replace(station, units=units))

    risks: dict[str, Risk] = {}
    for place, (name, unit) in enumerate(zip(station.names, station.units, strict=True)):
        position = place if station.crews else tuple(place in gate.members for gate in station.gates)
        risks[name] = partial(without, firsts.setdefault((unit, position), place))
    for gate in station.gates:
        if not gate.is_common_cause and len(gate.chain.rates) > 1:
            gates = tuple(replace(each, chain=_perfect(each.chain)) if each is gate else each for each in station.gates)
            risks[gate.name] = cache(partial(risk, replace(station, gates=gates)))
    return risks


def _without_each_cause(spec: StationSpec, stages: Stages | None) -> Iterator[tuple[str, Station]]:
    """A cause is taken out of every unit and limit that has it, and out of the common causes, by its name."""
    named = [cause.name for unit in (*spec.units, *spec.limits) for cause in unit.causes or ()]
    for name in dict.fromkeys([*named, *(cause.name for cause in spec.common_causes)]):
        update = {
            "units": tuple(_without(unit, name) for unit in spec.units),
            "limits": tuple(_without(limit, name) for limit in spec.limits),
            "common_causes": tuple(cause for cause in spec.common_causes if cause.name != name),
        }
        yield name, station_from(spec.model_copy(update=update), stages)


def _without(unit: UnitSpec, name: str) -> UnitSpec:
    if not unit.causes:
        return unit
    causes, start = tuple(cause for cause in unit.causes if cause.name != name), unit.state_names[unit.initial_index]
    return unit.model_copy(
        update={"causes": causes, "initial_mw": None, "initial_state": UP if start == name else start}
    )


def _perfect(unit: UnitChain) -> UnitChain:
    return unit_chain(UnitSpec.model_construct(capacity_mw=float(unit.capacities_mw.max()), causes=()))
