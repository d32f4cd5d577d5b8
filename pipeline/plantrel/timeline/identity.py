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


def stated_unit_types(frame: pl.DataFrame, settings: Settings) -> pl.Series:
    """For each row of `frame` (`unit_id`, `station`), the type that the settings or the register give its unit."""
    of_units = {unit_id(each.name, unit.name): unit.type for each in settings.stations for unit in each.units}
    units, unit_of_row = distinct_rows(frame.select("unit_id", "station"))
    types = [of_units.get(key) or settings.station(station).unit_type for key, station in units.iter_rows()]
    return pl.Series("unit_type", types, dtype=pl.String)[unit_of_row]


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
            first_end=pl.when(witnesses).then("end"),
            untyped=pl.col("type") == "untyped",
        )
        .with_columns(first_year=_year_bit("first_seen"), last_year=_year_bit("last_seen"))
        .group_by("unit_id")
        .agg(
            pl.col("station", "unit").first(),
            pl.col("first_seen").min(),
            pl.col("last_seen").max(),
            pl.col("untyped").any(),
            pl.col("capacity_mw").max_by("stated_at"),
            pl.col("unit_type").drop_nulls().last(),
            pl.col("first_end").min(),
            last_start=pl.col("first_seen").max(),
            record_count=pl.col("first_seen").count().cast(pl.Int64),
            silent_years=_count_silent_years(),
        )
        .drop_nulls("unit_id")
        .collect(engine="in-memory")
    )
    of_listings = (
        listings.sort("reported_at", "file", descending=True, nulls_last=True)
        .select(
            *_NAMES,
            "untyped",
            capacity_mw=pl.when(pl.col("capacity_mw") > 0).then("capacity_mw"),
            first_seen=pl.coalesce("covers_from", "reported_at"),
            last_seen=pl.coalesce("covers_to", "reported_at"),
        )
        .with_columns(first_end="first_seen", last_start="last_seen")
    )
    units = (
        pl.concat([configured_units(settings), of_records, of_listings], how="diagonal")
        .group_by("unit_id")
        .agg(
            pl.col("station", "unit").first(),
            pl.col("capacity_mw", "unit_type").drop_nulls().first(),
            pl.col("first_seen", "first_end").min(),
            pl.col("last_seen", "last_start").max(),
            pl.col("record_count", "silent_years").sum(),
            pl.col("untyped").any(),
        )
    )
    units = units.with_columns(unit_type=pl.coalesce(stated_unit_types(units, settings), "unit_type"))
    return UNITS.conform(units).sort("unit_id")


def _year_bit(time: str) -> pl.Expr:
    """The years from 1985 to 2047 as 0 to 62. Earlier and later ones count as the first and the last of these."""
    return (pl.col(time).dt.year() - 1985).clip(0, 62).cast(pl.UInt32)


def _count_silent_years() -> pl.Expr:
    """Of the calendar years from a unit's first record to its last, those in which none begins or is under way."""
    first, last = pl.col("first_year"), pl.col("last_year")
    # Each year is a bit, so that a record's years are a run of bits and a unit's are their union.
    years = (pl.lit(2, pl.UInt64).pow(last + 1) - pl.lit(2, pl.UInt64).pow(first)).bitwise_or()
    return (last.max().cast(pl.Int64) - first.min() + 1 - years.bitwise_count_ones()).fill_null(0)
