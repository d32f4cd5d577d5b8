"""The repair shop: the stage that each crew has reached, and the queue that waits for them."""

from __future__ import annotations

from collections import Counter
from itertools import product

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.matrices import Matrix, identity_matrix, kron, outer
from plantrel.models.population import population
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.stages.expansion import Expansion
from plantrel.models.stages.phase_type import in_parallel


def job_kinds(spec: SparesSpec) -> list[list[int]]:
    """The modes that go to the shop, in the groups that its queue must tell apart.

    Among modes that fail at constant rates, which one a failure was is independent of everything else. So it can be
    drawn when a crew starts the job, and their queue is only a count.
    """
    modes = {at: mode for at, mode in enumerate(spec.failure_modes) if not mode.in_place and mode.failure.mean_rate}
    constant = [at for at, mode in modes.items() if mode.failure.distribution == "exponential"]
    return ([constant] if constant else []) + [[at] for at in modes if at not in constant]


def tracks_shop(spec: SparesSpec) -> bool:
    """Whether a place can ever wait for the shop."""
    return spec.spares != "unlimited" and bool(job_kinds(spec))


def stocked_spares(spec: SparesSpec) -> int:
    """The spares that are counted: none, if they are unlimited."""
    return spec.spares if isinstance(spec.spares, int) else 0


class Shop:
    """The states with a given number of jobs are numbered on their own: crews first, and the queue fastest."""

    def __init__(self, spec: SparesSpec, stages: Expansion, max_jobs: int) -> None:
        kinds = job_kinds(spec)
        modes = [(kind, at, spec.failure_modes[at]) for kind, group in enumerate(kinds) for at in group]
        repairs = [stages[mode.repair] for _, _, mode in modes]
        work = in_parallel([mode.failure.mean_rate for _, _, mode in modes], repairs)
        sizes = [repair.size for repair in repairs]
        # A crew is idle, which is its kind 0, or in one of the stages of one of the repairs.
        job = np.append(-1, np.repeat([kind for kind, _, _ in modes], sizes))
        start, idle = np.append(0, work.start), (job < 0).astype(float)
        self._mode_names = ["", *np.repeat([mode.name or f"mode {at + 1}" for _, at, mode in modes], sizes).tolist()]
        self._kinds = len(kinds)
        self._crews = population(min(spec.repair_crews or max_jobs, max_jobs), (job >= 0).astype(int))
        busy = self._crews.total(1 - idle)
        self._with_busy = [np.flatnonzero(busy == count) for count in range(self._crews.members + 1)]
        self._progress = self._crews.each(np.pad(work.rates, (1, 0)))
        self._finish = self._crews.each(outer(np.append(0, work.exits), idle))
        self._starts = [
            self._crews.first(outer(idle, start * (job == kind) / start[job == kind].sum()), (job >= 0).astype(int))
            for kind in range(len(kinds))
        ]

    def size(self, jobs: int) -> int:
        return len(self._with_busy[self._busy(jobs)]) * self._queues(jobs)

    def progress(self, jobs: int) -> Matrix:
        """A repair passes to its next stage."""
        busy = self._busy(jobs)
        return kron(self._between(self._progress, busy, busy), identity_matrix(self._queues(jobs)))

    def arrival(self, jobs: int, kind: int) -> Matrix:
        """The chances among the states with one job more, when a job of this kind comes in."""
        if jobs < self._crews.members:
            return self._between(self._starts[kind], jobs, jobs + 1)
        return kron(identity_matrix(self.size(jobs)), self._only(kind)[None, :])

    def departure(self, jobs: int) -> Matrix:
        """The rates into the states with one job fewer. The crew that finishes takes the head of the queue."""
        busy = self._busy(jobs)
        finish = self._between(self._finish, busy, busy - 1)
        if jobs == busy:
            return finish
        rest = identity_matrix(self._queues(jobs - 1))
        return sum(
            kron(finish @ self._between(start, busy - 1, busy), self._only(kind)[:, None], rest)
            for kind, start in enumerate(self._starts)
        )

    def names(self, max_jobs: int) -> list[list[str]]:
        """For each number of jobs, each state's name. Stages and the order of the queue are left out."""
        several = len(set(self._mode_names)) > 2
        at_work = []
        for pairs in self._crews.make_up():
            modes: Counter[str] = Counter()
            for kind, count in pairs:
                modes[self._mode_names[kind]] += count
            at_work.append(", ".join(f"{count} {mode}" for mode, count in modes.items() if mode and several))
        return [
            [
                f"shop {jobs}" + (f" ({at_work[state]})" if at_work[state] else "")
                for state, _ in product(self._with_busy[self._busy(jobs)], range(self._queues(jobs)))
            ]
            for jobs in range(max_jobs + 1)
        ]

    def _busy(self, jobs: int) -> int:
        return min(jobs, self._crews.members)

    def _queues(self, jobs: int) -> int:
        return int(self._kinds ** (jobs - self._busy(jobs)))

    def _only(self, kind: int) -> Floats:
        return np.eye(1, self._kinds, kind).ravel()

    def _between(self, moves: Matrix, busy_before: int, busy_after: int) -> Matrix:
        return moves[self._with_busy[busy_before]][:, self._with_busy[busy_after]]
