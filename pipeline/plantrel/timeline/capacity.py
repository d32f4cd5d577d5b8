"""A unit's capacity, as the settings give it over time."""

from __future__ import annotations

import polars as pl

from plantrel.common.names import unit_id
from plantrel.common.periods import to_instant
from plantrel.config.settings import Settings
from plantrel.schema.columns import INSTANT
from plantrel.schema.findings import Rule

LARGEST_LOSS = Rule(
    "capacity-from-largest-loss",
    "warning",
    "The unit's capacity is not known.",
    "Its largest loss was taken for it, as `capacity_from_largest_loss` asks.",
)

_STEPS = pl.Schema({"unit_id": pl.String(), "step_start": INSTANT, "step_end": INSTANT, "step_mw": pl.Float64()})


def capacity_steps(settings: Settings) -> pl.DataFrame:
    """For each unit with a capacity of its own in the settings, each value and when it holds; a null edge is open."""
    rows = []
    for station in settings.stations:
        timezone = settings.timezone_of(station.name)
        for unit in station.units:
            changes = sorted(
                (to_instant(change.start, timezone), change.capacity_mw) for change in unit.capacity_changes
            )
            if changes or unit.capacity_mw:
                edges = [None, *(start for start, _ in changes), None]
                values = [unit.capacity_mw, *(capacity for _, capacity in changes)]
                key = unit_id(station.name, unit.name)
                rows += [(key, *step) for step in zip(edges[:-1], edges[1:], values, strict=True)]
    return pl.DataFrame(rows, schema=_STEPS, orient="row")


def with_capacity(units: pl.DataFrame, records: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each unit's latest capacity: its own setting, else what the files state, else the station's or the default."""
    configured = capacity_steps(settings).filter(pl.col("step_end").is_null()).select("unit_id", "step_mw")
    defaults = {
        station: settings.station(station).unit_capacity_mw or settings.capacity_mw
        for station in units["station"].unique()
    }
    default = pl.Series([defaults[station] for station in units["station"]], dtype=pl.Float64)
    known = units.join(configured, on="unit_id", how="left", maintain_order="left").with_columns(
        capacity_mw=pl.coalesce("step_mw", "capacity_mw", default)
    )
    losses = records.filter(pl.col("lost_mw") > 0) if settings.capacity_from_largest_loss else records.clear()
    known = known.join(
        losses.group_by("unit_id").agg(pl.col("lost_mw").max()), on="unit_id", how="left", maintain_order="left"
    )
    guessed = known.filter(pl.col("capacity_mw").is_null() & pl.col("lost_mw").is_not_null())
    return (
        known.with_columns(capacity_mw=pl.coalesce("capacity_mw", "lost_mw")).select(units.columns),
        LARGEST_LOSS.at_rows(guessed, pl.format("{} MW", "lost_mw")),
    )
