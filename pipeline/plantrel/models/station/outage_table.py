"""The capacity outage table of plain up-or-down units: the classic adequacy study, which planners repeat in loops.

It gives the distribution that the Lz-transform gives, but takes each entry's identical units in one binomial step and
builds no chains, which at this size cost more than the sums do.
"""

from __future__ import annotations

import math

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import QUANTA_PER_MW, CapacityDistribution
from plantrel.models.specs.station import StationSpec

_MAX_COPIES = 30
_FINEST_STEP = QUANTA_PER_MW // 10**6


def outage_table(spec: StationSpec, max_points: int) -> CapacityDistribution | None:
    """The steady distribution at every point of the units' grid; None unless they are plain and the grid is small."""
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
    table = np.eye(3, 1)
    for capacity, count, failure_rate, repair_rate in sorted(entries):
        table = _with_copies(table, capacity // step, _binomial(count, failure_rate, repair_rate))
    probabilities, failing, repairing = table
    # Such units are reversible in time: a level is entered from above as often as it is left upward.
    layers = np.array([probabilities, repairing - failing, failing, repairing])
    return CapacityDistribution(np.arange(0, step * len(probabilities), step), layers[:, None], step=step)


def _binomial(count: int, failure_rate: float, repair_rate: float) -> Floats:
    """How 0, 1, … copies being out acts on the table's rows: probability, and frequency of failure and of repair."""
    up, down = repair_rate / (failure_rate + repair_rate), failure_rate / (failure_rate + repair_rate)
    probability, failing, repairing = [], [], []
    for out in range(count + 1):
        chance = math.comb(count, out) * down**out * up ** (count - out)
        probability += [chance, 0.0, 0.0]
        failing += [chance * (count - out) * failure_rate, chance, 0.0]
        repairing += [chance * out * repair_rate, 0.0, chance]
    return np.array([probability, failing, repairing])


def _with_copies(table: Floats, size: int, binomial: Floats) -> Floats:
    """One matrix product over the table, shifted once for each number of copies out."""
    count, width = binomial.shape[1] // 3 - 1, table.shape[1]
    shifted = np.zeros((count + 1, 3, width + count * size))
    for out in range(count + 1):
        shifted[out, :, (count - out) * size : (count - out) * size + width] = table
    return binomial @ shifted.reshape(binomial.shape[1], -1)
