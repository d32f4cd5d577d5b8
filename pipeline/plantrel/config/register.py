"""The unit register: a spreadsheet in the workspace with a row for each unit."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.names import station_key, unit_key
from plantrel.common.periods import Moment, parse_moment, to_instant
from plantrel.common.strict import Document, validate_tables
from plantrel.common.unit_types import UNIT_TYPES, UnitType, read_unit_type
from plantrel.config.register_files import read_cells

REGISTER_FILES = ("units.csv", "units.xlsx")
COLUMNS = ("station", "unit", "aliases", "type", "capacity_mw", "commissioned", "retired")

# Each column's headers, the best first. They are compared in lower case, without punctuation or a unit of power.
_HEADERS = {
    "station": "station, station name, plant, plant name, power station, power plant, site, facility",
    "unit": "unit, unit name, unit id, unit no, unit number, unit code, generator, name",
    "aliases": "aliases, alias, other names, also known as",
    "type": "type, unit type, technology, plant type, prime mover, fuel, fuel type",
    "capacity_mw": "capacity, net maximum capacity, nmc, net capacity, installed capacity, rated capacity, "
    "nameplate capacity, nameplate, rating, size, mw",
    "commissioned": "commissioned, commissioning date, commissioning, date commissioned, year commissioned, cod, "
    "commercial operation date, in service, in service date, start date",
    "retired": "retired, retirement date, retirement, date retired, year retired, decommissioned, "
    "decommissioning date, closed, end date",
}
_MW_IN = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_EMPTY = ("", "-", "–", "n/a", "na", "none", "unknown", "?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?|[a-z]{3,9})[-/. ](\d{4})")
MAX_TITLE_ROWS = 20


@dataclass(frozen=True)
class RegisterRow:
    station: str
    unit: str
    aliases: tuple[str, ...] = ()
    type: UnitType | None = None
    capacity_mw: float | None = None
    commissioned: Moment | None = None
    retired: Moment | None = None
    others: Mapping[str, str] = field(default_factory=dict)
    """The cells of the user's own columns, such as notes, by header."""
    line: int | None = None

    def to_cells(self) -> dict[str, str]:
        """The row as text by header, as `parse_register` reads it back."""
        capacity = self.capacity_mw and f"{self.capacity_mw:.12g}"
        dates = (edge and edge.isoformat() for edge in (self.commissioned, self.retired))
        values = (self.station, self.unit, "; ".join(self.aliases), self.type, capacity, *dates)
        return {name: str(value or "") for name, value in zip(COLUMNS, values, strict=True)} | dict(self.others)


def find_register(workspace: Path) -> Path | None:
    found = [workspace / name for name in REGISTER_FILES if (workspace / name).is_file()]
    if len(found) > 1:
        problem = f"There are two unit registers, {' and '.join(REGISTER_FILES)}"
        raise PlantrelError(problem, file=workspace, rule="register", remedy="Move one out of the workspace.")
    return found[0] if found else None


def read_register(path: Path, date_order: str | None = None) -> list[RegisterRow]:
    return parse_register(read_cells(path), path, date_order)


def parse_register(
    lines: Sequence[tuple[int, Sequence[str]]], file: object, date_order: str | None = None
) -> list[RegisterRow]:
    """Read and check a register.

    Args:
        lines: Each row's line number and cells, with the header first or under some titles.
        file: Where they come from, for errors.
        date_order: `dmy` or `mdy`, for dates such as 03/04/2010 if no other date shows it.

    Raises:
        PlantrelError: At the first fault, with its line and the remedy.
    """
    lines = [(line, [_clean(cell) for cell in cells]) for line, cells in lines if any(map(_clean, cells))]
    top = next((at for at, (_, cells) in enumerate(lines[:MAX_TITLE_ROWS]) if "unit" in _map_headers(cells)), None)
    if top is None:
        remedy = f"Head the columns {', '.join(COLUMNS)}; only `unit` is needed."
        line = lines[0][0] if lines else None
        raise PlantrelError("The register has no `unit` column", file=file, line=line, rule="register", remedy=remedy)
    headers, body = lines[top][1], lines[top + 1 :]
    places = _map_headers(headers)
    dates = [cell for _, cells in body for at, cell in enumerate(cells) if at in map(places.get, COLUMNS[-2:])]
    order = shown_date_order(dates) or date_order
    rows = []
    for line, cells in body:
        try:
            rows.append(_parse_row(line, headers, cells, places, order))
        except PlantrelError as error:
            error.file, error.line, error.rule = str(file), line, "register"
            raise
    _refuse_repeats(rows, file)
    return rows


