"""The settings of a workspace: `plantrel.toml`."""

from __future__ import annotations

from collections import Counter
from fnmatch import fnmatch
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from plantrel.common.errors import PlantrelError
from plantrel.common.names import station_key
from plantrel.common.strict import read_toml, validate_tables
from plantrel.config.operation import OperationSettings
from plantrel.config.reading import FileSettings, ReadOptions
from plantrel.config.register import find_register, merge_register, read_register
from plantrel.config.reports import ReportSettings
from plantrel.config.stations import StationSettings, Windowed
from plantrel.config.values import Megawatts, ZoneName

SETTINGS_FILE = "plantrel.toml"
SETTINGS_FORMAT = 1


@lru_cache(maxsize=2**14)
def _bare_station(name: str) -> StationSettings:
    return StationSettings(name=name)


class Settings(Windowed, OperationSettings):
    format: int = Field(SETTINGS_FORMAT, ge=1)
    """The version of this file's format."""
    name: str = "Station reliability"
    """The report's title."""
    timezone: ZoneName | None = None
    """The zone of times with no offset, for stations with none of their own. UTC if absent."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 03/04/2024 has the day or the month first, where a file does not show it."""
    taxonomy: str | None = None
    """The set of Markov states into which causes are sorted. If absent, each unit's type chooses it."""
    capacity_mw: Megawatts | None = None
    """The capacity of each unit that has no other."""
    capacity_from_largest_loss: bool = False
    """Whether a unit with no known capacity takes its largest MW lost as one."""
    confidence: float = Field(0.95, ge=0.5, lt=1)
    """The level of every interval."""
    fiscal_year_start_month: int = Field(1, ge=1, le=12)
    """The month in which years and first quarters begin."""
    reports: ReportSettings = ReportSettings()
    stations: tuple[StationSettings, ...] = ()
    files: tuple[FileSettings, ...] = ()

    @model_validator(mode="after")
    def _stations_differ(self) -> Self:
        names = Counter(key for each in self.stations for key in set(map(station_key, (each.name, *each.aliases))))
        if twice := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"station {twice[0]!r} is listed twice under `stations`")
        return self

    @cached_property
    def _stations_by_key(self) -> dict[str, StationSettings]:
        return {station_key(name): each for each in self.stations for name in (each.name, *each.aliases)}

    def station(self, name: str) -> StationSettings:
        """The settings of the station with this name or alias; bare ones if it has none."""
        return self._stations_by_key.get(station_key(name)) or _bare_station(name)

    def timezone_of(self, station: str) -> str | None:
        return self.station(station).timezone or self.timezone

    def read_options(self, file: str) -> ReadOptions:
        """How to read `file`: the workspace's and stations' settings, then each `[[files]]` table that matches."""
        options: dict[str, Any] = {
            "timezone": self.timezone,
            "date_order": self.date_order,
            "station_timezones": {key: each.timezone for key, each in self._stations_by_key.items() if each.timezone},
        }
        if len(self.stations) == 1:
            options["station"] = self.stations[0].name
        by_headers: list[FileSettings] = []
        for table in self.files:
            if not (fnmatch(file, table.match) or PurePosixPath(file).match(table.match or "*")):
                continue
            # A table after one with `headers` is applied again after it, so that the later one still wins.
            if table.headers or by_headers:
                by_headers.append(table)
            if not table.headers:
                options |= table.given()
                if table.timezone and not table.station_timezones:
                    options["station_timezones"] = {}
        return ReadOptions(**options, by_headers=tuple(by_headers))


def load_settings(workspace: Path) -> Settings:
    path = workspace / SETTINGS_FILE
    if not path.is_file():
        remedy = f"Make one with `plantrel init {workspace}`, or name the folder that has it."
        raise PlantrelError(f"There is no {SETTINGS_FILE} here", file=workspace, rule="workspace", remedy=remedy)
    return read_settings(path)


def read_settings(path: Path) -> Settings:
    """The settings in a TOML file, with the unit register beside it filling their gaps."""
    tables = read_toml(path)
    written_as = tables.get("format")
    if isinstance(written_as, int) and written_as > SETTINGS_FORMAT:
        problem = f"These settings are in a newer format than this plantrel reads ({SETTINGS_FORMAT})"
        raise PlantrelError(problem, file=path, value=written_as, rule="format", remedy="Upgrade plantrel.")
    settings, register = validate_tables(Settings, tables, path), find_register(path.parent)
    return merge_register(settings, read_register(register, settings.date_order), register) if register else settings
