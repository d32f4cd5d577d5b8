"""A station and a unit, in the report's own blocks, for any period."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query
from fastapi.responses import Response

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, percent
from plantrel.common.packing import Packed
from plantrel.common.periods import Period
from plantrel.common.types import Row
from plantrel.dashboard.pages.fleet import for_the_browser, next_steps
from plantrel.dashboard.rendering import address, download, links, page
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Loaded
from plantrel.estimate.stats.intervals import TOO_FEW_REPAIRS, bounds_the_mttr
from plantrel.planning.attack import EITHER_LEVER
from plantrel.planning.rates import cause_names
from plantrel.reports.data.facts import MAX_CAUSE_TEXTS, StationFacts, causes_by_station
from plantrel.reports.data.scope import events
from plantrel.reports.document import Block, Cell, Figure, Figures, Section, Shown, Text, tabulate
from plantrel.reports.sections import headlines, losses, outages, units, words
from plantrel.reports.sections.adequacy import adequacy, describe_criterion
from plantrel.reports.sections.first_screen import action_evidence, first_screen
from plantrel.reports.sheets import Sheet, write_csv

router = APIRouter()
UnitId = Annotated[str, Query(alias="id", description="The unit's key, such as `pathri/1`.")]
_NO_HOURS = Text("Choose another period.", "There are no hours in this period.", "note")
_MAX_MODELS = 12


@router.get("/station")
def station_page(view: Loaded, name: str | None = None, period: str = "") -> Response:
    name, chosen = view.station_or_first(name), view.period(period)
    facts = view.facts(name, chosen)
    blocks = _station_blocks(view, facts, chosen) if facts.pooled["period_hours"] else [_NO_HOURS]
    size = count_text(facts.units.height, "unit")
    return page(
        "station",
        words.station_name(name),
        view=view,
        tab="station",
        station=name,
        subtitle=" · ".join([size, *_extent(facts.pooled, facts.timezone)]),
        blocks=blocks,
        period=chosen,
        next_steps=next_steps(view, view.summary(name, chosen)) if facts.pooled["period_hours"] else {},
    )


def _extent(row: Row, timezone: str) -> list[str]:
    capacity = [f"{words.whole(row['capacity_mw'])} MW"] if row["capacity_mw"] else []
    return capacity + ([words.span(row["start"], row["end"], timezone)] if row["period_hours"] else [])


def _station_blocks(view: View, facts: StationFacts, period: Period | None) -> list[Block]:
    to = links(period)
    station, summary = view.assessment(facts.name, period), for_the_browser(view.summary(facts.name, period))
    lost = [
        *losses.outage_timeline(facts, to),
        *outages.main_outages(summary.review, to),
        *outages.forced_causes(summary.review),
        *losses.trend(view.calendar(facts.name), facts.name, facts.timezone, facts.settings.targets.availability),
    ]
    models = [
        Section(words.unit_name(unit["unit"]), _markov_model(facts, unit, period), folded=True)
        for unit in units.shown_units(facts)[:_MAX_MODELS]
        if unit["period_hours"]
    ]
    return [
        Section("", first_screen(summary, to), "summary"),
        *action_evidence(summary, to),
        units.unit_table(facts, to),
        *units.rate_table(facts, to),
        *([Section("Where the hours went", lost, "losses")] if lost else []),
        *_what_to_attack(view, facts),
        Section(
            "Markov models",
            [*_assumed(facts), *adequacy(station, charts=False), *models],
            "models",
            f"the station requires {describe_criterion(facts.fit)}" if facts.fit and facts.fit.need_is_set else "",
        ),
    ]


def _assumed(facts: StationFacts) -> list[Block]:
    if not (facts.fit and facts.fit.need_is_set and facts.fit.capacities_known):
        return []
    text = (
        f"These are against {describe_criterion(facts.fit)} all year. The observed hours and the textbook model "
        "include the log's overhauls, and the fitted model has none."
    )
    return [
        Text(text),
        Text("How they lead to the plan's figures", href=address("/outlook", station=facts.name) + "#steps"),
    ]


def _markov_model(facts: StationFacts, unit: Row, period: Period | None) -> list[Block]:
    states = facts.states.filter(unit_id=unit["unit_id"]).to_dicts()
    return units.markov_model(facts, unit, states, links(period), diagram=True)


def _what_to_attack(view: View, facts: StationFacts) -> list[Block]:
    def cause(row: Row) -> Cell:
        title = words.state_title(row["state"], facts.state_titles)
        rows = address("/records", station=facts.name, state=row["state"])
        return Cell(title, words.shorten(row["largest_cause"], 70), rows)

    def trial(row: Row) -> Cell:
        return Cell("Try it", href=address("/what-if", station=facts.name, cause=row["state"], rate_percent=50))

    columns = [
        Shown("Cause, and its costliest wording", cause, align="prose"),
        Shown("Events", "events"),
        Shown("Hours lost a year", "hours_lost_per_year", words.whole),
        Shown("Hours won", "hours_won_per_year", words.whole, interval=("hours_won_low", "hours_won_high")),
        Shown("Energy won (MWh)", "mwh_won_per_year", words.whole, interval=("mwh_won_low", "mwh_won_high")),
        Shown("", lambda row: trial(row) if row["state"] in modelled else ""),
    ]
    whole = view.facts(facts.name).fit
    modelled = cause_names(whole.spec) if whole and whole.capacities_known else []
    note = f"{EITHER_LEVER} Small figures are {view.settings.confidence * 100:g} % intervals."
    rows = view.causes_to_attack(facts.name)
    subtitle = "what halving a cause would win in a year, judged by the whole window"
    return [Section("What to attack", [tabulate("", rows, columns, note)], "attack", subtitle)] if rows else []


def unit_facts(view: View, unit_id: str, period: Period | None) -> StationFacts:
    """Its station's facts, cut down to the one unit."""
    stations = view.scope().windows.frame.filter(unit_id=unit_id)["station"]
    if stations.is_empty():
        raise PlantrelError("There is no such unit", value=unit_id, rule="unit", remedy="Open it from its station.")
    facts = view.facts(stations[0], period)
    causes, texts = causes_by_station(view.cause_hours(facts.name, period).filter(unit_id=unit_id))
    history = facts.history and replace(
        facts.history,
        log_rows=facts.history.log_rows.filter(unit_id=unit_id),
        spells=Packed.of(view.spells(facts.name, period).filter(unit_id=unit_id)),
    )
    own = facts.units.filter(unit_id=unit_id)
    return replace(
        facts,
        units=own,
        pooled=own.row(0, named=True),
        states=facts.states.filter(unit_id=unit_id),
        causes=causes,
        cause_texts=texts.head(MAX_CAUSE_TEXTS),
        history=history,
        fit=None,
    )


