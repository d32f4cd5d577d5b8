"""Why EAF moved, or why it is below 100 %, in parts that add up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from plantrel.classify.taxonomy import UNCLASSIFIED
from plantrel.common.types import Row
from plantrel.reports.data.review import WHOLE, Review
from plantrel.reports.sections.words import state_title, station_name, type_name, unit_label

GENERAL_CAUSES = {
    "scheduled": "Scheduled work",
    "forced": "Failures of unknown cause",
    "untyped": "Outages of no stated type",
}
"""By the type of outage, for hours that are not put down to any equipment."""
_MAX_STATIONS_BY_UNIT = 6


@dataclass(frozen=True)
class Part:
    name: str
    share: float
    """What it added to EAF, as a fraction. A loss is negative."""
    unit_id: str = ""
    station: str | None = None
    is_rest: bool = False
    """Whether it stands for all the smaller parts together."""


@dataclass(frozen=True)
class Change:
    latest: str
    """The heading of the period that is explained; empty for all of the report's time."""
    before: str
    """That of the period before; empty if there is none, and the parts then explain the gap to 100 %."""
    total: float
    parts: Mapping[str, tuple[Part, ...]]
    """By `unit`, `station`, `cause` and `type`, the largest first. Each list adds up to `total`."""

    @property
    def shown(self) -> list[str]:
        """The splits that say something. In a large fleet the stations stand in for units that each matter little."""
        sizes = [abs(part.share) for part in self.parts["unit"]]
        is_diffuse = len(self.parts["station"]) > _MAX_STATIONS_BY_UNIT and 10 * sum(sizes[:4]) < sum(sizes)
        splits = [each for each in ("cause", "type", "station" if is_diffuse else "unit") if len(self.parts[each]) > 1]
        return splits if len(splits) > 1 else list(dict.fromkeys(("cause", *splits, "unit")))[:2]


def explain_change(review: Review) -> Change | None:
    """Split the move in EAF between two periods by unit, station, cause and type of unit.

    EAF is 1 − Σ L / PH, where L is the equivalent hours that one unit lost to one cause and PH is the period hours of
    all the units. So that unit and cause move it by L_before / PH_before − L_latest / PH_latest, and any grouping of
    these terms adds up to the whole move, even when units join or leave.

    Returns:
        None if EAF is undefined, or if nothing was lost in either period.
    """
    rows = dict(list(review.compared.items())[:2])
    if not rows or any(row["equivalent_availability"] is None for row in rows.values()):
        rows = {WHOLE: review.total}
    if any(row.get("equivalent_availability") is None for row in rows.values()):
        return None
    latest, *before = rows
    weights = {heading: (-1 if heading == latest else 1) / row["period_hours"] for heading, row in rows.items()}
    losses = review.losses.filter(pl.col("period").is_in(list(rows)), pl.col("hours_lost") > 0)
    if losses.is_empty():
        return None
    several = review.station_count > 1
    sums: dict[str, dict[tuple[str, str, str | None], float]] = defaultdict(lambda: defaultdict(float))
    for loss in losses.iter_rows(named=True):
        share = weights[loss["period"]] * loss["hours_lost"]
        sums["unit"][unit_label(loss, with_station=several), loss["unit_id"], None] += share
        sums["station"][station_name(loss["station"]), "", loss["station"]] += share
        sums["cause"][cause_name(loss, review.state_titles), "", None] += share
        sums["type"][type_name(loss["unit_type"]), "", None] += share
    parts = {
        split: tuple(
            Part(name, share, unit_id, station)
            for (name, unit_id, station), share in sorted(shares.items(), key=lambda each: -round(abs(each[1]), 12))
        )
        for split, shares in sums.items()
    }
    start = rows[before[0]]["equivalent_availability"] if before else 1
    return Change(latest, before[0] if before else "", rows[latest]["equivalent_availability"] - start, parts)


def cause_name(loss: Row, titles: Mapping[str, str]) -> str:
    if loss["type"] == "scheduled" or loss["state"] == UNCLASSIFIED:
        return GENERAL_CAUSES[loss["type"]]
    return state_title(loss["state"], titles)
