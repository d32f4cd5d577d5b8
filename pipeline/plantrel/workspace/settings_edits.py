"""Changing a workspace's settings and unit register for somebody who does not edit the files themselves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from plantrel.classify.taxonomy import load_taxonomy
from plantrel.common.errors import PlantrelError
from plantrel.common.names import station_key, unit_key
from plantrel.common.periods import parse_moment
from plantrel.common.strict import read_toml, validate_tables
from plantrel.config.register import COLUMNS, RegisterRow, find_register, merge_register, parse_register
from plantrel.config.settings import SETTINGS_FILE, Settings
from plantrel.config.toml_edits import edit_toml, files_version, refuse_if_changed
from plantrel.store.atomic import write_atomically
from plantrel.workspace.register import register_rows, save_register

EDITABLE_KEYS = (
    "name", "timezone", "from", "to", "silence_is_service", "date_order", "taxonomy", "capacity_mw",
    "capacity_from_largest_loss", "confidence", "fiscal_year_start_month", "stations", "files", "reports",
)  # fmt: skip
"""No other key is shown or changed: the others can reach outside the workspace, or hold secrets."""
_DATE_KEYS = ("from", "to", "commissioned", "retired")
_UNIT_KEYS = COLUMNS[2:]

Cells = Mapping[str, str]


def settings_version(workspace: Path) -> str:
    return files_version(workspace / SETTINGS_FILE, find_register(workspace))


def editable_settings(workspace: Path) -> dict[str, Any]:
    """The keys as `plantrel.toml` has them, without defaults and without the register."""
    return {key: value for key, value in read_toml(workspace / SETTINGS_FILE).items() if key in EDITABLE_KEYS}


def edit_settings(
    workspace: Path, version: str, changes: Mapping[str, Any], units: Sequence[Cells] | None = None
) -> None:
    """Change `plantrel.toml`, which keeps its comments, and the register. If anything is wrong, nothing is written.

    Args:
        workspace: The folder that has `plantrel.toml`.
        version: What `settings_version` gave when the editing began.
        changes: New values of top-level keys. None removes a key, here or in an inner table.
        units: The register's rows as text by header, or None to leave it. Where `plantrel.toml` states a unit's
            details too, which would win over the register, they are changed there as well.

    Raises:
        PlantrelError: If a key is not one of `EDITABLE_KEYS`, a value is wrong, or the files are not at `version`.
    """
    if barred := [key for key in changes if key not in EDITABLE_KEYS]:
        remedy = f"Set it in {SETTINGS_FILE} itself. These can be changed here: {', '.join(EDITABLE_KEYS)}."
        raise PlantrelError("This setting cannot be changed here", value=barred[0], rule="settings", remedy=remedy)
    refuse_if_changed("the settings", version, settings_version(workspace))
    path = workspace / SETTINGS_FILE
    before = read_toml(path)
    tables = _without_none(before | dict(changes))
    settings = validate_tables(Settings, tables)
    for name in filter(None, {settings.taxonomy, *(station.taxonomy for station in settings.stations)}):
        load_taxonomy(name, workspace)
    tables |= {key: _with_dates(tables[key], key) for key in changes if key in tables and key != "files"}
    rows = register_rows(workspace, settings) if units is None else parse_units(units, settings.date_order)
    if units is not None:
        _restate_units(tables.get("stations", ()), rows)
    merge_register(validate_tables(Settings, tables), rows, "The units")
    if tables != before:
        write_atomically(path, edit_toml(path, tables))
    if units is not None and (units or find_register(workspace)):
        save_register(workspace, units)


def parse_units(units: Sequence[Cells], date_order: str | None) -> list[RegisterRow]:
    """An error's `line` is the place of the row in `units`, from 1."""
    headers = list(dict.fromkeys([*COLUMNS, *(header for row in units for header in row)]))
    lines = [headers, *([row.get(header, "") for header in headers] for row in units)]
    return parse_register(list(enumerate(lines)), "The units", date_order)


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(each) for key, each in value.items() if each is not None}
    return [_without_none(each) for each in value] if isinstance(value, list | tuple) else value


