"""Each row's station and unit."""

from __future__ import annotations

import re
from dataclasses import replace

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.formatting import list_text
from plantrel.common.names import loose_key, station_key, unit_key
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.titles import default_names, stated_names, titled_names
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log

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
RENAMED = Rule("unit-renamed", "note", "One unit code has several names.", "Read as one unit, under its latest name.")
OTHER_STATION = Rule(
    "station-differs",
    "warning",
    "The title names another station than the settings do.",
    "The settings count. If they should not, set `station` for this file in a [[files]] table.",
)
_ALL_UNITS = ("all", "both", "all units", "both units", "all sets", "station", "whole station", "whole plant")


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
    everything = [name for name in names if name.lower() in _ALL_UNITS and len(keys) > 1]
    single = [name for name in names if name not in lists and name not in everything]
    return lists | {name: single.copy() for name in everything}


def _unify_spellings(context: TableContext) -> None:
    """`GT-1`, `GT_1` and `GT 1` are one unit. The keys that join tables keep such marks, so the commonest is used."""
    for field, key in (("station", station_key), ("unit", unit_key)):
        names = context.cells[field].drop_nulls().unique()
        if len({loose_key(key(name)) for name in names}) == len(set(map(key, names))):
            continue
        scope = map_distinct(context.text("station"), station_key, pl.String) if field == "unit" else pl.lit("")
        written = context.cells.select(name=field, scope=scope)
        by_count = written.group_by(pl.all()).len().drop_nulls().sort("len", "name", descending=[True, False])
        usual: dict[tuple[str, str], str] = {}
        respelt = [
            (name, within, other)
            for name, within, _ in by_count.iter_rows()
            if key(other := usual.setdefault((within, loose_key(key(name))), name)) != key(name)
        ]
        if respelt:
            others = pl.DataFrame(respelt, ["name", "scope", field], orient="row")
            found = written.join(others, on=["name", "scope"], how="left", maintain_order="left")[field]
            context.cells = context.cells.with_columns(found.fill_null(written["name"]))
            context.note(RESPELT, list_text([f"{name} as {other}" for name, _, other in respelt], 5))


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


def follow_renamings(log: Log) -> Log:
    """Give all the documents with one unit code the names in the latest of them."""
    if not log.unit_codes:
        return log
    coded = log.records.with_columns(code=pl.col("file").replace_strict(dict(log.unit_codes), default=None))
    latest = pl.col("station", "unit").last().over("code", order_by=pl.coalesce("reported_at", "start"))
    renamed = coded.with_columns(
        pl.when(pl.col("code").is_not_null()).then(latest).otherwise(pl.col("station", "unit"))
    )
    changed = coded.with_columns(now=renamed["unit"]).filter(pl.col("unit") != pl.col("now"))
    findings = RENAMED.at_rows(changed.unique("unit", maintain_order=True), pl.format("{}, now {}", "unit", "now"))
    return replace(log, records=renamed.drop("code"), findings=FINDINGS.concat([log.findings, findings]))
