"""Drafting a unit register from the logs, and saving one."""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from plantrel.common.names import unit_id
from plantrel.common.periods import find_zone
from plantrel.common.plain import csv_cell
from plantrel.common.strict import read_toml, validate_tables
from plantrel.config.register import (
    COLUMNS,
    REGISTER_FILES,
    RegisterRow,
    find_register,
    merge_register,
    parse_register,
    read_register,
)
from plantrel.config.settings import SETTINGS_FILE, Settings
from plantrel.estimate.assumptions import LONG_SILENCE, PROBABLY_RETIRED, UNREPORTED_TIME
from plantrel.estimate.windows import unit_windows
from plantrel.store.atomic import copy_atomically, write_atomically
from plantrel.store.connection import Connection, query
from plantrel.store.places import BACKUPS
from plantrel.timeline.identity import with_unit_ids

_NOTE = "note"
_TO_CONFIRM = {
    UNREPORTED_TIME.name: "Confirm the dates",
    LONG_SILENCE.name: "Counted as in service",
    PROBABLY_RETIRED.name: "Probably retired",
}


def draft_register(con: Connection, settings: Settings, kept: Sequence[RegisterRow] = ()) -> list[dict[str, str]]:
    """Draft a register with a row for every unit.

    Args:
        con: An open store.
        settings: The workspace's settings.
        kept: The rows of an existing register. They come first, unchanged.

    Returns:
        Each row's cells as text, by header. A new row has what the logs and settings show. Its `note` says what needs
        confirming, such as dates that are taken from a long silence.
    """
    windows = unit_windows(con, settings)
    notes = defaultdict(list)
    for rule, station, unit, value in windows.findings["rule", "station", "unit", "value"].iter_rows():
        if rule in _TO_CONFIRM:
            notes[station, unit].append(f"{_TO_CONFIRM[rule]}: {value}.")
    stated = {unit_id(station.name, unit.name): unit for station in settings.stations for unit in station.units}
    units = (
        windows.frame.drop("capacity_mw")
        .join(query(con, "SELECT unit_id, capacity_mw FROM units"), on="unit_id", maintain_order="left")
        .join(windows.unreported, on="unit_id", how="left", maintain_order="left")
        .filter(~pl.col("unit_id").is_in(_unit_ids(kept, settings).implode()))
    )
    rows = list(kept)
    for unit in units.iter_rows(named=True):
        own = stated.get(unit["unit_id"])
        rows.append(
            RegisterRow(
                unit["station"],
                unit["unit"],
                own.aliases if own else (),
                unit["unit_type"],
                # The settings' first capacity, since the latest would be read as holding from the beginning.
                own.capacity_mw if own and own.capacity_changes else unit["capacity_mw"],
                (own and own.commissioned) or _local_day(unit["joined"], unit["timezone"]),
                (own and own.retired) or _local_day(unit["left"], unit["timezone"]),
                {_NOTE: " ".join(notes[unit["station"], unit["unit"]])},
            )
        )
    cells = [row.to_cells() for row in rows]
    blank = dict.fromkeys((header for row in cells for header in row), "")
    return [blank | row for row in cells]


def _unit_ids(rows: Sequence[RegisterRow], settings: Settings) -> pl.Series:
    only_station = settings.stations[0].name if len(settings.stations) == 1 else ""
    names = [(row.station or only_station, row.unit) for row in rows]
    frame = pl.DataFrame(names, schema={"station": pl.String, "unit": pl.String}, orient="row")
    return with_unit_ids(frame, settings)["unit_id"]


def _local_day(time: datetime | None, timezone: str) -> date | None:
    return time.astimezone(find_zone(timezone)).date() if time else None


def register_rows(folder: Path, settings: Settings) -> list[RegisterRow]:
    """The rows of the register in `folder`; none if it has no register."""
    path = find_register(folder)
    return read_register(path, settings.date_order) if path else []


def save_register(folder: Path, rows: Sequence[Mapping[str, str]]) -> Path:
    """Check the rows and write them as `units.csv`. An earlier register goes to the backups.

    Args:
        folder: The workspace.
        rows: Each row's cells as text, by header, as `draft_register` gives them.

    Raises:
        PlantrelError: At the first fault, whose `line` is 2 for the first row. Nothing is written then.
    """
    path, earlier = folder / REGISTER_FILES[0], find_register(folder)
    headers = list(dict.fromkeys([*COLUMNS, *(header for row in rows for header in row)]))
    table = [headers, *([row.get(header, "") for header in headers] for row in rows)]
    toml = folder / SETTINGS_FILE
    settings = validate_tables(Settings, read_toml(toml) if toml.is_file() else {}, toml)
    merge_register(settings, parse_register(list(enumerate(table, 1)), path, settings.date_order), path)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(csv_cell, cells) for cells in table])
    if earlier:
        copy_atomically(earlier, folder / BACKUPS / f"units-{datetime.now(UTC):%Y%m%dT%H%M%S%f}{earlier.suffix}")
    # The byte order mark makes Excel read accented names rightly.
    write_atomically(path, text.getvalue().encode("utf-8-sig"))
    if earlier and earlier != path:
        earlier.unlink()
    return path
