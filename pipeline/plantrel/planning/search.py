"""Local search over schedules: take a few jobs out, put each back where it costs least, and keep what is better."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from plantrel.planning.jobs import Starts, Workload

_MAX_REMOVED, _MAX_CONSIDERED = 9, 40


@dataclass(frozen=True)
class Objective:
    """A cost for each week that depends only on the sum of the weights of the jobs under way."""

    weights: Sequence[int]
    costs: Callable[[int], Sequence[float]]
    """From a sum of weights to what each week would cost with it. It is called often, so cache it."""
    only_rises: bool = True
    """Whether a further job can never lower a week's cost, as it may where it frees a repair crew."""

    def total(self, work: Workload, starts: Starts) -> float:
        return _PartialSchedule(work, self, starts).cost()


class _PartialSchedule:
    """A schedule under construction, with each week's running totals."""

    def __init__(self, work: Workload, objective: Objective, starts: Starts = ()) -> None:
        self.work, self.objective = work, objective
        self.starts = [-1] * len(work.jobs)
        self.sums = [0] * work.weeks
        self.away: list[set[int]] = [set() for _ in range(work.weeks)]
        self.reach = [sorted({week for start in job.starts for week in job.span(start)}) for job in work.jobs]
        for index, start in enumerate(starts):
            self.place(index, start)

    def cost(self) -> float:
        return math.fsum(self.objective.costs(total)[week] for week, total in enumerate(self.sums))

    def place(self, index: int, start: int) -> None:
        job = self.work.jobs[index]
        self.starts[index] = start
        for week in job.span(start):
            self.sums[week] += self.objective.weights[index]
            self.away[week].add(job.unit)

    def remove(self, indices: Iterable[int]) -> None:
        for index in indices:
            job, start = self.work.jobs[index], self.starts[index]
            self.starts[index] = -1
            for week in job.span(start) if start >= 0 else ():
                self.sums[week] -= self.objective.weights[index]
                self.away[week].remove(job.unit)

    def place_cheapest(self, index: int) -> bool:
        """Place the job where it adds least cost. False if it fits nowhere."""
        job, weight, costs = self.work.jobs[index], self.objective.weights[index], self.objective.costs
        added = [math.inf] * self.work.weeks
        for week in self.reach[index]:
            if len(self.away[week]) < self.work.at_once and job.unit not in self.away[week]:
                added[week] = costs(self.sums[week] + weight)[week] - costs(self.sums[week])[week]
        cost, start = min((sum(added[start : start + job.weeks]), start) for start in job.starts)
        if cost < math.inf:
            self.place(index, start)
        return cost < math.inf


def greedy_schedule(work: Workload, objective: Objective) -> Starts | None:
    """Fixed jobs first, then the heaviest, each where it costs least; None if that leaves one without room."""
    schedule = _PartialSchedule(work, objective)
    order = sorted(
        range(len(work.jobs)),
        key=lambda index: (len(work.jobs[index].starts) > 1, -objective.weights[index] * work.jobs[index].weeks),
    )
    return tuple(schedule.starts) if all(schedule.place_cheapest(index) for index in order) else None


def improve_schedule(
    work: Workload,
    objective: Objective,
    starts: Starts,
    rounds: int,
    tolerance: float = 0.0,
    budget_used: Callable[[], float] = lambda: 0.0,
) -> Starts:
    """The best schedule met in `rounds` rounds, or before `budget_used`, a share of some other budget, reaches 1.

    The search goes on from a worse schedule if that is within `tolerance` of the best, a share that falls to nothing.
    """
    schedule, rng = _PartialSchedule(work, objective, starts), random.Random(0)
    movable = [index for index, job in enumerate(work.jobs) if len(job.starts) > 1]
    best = current = schedule.cost()
    for number in range(rounds if movable else 0):
        if (done := max(number / rounds, budget_used())) >= 1 or best == 0:
            break
        removed, target = _choose_jobs_to_move(schedule, movable, rng)
        before = [schedule.starts[index] for index in removed]
        schedule.remove(removed)
        cost = schedule.cost() if _reinsert_jobs(schedule, removed, target, rng) else math.inf
        if cost <= max(current, best + best * tolerance * (1 - done)):
            current = cost
            if cost < best:
                best, starts = cost, tuple(schedule.starts)
        else:
            schedule.remove(removed)
            for index, start in zip(removed, before, strict=True):
                schedule.place(index, start)
    return starts


def _choose_jobs_to_move(
    schedule: _PartialSchedule, movable: Sequence[int], rng: random.Random
) -> tuple[list[int], int]:
    """A job, a start for it to try, and after it a few others, mostly from where it is and where it would go."""
    pivot = rng.choice(movable)
    here, target = schedule.starts[pivot], rng.choice(schedule.work.jobs[pivot].starts)
    spread = rng.choice((3, 8, schedule.work.weeks))

    def distance(index: int) -> float:
        return min(abs(schedule.starts[index] - here), abs(schedule.starts[index] - target)) + spread * rng.random()

    others = (index for index in rng.sample(movable, min(len(movable), _MAX_CONSIDERED)) if index != pivot)
    nearby = sorted(others, key=distance)[: rng.randrange(_MAX_REMOVED)]
    rng.shuffle(nearby)
    return [pivot, *nearby], target


def _reinsert_jobs(schedule: _PartialSchedule, removed: Sequence[int], target: int, rng: random.Random) -> bool:
    """Put the removed jobs back; False if one does not fit.

    Half the time the first is forced to `target`, since the greedy choice would return it to where it was.
    """
    job = schedule.work.jobs[removed[0]]
    weeks = [schedule.away[week] for week in job.span(target)]
    if rng.random() < 0.5 and all(len(away) < schedule.work.at_once and job.unit not in away for away in weeks):
        schedule.place(removed[0], target)
    return all(schedule.starts[index] >= 0 or schedule.place_cheapest(index) for index in removed)