@router.get("/unit")
def unit_page(view: Loaded, unit_id: UnitId, period: str = "") -> Response:
    chosen = view.period(period)
    facts = unit_facts(view, unit_id, chosen)
    return page(
        "unit",
        f"{words.station_name(facts.name)}, {words.unit_name(facts.pooled['unit'])}",
        view=view,
        tab="station",
        station=facts.name,
        subtitle=" · ".join(_extent(facts.pooled, facts.timezone)),
        blocks=_unit_blocks(view, facts, chosen) if facts.pooled["period_hours"] else [_NO_HOURS],
        period=chosen,
        unit_id=unit_id,
        units=view.scope(facts.name).windows.frame["unit_id", "unit"].rows(),
    )


def _unit_blocks(view: View, facts: StationFacts, period: Period | None) -> list[Block]:
    to, unit, calendar = links(period), facts.pooled, view.calendar(facts.name)
    own = {
        grain: replace(levels, stations=levels.units.filter(unit_id=unit["unit_id"]))
        for grain, levels in calendar.indices.items()
    }
    figures = [
        replace(headlines.availability_figure(unit), label="Availability"),
        Figure("Forced outage rate", percent(unit["for"]), f"{words.in_hours(unit['forced_outage_hours'])} forced out"),
        Figure("Mean time to repair", words.in_hours(unit["mttr_hours"]), _mttr_interval(unit)),
        headlines.cause_figure(facts),
    ]
    lost = [
        *losses.outage_timeline(facts, to),
        *losses.causes(facts),
        *losses.trend(replace(calendar, indices=own), facts.name, facts.timezone),
    ]
    return [
        Figures(figures),
        *([Section("Where the hours went", lost, "losses")] if lost else []),
        Section("Markov model", _markov_model(facts, unit, period), "model"),
        Section("Log rows", _log_rows(facts, facts.history.log_rows.to_dicts() if facts.history else []), "rows"),
    ]


def _mttr_interval(unit: Row) -> str:
    low, high = unit["mttr_low_hours"], unit["mttr_high_hours"]
    if low is None:
        return "no repair was completed"
    return f"probably {words.brief(low)} to {words.brief(high)} h" if bounds_the_mttr(low, high) else TOO_FEW_REPAIRS


def _log_rows(facts: StationFacts, records: Sequence[Row]) -> list[Block]:
    if not records:
        return [Text("No record names this unit in this period.")]
    table = units.log_rows(facts, records)
    rows = [
        [replace(line, href=links().record(record["record_id"])), *rest]
        for (line, *rest), record in zip(table.rows, records, strict=True)
    ]
    every = Text("Page through all of them", href=address("/records", unit=facts.pooled["unit_id"]))
    return [replace(table, rows=rows), *([every] if records[0]["of"] > len(records) else [])]


@router.get("/station.csv")
def unit_table(view: Loaded, name: str, period: str = "") -> Response:
    facts = view.facts(view.station_named(name), view.period(period))
    return _csv([facts.units.drop("unit_id", "^repair_hours_.*sum$")], facts, f"{facts.name} {period}", "units.csv")


@router.get("/unit.csv")
def row_table(view: Loaded, unit_id: UnitId, period: str = "") -> Response:
    facts = unit_facts(view, unit_id, view.period(period))
    whole = view.scope(None, view.period(period))
    scope = replace(whole, windows=whole.windows.where(unit_id=unit_id))
    name = f"{facts.name} {facts.pooled['unit']} {period}"
    return _csv(view.read(lambda con: [events(con, scope)]), facts, name, "rows.csv")


def _csv(frames: Iterable[pl.DataFrame], facts: StationFacts, name: str, ending: str) -> Response:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, ending)
        write_csv(Sheet(name, lambda: frames), path, {facts.name: facts.timezone})
        return download(path.read_bytes(), "text/csv", name, ending)
