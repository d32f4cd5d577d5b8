"""A plan as its form holds it: plain text, all in the page's address, until it is saved."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.maintenance import MAX_WEEKS, MaintenanceJob, MaintenanceKeys
from plantrel.common.names import station_key, unit_key
from plantrel.common.periods import parse_moment
from plantrel.common.strict import validate_tables
from plantrel.config.plan_sheets import PlanSheet
from plantrel.config.programme import PLANS_FOLDER
from plantrel.config.programme_files import programme_text
from plantrel.dashboard.forms import Fields, form_rows
from plantrel.dashboard.uploads import free_path
from plantrel.models.specs.station import StationSpec
from plantrel.planning.station_inputs import StationInputs
from plantrel.reports.names import file_stems
from plantrel.store.atomic import write_atomically

_JOB_FIELDS = ("unit", "job", "weeks", "earliest", "latest", "week", "fixed")
_DATE_FIELDS = ("earliest", "latest", "week")
_RULE_FIELDS = ("first_day", "at_once", "barred", "demand")


@dataclass(frozen=True)
class Draft:
    jobs: list[dict[str, str]]
    rules: dict[str, str]
    version: str
    """Of the programme that it was made from."""

    @classmethod
    def of(cls, spec: StationSpec, version: str) -> Draft:
        units, weeks = {unit_key(unit.name): unit.name for unit in spec.units}, _Weeks(spec.first_day)
        jobs = [
            _texts(
                _JOB_FIELDS,
                units.get(unit_key(job.unit), job.unit),
                job.name,
                job.weeks,
                weeks.day(job.earliest_start_week if job.earliest_start_week > 1 else None),
                weeks.day(job.latest_start_week),
                weeks.day(job.start_week or job.booked_week),
                job.start_week and "yes",
            )
            for job in spec.maintenance
            for _ in range(job.count)
        ]
        barred, demand = weeks.spans(spec.barred_weeks), _demand_text(spec.demand_profile_mw or ())
        return cls(jobs, _texts(_RULE_FIELDS, spec.first_day, spec.maintenance_at_once, barred, demand), version)

    @classmethod
    def submitted(cls, form: Fields) -> Draft:
        """An address may give a week by its number too. The form shows its first day."""
        jobs = [row for place, row in enumerate(form_rows(form, _JOB_FIELDS)) if str(place) != form.get("remove")]
        if form.get("new_unit"):
            jobs.append(_texts(_JOB_FIELDS, *(form.get(f"new_{field}") for field in _JOB_FIELDS)))
        rules = _texts(_RULE_FIELDS, *map(form.get, _RULE_FIELDS))
        weeks = _Weeks.starting(rules["first_day"])
        for job in jobs:
            job |= {key: str(weeks.day(int(job[key]))) for key in _DATE_FIELDS if _is_a_week(job[key])}
        return cls(jobs, rules, form.get("version", ""))

    def with_sheet(self, sheet: PlanSheet, spec: StationSpec) -> Draft:
        """The sheet's demand in place of the draft's, or its jobs for this station in place of the draft's."""
        if sheet.demand_mw:
            return replace(self, rules=self.rules | {"demand": _demand_text(sheet.demand_mw)})
        own = [job for job in sheet.jobs if station_key(job.station) in ("", station_key(spec.name))]
        if not own:
            raise PlantrelError("No job in the sheet is for this station", value=spec.name, remedy="Check its name.")
        units = {unit_key(unit.name): unit.name for unit in spec.units}
        jobs = [
            _texts(
                _JOB_FIELDS,
                units.get(unit_key(job.unit), job.unit),
                job.name,
                job.weeks,
                job.earliest,
                job.latest,
                job.start,
                "yes" if job.fixed else None,
            )
            for job in own
        ]
        return replace(self, jobs=jobs)

    def query(self) -> dict[str, object]:
        """As `submitted` reads it back from an address."""
        return {**{key: [job[key] for job in self.jobs] for key in _JOB_FIELDS}, **self.rules, "version": self.version}

    def keys(self) -> MaintenanceKeys:
        weeks = _Weeks.starting(self.rules["first_day"])
        jobs = [
            {
                "unit": job["unit"],
                "name": job["job"],
                "weeks": job["weeks"],
                # The first week that does not begin before the day.
                "earliest_start_week": max(weeks.containing(job["earliest"], days_later=6) or 1, 1),
                "latest_start_week": weeks.in_plan(job["latest"]),
                "start_week" if job["fixed"] else "booked_week": weeks.in_plan(job["week"]),
            }
            for job in self.jobs
        ]
        tables = {
            "maintenance": jobs,
            "first_day": self.rules["first_day"],
            "maintenance_at_once": self.rules["at_once"] or None,
            "barred_weeks": weeks.within(self.rules["barred"]),
            "demand_profile_mw": _megawatts_in(self.rules["demand"]),
        }
        return validate_tables(MaintenanceKeys, tables)


