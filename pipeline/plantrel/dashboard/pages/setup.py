"""The settings that a browser may change: the window, the zone, the demand, the targets and the price."""

from __future__ import annotations

import calendar
import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any, Literal
from zoneinfo import available_timezones

import polars as pl
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse, Response

from plantrel.classify.taxonomy import taxonomy_names
from plantrel.common.errors import PlantrelError
from plantrel.common.names import station_key
from plantrel.common.periods import find_zone
from plantrel.common.strict import validate_tables
from plantrel.config.register import COLUMNS
from plantrel.config.settings import Settings, load_settings
from plantrel.dashboard.forms import Submitted, form_rows
from plantrel.dashboard.pages.progress import run_then
from plantrel.dashboard.rendering import page, see
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.estimate.windows import unit_windows
from plantrel.reports.document import Block, Text
from plantrel.reports.sections import words
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.connection import query
from plantrel.workspace.settings_edits import edit_settings, editable_settings, parse_units, settings_version

router = APIRouter()
_MAX_STATIONS = 1500
_STATION = "station."
# Among 30 records at random times, a gap of a third of the span has a chance of about 1 in 4,000.
_MIN_RECORDS_FOR_A_GAP, _GAP_SHARE = 30, 1 / 3
_LONGEST_GAP = f"""
    SELECT lag(start) OVER (ORDER BY start) AS after, start AS until, count(*) OVER () AS records
    FROM (SELECT DISTINCT start FROM records WHERE status IN {COUNTED_STATUSES})
    QUALIFY after IS NOT NULL ORDER BY epoch(until) - epoch(after) DESC LIMIT 1"""

Kind = Literal["text", "zone", "date", "number", "count", "percent", "switch"]


@dataclass(frozen=True)
class Setting:
    """One field of the form, and its place in `plantrel.toml`."""

    label: str
    kind: Kind
    path: tuple[str, ...]

    def text(self, table: Mapping[str, Any]) -> str:
        value: Any = table
        for key in self.path:
            value = value.get(key) if isinstance(value, Mapping) else None
        if value is None or value is False:
            return ""
        if isinstance(value, date):
            return value.isoformat()
        return f"{float(value) * 100:.10g}" if self.kind == "percent" else str(value)

    def put(self, table: dict[str, Any], text: str) -> None:
        """An empty text removes the key."""
        if len(self.path) > 1:
            inner = table[self.path[0]] = dict(table.get(self.path[0]) or {})
            inner[self.path[1]] = self._parse(text)
            table[self.path[0]] = inner if any(value is not None for value in inner.values()) else None
        else:
            table[self.path[0]] = self._parse(text)

    def _parse(self, text: str) -> object:
        if not text or self.kind == "switch":
            return bool(text) or None
        if self.kind in ("text", "zone", "date"):
            return text
        try:
            number = float(text)
        except ValueError:
            raise PlantrelError("It should be a number, with a point for decimals") from None
        if self.kind == "percent" and not 0 <= number <= 100:
            raise PlantrelError("It should be from 0 to 100")
        return round(number / 100, 12) if self.kind == "percent" else int(number) if number.is_integer() else number


_WINDOW = {
    "from": Setting("From", "date", ("from",)),
    "to": Setting("To, inclusive", "date", ("to",)),
    "timezone": Setting("Time zone of the logs", "zone", ("timezone",)),
}
GENERAL = _WINDOW | {
    "name": Setting("Title of the reports", "text", ("name",)),
    "price": Setting("Price of a lost MWh", "number", ("reports", "energy_price_per_mwh")),
    "currency": Setting("Currency", "text", ("reports", "currency")),
    "fiscal_month": Setting("The year begins in", "count", ("fiscal_year_start_month",)),
    "taxonomy": Setting("Sort causes as for", "text", ("taxonomy",)),
    "silence": Setting("Count long silences as service", "switch", ("silence_is_service",)),
}
OF_A_STATION = {
    "required_units": Setting("Units required", "count", ("required_units",)),
    "demand_mw": Setting("or demand (MW)", "number", ("demand_mw",)),
    "availability": Setting("Availability, at least (%)", "percent", ("targets", "availability")),
    "eaf": Setting("EAF, at least (%)", "percent", ("targets", "equivalent_availability")),
    "for": Setting("FOR, at most (%)", "percent", ("targets", "for")),
    "efor": Setting("EFOR, at most (%)", "percent", ("targets", "efor")),
} | _WINDOW


@cache
def _zones() -> list[str]:
    return sorted(
        name for name in available_timezones() if name == "UTC" or ("/" in name and not name.startswith("Etc"))
    )


def _fault(field: str, text: str) -> str:
    """What is wrong with one field's text, taken alone."""
    is_of_station = field.startswith(_STATION)
    setting = (OF_A_STATION if is_of_station else GENERAL).get(field.removeprefix(_STATION))
    try:
        if setting and text:
            setting.put(table := {"name": "any"}, text)
            validate_tables(Settings, {"stations": [table]} if is_of_station else table)
        elif field in COLUMNS and text:
            parse_units([{"unit": "any", field: text}], "dmy")
    except PlantrelError as error:
        problem = error.problem.rpartition("`: ")[2]
        return f"{problem[:1].upper()}{problem[1:]}. {'' if setting else error.remedy}".strip()
    return ""


@router.get("/setup/check")
def check_field(field: str, text: str) -> Response:
    """So that a field can be checked as it is typed. The answer is empty if nothing is wrong."""
    return PlainTextResponse(_fault(field, text.strip()))


def _station_table(tables: Sequence[dict[str, Any]], name: str) -> dict[str, Any] | None:
    return next((each for each in tables if station_key(each["name"]) == station_key(name)), None)


