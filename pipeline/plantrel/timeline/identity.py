"""Which unit a row is about."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

import polars as pl

from plantrel.common.distinct import distinct_rows
from plantrel.common.names import station_key, unit_id, unit_key, unit_label
from plantrel.config.settings import Settings

_NAMES = {"unit_id": pl.String, "station": pl.String, "unit": pl.String}


def with_unit_ids(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """`frame` with a `unit_id`, and with one spelling for each station and unit: the settings', or else the first."""
    spellings, spelling_of_row = distinct_rows(frame.select("station", "unit"))
    stations: dict[str, str] = {}
    units: dict[str, str] = {}

    @cache
    def configured_units(station: str) -> dict[str, str]:
        listed = settings.station(station).units
        return {unit_key(name): unit.name for unit in listed for name in (unit.name, *unit.aliases)}

    @cache
    def stations_by_unit() -> dict[str, list[str]]:
        found = defaultdict(list)
        for station in settings.stations:
            for key in configured_units(station.name):
                found[key].append(station.name)
        return found

    def resolved(station: str, unit: str | None) -> tuple[str | None, str, str | None]:
        # A log may name no station, and leave it to the settings or the register to say where each unit is.
        if unit and not station and len(owners := stations_by_unit().get(unit_key(unit), [])) == 1:
            station = owners[0]
        name = " ".join(settings.station(station).name.split())
        name = stations.setdefault(station_key(name), name)
        if unit is None:
            return None, name, None
        label = unit_label(configured_units(name).get(unit_key(unit), unit))
        key = unit_id(name, label)
        return key, name, units.setdefault(key, label)

    names = pl.DataFrame([resolved(*row) for row in spellings.iter_rows()], schema=_NAMES, orient="row")
    return frame.with_columns(names[spelling_of_row])


def configured_units(settings: Settings) -> pl.DataFrame:
    """The key and names of each unit in the settings."""
    rows = [
        (unit_id(station.name, unit.name), " ".join(station.name.split()), unit_label(unit.name))
        for station in settings.stations
        for unit in station.units
    ]
    return pl.DataFrame(rows, schema=_NAMES, orient="row")
