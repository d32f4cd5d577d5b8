"""How the units' forced outage rate stands against the published averages of their classes."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from plantrel.estimate.indices import pool_indices
from plantrel.reports.data.review import Review
from plantrel.reports.summary.peers import NERC_SOURCE, describe_sources, find_benchmark


@dataclass(frozen=True)
class Yardstick:
    units: int
    """How many units have a class. Both rates are of these alone."""
    rate: float
    """Their pooled EFORd."""
    class_rate: float
    """The averages of their classes, weighted by each unit's hours in service or forced out."""
    source: str
    is_nerc: bool


def find_yardstick(review: Review) -> Yardstick | None:
    """None unless half of the units have a class average.

    The rate is EFORd, which is EFOR where no reserve is logged. A class's EFOR would flatter such a log: that of gas
    turbines is four times their EFORd. It is used only for a benchmark that has no EFORd.
    """
    units = review.units.filter(pl.col("period_hours") > 0)
    kinds = units["unit_type", "capacity_mw"].rows()
    classes = {(kind, mw): find_benchmark(kind, mw, review.benchmarks) for kind, mw in dict.fromkeys(kinds)}
    rates = [(each.eford or each.efor) if (each := classes[kind]) else None for kind in kinds]
    rated = units.with_columns(class_rate=pl.Series(rates, dtype=pl.Float64)).drop_nulls(["class_rate", "eford"])
    hours = rated["service_hours"] + rated["forced_outage_hours"]
    if 2 * rated.height < units.height or not hours.sum():
        return None
    pooled = review.total if rated.height == units.height else pool_indices(rated, "fleet").row(0, named=True)
    used = {each.name: (each.years, each.source) for each in classes.values() if each}
    name = f"the EFORd of {min(used) if len(used) == 1 else f'{len(used)} classes'}"
    source = ", ".join(filter(None, [name, describe_sources(used.values())]))
    class_rate = (rated["class_rate"].dot(hours) or 0) / float(hours.sum())
    is_nerc = all(each == NERC_SOURCE for _, each in used.values())
    return Yardstick(rated.height, pooled["eford"], class_rate, source, is_nerc)
