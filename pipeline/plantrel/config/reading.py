"""How a file is to be read, where its content does not say."""

from __future__ import annotations

import codecs
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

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
]  # fmt: skip
FIELDS: tuple[str, ...] = get_args(FieldName)
TypeName = Literal["forced", "scheduled", "planned", "maintenance", "reserve", "inactive", "no_effect"]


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


class ReadOptions(Strict):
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
    columns: Annotated[dict[str, str], AfterValidator(_known_fields)] = Field(default_factory=dict)
    """Our field, to the file's own header. It wins over any guess; an empty header means that the file has none."""
    types: dict[str, TypeName] = Field(default_factory=dict)
    """The file's own words or codes for types, to what they mean."""
    fill_down: bool = False
    """Whether an empty station or unit repeats the one above."""
    end_day_included: bool = False
    """Whether an outage whose end is a date without a time lasts through that day."""
    duration_unit: Literal["seconds", "minutes", "hours", "days", "h.mm"] | None = None
    """The unit of durations that are plain numbers. In `h.mm`, 1.30 is ninety minutes."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1,234 that can be read two ways."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file that is not Unicode, such as cp1250."""
    sheets: tuple[str, ...] = ()
    """The sheets of a workbook to read; all of them if empty."""


class FileSettings(ReadOptions):
    """A `[[files]]` table: options for the files whose name or path matches."""

    match: str = "*"
    """A pattern such as `ercot-*.csv`. Where several tables match, the later one's keys win."""
