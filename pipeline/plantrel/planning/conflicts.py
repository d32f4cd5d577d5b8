"""A schedule that keeps the rules, or the names of the jobs that make one impossible."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.planning.integer_program import any_schedule
from plantrel.planning.jobs import Starts, Workload

_SECONDS = 10.0


def feasible_schedule(work: Workload) -> Starts:
    suspects = _overloaded_jobs(work)
    if not suspects:
        answer = any_schedule(work, _SECONDS)
        if answer.starts is not None:
            return answer.starts
        if not answer.proven:
            problem = f"No schedule that keeps the rules was found in {_SECONDS:.0f} s, though one may exist"
            raise PlantrelError(problem, rule="limit", remedy="Widen some windows, or raise `maintenance_at_once`.")
        suspects = list(range(len(work.jobs)))
    raise _conflict_error(work.only(_minimal_conflict(work, suspects)))


def _overloaded_jobs(work: Workload) -> list[int]:
    """The jobs of the shortest stretch into which more weeks of work must go than it holds; none if there is none."""
    first, last = (np.array([job.starts[end] for job in work.jobs]) for end in (0, -1))
    weeks = np.array([job.weeks for job in work.jobs])
    for length in range(1, work.weeks + 1):
        begins = np.arange(work.weeks - length + 1)[:, None]
        # A job puts least into a stretch at one end or the other of its window.
        early, late = (np.minimum(at + weeks, begins + length) - np.maximum(at, begins) for at in (first, last))
        least = np.minimum(early, late).clip(0)
        if (full := np.flatnonzero(least.sum(axis=1) > work.at_once * length)).size:
            return [int(index) for index in np.flatnonzero(least[full[0]])]
    return []


def _minimal_conflict(work: Workload, suspects: Sequence[int]) -> list[int]:
    """Drop each job without which the others still conflict, for as long as time allows."""
    kept, deadline = list(suspects), time.monotonic() + _SECONDS / 2
    for index in suspects:
        if (left := deadline - time.monotonic()) <= 0:
            break
        rest = [each for each in kept if each != index]
        others = work.only(rest)
        if _overloaded_jobs(others) or ((answer := any_schedule(others, left)).proven and answer.starts is None):
            kept = rest
    return kept


def _conflict_error(work: Workload) -> PlantrelError:
    jobs = list_text([job.description for job in work.jobs])
    if len({job.unit for job in work.jobs}) == 1:
        problem, remedy = "A unit has one job at a time", "Widen a window, or shorten or join the jobs."
    else:
        problem = f"With `maintenance_at_once` = {work.at_once}, there is no room for all of them"
        remedy = "Widen a window, shorten a job, bar fewer weeks or raise the limit."
    return PlantrelError(f"These jobs conflict: {jobs}. {problem}", rule="conflict", remedy=remedy)
