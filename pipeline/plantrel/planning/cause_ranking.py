"""A log's forced losses by station and cause, ranked by what halving each would win back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from plantrel.planning.attack import Exposure, Loss, estimate_gains


def rank_forced_losses(
    units: pl.DataFrame, causes: pl.DataFrame, records: pl.DataFrame, failures: pl.DataFrame, confidence: float
) -> list[dict[str, Any]]:
    """A row for each station and Markov state with forced losses; within a station, the largest gain first.

    The frames are those of `unit_indices`, `cause_hours`, `record_hours` and `failures`, over the same windows.
    """
    units = units.filter(pl.col("period_hours") > 0)
    exposures = {
        unit_id: Exposure(hours, hours * availability)
        for unit_id, hours, availability in units.select("unit_id", "period_hours", "availability").iter_rows()
    }
    worst = _worst_wordings(causes)
    losses = _forced_losses(records, failures)
    return [
        {"station": station, "state": state, **asdict(gain), "largest_cause": worst.get((station, state))}
        for station in units["station"].unique(maintain_order=True)
        for state, gain in estimate_gains(losses.get(station, ()), exposures, confidence).items()
    ]


def _forced_losses(records: pl.DataFrame, failures: pl.DataFrame) -> dict[str, Sequence[Loss]]:
    """By station. A failure that the log splits over several records is one loss."""
    owned = records.filter(pl.col("type") == "forced")
    outages = owned.filter(pl.col("hours") > 0).group_by("unit_id", "station", "state", maintain_order=True)
    totals = outages.agg(total=pl.col("hours").sum(), mwh=_sum_if_known("lost_mwh"))
    # The failures' whole lengths share out the hours that the window holds.
    lengths = failures.select("unit_id", "state", "hours").filter(pl.col("hours") > 0)
    share = pl.col("hours").fill_null(1) / pl.col("hours").fill_null(1).sum().over("unit_id", "state")
    whole = totals.join(lengths, on=["unit_id", "state"], how="left", maintain_order="left_right").select(
        "station", "unit_id", "state", share * pl.col("total"), lost=share * pl.col("mwh"), is_outage=True
    )
    partial = owned.filter(pl.col("hours") == 0).select(
        "station", "unit_id", "state", hours="equivalent_derated_hours", lost="lost_mwh", is_outage=False
    )
    by_station = pl.concat([whole, partial], how="vertical_relaxed").partition_by("station", as_dict=True)
    return {name: [Loss(*row[1:]) for row in rows.iter_rows()] for (name,), rows in by_station.items()}


def _sum_if_known(name: str) -> pl.Expr:
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum())


def _worst_wordings(causes: pl.DataFrame) -> dict[tuple[str, str], str | None]:
    lost = pl.col("hours") + pl.col("equivalent_derated_hours").fill_null(0)
    wordings = causes.filter(pl.col("type") == "forced").group_by("station", "state", "cause").agg(lost=lost.sum())
    return {(station, state): cause for station, state, cause, _ in wordings.sort("lost", "cause").iter_rows()}