def _clean(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return re.sub(r"^'(?=\s*[=+\-@])", "", cell.strip())


def header_words(header: str) -> str:
    """A header in lower case, with no punctuation."""
    return " ".join(re.findall(r"[^\W_]+", header.casefold()))


def _map_headers(headers: Sequence[str]) -> dict[str, int]:
    names = [re.sub(r" (?:in )?[kmg]we?$", "", header_words(each)) for each in headers]
    places = {}
    for column, listed in _HEADERS.items():
        known = listed.split(", ")
        # A misspelt header would otherwise drop its column in silence.
        exact = [name for name in known if name in names] or difflib.get_close_matches(known[0], names, 1, 0.85)
        if exact and not (column == "commissioned" and exact[0].startswith("de")):
            places[column] = names.index(exact[0])
    return places


def _parse_row(
    line: int, headers: Sequence[str], cells: Sequence[str], places: Mapping[str, int], date_order: str | None
) -> RegisterRow:
    if any(cells[len(headers) :]):
        remedy = "Put quotation marks round a cell that holds a comma."
        raise PlantrelError("The row has more cells than the header", value=cells[-1], remedy=remedy)
    cells = [*cells, *[""] * (len(headers) - len(cells))]
    given = {name: cells[places[name]] if name in places else "" for name in COLUMNS}

    def read(name: str, parse: Callable[..., Any], *more: object) -> Any:
        return None if given[name].casefold() in _EMPTY else parse(given[name], *more)

    if not given["unit"]:
        raise PlantrelError("The row names no unit", remedy="Give the unit's name, or remove the row.")
    aliases = re.split(r"[;|\n]" if re.search(r"[;|\n]", given["aliases"]) else ",", given["aliases"])
    row = RegisterRow(
        given["station"],
        given["unit"],
        tuple(alias.strip() for alias in aliases if alias.strip().casefold() not in _EMPTY),
        read("type", _parse_type),
        read("capacity_mw", _parse_capacity, headers[places.get("capacity_mw", 0)]),
        read("commissioned", parse_date, date_order, False),
        read("retired", parse_date, date_order, True),
        {header: cells[at] for at, header in enumerate(headers) if header and at not in places.values()},
        line,
    )
    _check_service_dates(row.commissioned, row.retired)
    return row


def _parse_type(text: str) -> UnitType | None:
    found = read_unit_type(text)
    if found is None and text.casefold() != "other":
        close = difflib.get_close_matches(text.casefold(), UNIT_TYPES, n=1)
        remedy = f"Did you mean {close[0]}? " if close else ""
        remedy += f"Use one of {', '.join(UNIT_TYPES)}, or leave the cell empty."
        raise PlantrelError("The unit's type is not known", value=text, remedy=remedy)
    return found


def _parse_capacity(text: str, header: str) -> float:
    found = re.fullmatch(r"(\d[\d ,.]*?) ?(?:([kmg]w)e?)?", text.casefold())
    in_header = re.search(r"(?<![a-z])([kmg]w)e?\b", header.casefold())
    digits = found[1].replace(" ", "") if found else ""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?", digits)
    try:
        amount = float(digits.replace(",", "" if is_grouped else "."))
    except ValueError:
        amount = 0
    if not (found and 0 < amount < math.inf):
        remedy = "Give a number of MW above zero, such as 62.5, or leave the cell empty."
        raise PlantrelError("The capacity cannot be read", value=text, remedy=remedy)
    return amount * _MW_IN[found[2] or (in_header[1] if in_header else "mw")]


def shown_date_order(texts: Iterable[str]) -> str | None:
    parts = [found for text in texts if (found := _YEAR_LAST.fullmatch(text)) and found[2].isdecimal()]
    orders = {"dmy" if int(each[1]) > 12 else "mdy" for each in parts if max(int(each[1]), int(each[2])) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_date(text: str, date_order: str | None, is_retirement: bool) -> Moment:
    """A bare year or month stands for its first day, or for a retirement includes all of it."""
    try:
        if found := re.fullmatch(r"(\d{4})(?:-(\d\d))?", text):
            first = date(int(found[1]), int(found[2] or 1), 1)
            months = first.month - 1 + ((1 if found[2] else 12) if is_retirement else 0)
            return parse_moment(date(first.year + months // 12, months % 12 + 1, 1).isoformat())
        if found := _YEAR_LAST.fullmatch(text.casefold()):
            return parse_moment(_year_last_date(found[1], found[2], int(found[3]), date_order).isoformat())
        return parse_moment(text.replace("/", "-"))
    except (ValueError, PlantrelError) as error:
        if isinstance(error, PlantrelError) and error.rule == "date-order":
            raise
        raise PlantrelError("This is not a possible date", value=text, remedy="Write it as 2010-04-30.") from None


def _year_last_date(first: str, second: str, year: int, date_order: str | None) -> date:
    if not second.isdecimal():
        return date(year, _MONTHS.index(second[:3]) + 1, int(first))
    day, month = int(first), int(second)
    if not date_order and day != month and max(day, month) <= 12:
        remedy = 'Write it as 2010-04-30, or set `date_order` to "dmy" or "mdy".'
        problem = "Nothing shows whether the day or the month comes first"
        raise PlantrelError(problem, value=f"{first}/{second}/{year}", rule="date-order", remedy=remedy)
    return date(year, day, month) if date_order == "mdy" else date(year, month, day)


def _check_service_dates(commissioned: Moment | None, retired: Moment | None) -> None:
    if commissioned and retired and to_instant(commissioned, None) >= to_instant(retired, None):
        problem = "The unit is retired before it is commissioned"
        raise PlantrelError(problem, value=f"{commissioned} to {retired}", remedy="Correct one of the two dates.")


def _refuse_repeats(rows: Sequence[RegisterRow], file: object) -> None:
    seen: dict[tuple[str, str], RegisterRow] = {}
    for row in rows:
        for name in (row.unit, *row.aliases):
            first = seen.setdefault((station_key(row.station), unit_key(name)), row)
            if first is not row:
                problem = f"This unit is already on line {first.line}"
                remedy = "Keep one row for it, or give each unit a name and aliases of its own."
                raise PlantrelError(problem, file=file, line=row.line, value=name, rule="register", remedy=remedy)


def merge_register(settings: Document, rows: Iterable[RegisterRow], file: object) -> Document:
    """A workspace's `Settings`, with the register's rows filling whatever they leave open."""
    tables = settings.model_dump(exclude_unset=True)
    stations: list[dict[str, Any]] = [
        dict(each, units=[dict(unit) for unit in each.get("units", ())]) for each in tables.get("stations", ())
    ]
    by_key = {station_key(name): each for each in stations for name in (each["name"], *each.get("aliases", ()))}
    units = {
        (each["name"], unit_key(name)): unit
        for each in stations
        for unit in each["units"]
        for name in (unit["name"], *unit.get("aliases", ()))
    }
    if len(stations) == 1:
        by_key[""] = stations[0]
    for row in rows:
        if (station := by_key.get(station_key(row.station))) is None:
            station = by_key[station_key(row.station)] = {"name": row.station, "units": []}
            stations.append(station)
        keys = {name: (station["name"], unit_key(name)) for name in (row.unit, *row.aliases)}
        if (unit := next((units[key] for key in keys.values() if key in units), None)) is None:
            unit = units[keys[row.unit]] = {"name": row.unit}
            station["units"].append(unit)
        unit["aliases"] = (*unit.get("aliases", ()), *(name for name, key in keys.items() if key not in units))
        units.update({key: unit for key in keys.values() if key not in units})
        for name in COLUMNS[3:]:
            if (value := getattr(row, name)) is not None:
                unit.setdefault(name, value)
        try:
            _check_service_dates(unit.get("commissioned"), unit.get("retired"))
        except PlantrelError as error:
            error.file, error.line, error.rule = str(file), row.line, "register"
            error.remedy = "One of the two dates is in plantrel.toml. Correct either."
            raise
    return validate_tables(type(settings), tables | {"stations": stations}, file)
