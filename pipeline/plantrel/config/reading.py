"""How a file is to be read, where its content does not say."""

from __future__ import annotations

import codecs
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from plantrel.common.strict import Strict
from plantrel.config.values import ZoneName

FieldName = Literal[
    "station", "unit", "start", "start_time", "end", "end_time", "period", "year", "timezone", "duration",
    "duration_minutes", "type", "extent", "is_forced", "is_scheduled", "is_maintenance", "is_reserve",
    "capacity_mw", "available_mw", "lost_mw", "available_percent", "lost_percent",
    "cause", "equipment", "cause_code", "outage_id", "revision", "status", "reported_at",
    "utility", "unit_type", "dependable_mw", "dominant",
    "month", "service_hours", "reserve_shutdown_hours", "attempted_starts", "actual_starts",
    "pumping_hours", "condensing_hours", "net_generation_mwh",
    "state", "recurrence", "interval_number", "lost_mwh",
]  # fmt: skip
FIELDS: tuple[str, ...] = get_args(FieldName)
TypeName = Literal[
    "forced", "scheduled", "planned", "maintenance", "reserve", "inactive", "no_effect", "derating", "by_cause"
]
StateName = Literal["running", "unchanged"] | TypeName
RowKind = Literal[
    "outage", "interval", "reading", "state_change", "listing", "daily_booking", "hour_columns", "running_period"
]
HOUR_COLUMNS = "(hour columns)"
"""The header by which `columns` names all the hours of a table that has a column for each."""
_SECONDS_IN = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}


def _known_fields(columns: dict[str, str]) -> dict[str, str]:
    if unknown := [name for name in columns if name not in FIELDS]:
        raise ValueError(f"{unknown[0]!r} is not a field; write field = header, with a field from: {', '.join(FIELDS)}")
    return columns


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError("it should be a text encoding such as utf-8 or cp1250") from None
    return name


def _known_interval(text: str) -> str:
    if not 0 < interval_seconds(text) <= 7 * _SECONDS_IN["d"]:
        raise ValueError('it should be a length of up to a week, such as "30min", "1h" or "1d"')
    return text


def interval_seconds(text: str) -> int:
    """The length of an interval such as `30min`; 0 if it is not one."""
    found = re.fullmatch(r"(\d{1,6}) ?(s|min|m|h|d)", text)
    return int(found[1]) * _SECONDS_IN.get(found[2], 60) if found else 0


def interval_text(seconds: int) -> str:
    return next(f"{seconds // size}{name}" for name, size in _SECONDS_IN.items() if not seconds % size)


Columns = Annotated[dict[str, str], AfterValidator(_known_fields)]
CellValues = tuple[Annotated[str, BeforeValidator(lambda cell: str(cell) if isinstance(cell, int) else cell)], ...]


class TableOptions(Strict):
    timezone: ZoneName | None = None
    """The zone of times that carry no offset."""
    station_timezones: dict[str, ZoneName] = Field(default_factory=dict)
    """Zones by `station_key`, for stations in another zone than `timezone`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether 03/04/24 has the day, the month or the year first."""
    station: str | None = None
    """The station, for a file that names none."""
    unit: str | None = None
    """The unit, for a file that names none."""
    columns: Columns = Field(default_factory=dict)
    """Our field, to the file's own header. It wins over any guess; an empty header means that the file has none."""
    types: dict[str, TypeName] = Field(default_factory=dict)
    """The file's own words or codes for types, to what they mean."""
    fill_down: bool | None = None
    """Whether an empty station or unit repeats the one above."""
    end_day_included: bool | None = None
    """Whether an outage whose end is a date without a time lasts through that day."""
    duration_unit: Literal["seconds", "minutes", "hours", "days", "h.mm"] | None = None
    """The unit of durations that are plain numbers. In `h.mm`, 1.30 is ninety minutes."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1,234 that can be read two ways."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file that is not Unicode, such as cp1250."""
    sheets: tuple[str, ...] = ()
    """The sheets of a workbook to read; all of them if empty."""
    rows: RowKind | None = None
    """What one row is. By default the values decide."""
    interval: Annotated[str, AfterValidator(_known_interval)] | None = None
    """The length of one interval of the grid, such as 30min."""
    time_marks: Literal["start", "end"] | None = None
    """Whether the time in an interval's row is that of its start or of its end."""
    end_interval_included: bool | None = None
    """Whether an end names the start of the last interval that was out."""
    states: dict[str, StateName] = Field(default_factory=dict)
    """The file's own words or codes for a unit's state, to what they mean."""
    cancelled: CellValues = ()
    """The file's own words or codes, in its status column, for a cancelled outage."""
    keep: dict[str, CellValues] = Field(default_factory=dict)
    """A header, to the only values with which a row counts."""
    drop: dict[str, CellValues] = Field(default_factory=dict)
    """A header, to the values with which a row is no outage."""
    ignore: tuple[str, ...] = ()
    """Headers of columns that are neither used nor asked about."""
    fallback_columns: Columns = Field(default_factory=dict)
    """Our field, to the header that supplies it in rows where its own column is empty."""
    power_unit: Literal["kW", "MW", "GW"] | None = None
    """The unit of capacities and sizes whose headers and cells give none."""
    revision_in_id: bool | None = None
    """Whether the number that ends an id, as in ABC123_002, is the revision."""
    use_profiles: bool = True
    """Whether the built-in profiles of published layouts apply."""


class FileSettings(TableOptions):
    """A `[[files]]` table: options for the files whose name or path matches, or for tables with certain headers."""

    match: str = "*"
    """A pattern such as `ercot-*.csv`. Where several tables match, the later one's keys win."""
    headers: tuple[str, ...] = ()
    """Apply only to tables that have all of these headers, in any order."""
    name: str | None = None
    """A name for this layout, which `check` shows."""

    def given(self) -> dict[str, Any]:
        """The options that this table sets."""
        return self.model_dump(exclude_unset=True, exclude={"match", "headers", "name"})


class ReadOptions(TableOptions):
    """The options for one file."""

    by_headers: tuple[FileSettings, ...] = ()
    """The `[[files]]` tables that cannot be applied until a table's headers are known, in order."""

    def overlay(self, settings: Mapping[str, Any]) -> ReadOptions:
        """These options with `settings` over them. Inner tables such as `columns`, and `ignore`, are merged."""
        update = dict(settings)
        for key, value in settings.items():
            if isinstance(value, dict) and key != "station_timezones":
                update[key] = getattr(self, key) | value
        if settings.get("timezone"):
            update.setdefault("station_timezones", {})
        if "columns" in settings or "ignore" in settings:
            named = {*settings.get("columns", {}).values()} - {""}
            update["ignore"] = tuple(
                dict.fromkeys(e for e in (*self.ignore, *settings.get("ignore", ())) if e not in named)
            )
            released = named | set(settings.get("ignore", ()))
            kept = {name: header for name, header in self.columns.items() if header not in released}
            update["columns"] = kept | settings.get("columns", {})
        return self.model_copy(update=update)
