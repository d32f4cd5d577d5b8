"""Where a station's hours went: by cause and over time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from plantrel.common.formatting import hours
from plantrel.common.periods import Grain, find_zone
from plantrel.common.types import Row
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, pareto
from plantrel.reports.charts.curves import Level, Series, curves
from plantrel.reports.charts.svg import FULL_WIDTH, HALF_WIDTH
from plantrel.reports.charts.timeline import MAX_SINGLE_SPANS, Lane, Span, timeline
from plantrel.reports.data.calendar import Calendar
from plantrel.reports.data.facts import MAX_CAUSE_TEXTS, MAX_LANES, StationFacts
from plantrel.reports.document import Beside, Block, Cell, Chart, Shown, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.reports.sections.words import state_title, unit_name

_MAX_POINTS = 72
_MIN_POINTS = 3


def cause_pareto(causes: Sequence[Row], titles: Mapping[str, str], width: int = HALF_WIDTH) -> Chart:
    bars = [Bar(state_title(row["state"], titles), row["hours_lost"], words.whole(row["hours_lost"])) for row in causes]
    return Chart("Hours lost by cause", pareto(bars, Axis("Hours lost"), width=width, most=10))


def causes(facts: StationFacts) -> list[Block]:
    """The Pareto chart of the states, beside the costliest causes in the log's own words."""
    by_state = facts.causes.filter(pl.col("hours_lost") > 0).to_dicts()
    texts = facts.cause_texts.head(MAX_CAUSE_TEXTS).filter(pl.col("hours_lost") > 0).head(max(len(by_state) - 2, 3))
    if not by_state or (len(by_state) == 1 and not facts.names_causes):
        return []
    if texts["cause"].is_null().all():
        return [cause_pareto(by_state, facts.state_titles, FULL_WIDTH)]

    def cause(row: Row) -> Cell:
        return Cell(words.shorten(row["cause"], 90) or "None given", state_title(row["state"], facts.state_titles))

    columns = [Shown("Cause", cause, align="prose"), Shown("Failures", "failures"), Shown("Hours", "hours_lost", hours)]
    chart = cause_pareto(by_state, facts.state_titles)
    return [Beside([chart, tabulate("The costliest, in the log's words", texts.to_dicts(), columns)])]


def outage_timeline(facts: StationFacts, links: Links) -> list[Block]:
    if facts.history is None or (spells := facts.history.spells.unpack()).is_empty():
        return []
    records = {record["record_id"]: record for record in facts.history.log_rows.iter_rows(named=True)}
    spans = defaultdict(list)
    is_crowded = pl.len().over("unit_id") > MAX_SINGLE_SPANS
    seconds = pl.col("start", "end").dt.epoch("s")
    for unit_id, first, last, kind in spells.filter(is_crowded).select("unit_id", seconds, "kind").iter_rows():
        spans[unit_id].append(Span(first, last, kind))
    for spell in spells.filter(~is_crowded).iter_rows(named=True):
        record = records.get(spell["record_id"])
        said = words.shorten(record["cause"] if record else None, 80) or state_title(spell["state"], facts.state_titles)
        tooltip = f"{_when(spell, facts.timezone)}: {said}"
        href = links.record(spell["record_id"]) if record else ""
        spans[spell["unit_id"]].append(Span(spell["start"], spell["end"], spell["kind"], tooltip, href))
    units = facts.units.filter(pl.col("hours_lost").rank("ordinal", descending=True) <= MAX_LANES)
    lanes = [Lane(unit_name(name), spans[key], links.unit(key)) for key, name in units["unit_id", "unit"].iter_rows()]
    if facts.fit and facts.fit.need_is_set and facts.observed.shortages:
        episodes = facts.observed.episodes.iter_rows(named=True)
        lanes.append(Lane("Station", [Span(e["start"], e["end"], "short", _when(e, facts.timezone)) for e in episodes]))
    start, end = (facts.pooled[edge].astimezone(find_zone(facts.timezone)) for edge in ("start", "end"))
    note = "Short outages are drawn wider than they were, so that they show. " + words.left_out(
        units.height, facts.units.height, "units", "these lost the most hours"
    )
    return [Chart("Outage timeline", timeline(lanes, start, end, f"Date ({facts.timezone})"), note.strip())]


def _when(row: Row, timezone: str) -> str:
    return (
        f"{words.moment(row['start'], timezone)}, {words.in_hours((row['end'] - row['start']).total_seconds() / 3600)}"
    )


def trend(calendar: Calendar, station: str | None, timezone: str, target: float | None = None) -> list[Block]:
    """A station's availability, or the fleet's, by the finest period that leaves the chart readable."""
    grains: tuple[Grain, ...] = ("month", "quarter", "year")
    for grain in grains:
        levels = calendar.indices[grain]
        rows = levels.fleet if station is None else levels.stations.filter(station=station)
        if rows.height <= _MAX_POINTS:
            break
    if rows.height < _MIN_POINTS:
        return []
    rows = rows.sort("period")
    edges = [each.astimezone(find_zone(timezone)) for each in (*rows["start"], rows["end"][-1])]
    shown = {"Availability": "availability"}
    if rows["equivalent_derated_hours"].sum():
        shown["Equivalent availability"] = "equivalent_availability"
    series = [Series(name, edges, [*rows[key], rows[key][-1]], style="steps") for name, key in shown.items()]
    picture = curves(
        series,
        Axis(f"Date ({timezone})"),
        Axis("Share of the units' hours", percent=True, from_zero=False),
        levels=[] if target is None else [Level("Target", target)],
        height=220,
    )
    return [Chart(f"Availability by {grain}", picture)]
