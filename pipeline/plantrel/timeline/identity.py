"""Which unit a row is about, and the table of all units."""

from __future__ import annotations

from functools import cache

import polars as pl

from plantrel.common.distinct import distinct_rows
from plantrel.common.names import station_key, unit_id, unit_key, unit_label
from plantrel.config.settings import Settings
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.schema.spells import UNITS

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

    def resolved(station: str, unit: str | None) -> tuple[str | None, str, str | None]:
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


def unit_table(records: pl.DataFrame, listings: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Every unit named in the settings, a record or a listing, with the capacity that the files last state for it."""
    counted = pl.col("status").is_in(COUNTED_STATUSES)
    # A daily report vouches for its own day, not for the years since its oldest outage began.
    witnesses = counted & ~pl.col("relisted")
    stated = counted & (pl.col("capacity_mw") > 0)
    of_records = (
        records.lazy()
        .with_columns(
            first_seen=pl.when(witnesses).then("start"),
            last_seen=pl.when(witnesses).then(pl.coalesce("end", "start")),
            stated_at=pl.when(stated).then("start"),
            untyped=pl.col("type") == "untyped",
        )
        .group_by("unit_id")
        .agg(
            pl.col("station", "unit").first(),
            pl.col("first_seen").min(),
            pl.col("last_seen").max(),
            pl.col("untyped").any(),
            pl.col("capacity_mw").max_by("stated_at"),
        )
        .drop_nulls("unit_id")
        .collect(engine="in-memory")
    )
    of_listings = listings.sort("reported_at", "file", descending=True, nulls_last=True).select(
        *_NAMES,
        "untyped",
        capacity_mw=pl.when(pl.col("capacity_mw") > 0).then("capacity_mw"),
        first_seen=pl.coalesce("covers_from", "reported_at"),
        last_seen=pl.coalesce("covers_to", "reported_at"),
    )
    units = (
        pl.concat([configured_units(settings), of_records, of_listings], how="diagonal")
        .group_by("unit_id")
        .agg(
            pl.col("station", "unit").first(),
            pl.col("capacity_mw").drop_nulls().first(),
            pl.col("first_seen").min(),
            pl.col("last_seen").max(),
            pl.col("untyped").any(),
        )
    )
    return UNITS.conform(units).sort("unit_id")
