"""Each unit's place among the like units of its own fleet, and beside a published class average."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files

import polars as pl

from plantrel.config.reports import Benchmark

NERC_YEARS = "2020–2024"
NERC_SOURCE = (
    "North American units in NERC's Generating Unit Statistical Brochure 3, from a second-hand extract that was not "
    "checked against NERC's own workbook"
)
_BENCHMARK_COLUMNS = {
    "benchmark": pl.String,
    **dict.fromkeys(("benchmark_for", "benchmark_efor", "benchmark_eford"), pl.Float64),
    **dict.fromkeys(("benchmark_years", "benchmark_source"), pl.String),
}
_MIN_BAND_UNITS = 3


@cache
def nerc_classes() -> tuple[Benchmark, ...]:
    rows = pl.read_csv(files(__package__).joinpath("nerc_classes.csv").read_bytes()).to_dicts()
    return tuple(
        Benchmark.model_validate(row | {"name": f"NERC {row['name']}", "years": NERC_YEARS, "source": NERC_SOURCE})
        for row in rows
    )


def find_benchmark(unit_type: str | None, capacity_mw: float | None, own: Sequence[Benchmark]) -> Benchmark | None:
    """The first of the user's benchmarks that fits, or else NERC's class. One with a size needs a known capacity."""

    def fits(each: Benchmark) -> bool:
        if each.type not in (None, unit_type):
            return False
        if not capacity_mw:
            return each.from_mw is None and each.below_mw is None
        return (each.from_mw or 0) <= capacity_mw < (each.below_mw or float("inf"))

    return next(filter(fits, (*own, *nerc_classes())), None)


def worst_first(rows: pl.DataFrame) -> pl.DataFrame:
    """The most energy lost first; where most have no capacity, the lowest EAF."""
    by_energy = 2 * rows["lost_mwh"].null_count() < rows.height
    keys = ([-pl.col("lost_mwh")] if by_energy else []) + [pl.coalesce("equivalent_availability", "availability")]
    return rows.sort(keys, nulls_last=True, maintain_order=True)


def rank_peers(units: pl.DataFrame, benchmarks: Sequence[Benchmark]) -> pl.DataFrame:
    """Rank each observed unit among its like: those of its type, and of its size class where that has three or more.

    Args:
        units: The unit indices, with `unit_type`.
        benchmarks: The user's own class averages.

    Returns:
        A row a unit, with its `peer_group`, the number of `peers` in it, its rank (1 is the best) and the group's
        median for EAF, EFOR and EFORd, and its benchmark if it has one.
    """
    units = units.filter(pl.col("period_hours") > 0)
    kinds = units.select("unit_type", "capacity_mw").rows()
    found = {(unit_type, mw): find_benchmark(unit_type, mw, benchmarks) for unit_type, mw in set(kinds)}
    classes = [
        (each.name, each.forced_outage_rate, each.efor, each.eford, each.years, each.source) if each else (None,) * 6
        for each in map(found.get, kinds)
    ]
    units = units.with_columns(pl.DataFrame(classes, schema=_BENCHMARK_COLUMNS, orient="row"))
    type_name = pl.col("unit_type").str.replace_all("_", " ").fill_null("type not known")
    band = pl.col("benchmark").str.extract(r"((?:under )?\d[\d-]* MW.*)$")
    banded = pl.when(pl.len().over("unit_type", "benchmark") >= _MIN_BAND_UNITS).then(band)
    # A size class is a group only if it leaves no unit of the type on its own.
    splits = banded.is_not_null().all().over("unit_type") & (band.n_unique().over("unit_type") > 1)
    units = units.with_columns(peer_group=pl.when(splits).then(type_name + ", " + band).otherwise(type_name))
    placed = [
        column
        for name in ("equivalent_availability", "efor", "eford")
        for column in (
            pl.col(name),
            pl.col(name)
            .round(10)
            .rank("min", descending=name == "equivalent_availability")
            .over("peer_group")
            .cast(pl.Int64)
            .alias(f"{name}_rank"),
            pl.col(name).median().over("peer_group").alias(f"{name}_peer_median"),
        )
    ]
    return units.select(
        *("unit_id", "station", "unit", "unit_type", "capacity_mw", "peer_group"),
        pl.len().over("peer_group").cast(pl.Int64).alias("peers"),
        *placed,
        *_BENCHMARK_COLUMNS,
    )


def describe_sources(years_and_sources: Iterable[tuple[str, str]]) -> str:
    """The credit and the caveat that go wherever a benchmark is shown."""
    return "; ".join(", ".join(filter(None, each)) for each in dict.fromkeys(years_and_sources) if any(each))
