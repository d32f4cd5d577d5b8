"""Jobs as the schedulers see them: one unit each, with every week in which it may start. Weeks count from 0 here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.maintenance import MaintenanceJob
from plantrel.common.names import unit_key
from plantrel.models.specs.station import StationSpec

MAX_JOBS = 2000
Starts = tuple[int, ...]
"""A schedule: the week in which each job starts."""


@dataclass(frozen=True)
class Job:
    unit: int
    """The unit's place in the station."""
    unit_name: str
    name: str
    weeks: int
    starts: tuple[int, ...]
    fixed: bool = False
    booked: int | None = None

    @property
    def label(self) -> str:
        return job_label(self.name, self.unit_name)

    @property
    def description(self) -> str:
        first, last = self.starts[0] + 1, self.starts[-1] + 1
        when = f"week {first}" if first == last else f"weeks {first} to {last}"
        return f"{self.label} ({self.weeks} week{('s' if self.weeks > 1 else '')}, starting in {when})"

    def span(self, start: int) -> range:
        return range(start, start + self.weeks)


@dataclass(frozen=True)
class Workload:
    jobs: tuple[Job, ...]
    weeks: int
    at_once: int

    def only(self, chosen: Sequence[int]) -> Workload:
        return Workload(tuple(self.jobs[index] for index in chosen), self.weeks, self.at_once)

    def away(self, starts: Sequence[int | None]) -> list[frozenset[int]]:
        """The units away in each week. A job with no start takes none away."""
        units: list[set[int]] = [set() for _ in range(self.weeks)]
        for job, start in zip(self.jobs, starts, strict=True):
            for week in () if start is None else job.span(start):
                units[week].add(job.unit)
        return [frozenset(each) for each in units]


def workload(spec: StationSpec, weeks: int) -> Workload:
    """The jobs of a plan of `weeks` whole weeks."""
    if sum(entry.count for entry in spec.maintenance) > MAX_JOBS:
        raise PlantrelError(f"There are over {MAX_JOBS:,} jobs", rule="limit", remedy="Plan them in parts.")
    barred = {week - 1 for week in spec.barred_weeks}
    unit_names = [name for name, _ in spec.each_unit()]
    counted = (spec.entry_name(place) for place, unit in enumerate(spec.units) if unit.count > 1)
    named = {name: spec.units_named(name) for name in counted} | {name: [at] for at, name in enumerate(unit_names)}
    respelt = {unit_key(name): units for name, units in named.items()}
    given: Counter[tuple[int, ...]] = Counter()
    jobs = []
    for entry in spec.maintenance:
        copies = tuple(named.get(entry.unit) or respelt.get(unit_key(entry.unit)) or ())
        if not copies:
            remedy = f"The units are {list_text(unit_names)}."
            raise PlantrelError("A job names a unit that is not here", value=entry.unit, rule="job", remedy=remedy)
        starts = _permitted_starts(entry, weeks, barred)
        booked = entry.start_week or entry.booked_week
        if booked and booked + entry.weeks - 1 > weeks:
            problem = f"The job on {entry.unit} is booked to end after the plan's {weeks} weeks"
            raise PlantrelError(problem, value=booked, rule="job", remedy="Book it earlier.")
        booked_start = booked - 1 if booked else starts[0] if len(starts) == 1 else None
        for _ in range(entry.count):
            unit = copies[given[copies] % len(copies)]
            given[copies] += 1
            jobs.append(
                Job(unit, unit_names[unit], entry.name, entry.weeks, starts, bool(entry.start_week), booked_start)
            )
    return Workload(tuple(jobs), weeks, spec.maintenance_at_once or max(len(jobs), 1))


def _permitted_starts(entry: MaintenanceJob, weeks: int, barred: set[int]) -> tuple[int, ...]:
    first = entry.start_week or entry.earliest_start_week
    last = min(entry.start_week or entry.latest_start_week or weeks, weeks - entry.weeks + 1)
    which = f"The {entry.weeks}-week job on {entry.unit}" + (f" ({entry.name})" if entry.name else "")
    if last < first:
        problem = f"{which} cannot start in week {first} or later and end within the plan's {weeks} whole weeks"
        raise PlantrelError(problem, rule="conflict", remedy="Start it earlier, or give a longer load.")
    starts = tuple(start for start in range(first - 1, last) if barred.isdisjoint(range(start, start + entry.weeks)))
    if not starts:
        problem = f"{which} conflicts with `barred_weeks` wherever it starts in weeks {first} to {last}"
        raise PlantrelError(problem, rule="conflict", remedy="Widen its window, or bar fewer weeks.")
    return starts


def breaches(work: Workload, starts: Sequence[int | None]) -> list[str]:
    """The rules that a schedule made by hand breaks, in words."""
    found = []
    under_way: list[list[Job]] = [[] for _ in range(work.weeks)]
    for job, start in zip(work.jobs, starts, strict=True):
        if start is not None:
            if start not in job.starts:
                found.append(f"Week {start + 1} puts {job.label} outside its window or in a barred week.")
            for week in job.span(start):
                under_way[week].append(job)
    for week, jobs in enumerate(under_way):
        if week and jobs == under_way[week - 1]:
            continue
        if len(jobs) > work.at_once:
            names = list_text([job.label for job in jobs])
            found.append(f"Week {week + 1} has {len(jobs)} jobs and the limit is {work.at_once}: {names}.")
        per_unit = Counter(job.unit for job in jobs)
        if clashing := [job.label for job in jobs if per_unit[job.unit] > 1]:
            found.append(f"Week {week + 1} has two jobs on one unit: {list_text(clashing)}.")
    return found


def job_label(name: str, unit: str) -> str:
    unit = f"unit {unit}" if unit.isdigit() else unit
    return f"{name} on {unit}" if name else unit
