"""The overhaul schedule with the least expected unserved energy, and the risk of any schedule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.common.formatting import list_text
from plantrel.common.plain import to_plain
from plantrel.common.types import Progress, no_progress
from plantrel.models.lz.distribution import WITH_CROSSINGS
from plantrel.models.lz.load import load_indices, load_steps
from plantrel.models.result import LoadIndices
from plantrel.models.specs.station import StationSpec
from plantrel.planning import search
from plantrel.planning.capacity import Capacity
from plantrel.planning.demand import HOURS_PER_WEEK, plan_demand_mw
from plantrel.planning.jobs import Job, Starts, Workload, breaches, workload
from plantrel.planning.objectives import UnservedEnergy, equivalent_load, levelled_reserve

Method = Literal["exact", "local search", "as booked"]

_METHODS = {
    "exact": "Exact: no schedule within the rules leaves less energy unserved.",
    "local search": "Found by local search: a good schedule, not proved to be the best.",
    "as booked": "As booked: no job was moved.",
}
_UNPROVED_UNDER_STRESS = (
    "With a common stress each set of units away takes longer to solve, so this schedule could not be proved the best."
)
_ROUNDS_PER_JOB, _MAX_ROUNDS = 100, 6000
# The search is limited by work and not by the clock, so that any machine gives the same schedule.
_SEARCH_WORK = 4e9
_TOLERANCE = 0.02
_MAX_SETS = 5000
_PROOF_SECONDS = 15.0


@dataclass(frozen=True)
class ScheduledJob:
    unit: str
    start_week: int | None
    """None for a job that is not booked yet."""
    weeks: int
    name: str
    fixed: bool
    first_day: date | None
    last_day: date | None


@dataclass(frozen=True)
class WeekRisk:
    week: int
    first_day: date | None
    away: tuple[str, ...]
    capacity_mw: float
    """With nothing failed."""
    peak_demand_mw: float
    lole_hours: float
    eens_mwh: float


@dataclass(frozen=True)
class Plan:
    name: str
    method: Method
    schedule: tuple[ScheduledJob, ...]
    """In the order of the jobs."""
    load: LoadIndices
    weeks: tuple[WeekRisk, ...]
    eens_mwh_without_jobs: float
    eens_mwh_levelled_reserve: float | None = None
    """What levelling the reserve would leave unserved."""
    eens_mwh_as_booked: float | None = None
    breaches: tuple[str, ...] = ()
    """The rules that a schedule as booked breaks."""
    notes: tuple[str, ...] = ()

    @property
    def method_in_words(self) -> str:
        return _METHODS[self.method]

    def as_tree(self) -> dict[str, Any]:
        """What `plan --format json` prints."""
        load = {key: getattr(self.load, key) for key in ("lole_hours", "lole_days", "eens_mwh", "lolf")}
        return {**to_plain(self), "load": load}


class _Planner:
    def __init__(self, spec: StationSpec) -> None:
        self.spec, self.demand_mw = spec, plan_demand_mw(spec)
        self.work = workload(spec, len(self.demand_mw) // HOURS_PER_WEEK)
        self.capacity = Capacity(spec)
        self.energy = UnservedEnergy(self.capacity, self.demand_mw, self.work, spec.load_uncertainty_percent)
        self.booked = tuple(job.booked for job in self.work.jobs)

    def unserved_mwh(self, starts: Starts) -> float:
        objective = self.energy.objective
        return objective.total(self.work, starts) + sum(objective.costs(0)[self.work.weeks :])

    def day(self, days_in: int) -> date | None:
        return self.spec.first_day and self.spec.first_day + timedelta(days=days_in)

    def plan(self, starts: Sequence[int | None], method: Method) -> Plan:
        loads = np.split(self.demand_mw, range(HOURS_PER_WEEK, len(self.demand_mw), HOURS_PER_WEEK))
        away = [*self.work.away(starts), frozenset[int]()][: len(loads)]
        table = cache(lambda units: self.capacity.without(units, WITH_CROSSINGS))
        full_mw = cache(self.capacity.full_mw)
        risks = [
            load_indices(table(units), load, self.spec.unit_hours, self.spec.load_uncertainty_percent)
            for units, load in zip(away, loads, strict=True)
        ]
        weeks = tuple(
            WeekRisk(
                week + 1,
                self.day(7 * week),
                tuple(self.capacity.station.names[unit] for unit in sorted(away[week])),
                full_mw(away[week]),
                float(loads[week].max()),
                risk.lole_hours,
                risk.eens_mwh,
            )
            for week, risk in enumerate(risks)
        )
        totals = [sum(getattr(risk, key) for risk in risks) for key in ("lole_hours", "lole_days", "eens_mwh", "lolf")]
        stepped = self._shortages_between_weeks(away, loads)
        return Plan(
            self.spec.name,
            method,
            tuple(map(self._scheduled_job, self.work.jobs, starts)),
            LoadIndices(totals[0], totals[1], totals[2], None if stepped is None else totals[3] + stepped),
            weeks,
            sum(self.energy.objective.costs(0)),
            notes=(*self.capacity.notes, *_unscheduled_copy_notes(self.spec, self.work)),
        )

    def _scheduled_job(self, job: Job, start: int | None) -> ScheduledJob:
        if start is None:
            return ScheduledJob(job.unit_name, None, job.weeks, job.name, job.fixed, None, None)
        days = self.day(7 * start), self.day(7 * (start + job.weeks) - 1)
        return ScheduledJob(job.unit_name, start + 1, job.weeks, job.name, job.fixed, *days)

    def _shortages_between_weeks(self, away: Sequence[frozenset[int]], loads: Sequence[Floats]) -> float | None:
        """Those that begin as the load steps and units come and go. Undefined where units share plant or crews."""
        if not self.capacity.is_sum_of_units:
            return None
        table, units, found = cache(self.capacity.by_stress), frozenset(range(len(self.capacity.kinds))), 0.0
        for (before, earlier), (after, later) in pairwise(zip(away, loads, strict=True)):
            staying, leaving, returning = table(units - before - after), table(after - before), table(before - after)
            for factor, weight in zip(*load_steps(self.spec.load_uncertainty_percent), strict=True):
                was_met = leaving.against(factor * earlier[-1] - staying.capacities_mw).availability
                is_short = returning.against(factor * later[0] - staying.capacities_mw).lolp
                by_stress = (staying.probabilities * was_met * is_short).sum(axis=1)
                found += float(weight * self.capacity.stress_weights @ by_stress)
        return found


def evaluate_booked_overhauls(spec: StationSpec) -> Plan:
    """The risk with each job where it is booked or fixed, whether or not that keeps the rules."""
    planner = _Planner(spec)
    plan = planner.plan(planner.booked, "as booked")
    waiting = [job.label for job in planner.work.jobs if job.booked is None]
    return replace(
        plan,
        eens_mwh_as_booked=plan.load.eens_mwh,
        breaches=tuple(breaches(planner.work, planner.booked)),
        notes=plan.notes + ((f"Not booked yet, and so not counted: {list_text(waiting)}.",) if waiting else ()),
    )


def optimise_overhauls(spec: StationSpec, progress: Progress = no_progress) -> Plan:
    """The best schedule where that can be proved, as for a station; otherwise the best that local search finds."""
    planner = _Planner(spec)
    work, energy = planner.work, planner.energy
    if not work.jobs:
        return planner.plan((), "exact")
    rounds = min(_ROUNDS_PER_JOB * len(work.jobs), _MAX_ROUNDS)
    progress("Levelling the reserve", 0.0)
    levelled = _starting_schedule(work, levelled_reserve(planner.capacity, planner.demand_mw, work), rounds // 2)
    progress("Levelling the risk", 0.15)
    by_risk = _starting_schedule(
        work, equivalent_load(planner.capacity, planner.demand_mw, work, energy), rounds // 2, levelled
    )
    booked = tuple(start for start in planner.booked if start is not None)
    is_booked = len(booked) == len(work.jobs)
    candidates = ([booked] if is_booked and not breaches(work, booked) else []) + [by_risk, levelled]
    best, proven = _search_and_prove(planner, candidates, rounds, progress)
    plan = planner.plan(best, "exact" if proven else "local search")
    is_slowed = spec.common_stress and not proven and energy.set_count(work.at_once) <= _MAX_SETS
    return replace(
        plan,
        notes=(*plan.notes, _UNPROVED_UNDER_STRESS) if is_slowed else plan.notes,
        eens_mwh_levelled_reserve=planner.unserved_mwh(levelled),
        eens_mwh_as_booked=evaluate_booked_overhauls(spec).load.eens_mwh if is_booked else None,
    )


def _starting_schedule(work: Workload, objective: search.Objective, rounds: int, known: Starts | None = None) -> Starts:
    candidates = [starts for starts in (search.greedy_schedule(work, objective), known) if starts]
    if not candidates:
        from plantrel.planning.conflicts import feasible_schedule

        candidates = [feasible_schedule(work)]
    return search.improve_schedule(
        work, objective, min(candidates, key=lambda starts: objective.total(work, starts)), rounds
    )


def _search_and_prove(
    planner: _Planner, candidates: list[Starts], rounds: int, progress: Progress
) -> tuple[Starts, bool]:
    """The best schedule found, and whether it is proved optimal. Ties keep the first, so a rerun moves nothing."""
    work, energy = planner.work, planner.energy
    max_tables = _SEARCH_WORK / planner.capacity.table_work
    can_be_proved = energy.set_count(work.at_once) <= min(_MAX_SETS, max_tables)
    ranked = sorted(candidates, key=planner.unserved_mwh)
    if energy.objective.only_rises and planner.unserved_mwh(ranked[0]) <= sum(energy.objective.costs(0)) * (1 + 1e-12):
        return ranked[0], True
    progress("Searching", 0.3)
    found = [
        search.improve_schedule(
            work, energy.objective, start, rounds, _TOLERANCE, lambda: energy.tables_made / max_tables
        )
        for start in ranked[: 1 if can_be_proved else 2]
    ]
    best = min(found, key=planner.unserved_mwh)
    if not can_be_proved:
        return best, False
    from plantrel.planning.integer_program import best_schedule

    progress("Proving", 0.7)
    answer = best_schedule(work, energy.objective, best, _PROOF_SECONDS)
    return min(best, answer.starts or best, key=planner.unserved_mwh), answer.proven


def _unscheduled_copy_notes(spec: StationSpec, work: Workload) -> list[str]:
    """A job that names a counted unit is one job, which its writer may have meant for every copy."""
    busy, named = {job.unit for job in work.jobs}, {job.unit for job in spec.maintenance}
    notes = []
    for name in (spec.entry_name(place) for place in range(len(spec.units))):
        if name in named and (idle := len(set(spec.units_named(name)) - busy)):
            have = "has" if idle == 1 else "have"
            notes.append(f"{idle} of the {name} units {have} no job. A job is for one unit, and `count` repeats it.")
    return notes
