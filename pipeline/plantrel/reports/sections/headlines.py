"""What a station's manager should know in ten seconds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import polars as pl

from plantrel.classify.taxonomy import SCHEDULED, UNCLASSIFIED
from plantrel.common.formatting import UNDEFINED, count_text, list_text, percent
from plantrel.common.types import Row
from plantrel.reports.data.facts import StationFacts
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.document import Figure, Figures, Text
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.reports.sections.adequacy import describe_criterion, together
from plantrel.reports.sections.data import trust_figure
from plantrel.reports.sections.losses import costliest_records
from plantrel.reports.sections.words import in_hours, share, state_title, unit_name

_DOMINANT_SHARE = 0.25
_MUCH_UNCLASSIFIED = 0.25
_FEW_EVENTS = 5
_MAX_NAMED = 3
_HAS_A_COST = (pl.col("hours_lost") > 0) | (pl.col("lost_mwh") > 0)
_MAX_UNITS_TOGETHER = 12


def card(station: StationAssessment, links: Links, data_href: str, title: str = "") -> Figures:
    facts = station.facts
    figures = [
        availability_figure(facts.pooled, facts.settings.targets.availability),
        _station_availability_figure(facts) or loss_figure(facts.units, facts.pooled),
        _unit_figure(facts, links),
        cause_figure(facts),
        trust_figure(facts.data, data_href),
    ]
    return Figures(figures, title, links.station(facts.name) if title else "", _remarks(station, links))


def availability_figure(pooled: Row, target: float | None = None) -> Figure:
    label, value = "Availability of units", pooled["availability"]
    if value is None:
        return Figure(label, UNDEFINED, "no hours in the window")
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


def _station_availability_figure(facts: StationFacts) -> Figure | None:
    window_hours, short = sum(facts.observed.hours_by_units.values()), facts.observed.short_hours
    if not (facts.fit and facts.fit.need_is_set and window_hours):
        return None
    detail = f"with {describe_criterion(facts.fit)} required\n" + (
        f"{in_hours(short)} short" if short else "never short"
    )
    return Figure("Station availability", percent(max(1 - short / window_hours, 0)), detail)


def loss_figure(units: pl.DataFrame, pooled: Row) -> Figure:
    known = units["lost_mwh"].drop_nulls()
    if not known.sum():
        return Figure("Hours lost", in_hours(pooled["hours_lost"]), "by all units together")
    detail = (
        "measured against full output" if len(known) == units.height else f"by the {len(known):,} units of known size"
    )
    return Figure("Energy lost", words.in_energy(float(known.sum())), detail)


def costliest_unit(facts: StationFacts) -> Row | None:
    """By hours; a derating of a unit with no known capacity costs only energy."""
    costly = facts.units.filter(_HAS_A_COST).sort(
        "hours_lost", "lost_mwh", descending=True, nulls_last=True, maintain_order=True
    )
    return next(costly.iter_rows(named=True), None)


def _unit_figure(facts: StationFacts, links: Links) -> Figure:
    if not (unit := costliest_unit(facts)):
        return Figure("Costliest unit", "None", "no hours lost")
    detail = _cost(unit, facts.pooled["hours_lost"])
    return Figure("Costliest unit", unit_name(unit["unit"]), detail, links.unit(unit["unit_id"]))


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


def _remarks(station: StationAssessment, links: Links) -> list[Text]:
    """What would change a reader's mind about the key figures."""
    facts, evidence, lost = station.facts, station.evidence, station.facts.pooled["hours_lost"]
    said = []
    records = costliest_records(facts)
    if len(records) > _FEW_EVENTS and (first := records[0])["hours_lost"] >= _DOMINANT_SHARE * lost:
        began = words.moment(first["start"], facts.timezone)[:10]
        cause = f": “{words.shorten(first['cause'], 48)}”" if first["cause"] else "."
        lead = f"One event is {share(first['hours_lost'], lost)} of the hours lost."
        text = f"{unit_name(first['unit'])}, from {began}{cause}"
        said.append(Text(text, lead, href=links.record(first["record_id"])))
    causes = facts.causes.filter(pl.col("hours_lost") > 0).to_dicts()
    if (
        facts.names_causes
        and len(causes) > 1
        and causes[0]["state"] == SCHEDULED
        and causes[1]["state"] != UNCLASSIFIED
    ):
        cost = f"{state_title(causes[1]['state'], facts.state_titles)}, with {in_hours(causes[1]['hours_lost'])}."
        said.append(Text(cost, "The costliest unplanned cause:"))
    if evidence and evidence.worsening:
        said.append(worsening_remark([unit_name(unit.unit) for unit in evidence.worsening]))
    if facts.fit and (facts.fit.need_is_set or len(facts.fit.standing) <= _MAX_UNITS_TOGETHER):
        said += together(station)
    return said + (unclassified_remark(causes, lost) if facts.names_causes else [])


def worsening_remark(units: Sequence[str]) -> Text:
    named = [*units[:_MAX_NAMED], *([f"{len(units) - _MAX_NAMED:,} more"] if len(units) > _MAX_NAMED else [])]
    return Text("Failures are coming faster than they did.", f"Getting worse: {list_text(named)}.")


def unclassified_remark(causes: Sequence[Row], hours_lost: float) -> list[Text]:
    unknown = sum(cause["hours_lost"] for cause in causes if cause["state"] == UNCLASSIFIED)
    if not unknown or unknown < _MUCH_UNCLASSIFIED * hours_lost:
        return []
    lead = f"The cause of {share(unknown, hours_lost)} of the hours lost is unclassified."
    return [Text("That changes no hours, but it may change the ranking of causes.", lead)]
