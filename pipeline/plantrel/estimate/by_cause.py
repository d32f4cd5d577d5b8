"""Forced losses and rates by Markov state or by component, for units or pooled over them."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.components import CAUSE_RATES
from plantrel.estimate.hours import with_slots
from plantrel.estimate.indices import unit_hours
from plantrel.store.connection import Connection, query

_LOSSES = ("failures", "repairs", "forced_outage_hours", "equivalent_forced_derated_hours", "lost_mwh")


def losses_by_cause(
    con: Connection, windows: pl.DataFrame, groups: Sequence[str], causes: Sequence[str]
) -> pl.DataFrame:
    """Add up forced outages and deratings by cause.

    Args:
        con: An open store.
        windows: A row for each unit, or for each unit and `period`.
        groups: The columns of `windows` that make a group, such as `station`. With none, the fleet is one group.
        causes: `state`, or `state` and `component`.

    Returns:
        A row for each group and cause with a loss, the most hours first within a group. `service_hours` are the whole
        group's, so that λ = failures / service hours counts the units that never had this failure too.
    """
    slots = with_slots(windows)
    # A status series without types cannot show a failure, so its hours are no evidence of there being none.
    service = pl.when(~slots["untyped"]).then(unit_hours(con, windows)["service_hours"])
    members = slots.with_columns(service_hours=service, fleet=0).with_columns(
        pl.col("service_hours").sum().over("fleet", *groups), place=pl.col("slot").min().over("fleet", *groups)
    )
    hours = query(con, read_sql("estimate", "component_hours"), windows=slots)
    rows = hours.with_columns(members.select("place", "service_hours", *groups)[hours["slot"]])
    sums = (pl.when(pl.col(name).is_not_null().all()).then(pl.col(name).sum()).alias(name) for name in _LOSSES)
    pooled = rows.group_by("place", *groups, *causes).agg(*sums, pl.col("service_hours").first())
    order = ["period" if list(groups) == ["period"] else "place", -pl.col("forced_outage_hours"), *causes]
    return pooled.sort(order, nulls_last=True).drop("place").with_columns(**CAUSE_RATES)
