"""The parts of a station's joint chain: each is one chain, or several identical units lumped into one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Floats, Ints
from plantrel.models.lz.unit import UnitChain
from plantrel.models.population import Population, multisets, population
from plantrel.models.station.plant import Station


@dataclass(frozen=True, eq=False)
class Moves:
    """By `[slot, state]`: a state's transitions fill its first slots, and the rest have a rate of 0."""

    targets: Ints
    rates: Floats
    repairs: Floats
    failures: Floats
    """`repairs` and `failures` repeat the rates of those kinds of transition, and are 0 elsewhere."""


@dataclass(frozen=True, eq=False)
class Part:
    places: tuple[int, ...]
    """Among the station's `chains`."""
    chain: UnitChain

    @property
    def size(self) -> int:
        return multisets(len(self.places), len(self.chain.rates))

    def apart(self) -> list[Part]:
        return [Part((place,), self.chain) for place in self.places]

    @cached_property
    def _lumped(self) -> Population | None:
        return population(len(self.places), np.zeros(len(self.chain.rates), int)) if len(self.places) > 1 else None

    def total(self, values: Floats | Ints) -> Floats:
        """For each state, the sum over the members of a value that depends on a member's own state."""
        return self._lumped.total(values) if self._lumped else values.astype(float)

    @cached_property
    def initial(self) -> Floats:
        return self._lumped.drawn(self.chain.initial) if self._lumped else self.chain.initial

    @cached_property
    def crews_wanted(self) -> Ints:
        return self.total(self.chain.repairs.any(axis=1).astype(int)).astype(np.int32)

    @cached_property
    def moves(self) -> Moves:
        chain = self.chain
        every = self._lift(chain.rates)
        counts = np.diff(every.indptr)
        sources = np.repeat(np.arange(self.size), counts)
        cells = np.arange(every.nnz) - every.indptr[sources], sources
        targets = np.tile(np.arange(self.size, dtype=np.int32), (counts.max(), 1))
        targets[cells] = every.indices
        rates, repairs, failures = np.zeros((3, *targets.shape))
        rates[cells] = every.data
        for table, kind in ((repairs, chain.repairs), (failures, chain.failures)):
            if kind.any():
                table[cells] = self._lift(chain.rates * kind)[sources, every.indices]
        return Moves(targets, rates, repairs, failures)

    def _lift(self, rates: Floats) -> Any:
        return self._lumped.each(rates) if self._lumped else sparse.csr_array(rates)


def parts_of(station: Station, largest_lump: float = math.inf) -> list[Part]:
    """The units' parts in their order of priority, and then one for each gate."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    run, previous = 0, None
    for place, unit in enumerate(station.units):
        likeness = unit, tuple(place in gate.members for gate in station.gates)
        # Under shared crews it matters which unit is out, unless they are neighbours with one way of being out.
        if station.crews and (likeness != previous or len(unit.rates) > 2):
            run += 1
        groups[likeness, run].append(place)
        previous = likeness
    places = [*groups.values(), *([place] for place in range(len(station.units), len(station.chains)))]
    chains = station.chains
    lumps = [Part(tuple(each), chains[each[0]]) for each in places]
    return [part for lump in lumps for part in (lump.apart() if lump.size > largest_lump else [lump])]
