"""A station's long-run capacity when some of its units are away."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from plantrel.common.formatting import number
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, CapacityDistribution
from plantrel.models.lz.sums import convolve, max_levels
from plantrel.models.lz.unit import UnitChain, lz_transform, steady_probabilities
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import UnitSpec
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import Station, station_from
from plantrel.models.station.units import unit_chain

# A plan needs hundreds of capacity tables, so past this many levels × units the losses are rounded.
_MAX_CELLS = 2e7
_ABSENT = unit_chain(UnitSpec.model_construct(capacity_mw=0.0, causes=()))


class Capacity:
    def __init__(self, spec: StationSpec) -> None:
        self.station, self.notes = plannable_station(spec)
        self.is_independent = not self.station.gates and not self.station.crews
        self.kinds = _kinds(self.station)
        """Units of one kind are interchangeable."""
        self._steady = steady_probabilities([*self.station.units, _ABSENT])
        self._alike = cache(self._sum_of_alike)

    @property
    def table_work(self) -> float:
        """Roughly the arithmetic in one table, with each call into numpy counted as some thousands of steps."""
        units = self.station.units
        work = 3e5 + len(units) * (4000 + max_levels([unit.capacities_mw for unit in units]))
        states = math.prod(len(chain.rates) for chain in self.station.chains) if self.station.crews else 0
        return work if self.is_independent else 3 * work + 2e4 * min(states, 10**9)

    def without(self, away: Collection[int], layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
        if self.is_independent:
            return self.of((place for place in range(len(self.kinds)) if place not in away), layers)
        units = tuple(_ABSENT if place in away else unit for place, unit in enumerate(self.station.units))
        return steady_distribution(replace(self.station, units=units), layers)

    def of(self, places: Iterable[int], layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
        """These units alone, taken as independent."""
        counts = Counter(self.station.units[place] for place in places) or {_ABSENT: 1}
        return convolve([self._alike(unit, count, layers) for unit, count in counts.items()])

    def _sum_of_alike(self, unit: UnitChain, count: int, layers: int) -> CapacityDistribution:
        return convolve([lz_transform(unit, self._steady[unit], layers)] * count)


def plannable_station(spec: StationSpec) -> tuple[Station, list[str]]:
    """The station's chains, with a note if their levels were too many to keep."""
    station = station_from(spec)
    capacities = [unit.capacities_mw for unit in station.units]
    if max_levels(capacities) * len(capacities) <= _MAX_CELLS:
        return station, []
    finest = sum(each.max() - each.min() for each in capacities) * len(capacities) / _MAX_CELLS
    power = 10.0 ** math.floor(math.log10(finest))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= finest)

    @cache
    def round_losses(unit: UnitChain) -> UnitChain:
        full = unit.capacities_mw.max()
        return replace(unit, capacities_mw=full - np.rint((full - unit.capacities_mw) / step) * step)

    note = f"With so many capacity levels, what each unit loses in a failure is rounded to {number(step)} MW."
    return replace(station, units=tuple(map(round_losses, station.units))), [note]


def _kinds(station: Station) -> list[int]:
    """Under shared crews a unit's place sets its priority, so no two are alike."""
    known: dict[Hashable, int] = {}
    signatures = (
        (unit, tuple(place in gate.members for gate in station.gates), station.crews and place)
        for place, unit in enumerate(station.units)
    )
    return [known.setdefault(signature, len(known)) for signature in signatures]
