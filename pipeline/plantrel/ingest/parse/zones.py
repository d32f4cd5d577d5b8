"""From wall-clock times to instants."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.common.names import station_key
from plantrel.common.periods import find_zone
from plantrel.ingest.context import TableContext
from plantrel.ingest.vocabulary import load_word_table
from plantrel.schema.columns import INSTANT
from plantrel.schema.findings import Rule

ZONE_ASSUMED = Rule(
    "zone-assumed",
    "note",
    "The times carry no offset and no zone is set.",
    "Read as UTC. Where clocks change, set `timezone` or --timezone.",
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(\d\d?):?(\d\d)?")
_IN_A_HEADER = re.compile(
    r"(?:UTC|GMT) ?[-+−]\d\d?(?::?\d\d)?|[A-Z][a-z]+/[A-Z][A-Za-z_]+|[A-Z]{3}/[A-Z]{3,4}|UTC|GMT"
    # Other abbreviations only at the end or in brackets, as EST also stands for estimated.
    r"|(?<![A-Z])[A-Z]{3,4}(?=[)\]]|\W*$)|(?<=\()[A-Z]{2}(?=\))|(?<![a-z])(?:utc|gmt|cet|aest|ept)\b|Utc|Gmt"
)
_IN_A_TITLE = re.compile(r"\b(?:times|time ?zone|heures|zeiten|horas)\b(.*)", re.IGNORECASE)
_DAY = timedelta(days=1)

Zone = str | timedelta
"""An IANA name, or a fixed offset."""


@dataclass(frozen=True)
class Instants:
    at: pl.Series
    """By the earlier offset, where the clocks changed."""
    otherwise: pl.Series
    """By the later offset, for a time that is skipped or occurs twice; null for any other."""


def localise(wall_clock: pl.Series, written: pl.Series | None, field: str, context: TableContext) -> Instants:
    """Each time in the zone that its cell, its row, its header or the settings give, in that order."""
    if written is None and context.has("timezone"):
        written = context.text("timezone")
    elif written is not None and written.has_nulls():
        written = written.fill_null(context.text("timezone"))
    own = _default_zones(field, context)
    groups: list[tuple[Zone, pl.Series | None]] = []
    if written is None:
        groups += own
    else:
        names = written.drop_nulls().unique()
        settled = context.options.timezone
        named = {name: _parse_zone(name, settled) for name in names}
        groups += [(each, written.eq_missing(name)) for name, each in named.items() if each is not None]
        if (bare := written.is_null() & wall_clock.is_not_null()).any():
            groups += [(each, bare if rows is None else rows & bare) for each, rows in own]
    return _in_zones(wall_clock, groups, context)


def _in_zones(wall_clock: pl.Series, groups: list[tuple[Zone, pl.Series | None]], context: TableContext) -> Instants:
    at, otherwise = (pl.repeat(None, wall_clock.len(), dtype=INSTANT, eager=True) for _ in range(2))
    for each, rows in groups:
        if each == "" and wall_clock.count() and "zone" not in context.decisions:
            context.note(ZONE_ASSUMED)
            context.decisions["zone"] = "UTC, as none is set"
        if rows is None or rows.all():
            return _in_zone(wall_clock, each)
        found, places = _in_zone(wall_clock.filter(rows), each), rows.arg_true()
        at, otherwise = at.scatter(places, found.at), otherwise.scatter(places, found.otherwise)
    return Instants(at, otherwise)


def _in_zone(wall_clock: pl.Series, where: Zone) -> Instants:
    nothing = pl.repeat(None, wall_clock.len(), dtype=INSTANT, eager=True)
    if isinstance(where, timedelta):
        return Instants((wall_clock - where).cast(INSTANT), nothing)
    if where in ("", "UTC"):
        return Instants(wall_clock.cast(INSTANT), nothing)

    def in_utc(times: pl.Series) -> pl.Series:
        return times.dt.replace_time_zone(where, ambiguous="null", non_existent="null").dt.convert_time_zone("UTC")

    at = in_utc(wall_clock)
    unsure = (at.is_null() & wall_clock.is_not_null()).arg_true()
    if unsure.is_empty():
        return Instants(at, nothing)
    # The offsets in force a day before and a day after are the two that such a time may have meant.
    times = wall_clock.gather(unsure)
    return Instants(
        at.scatter(unsure, in_utc(times - _DAY) + _DAY), nothing.scatter(unsure, in_utc(times + _DAY) - _DAY)
    )


def _default_zones(field: str, context: TableContext) -> list[tuple[Zone, pl.Series | None]]:
    """The zones of times that name none, with the rows of each. An empty name means that none is set."""
    options = context.options
    if (stated := _stated_zone(field, context)) is not None:
        context.decisions.setdefault("zone", f"{_format_zone(stated)}, as the file says")
        return [(stated, None)]
    zones = [options.timezone or ""]
    if options.station_timezones and context.has("station"):
        of_rows = map_distinct(
            context.text("station").fill_null(""),
            lambda name: options.station_timezones.get(station_key(name), zones[0]),
            pl.Categorical,
        )
        zones = sorted(of_rows.unique())
    if all(zones):
        context.decisions.setdefault("zone", f"{', '.join(zones)}, for times with no offset")
    return [(name, of_rows == name if len(zones) > 1 else None) for name in zones]


def _stated_zone(field: str, context: TableContext) -> Zone | None:
    """A zone in the field's header, in the header of the outage's other edge, or in a title about the times."""
    related = (field, f"{field}_time", *(("start", "start_time", "end", "end_time") if field != "reported_at" else ()))
    titles = [found[1] for title in context.source.titles if (found := _IN_A_TITLE.search(title))]
    for text in (*map(context.header, related), *titles):
        for name in _IN_A_HEADER.findall(text):
            if (named := _parse_zone(name, context.options.timezone, year_round=True)) is not None:
                return named
    return None


def _parse_zone(name: str, settled: str | None, *, year_round: bool = False) -> Zone | None:
    """What a cell or header means by `name`. In a header, CET stands for the zone with its summer time."""
    if offset := _OFFSET.fullmatch(name):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return None if east > timedelta(hours=14) else east if offset[1] == "+" else -east
    words, short = load_word_table("cells"), name.upper()
    if short in words["prevailing"]:
        return str(words["prevailing"][short])
    if settled and short not in ("UTC", "GMT"):
        for month in (1, 7):
            if (local := datetime(2020, month, 15, tzinfo=find_zone(settled))).tzname() == short:
                return settled if year_round else local.utcoffset()
    if short in words["zones"]:
        hours, usual = words["zones"][short]
        return str(usual) if year_round else timedelta(hours=hours)
    try:
        return find_zone(name).key if "/" in name else None
    except PlantrelError:
        return None


def _format_zone(where: Zone) -> str:
    return where if isinstance(where, str) else f"UTC{where / timedelta(hours=1):+g}"
