"""Schedules as mixed-integer programs: any that keeps the rules, or the one of least cost."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from plantrel.planning.jobs import Starts, Workload
from plantrel.planning.search import Objective

MAX_SETS = 30_000
_INFEASIBLE = 2
# The solver's tolerances are absolute, and risks may be 1e-12 MWh, so the known schedule is scaled to cost this much.
_SCALED_COST = 1e5


@dataclass(frozen=True)
class Solution:
    starts: Starts | None
    proven: bool
    """Whether the solver finished: `starts` is the best there is, or there is none."""


class _Program:
    """Binary variables and named rows. The first variables say which job starts when."""

    def __init__(self, work: Workload) -> None:
        self.costs: list[float] = []
        self.limits: dict[Hashable, tuple[float, float]] = {}
        self.terms: dict[Hashable, list[tuple[int, float]]] = defaultdict(list)
        self.choices = [(index, start) for index, job in enumerate(work.jobs) for start in job.starts]
        jobs_on = Counter(job.unit for job in work.jobs)
        for index, start in self.choices:
            job, variable = work.jobs[index], self.variable(0.0)
            self.add(("starts once", index), variable, 1, (1, 1))
            for week in job.span(start):
                self.add(("at once", week), variable, 1, (0, work.at_once))
                if jobs_on[job.unit] > 1:
                    self.add(("one job a unit", job.unit, week), variable, 1, (0, 1))

    def variable(self, cost: float) -> int:
        self.costs.append(cost)
        return len(self.costs) - 1

    def add(self, row: Hashable, variable: int, factor: float, limits: tuple[float, float]) -> None:
        self.limits[row] = limits
        self.terms[row].append((variable, factor))

    def solve(self, seconds: float) -> Solution:
        entries = [(row, *term) for row, terms in enumerate(self.terms.values()) for term in terms]
        rows, variables, factors = zip(*entries, strict=True)
        matrix = coo_array((factors, (rows, variables)), shape=(len(self.terms), len(self.costs)))
        low, high = zip(*self.limits.values(), strict=True)
        solved = milp(
            self.costs,
            integrality=np.ones(len(self.costs)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, low, high),
            options={"mip_rel_gap": 0, "time_limit": seconds},
        )
        if solved.x is None:
            return Solution(None, solved.status == _INFEASIBLE)
        starts = tuple(start for (_, start), taken in zip(self.choices, solved.x, strict=False) if taken > 0.5)
        return Solution(starts, bool(solved.success))


def any_schedule(work: Workload, seconds: float) -> Solution:
    return _Program(work).solve(seconds)


def best_schedule(work: Workload, objective: Objective, known: Starts, seconds: float) -> Solution:
    """The least-cost schedule, by choosing the set of units away in each week.

    Jobs of equal weight are on interchangeable units, so a set is a count of each weight. Where costs only rise, a set
    that alone adds more than all of the `known` schedule is left out, with every set that holds it.
    """
    known_cost = objective.total(work, known)
    floors = objective.costs(0)[: work.weeks] if objective.only_rises else [0.0] * work.weeks
    added = known_cost - math.fsum(floors)
    if added <= 0:
        return Solution(known, proven=True)
    ceiling = added + known_cost * 1e-12 if objective.only_rises else math.inf
    sets = [_outage_sets(work, objective, week, floor + ceiling) for week, floor in enumerate(floors)]
    if sum(map(len, sets)) > MAX_SETS:
        return Solution(None, proven=False)
    program = _Program(work)
    for variable, (index, start) in enumerate(program.choices):
        for week in work.jobs[index].span(start):
            program.add(("away", objective.weights[index], week), variable, -1, (0, 0))
    for week, floor in enumerate(floors):
        for weights in sets[week]:
            share = (objective.costs(sum(weights))[week] - floor) / added
            variable = program.variable(min(share, 2.0) * _SCALED_COST)
            program.add(("one set", week), variable, 1, (1, 1))
            for weight, count in Counter(weights).items():
                program.add(("away", weight, week), variable, count, (0, 0))
    return program.solve(seconds)


def _outage_sets(work: Workload, objective: Objective, week: int, ceiling: float) -> list[tuple[int, ...]]:
    """Each choice of units that may be away in `week`, as their weights."""
    candidates = {
        job.unit: weight
        for job, weight in zip(work.jobs, objective.weights, strict=True)
        if any(week in job.span(start) for start in job.starts)
    }
    sets: list[tuple[int, ...]] = [()]
    for weight, units in Counter(candidates.values()).items():
        for smaller in list(sets):
            for count in range(1, min(units, work.at_once - len(smaller)) + 1):
                larger = smaller + (weight,) * count
                if objective.costs(sum(larger))[week] > ceiling:
                    break
                sets.append(larger)
    return sets
