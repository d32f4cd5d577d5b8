"""Key figures for the top of a unit's page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import polars as pl

from plantrel.classify.taxonomy import SCHEDULED
from plantrel.common.formatting import UNDEFINED, count_text, percent
from plantrel.common.types import Row
from plantrel.reports.data.facts import StationFacts
from plantrel.reports.document import Figure
from plantrel.reports.sections import words
from plantrel.reports.sections.words import in_hours, share, state_title

_HAS_A_COST = (pl.col("hours_lost") > 0) | (pl.col("lost_mwh") > 0)


def availability_figure(pooled: Row, target: float | None = None) -> Figure:
    label, value = "Availability of units", pooled["availability"]
    if value is None:
        return Figure(label, UNDEFINED, "a capacity is missing" if pooled["period_hours"] else "no hours in the window")
    lines = [f"{in_hours(pooled['hours_lost'])} lost"]
    if pooled["equivalent_derated_hours"]:
        lines = [f"{percent(pooled['equivalent_availability'])} after deratings"]
    elif pooled["equivalent_derated_hours"] is None:
        lines = ["deratings not counted"]
    if pooled["failures"] is not None:
        lines.append(count_text(pooled["failures"], "failure"))
    if target is None:
        return Figure(label, percent(value), "\n".join(lines))
    against = f"{'meets' if value >= target else 'misses'} target {percent(target)}"
    return Figure(label, percent(value), f"{against}\n{lines[0]}", tone="good" if value >= target else "error")


def cause_figure(facts: StationFacts) -> Figure:
    first = facts.causes.filter(_HAS_A_COST).head(1).to_dicts()
    return costliest_cause(first, facts.pooled["hours_lost"], facts.state_titles, named=facts.names_causes)


def costliest_cause(causes: Sequence[Row], hours_lost: float, titles: Mapping[str, str], *, named: bool) -> Figure:
    """`causes` has the costliest state first. `named` says whether the log gives any."""
    label = "Costliest cause"
    if not causes:
        return Figure(label, "None", "no hours lost")
    if not named and causes[0]["state"] != SCHEDULED:
        return Figure(label, "Not given", "the log names no causes")
    return Figure(label, state_title(causes[0]["state"], titles), _cost(causes[0], hours_lost))


def _cost(row: Row, all_hours: float) -> str:
    if not row["hours_lost"]:
        return words.in_energy(row["lost_mwh"])
    return f"{in_hours(row['hours_lost'])}\n{share(row['hours_lost'], all_hours)} of hours lost"
