"""What a schedule costs: its unserved energy, and two quicker measures that give the search a good start."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import CapacityDistribution
from plantrel.models.lz.load import load_steps
from plantrel.planning.capacity import Capacity
from plantrel.planning.demand import by_week, peak_by_week
from plantrel.planning.jobs import Workload
from plantrel.planning.search import Objective

_EQUIVALENT_LOAD_STEPS = 1000


class UnservedEnergy:
    """Each week's expected unserved energy. A sum of weights is a number whose digits count each kind of unit away."""

    def __init__(self, capacity: Capacity, demand_mw: Floats, work: Workload, uncertainty_percent: float) -> None:
        self._capacity, self._load_steps = capacity, list(zip(*load_steps(uncertainty_percent), strict=True))
        self._demands, self._hours = np.unique(demand_mw, return_inverse=True)
        self._copies: dict[int, list[int]] = {}
        for unit in dict.fromkeys(job.unit for job in work.jobs):
            self._copies.setdefault(capacity.kinds[unit], []).append(unit)
        radices = [len(units) + 1 for units in self._copies.values()]
        weights = {kind: math.prod(radices[:digit]) for digit, kind in enumerate(self._copies)}
        self._costs = cache(self._weekly_for)
        job_weights = [weights[capacity.kinds[job.unit]] for job in work.jobs]
        self.objective = Objective(job_weights, self._costs, only_rises=not capacity.station.crews)

    @property
    def tables_made(self) -> int:
        return self._costs.cache_info().misses

    def set_count(self, at_once: int) -> float:
        """How many different sets of units may be away."""
        ways = np.ones(1)
        for units in self._copies.values():
            ways = np.minimum(np.convolve(ways, np.ones(len(units) + 1))[: at_once + 1], 1e18)
        return float(ways.sum())

    def weekly(self, distribution: CapacityDistribution, raised_by_mw: float = 0.0) -> list[float]:
        deficiency = np.zeros(len(self._demands))
        for factor, weight in self._load_steps:
            deficiency += weight * distribution.against(factor * self._demands + raised_by_mw).deficiency_mw[0]
        return list(by_week(deficiency[self._hours]).tolist())

    def _weekly_for(self, weights: int) -> list[float]:
        away: set[int] = set()
        for units in self._copies.values():
            weights, count = divmod(weights, len(units) + 1)
            away.update(units[:count])
        return self.weekly(self._capacity.without(away))


def levelled_reserve(capacity: Capacity, demand_mw: Floats, work: Workload) -> Objective:
    """The customary rule: make the reserve over each week's peak as even as possible, by least squares."""
    reserves = capacity.station.full_mw - peak_by_week(demand_mw)
    sizes = [float(capacity.station.units[job.unit].capacities_mw.max()) for job in work.jobs]
    weights, step_mw = _whole_steps(sizes, work, 100 * _EQUIVALENT_LOAD_STEPS)

    @cache
    def costs(away: int) -> Sequence[float]:
        return list(((reserves - away * step_mw) ** 2).tolist())

    return Objective(weights, costs)


def equivalent_load(capacity: Capacity, demand_mw: Floats, work: Workload, energy: UnservedEnergy) -> Objective:
    """Garver's rule: a unit away is like more load, by its effective capacity −m ln Σ p e^(−c/m).

    m is the load that would raise the risk e-fold. One capacity table then serves every set of units away.
    Source: L. L. Garver, Effective load carrying capability of generating units, 1966.
    """
    whole = capacity.without(())
    units = {job.unit: capacity.of([job.unit]) for job in work.jobs}
    usually_away_mw = sum(units[job.unit].capacities_mw[-1] * job.weeks for job in work.jobs) / work.weeks
    risk = whole.against(demand_mw + usually_away_mw)
    slope_mw = float(risk.deficiency_mw.sum() / risk.lolp.sum()) if risk.deficiency_mw.any() else 1e12
    effective_mw = {
        place: -slope_mw * math.log(max(unit.probabilities[0] @ np.exp(-unit.capacities_mw / slope_mw), 1e-300))
        for place, unit in units.items()
    }
    weights, step_mw = _whole_steps([effective_mw[job.unit] for job in work.jobs], work, _EQUIVALENT_LOAD_STEPS)
    return Objective(weights, cache(lambda away: energy.weekly(whole, away * step_mw)))


def _whole_steps(sizes_mw: Sequence[float], work: Workload, steps: int) -> tuple[list[int], float]:
    """Each size in whole steps, of which about `steps` are away in a usual week; and the step."""
    usual_mw = sum(size * job.weeks for size, job in zip(sizes_mw, work.jobs, strict=True)) / work.weeks
    step_mw = max(usual_mw, *sizes_mw, 1e-9) / steps
    return [round(size / step_mw) for size in sizes_mw], step_mw
