"""The capacity outage table of plain up-or-down units: the classic adequacy study, which planners repeat in loops.

It gives the distribution that the Lz-transform gives, but takes each entry's identical units in one binomial step and
builds no chains, which at this size cost more than the sums do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import QUANTA_PER_MW, CapacityDistribution
from plantrel.models.result import Levels
from plantrel.models.specs.station import StationSpec

_MAX_COPIES = 30
_FINEST_STEP = QUANTA_PER_MW // 10**6

_Entry = tuple[int, int, float, float]
"""Identical units: their capacity in steps, their count, and their rates of failure and repair."""


class OutageTable(Levels):
    """The capacity levels. Load indices do not need their frequencies, so those are worked out when they are read."""

    def __init__(self, step: int, entries: Sequence[_Entry]) -> None:
        self._entries = entries
        # Such units are reversible in time: a level is entered from above as often as it is left upward.
        layers = _convolve(entries, failure_sign=-1)
        self.distribution = CapacityDistribution(np.arange(0, step * layers.shape[1], step), layers[:, None], step=step)
        """At every point of the units' grid, with crossings."""

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:  # type: ignore[override]
        probabilities, frequencies = _convolve(self._entries, failure_sign=1)
        reached = np.flatnonzero(probabilities)[::-1]
        return self.distribution.capacities_mw[reached], probabilities[reached], frequencies[reached]


def outage_table(spec: StationSpec, max_points: int) -> OutageTable | None:
    """None unless the units are plain and their grid is small."""
    if spec.repair_crews or spec.limits or spec.common_causes or spec.common_stress:
        return None
    entries = []
    for unit in spec.units:
        failure, repair = unit.failure, unit.repair
        if not (failure and repair and unit.capacity_mw) or unit.ageing or unit.count > _MAX_COPIES:
            return None
        if {failure.distribution, repair.distribution} != {"exponential"} or not repair.mean_rate:
            return None
        entries.append((round(unit.capacity_mw * QUANTA_PER_MW), unit.count, failure.mean_rate, repair.mean_rate))
    step = math.gcd(*(entry[0] for entry in entries))
    if step < _FINEST_STEP or sum(capacity * count for capacity, count, _, _ in entries) >= step * max_points:
        return None
    return OutageTable(step, [(entry[0] // step, *entry[1:]) for entry in sorted(entries)])


def _convolve(entries: Sequence[_Entry], failure_sign: int) -> Floats:
    """By level: its probability, and the frequency of repairs there plus `failure_sign` times that of failures."""
    table = np.array([[1.0], [0.0]])
    for size, count, failure_rate, repair_rate in entries:
        up, down = repair_rate / (failure_rate + repair_rate), failure_rate / (failure_rate + repair_rate)
        width = table.shape[1]
        # One matrix product over the table, shifted once for each number of copies out.
        shifted, probability, frequency = np.zeros((2 * count + 2, width + count * size)), [], []
        for out in range(count + 1):
            running = count - out
            shifted[2 * out : 2 * out + 2, running * size : running * size + width] = table
            chance = math.comb(count, out) * down**out * up**running
            probability += [chance, 0.0]
            frequency += [chance * (out * repair_rate + failure_sign * running * failure_rate), chance]
        table = np.dot([probability, frequency], shifted)
    return table
