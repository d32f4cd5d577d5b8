"""Each row's station and unit."""

from __future__ import annotations

import re

import polars as pl

from plantrel.common.formatting import list_text
from plantrel.common.names import loose_key, station_key, unit_key
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.titles import default_names, stated_names, titled_names
from plantrel.schema.findings import Rule

_FILL_DOWN = "Quarantined. If it repeats the one above, set `fill_down = true` in a [[files]] table."
NO_UNIT = Rule("unit-missing", "error", "The unit is empty.", _FILL_DOWN)
NO_STATION = Rule("station-missing", "error", "The station is empty, though other rows name theirs.", _FILL_DOWN)
STATION_SUPPLIED = Rule(
    "station-supplied", "note", "The station is empty.", "Taken as the only station that the file gives this unit."
)
STATIONLESS = Rule(
    "station-unknown",
    "warning",
    "No row gives this unit a station, though others have one.",
    "Counted apart from them.",
)
SEVERAL_UNITS = Rule(
    "several-units", "error", "The row is about several units at once.", "Quarantined. Give each unit its own row."
)
UNIT_ASSUMED = Rule(
    "unit-assumed",
    "note",
    "The file names no unit.",
    "Read as one unit, named after the file. Set `unit`, or map the unit's column, in a [[files]] table.",
)
RESPELT = Rule("name-respelt", "note", "Names differ only in their punctuation.", "Read as one name.")
OTHER_STATION = Rule(
    "station-differs",
    "warning",
    "The title names another station than the settings do.",
    "The settings count. If they should not, set `station` for this file in a [[files]] table.",
)


def name_rows(context: TableContext) -> None:
    """Give the cells a `station` and a `unit`, and mark the rows that are left without."""
    stations, units = context.text("station"), context.text("unit")
    station, unit = default_names(context.source, context.options)
    stated, titled = stated_names(context.source, context.options).unit, titled_names(context.source)
    # Where headings give the names, the first of them stands above the header.
    if units.count() and not context.header("unit") and titled.unit:
        units = units.fill_null(titled.unit)
    if stations.count() and not context.header("station") and titled.station:
        stations = stations.fill_null(titled.station)
    if stated and not units.count():
        units = units.fill_null(stated)
        context.decisions["unit"] = stated
    elif not context.has("unit") and stations.count():
        units = stations
        context.decisions["unit"] = "each station is one unit"
    elif not context.has("unit"):
        units = units.fill_null(unit)
        context.note(UNIT_ASSUMED, unit)
    context.mark(NO_UNIT, units.is_null(), status="quarantined")
    if not stations.count() and station:
        context.decisions["station"] = station
        if titled.station and station_key(station) not in station_key(titled.station):
            context.note(OTHER_STATION, f"{titled.station}, read as {station}")
    elif stations.count() and stations.has_nulls():
        stations = _stations_by_unit(stations, units, context)
    context.cells = context.cells.with_columns(station=stations.fill_null(station), unit=units)
    _unify_spellings(context)
    if context.has("utility"):
        _apply_utility_codes(context)
    context.mark(SEVERAL_UNITS, units.is_in(list(split_unit_list(units))), context.quoted("unit"), "quarantined")


def _apply_utility_codes(context: TableContext) -> None:
    """A GADS unit code is unique only within its utility, which stands in for the station if nothing names one."""
    utility, station = pl.col("utility").cast(pl.String).str.strip_suffix(".0"), pl.col("station")
    is_shared = (station != "") & (utility.drop_nulls().n_unique().over("station", "unit") > 1)
    context.cells = context.cells.with_columns(
        station=pl.when(station == "").then(utility.fill_null("")).otherwise(station),
        unit=pl.when(is_shared).then(pl.coalesce(utility + "-" + pl.col("unit"), "unit")).otherwise("unit"),
    )


def split_unit_list(units: pl.Series) -> dict[str, list[str]]:
    """Each name such as `1 & 2` or `All`, to the units that it lists, where other rows name those one by one."""
    names = sorted(units.drop_nulls().unique())
    keys = set(map(unit_key, names))
    lists = {}
    for name in names:
        parts = [part.strip() for part in re.split(r"(?i)^units\b|[,&+/;]| and ", name) if part.strip()]
        if len(set(map(unit_key, parts))) > 1 and keys.issuperset(map(unit_key, parts)):
            lists[name] = parts
    everything = [name for name in names if name.lower() in ("all", "both", "all units") and len(keys) > 1]
    single = [name for name in names if name not in lists and name not in everything]
    return lists | {name: single.copy() for name in everything}


def _unify_spellings(context: TableContext) -> None:
    """`GT-1`, `GT_1` and `GT 1` are one unit. The keys that join tables keep such marks, so the commonest is used."""
    for field, key in (("station", station_key), ("unit", unit_key)):
        names = context.cells[field].drop_nulls().unique()
        if len({loose_key(key(name)) for name in names}) == len(set(map(key, names))):
            continue
        usual: dict[str, str] = {}
        by_count = context.cells.group_by(field).len().drop_nulls().sort("len", field, descending=[True, False])
        spelling = {name: usual.setdefault(loose_key(key(name)), name) for name in by_count[field]}
        respelt = {name: other for name, other in spelling.items() if key(name) != key(other)}
        context.cells = context.cells.with_columns(pl.col(field).replace(respelt))
        context.note(RESPELT, list_text([f"{name} as {other}" for name, other in respelt.items()], 5))


def _stations_by_unit(stations: pl.Series, units: pl.Series, context: TableContext) -> pl.Series:
    """An empty station would split its unit in two, unless the unit never has one."""
    named = pl.col("station").drop_nulls()
    rows = pl.DataFrame({"station": stations, "unit": units}).select(
        only=pl.when(named.n_unique().over("unit") == 1).then(named.first().over("unit")),
        several=named.n_unique().over("unit") > 1,
    )
    empty = stations.is_null() & units.is_not_null()
    # Where stations share unit names, a blank is more likely the station above than the one that has this unit.
    unclear = empty & (rows["several"] | (stations.drop_nulls().n_unique() > 1 and _only_at_changes(stations)))
    only = rows["only"].fill_null(stations.drop_nulls()[0]) if stations.drop_nulls().n_unique() == 1 else rows["only"]
    context.mark(NO_STATION, unclear, status="quarantined")
    context.mark(STATIONLESS, empty & ~unclear & only.is_null(), context.quoted("unit"))
    context.mark(STATION_SUPPLIED, empty & ~unclear & only.is_not_null(), status="repaired")
    return stations.fill_null(only.set(unclear | units.is_null(), None))


def _only_at_changes(stations: pl.Series) -> bool:
    """Whether a station is written only on its first row."""
    written = stations.drop_nulls()
    return stations[0] is not None and not (written == written.shift()).any()
