"""Records about a whole plant, such as ENTSO-E's A77, where its units have records too."""

from __future__ import annotations

from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import polars as pl

from plantrel.common.names import unit_id
from plantrel.config.settings import Settings
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.timeline.reconcile import SIZE_COLUMNS
from plantrel.timeline.sizes import with_sizes

WHOLE_PLANT = Rule(
    "whole-plant",
    "note",
    "Some records are about the whole plant, which is no further unit.",
    "They count for each of its known units, less what those units' own records already take.",
)
_FAR_FUTURE = datetime(9999, 1, 1, tzinfo=UTC)
_Row = dict[str, Any]


def spread_plant_records(
    records: pl.DataFrame, units: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Replace each plant's records by records of its units, so that no MW and no hour counts twice.

    A plant is a "unit" with its station's name and at least the capacity of the station's other units together.

    Args:
        records: The records that count.
        units: Every unit, with its capacity.
        settings: Supplies changes of capacity.

    Returns:
        The records, the units without the plants, and a finding for each plant and each of its units.
    """
    plants = _find_plants(records, units)
    if not plants:
        return records, units, FINDINGS.empty()
    is_plant = pl.col("unit_id").is_in(list(plants))
    involved = units.filter(pl.col("station").is_in(list(plants.values())))
    sized, _ = with_sizes(records.filter(pl.col("unit_id").is_in(involved["unit_id"].implode())), units, settings)
    sized = sized.filter(pl.col("type") != "reserve").with_columns(pl.col("end").fill_null(_FAR_FUTURE))
    pieces = []
    for plant, station in plants.items():
        capacities = dict(
            involved.filter(pl.col("station") == station, ~is_plant).select("unit_id", "capacity_mw").rows()
        )
        own = sized.filter(pl.col("unit_id").is_in(list(capacities)))
        for record in sized.filter(pl.col("unit_id") == plant).iter_rows(named=True):
            pieces += _pieces(record, own, capacities)
    schema = {name: records.schema[name] for name in ("row", "unit_id", "start", "end", "available_share")}
    spread = pl.DataFrame(pieces, schema, orient="row").with_columns(pl.col("end").replace(_FAR_FUTURE, None))
    spread = spread.join(records.drop("unit_id", "start", "end", *SIZE_COLUMNS), on="row")
    seen = [pl.col("first_seen").min().over("station"), pl.col("last_seen").max().over("station")]
    units = units.update(involved.select("unit_id", *seen), on="unit_id", maintain_order="left")
    return (
        pl.concat([records.filter(~is_plant), spread], how="diagonal").sort("row", maintain_order=True),
        units.filter(~is_plant),
        WHOLE_PLANT.at_rows(involved.select("station", "unit")),
    )


def _find_plants(records: pl.DataFrame, units: pl.DataFrame) -> dict[str, str]:
    """Each plant's `unit_id`, to its station."""
    shared = units.filter(pl.len().over("station") > 1, pl.col("station") != "")
    named = [unit_id(station, station) for station in shared["station"].unique()]
    if not shared["unit_id"].is_in(named).any():
        return {}
    is_named, capacity = pl.col("unit_id").is_in(named), pl.col("capacity_mw")
    others = capacity.filter(~is_named)
    # Twin units may be called `Alder` and `Alder 2`, so equal capacities show a plant only in ENTSO-E's documents.
    published = records.filter(pl.col("type_text").is_in(["A53", "A54"]))["unit_id"].unique()
    is_larger = (capacity > 1.2 * others.max().over("station")) | pl.col("unit_id").is_in(published.implode())
    found = shared.filter(
        is_named,
        is_larger,
        capacity >= 0.9 * others.sum().over("station"),
        capacity.is_not_null().all().over("station"),
    )
    return dict(found.select("unit_id", "station").rows())


def _pieces(record: _Row, own: pl.DataFrame, capacities: dict[str, float]) -> list[tuple[Any, ...]]:
    """What each unit has left, from one change among the units' `own` records to the next, during a plant's record."""
    start, end = record["start"], record["end"]
    if record["share"] is None or not record["is_derating"]:
        return [(record["row"], unit, start, end, 0.0) for unit in capacities]
    during = own.filter(pl.col("start") < end, pl.col("end") > start).select("unit_id", "start", "end", "share").rows()
    edges = sorted({start, end, *(edge for row in during for edge in row[1:3] if start < edge < end)})
    pieces = []
    for first, last in pairwise(edges):
        lost = dict.fromkeys(capacities, 0.0)
        for unit, begins, ends, share in during:
            if begins < last and ends > first:
                lost[unit] = max(lost[unit], share or 0)
        explained = sum(lost[unit] * capacity for unit, capacity in capacities.items())
        rest, spare = record["mw"] - explained, record["measured_mw"] - explained
        if rest > 0.01 * record["measured_mw"]:
            left = max(0.0, 1 - rest / spare)
            pieces += [(record["row"], unit, first, last, (1 - lost[unit]) * left) for unit in lost if lost[unit] < 1]
    return pieces
