"""A plan as its form holds it: plain text, all in the page's address, until it is saved."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from itertools import groupby, zip_longest
from pathlib import Path

from starlette.datastructures import ImmutableMultiDict

from plantrel.common.errors import PlantrelError
from plantrel.common.maintenance import MaintenanceJob, MaintenanceKeys
from plantrel.common.names import unit_key
from plantrel.common.strict import validate_tables
from plantrel.config.programme import PLANS_FOLDER
from plantrel.config.programme_files import programme_text
from plantrel.models.specs.station import StationSpec
from plantrel.planning.station_inputs import StationInputs
from plantrel.reports.names import file_stems
from plantrel.store.atomic import write_atomically

_JOB_FIELDS = ("unit", "job", "weeks", "earliest", "latest", "week", "fixed")
_RULE_FIELDS = ("first_day", "at_once", "barred", "demand")


@dataclass(frozen=True)
class Draft:
    jobs: list[dict[str, str]]
    rules: dict[str, str]
    version: str
    """Of the programme that it was made from."""

    @classmethod
    def of(cls, spec: StationSpec, version: str) -> Draft:
        units = {unit_key(unit.name): unit.name for unit in spec.units}
        jobs = [
            _texts(
                _JOB_FIELDS,
                units.get(unit_key(job.unit), job.unit),
                job.name,
                job.weeks,
                job.earliest_start_week if job.earliest_start_week > 1 else None,
                job.latest_start_week,
                job.start_week or job.booked_week,
                job.start_week and "yes",
            )
            for job in spec.maintenance
            for _ in range(job.count)
        ]
        demand = " ".join(f"{mw:.15g}" for mw in spec.demand_profile_mw or ())
        rules = _texts(_RULE_FIELDS, spec.first_day, spec.maintenance_at_once, _ranges(spec.barred_weeks), demand)
        return cls(jobs, rules, version)

    @classmethod
    def submitted(cls, form: ImmutableMultiDict[str, str]) -> Draft:
        rows = zip_longest(*(form.getlist(field) for field in _JOB_FIELDS), fillvalue="")
        jobs = [_texts(_JOB_FIELDS, *row) for place, row in enumerate(rows) if str(place) != form.get("remove")]
        if form.get("new_unit"):
            jobs.append(_texts(_JOB_FIELDS, *(form.get(f"new_{field}") for field in _JOB_FIELDS)))
        return cls(jobs, _texts(_RULE_FIELDS, *map(form.get, _RULE_FIELDS)), form.get("version", ""))

    def keys(self) -> MaintenanceKeys:
        jobs = [
            {
                "unit": job["unit"],
                "name": job["job"],
                "weeks": job["weeks"],
                "earliest_start_week": job["earliest"] or 1,
                "latest_start_week": job["latest"] or None,
                "start_week" if job["fixed"] else "booked_week": job["week"] or None,
            }
            for job in self.jobs
        ]
        tables = {
            "maintenance": jobs,
            "first_day": self.rules["first_day"],
            "maintenance_at_once": self.rules["at_once"] or None,
            "barred_weeks": _weeks_in(self.rules["barred"]),
            "demand_profile_mw": _megawatts_in(self.rules["demand"]),
        }
        return validate_tables(MaintenanceKeys, tables)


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
    path = inputs.path or _free_path(workspace, spec.name)
    before = inputs.path.read_bytes() if inputs.path else b""
    write_atomically(path, programme_text(before, spec.name, spec).encode())
    return path


def _free_path(workspace: Path, station: str) -> Path:
    stem, number = file_stems([station])[station], 1
    while (path := workspace / PLANS_FOLDER / f"{stem}{(f'-{number}' if number > 1 else '')}.toml").exists():
        number += 1
    return path


def _texts(fields: tuple[str, ...], *values: object) -> dict[str, str]:
    return {field: "" if value is None else str(value).strip() for field, value in zip(fields, values, strict=True)}


def _ranges(weeks: tuple[int, ...]) -> str:
    runs = ([week for _, week in run] for _, run in groupby(enumerate(sorted(set(weeks))), lambda at: at[1] - at[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _weeks_in(text: str) -> list[int]:
    weeks: set[int] = set()
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split():
        found = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise PlantrelError("The barred weeks cannot be read", value=part, remedy="Write them as 14-21, 30.")
        weeks.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(weeks)


def _megawatts_in(text: str) -> list[str] | None:
    """One value stands for the whole year. A comma between digits might be a decimal point, so it is not guessed at."""
    if doubtful := re.search(r"\d+,\d+", text):
        remedy = "Put spaces between the values, and use a point for decimals."
        raise PlantrelError("The demand cannot be read", value=doubtful[0], remedy=remedy)
    values = re.sub(r"[,;]", " ", text).split()
    return (values * 12 if len(values) == 1 else values) or None
