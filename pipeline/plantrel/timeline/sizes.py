"""The size of each record: the share of its unit's capacity, and the MW, that it takes away."""

from __future__ import annotations

import polars as pl

from plantrel.config.settings import Settings
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.timeline.capacity import capacity_steps
from plantrel.timeline.gads import is_gads_derating

NO_CAPACITY = Rule(
    "capacity-unknown",
    "error",
    "Records give MW, but the unit's capacity is not known, so a full outage cannot be told from a derating.",
    "They count as deratings, and indices that need a capacity are undefined. "
    "Give --capacity-mw, or `capacity_mw` in plantrel.toml.",
)
OVER_CAPACITY = Rule(
    "size-over-capacity",
    "warning",
    "The MW lost or remaining are more than the unit's capacity.",
    "They were taken as the whole capacity. Check the capacity and its unit.",
)
NO_LOSS = Rule("no-loss", "note", "The record takes none of the unit's capacity.", "It adds no hours.")

# Shares that come from dividing decimals can miss 1 by a rounding error.
_WHOLE = 1 - 1e-9
_CAPACITY = pl.col("measured_mw")


def with_sizes(records: pl.DataFrame, units: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The counted records with their size, and the findings.

    Adds `unit_number` (the row in `units`), `measured_mw` (the capacity measured against), `share` and `mw` lost
    (null if unknown), `is_floor` (stated as what remains, so that it does not add to others), `is_derating` and
    `is_gads`. MW remaining are measured from the dependable capacity, if the record gives one.
    """
    available, lost = pl.col("available_mw"), pl.col("lost_mw")
    share = (
        pl.when(pl.col("type").is_in(["reserve", "inactive"]) | (available == 0))
        .then(1.0)
        .when(available.is_not_null())
        .then((pl.min_horizontal("dependable_mw", _CAPACITY) - available) / _CAPACITY)
        .when(pl.col("available_share").is_not_null())
        .then(1 - pl.col("available_share"))
        .when(lost == 0)
        .then(0.0)
        .when(lost.is_not_null())
        .then(pl.when(_CAPACITY.is_null()).then("lost_share").otherwise(lost / _CAPACITY))
        .otherwise(pl.col("lost_share").fill_null(1.0))
    )
    rows = (
        _with_reference_capacity(records, units, settings)
        .with_columns(stated_share=share, is_floor=available.is_not_null() | pl.col("available_share").is_not_null())
        .with_columns(share=pl.col("stated_share").clip(0, 1), is_gads=is_gads_derating(records))
        .with_columns(pl.col("dominant").fill_null(False))
        .with_columns(
            mw=pl.coalesce(pl.col("share") * _CAPACITY, lost),
            is_derating=(pl.col("share") < _WHOLE).fill_null(True),
        )
    )
    return rows, _size_findings(rows)


def _with_reference_capacity(records: pl.DataFrame, units: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each record is measured against its own capacity, else the settings', else the last one stated before it."""
    rows = records.with_columns(unit_number=pl.col("unit_id").cast(pl.Enum(units["unit_id"])).to_physical())
    rows = rows.with_columns(pl.when(pl.col("dependable_mw") > 0).then("dependable_mw"))
    own = pl.col("capacity_mw")
    latest = pl.lit(units["capacity_mw"]).gather(pl.col("unit_number"))
    steps = capacity_steps(settings)
    if 0 < rows["capacity_mw"].null_count() < rows.height:
        nearby = pl.when(own > 0).then(own).forward_fill().backward_fill().over("unit_number", order_by="start")
        latest = (
            pl.when(pl.col("unit_id").is_in(steps["unit_id"].implode()))
            .then(latest)
            .otherwise(pl.coalesce(nearby, latest))
        )
    rows = rows.with_columns(measured_mw=pl.coalesce(own, latest))
    changing = steps.filter(pl.len().over("unit_id") > 1)
    if changing.is_empty():
        return rows
    follows_settings = own.is_null() & pl.col("unit_id").is_in(changing["unit_id"].implode())
    return pl.concat(
        [rows.filter(~follows_settings), _split_at_capacity_changes(rows.filter(follows_settings), changing)]
    ).sort("row")


def _split_at_capacity_changes(rows: pl.DataFrame, steps: pl.DataFrame) -> pl.DataFrame:
    """A record that spans a change of capacity becomes a piece for each capacity."""
    return (
        rows.join(steps, on="unit_id")
        .with_columns(
            start=pl.max_horizontal("start", "step_start"),
            end=pl.min_horizontal("end", "step_end"),
            measured_mw="step_mw",
        )
        .filter((pl.col("start") < pl.col("end")).fill_null(True))
        .select(rows.columns)
    )


def _size_findings(rows: pl.DataFrame) -> pl.DataFrame:
    stated = pl.format("{} MW of {}", pl.coalesce("available_mw", "lost_mw"), _CAPACITY)
    is_over_capacity = (pl.col("stated_share") > 2 - _WHOLE) | pl.coalesce(
        pl.col("available_mw") > _CAPACITY * (2 - _WHOLE), False
    )
    unknown = rows.filter(pl.col("share").is_null()).unique("unit_id", keep="first", maintain_order=True)
    return FINDINGS.concat(
        [
            NO_CAPACITY.at_rows(unknown, pl.format("{} MW", pl.coalesce("available_mw", "lost_mw"))),
            OVER_CAPACITY.at_rows(rows.filter(is_over_capacity), stated),
            NO_LOSS.at_rows(rows.filter(pl.col("stated_share") <= 0, ~is_over_capacity), stated),
        ]
    )
