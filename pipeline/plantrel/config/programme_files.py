"""The programmes in a workspace's `plans/`: read, and saved with the writer's comments kept."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.maintenance import MaintenanceJob, MaintenanceKeys
from plantrel.common.names import station_key
from plantrel.common.strict import read_toml, validate_tables
from plantrel.config.load_files import read_load
from plantrel.config.programme import PLANS_FOLDER, Programme
from plantrel.config.settings import Settings


@dataclass(frozen=True)
class ProgrammeFile:
    path: Path
    programme: Programme
    load_mw: tuple[float, ...]


def programme_paths(workspace: Path) -> list[Path]:
    return sorted(path for path in (workspace / PLANS_FOLDER).glob("*.toml") if not path.name.startswith("."))


def programme_stations(workspace: Path) -> dict[Path, str]:
    """The station of each programme."""
    stations = {path: read_toml(path).get("station") for path in programme_paths(workspace)}
    for path, station in stations.items():
        if not isinstance(station, str):
            remedy = 'Name it at the top of the file, as in station = "Pathri". Model files belong in models/.'
            raise PlantrelError("`station` is missing", file=path, rule="missing-key", remedy=remedy)
    return {path: str(station) for path, station in stations.items()}


def planned_stations(workspace: Path, settings: Settings, stations: Iterable[str]) -> list[str]:
    """Those of `stations` that a programme names. There are none if the folder has a file that cannot be read."""
    try:
        keys = {station_key(settings.station(name).name) for name in programme_stations(workspace).values()}
    except PlantrelError:
        return []
    return [name for name in stations if station_key(name) in keys]


def read_programme(workspace: Path, settings: Settings, station: str) -> ProgrammeFile | None:
    """The programme that names the station or an alias of it, if one does."""

    def key(name: str) -> str:
        return station_key(settings.station(name).name)

    paths = [path for path, name in programme_stations(workspace).items() if key(name) == key(station)]
    if len(paths) > 1:
        problem = f"This programme and {paths[0].name} are both for {station}"
        raise PlantrelError(problem, file=paths[1], rule="plan", remedy=f"Move one out of {PLANS_FOLDER}/.")
    if not paths:
        return None
    programme = validate_tables(Programme, read_toml(paths[0]), paths[0])
    return ProgrammeFile(paths[0], programme, read_load(paths[0].parent / programme.load) if programme.load else ())


def programme_text(before: bytes, station: str, keys: MaintenanceKeys) -> str:
    """The text of a programme with these jobs and rules in place of its own. What has not changed is not touched."""
    import tomlkit

    from plantrel.config.toml_edits import space_tables

    is_utf16 = before.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    document = tomlkit.parse(before.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n"))
    document.setdefault("station", station)
    rules = {key: getattr(keys, key) for key in MaintenanceKeys.model_fields if key != "maintenance"}
    _update(document, {key: list(value) if isinstance(value, tuple) else value for key, value in rules.items()})
    if not isinstance(document.get("maintenance"), tomlkit.items.AoT):
        document["maintenance"] = tomlkit.aot()
    _update_jobs(document["maintenance"], keys.maintenance, tomlkit.table)
    return space_tables(tomlkit.dumps(document))


def _update_jobs(tables: Any, jobs: Sequence[MaintenanceJob], new_table: Callable[[], Any]) -> None:
    """Update the TOML tables in place. Jobs keep their order, so a table before the next match was deleted."""
    for place, job in enumerate(jobs):
        names = [(str(table.get("unit")), table.get("name", "")) for table in tables[place:]]
        values = dict.fromkeys(MaintenanceJob.model_fields) | job.model_dump(exclude_defaults=True)
        for _ in range(names.index((job.unit, job.name)) if (job.unit, job.name) in names else 0):
            del tables[place]
        if place == len(tables):
            tables.append(new_table())
        _update(tables[place], values)
    while len(tables) > len(jobs):
        del tables[-1]


def _update(table: Any, values: dict[str, Any]) -> None:
    """An empty value removes its key."""
    for key, value in values.items():
        if not value:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value