@dataclass(frozen=True)
class _Weeks:
    """Between a plan's week numbers and the dates that people give."""

    first_day: date | None

    @classmethod
    def starting(cls, text: str) -> _Weeks:
        with suppress(PlantrelError):
            return cls(_parse_day(text))
        return cls(None)

    def day(self, week: int | None, days_later: int = 0) -> date | int | None:
        return self.first_day + timedelta(weeks=week - 1, days=days_later) if week and self.first_day else week

    def containing(self, text: str, days_later: int = 0) -> int | None:
        if not (text and self.first_day):
            return None
        return ((_parse_day(text) - self.first_day).days + days_later) // 7 + 1

    def in_plan(self, text: str) -> int | None:
        week = self.containing(text)
        if week is not None and not 1 <= week <= MAX_WEEKS:
            problem = f"A job's date is not in the ten years from {self.first_day}, when the plan begins"
            raise PlantrelError(problem, value=text, remedy="Move the job, or the day on which the plan begins.")
        return week

    def spans(self, weeks: Iterable[int]) -> str:
        runs = (
            [week for _, week in run] for _, run in groupby(enumerate(sorted(set(weeks))), lambda at: at[1] - at[0])
        )
        return ", ".join(f"{self.day(run[0])} to {self.day(run[-1], 6)}" for run in runs)

    def within(self, text: str) -> list[int]:
        """The weeks of the plan that spans of dates, or of week numbers, touch."""
        weeks: set[int] = set()
        edge = r"\d{4}-\d\d-\d\d|\d{1,3}\b"
        for found in re.finditer(rf"({edge})(?:\s*(?:to|[-–])\s*({edge}))?|[^\s,;]+", text):
            edges = (found[1], found[2] or found[1]) if found[1] else ("1", "0")
            first, last = (int(each) if each.isdecimal() else self.containing(each) or 0 for each in edges)
            if last < first:
                remedy = "Write them as 2026-07-01 to 2026-08-31, with commas between the spans."
                raise PlantrelError("The barred weeks cannot be read", value=found[0], remedy=remedy)
            weeks.update(range(max(first, 1), min(last, MAX_WEEKS) + 1))
        return sorted(weeks)


def _is_a_week(text: str) -> bool:
    return re.fullmatch(r"[1-9][0-9]{0,2}", text) is not None


def _parse_day(text: str) -> date:
    moment = parse_moment(text)
    return date(moment.year, moment.month, moment.day)


def _demand_text(demand_mw: Iterable[float]) -> str:
    return " ".join(f"{mw:.15g}" for mw in demand_mw)


def with_keys(spec: StationSpec, keys: MaintenanceKeys) -> StationSpec:
    update = {key: getattr(keys, key) for key in MaintenanceKeys.model_fields}
    return spec.model_copy(update=update | {"first_day": keys.first_day or spec.first_day})


def booked_at(spec: StationSpec, weeks: list[int | None]) -> StationSpec:
    """The spec with its jobs, one by one, booked in these weeks."""
    single = (job.model_copy(update={"count": 1}) for job in spec.maintenance for _ in range(job.count))
    jobs: list[MaintenanceJob] = [
        job if job.start_week else job.model_copy(update={"booked_week": week})
        for job, week in zip(single, weeks, strict=True)
    ]
    return spec.model_copy(update={"maintenance": tuple(jobs)})


def version_of(inputs: StationInputs) -> str:
    return hashlib.sha256(inputs.programme.model_dump_json().encode()).hexdigest()[:12]


def save(workspace: Path, inputs: StationInputs, spec: StationSpec, version: str | None) -> Path:
    """Write the jobs and rules into the station's programme, unless somebody else has changed it since `version`."""
    if version not in (None, version_of(inputs)):
        remedy = "Nothing was saved. Open the saved plan, and make your changes again."
        raise PlantrelError("The plan was changed while you were editing it", rule="changed", remedy=remedy)
    path = inputs.path or free_path(workspace / PLANS_FOLDER / f"{file_stems([spec.name])[spec.name]}.toml")
    before = inputs.path.read_bytes() if inputs.path else b""
    write_atomically(path, programme_text(before, spec.name, spec).encode())
    return path


def _texts(fields: tuple[str, ...], *values: object) -> dict[str, str]:
    return {field: "" if value is None else str(value).strip() for field, value in zip(fields, values, strict=True)}


def _megawatts_in(text: str) -> list[str] | None:
    """One value stands for the whole year. A comma between digits might be a decimal point, so it is not guessed at."""
    if doubtful := re.search(r"\d+,\d+", text):
        remedy = "Put spaces between the values, and use a point for decimals."
        raise PlantrelError("The demand cannot be read", value=doubtful[0], remedy=remedy)
    values = re.sub(r"[,;]", " ", text).split()
    return (values * 12 if len(values) == 1 else values) or None
