"""The table of all units: their names, capacities and types, and how their records are spread over time."""

from __future__ import annotations

import polars as pl

from plantrel.classify.unit_types import infer_unit_types
from plantrel.common.names import unit_id
from plantrel.common.unit_types import FUEL_ONLY_TYPES
from plantrel.config.settings import Settings
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.schema.spells import UNITS
from plantrel.timeline.identity import configured_units

_MEAN_YEAR_US = 31_556_952_000_000
_POWERS_OF_TWO = pl.lit(pl.Series([2**power for power in range(64)], dtype=pl.UInt64))


def _stated_unit_types(units: pl.DataFrame, settings: Settings) -> pl.Series:
    """The type that the settings or the register give each unit."""
    of_units = {unit_id(each.name, unit.name): unit.type for each in settings.stations for unit in each.units}
    of_stations = {station: settings.station(station).unit_type for station in units["station"].unique()}
    types = [of_units.get(key) or of_stations[station] for key, station in units["unit_id", "station"].iter_rows()]
    return pl.Series(types, dtype=pl.String)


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
        # Each year is a bit, so that a record's years are a run of bits and a unit's are their union.
        .with_columns(
            year_bits=_POWERS_OF_TWO.gather(pl.col("last_year") + 1) - _POWERS_OF_TWO.gather(pl.col("first_year"))
        )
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
            "unit_id",
            "station",
            "unit",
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
    units = _with_inferred_types(units, records)
    units = units.with_columns(unit_type=pl.coalesce(_stated_unit_types(units, settings), "unit_type"))
    return UNITS.conform(units).sort("unit_id")


def _with_inferred_types(units: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Cause codes give the type where the logs state none, or only a fuel."""
    is_open = pl.col("unit_type").is_null() | pl.col("unit_type").is_in(FUEL_ONLY_TYPES)
    inferred = infer_unit_types(records).rename({"unit_type": "inferred"})
    return units.join(inferred, on="unit_id", how="left").with_columns(
        unit_type=pl.coalesce(pl.when(is_open).then("inferred"), "unit_type")
    )


def _year_bit(time: str) -> pl.Expr:
    """The years from 1985 to 2047 as 0 to 62. Earlier and later ones count as the first and the last of these."""
    # Years of mean length are within a day of the calendar's, and far quicker to compute.
    return (pl.col(time).dt.epoch("us") // _MEAN_YEAR_US - 15).clip(0, 62).cast(pl.UInt8)


def _count_silent_years() -> pl.Expr:
    """Of the calendar years from a unit's first record to its last, those in which none begins or is under way."""
    first, last = pl.col("first_year"), pl.col("last_year")
    years = pl.col("year_bits").bitwise_or()
    return (last.max().cast(pl.Int64) - first.min() + 1 - years.bitwise_count_ones()).fill_null(0)
