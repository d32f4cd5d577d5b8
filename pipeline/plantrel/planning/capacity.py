"""A station's long-run capacity when some of its units are away."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from functools import cache

from plantrel.adequacy.capacity import scaled_station
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, CapacityDistribution
from plantrel.models.lz.stress import average_over_stress, given_stress, stress_nodes
from plantrel.models.lz.sums import convolve, max_levels
from plantrel.models.lz.unit import UnitChain, lz_transform, steady_probabilities
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import UnitSpec
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import Station, station_from
from plantrel.models.station.units import unit_chain

_ABSENT = unit_chain(UnitSpec.model_construct(capacity_mw=0.0, causes=()))


class Capacity:
    def __init__(self, spec: StationSpec) -> None:
        self.station, scale = scaled_station(spec)
        self.notes = scale.notes
        self._in_mw = station_from(spec) if scale.mw_each else self.station
        self.is_sum_of_units = not self.station.gates and not self.station.crews
        """If so, the units are independent at any one level of stress."""
        self.kinds = _kinds(self.station)
        """Units of one kind are interchangeable."""
        self._scores, self.stress_weights = stress_nodes(self.station.stress, len(self.kinds), coarse=True)
        self._steady = steady_probabilities([*self.station.units, _ABSENT])
        self._alike = cache(self._sum_of_alike)

    @property
    def table_work(self) -> float:
        """Roughly the arithmetic in one table, with each call into numpy counted as some thousands of steps."""
        units = self.station.units
        work = 3e5 + len(units) * (4000 + len(self._scores) * max_levels([unit.capacities_mw for unit in units]))
        states = math.prod(len(chain.rates) for chain in self.station.chains) if self.station.crews else 0
        return work if self.is_sum_of_units else 3 * work + 2e4 * min(states, 10**9)

    def full_mw(self, away: Collection[int]) -> float:
        """The output with nothing failed, at the units' own sizes even where they are counted."""
        return _without(self._in_mw, away).full_mw

    def without(self, away: Collection[int], layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
        if self.is_sum_of_units:
            return self.of((place for place in range(len(self.kinds)) if place not in away), layers)
        return steady_distribution(_without(self.station, away), layers)

    def of(self, places: Iterable[int], layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
        """The sum of these units alone."""
        return average_over_stress(self.by_stress(places, layers), self.stress_weights)

    def by_stress(self, places: Iterable[int], layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
        """The sum of these units alone, with a row for each of `stress_weights`."""
        counts = Counter(self.station.units[place] for place in places) or {_ABSENT: 1}
        return convolve([self._alike(unit, count, layers) for unit, count in counts.items()])

    def _sum_of_alike(self, unit: UnitChain, count: int, layers: int) -> CapacityDistribution:
        alone = lz_transform(unit, self._steady[unit], layers)
        return convolve([given_stress(alone, self.station.stress, self._scores)] * count)


def mean_capacity_mw(spec: StationSpec) -> float:
    """In the long run. A common stress leaves each unit's own probabilities as they are, and so the mean too."""
    station = replace(station_from(spec), stress=0.0)
    if station.gates or station.crews:
        table = steady_distribution(station, PROBABILITIES_ONLY)
        return float(table.probabilities[0] @ table.capacities_mw)
    steady = steady_probabilities(station.units)
    return float(sum(steady[unit] @ unit.capacities_mw for unit in station.units))


def _without(station: Station, away: Collection[int]) -> Station:
    return replace(station, units=tuple(_ABSENT if place in away else unit for place, unit in enumerate(station.units)))


def _kinds(station: Station) -> list[int]:
    """Under shared crews a unit's place sets its priority, so no two are alike."""
    known: dict[Hashable, int] = {}
    signatures = (
        (unit, tuple(place in gate.members for gate in station.gates), station.crews and place)
        for place, unit in enumerate(station.units)
    )
    return [known.setdefault(signature, len(known)) for signature in signatures]