def _with_dates(value: Any, key: str) -> Any:
    """Dates that came as text are written as TOML's own."""
    if isinstance(value, dict):
        return {inner: _with_dates(each, inner) for inner, each in value.items()}
    if isinstance(value, list):
        return [_with_dates(each, key) for each in value]
    return parse_moment(value) if key in _DATE_KEYS and isinstance(value, str | date) else value


def _restate_units(stations: Sequence[dict[str, Any]], rows: Sequence[RegisterRow]) -> None:
    by_name = {_name_key(row.station, row.unit): row for row in rows}
    for station in stations:
        for unit in station.get("units", ()):
            if row := by_name.get(_name_key(station["name"], str(unit["name"]))):
                for key in unit.keys() & set(_UNIT_KEYS):
                    if value := getattr(row, key):
                        unit[key] = list(value) if key == "aliases" else value
                    else:
                        del unit[key]


def _name_key(station: str, unit: str) -> tuple[str, str]:
    return station_key(station), unit_key(unit)


def with_stated_details(units: Sequence[Cells], settings: Settings) -> list[dict[str, str]]:
    """A register's rows as they take effect, since what `plantrel.toml` says of a unit wins."""
    stated = {_name_key(each.name, unit.name): unit for each in settings.stations for unit in each.units}
    rows = []
    for row in units:
        unit = stated.get(_name_key(row["station"], row["unit"]))
        cells = RegisterRow("", "", **unit.model_dump(include=set(_UNIT_KEYS))).to_cells() if unit else {}
        rows.append({**row, **{key: text for key, text in cells.items() if text}})
    return rows


def fold_aliases(units: Sequence[Cells], date_order: str | None) -> list[dict[str, str]]:
    """Join each row to the one that lists it as another name. The unit is then in service whenever either was."""
    rows = [dict(row) for row in units]
    parsed = []
    for place, row in enumerate(rows, 1):
        try:
            parsed += parse_units([row], date_order)
        except PlantrelError as error:
            error.line = place
            raise
    places = {_name_key(row.station, row.unit): place for place, row in enumerate(parsed)}
    folded: set[int] = set()
    for place, unit in enumerate(parsed):
        for alias in unit.aliases if place not in folded else ():
            other = places.get(_name_key(unit.station, alias), place)
            if other != place and other not in folded:
                folded.add(other)
                rows[place] = _join_rows(rows[place], rows[other], parsed[other], date_order)
    return [row for place, row in enumerate(rows) if place not in folded]


def _join_rows(own: Cells, other: Cells, parsed: RegisterRow, date_order: str | None) -> dict[str, str]:
    first, second = parse_units([own], date_order)[0].to_cells(), parsed.to_cells()
    joined = {key: own.get(key) or other.get(key, "") for key in (*own, *other)}
    joined["aliases"] = "; ".join(filter(None, [first["aliases"], second["aliases"]]))
    for key, outer in (("commissioned", min), ("retired", max)):
        joined[key] = outer(first[key], second[key]) if first[key] and second[key] else ""
    return joined


def merge_pasted(units: Sequence[Cells], pasted: Sequence[RegisterRow]) -> list[dict[str, str]]:
    """A pasted row fills in the unit of its name, or is added. Its station may be left out if the name is unique."""
    rows = [dict(row) for row in units]
    for row in pasted:
        named = [each for each in rows if unit_key(each["unit"]) == unit_key(row.unit)]
        stations = (station_key(row.station), "")
        matches = [each for each in named if not row.station or station_key(each["station"]) in stations]
        if len(matches) > 1:
            problem, remedy = "Several stations have a unit of this name", "Paste a column of stations too."
            raise PlantrelError(problem, file="The pasted list", line=row.line, value=row.unit, remedy=remedy)
        if matches:
            matches[0] |= {key: text for key, text in row.to_cells().items() if text and key != "unit"}
        else:
            known = {each["station"] for each in rows}
            rows.append(row.to_cells() | ({"station": known.pop()} if not row.station and len(known) == 1 else {}))
    return rows