@router.get("/setup")
def setup_page(workspace: Home, outcome: str = "") -> Response:
    folder = workspace.folder
    version, saved, settings = settings_version(folder), editable_settings(folder), load_settings(folder)
    found = workspace.read_logs(lambda con: (unit_windows(con, settings).frame, query(con, _LONGEST_GAP)))
    windows, gap = found or (None, None)
    values = {key: setting.text(saved) for key, setting in GENERAL.items()}
    span = {} if windows is None else _days_covered(windows, settings)
    if workspace.is_new:
        values |= {key: values[key] or day for key, day in span.items()}
    names = [*(() if windows is None else windows["station"]), *(each.name for each in settings.stations)]
    if (
        workspace.is_new
        and len(set(names)) == 1
        and names[0]
        and settings.name == Settings.model_fields["name"].default
    ):
        values["name"] = names[0]
    stations = [
        {"name": name}
        | {key: each.text(_station_table(saved.get("stations", ()), name) or {}) for key, each in OF_A_STATION.items()}
        for name in list({station_key(name): name for name in names}.values())[:_MAX_STATIONS]
    ]
    said = [Text("They are in plantrel.toml.", "The settings are saved.", "good")] if outcome == "saved" else []
    if windows is not None and gap is not None:
        said += _gap_warning(gap, windows, settings.timezone or "UTC")
    return _page(workspace, version, values, stations, said)


def _gap_warning(gap: pl.DataFrame, windows: pl.DataFrame, timezone: str) -> list[Text]:
    """A few stray records can stretch the window over years for which there is no log."""
    start, end = min(windows["start"]), max(windows["end"])
    return [
        Text(
            f"No record begins between {words.day(after, timezone)} and {words.day(until, timezone)}. "
            "That time counts as service, so narrow the window if the log was not kept then.",
            "The log has a long gap.",
            "warning",
        )
        for after, until, records in gap.iter_rows()
        if records >= _MIN_RECORDS_FOR_A_GAP and min(until, end) - max(after, start) > _GAP_SHARE * (end - start)
    ]


def _days_covered(windows: pl.DataFrame, settings: Settings) -> dict[str, str]:
    observed, zone = windows.filter(pl.col("start") < pl.col("end")), find_zone(settings.timezone)
    if observed.is_empty():
        return {}
    first, last = min(observed["start"]), max(observed["end"]) - timedelta(seconds=1)
    return {"from": first.astimezone(zone).date().isoformat(), "to": last.astimezone(zone).date().isoformat()}


def _page(
    workspace: Workspace,
    version: str,
    values: Mapping[str, str],
    stations: Sequence[Mapping[str, str]],
    said: Sequence[Block],
    faults: Mapping[tuple[str, int], str] | None = None,
) -> Response:
    is_new = workspace.is_new
    return page(
        "setup",
        "Window and zone" if is_new else "Settings",
        status=200 if faults is None else 422,
        tab="setup",
        step=4 if is_new else 0,
        subtitle="only the window and the zone are needed" if is_new else "saving works the figures out again",
        blocks=said,
        version=version,
        general=GENERAL,
        of_a_station=OF_A_STATION,
        values=values,
        stations=stations,
        faults=faults or {},
        zones=_zones(),
        months=[("", "January"), *((str(number), calendar.month_name[number]) for number in range(2, 13))],
        taxonomies=[
            ("", "each unit's type"),
            *((name, name.replace("_", " and ")) for name in taxonomy_names(workspace.folder)),
        ],
    )


def _faults(values: Mapping[str, str], stations: Sequence[Mapping[str, str]]) -> Iterator[tuple[tuple[str, int], str]]:
    """By the field's name and row."""
    for prefix, rows in (("", [values]), (_STATION, stations)):
        for place, row in enumerate(rows):
            for key, text in row.items():
                if fault := _fault(prefix + key, text):
                    yield (prefix + key, place), fault


def _changes(saved: dict[str, Any], values: Mapping[str, str], stations: Sequence[Mapping[str, str]]) -> dict[str, Any]:
    """Only a field whose text was changed is written, so the others keep the form in which a person wrote them."""
    tables = copy.deepcopy(saved)
    for key, text in values.items():
        if text != GENERAL[key].text(saved):
            GENERAL[key].put(tables, text)
    for row in stations:
        table = _station_table(tables.get("stations", ()), row["name"])
        changed = {key: row[key] for key, setting in OF_A_STATION.items() if row[key] != setting.text(table or {})}
        if changed and table is None:
            tables.setdefault("stations", []).append(table := {"name": row["name"]})
        for key, text in changed.items():
            OF_A_STATION[key].put(table or {}, text)
    return {key: value for key, value in tables.items() if value != saved.get(key)}


@router.post("/setup")
def save_settings(workspace: Home, fields: Submitted) -> Response:
    version, values = fields.get("version", ""), {key: fields.get(key, "").strip() for key in GENERAL}
    stations = form_rows(fields, ("name", *OF_A_STATION), _STATION)
    if faults := dict(_faults(values, stations)):
        said = Text("Correct the marked fields.", "Not saved.", "error")
        return _page(workspace, version, values, stations, [said], faults)
    try:
        with workspace.writing:
            edit_settings(workspace.folder, version, _changes(editable_settings(workspace.folder), values, stations))
    except PlantrelError as error:
        return _page(workspace, version, values, stations, [Text(str(error), "Not saved.", "error")], {})
    return (
        see("/setup", outcome="saved") if workspace.is_new and not workspace.local_logs() else run_then(workspace, "/")
    )
