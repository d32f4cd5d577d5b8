"""Many stations at a glance, the worst first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from plantrel.common.formatting import UNDEFINED, percent
from plantrel.common.types import Row
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, bars
from plantrel.reports.charts.svg import HALF_WIDTH
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.facts import HOURS_LOST
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.document import Beside, Block, Chart, Figure, Figures, Shown, Table, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.reports.sections.data import trust_figure, verdict
from plantrel.reports.sections.headlines import (
    availability_figure,
    cause_figure,
    costliest_cause,
    costliest_unit,
    loss_figure,
    unclassified_remark,
    worsening_remark,
)
from plantrel.reports.sections.losses import cause_pareto
from plantrel.reports.sections.units import index_columns, leading_to_rows, shown_units
from plantrel.reports.sections.words import station_name, unit_name

_MAX_BARS = 10


def overview(assessment: Assessment, listed: Sequence[StationAssessment], links: Links) -> list[Block]:
    """`listed` are the stations that the page has room for, the worst first."""
    fleet = assessment.indices.fleet.with_columns(HOURS_LOST).row(0, named=True)
    titles = {state: title for each in assessment.stations for state, title in each.facts.state_titles.items()}
    lost: Counter[str] = Counter()
    for station in assessment.stations:
        lost.update(dict(station.facts.causes["state", "hours_lost"].iter_rows()))
    causes = [{"state": state, "hours_lost": hours} for state, hours in lost.most_common() if hours]
    named = any(station.facts.names_causes for station in assessment.stations)
    units, names = _costliest_units(assessment), {station.name for station in listed}
    figures = [
        availability_figure(fleet),
        loss_figure(assessment.units, fleet),
        _worst_unit_figure(units[0], names, links),
        costliest_cause(causes, fleet["hours_lost"], titles, named=named),
        trust_figure(assessment.data, "#data"),
    ]
    worsening = [f"{unit_name(unit)} at {station_name(station)}" for station, unit, _ in assessment.worsening]
    remarks = [worsening_remark(worsening)] if worsening else []
    remarks += unclassified_remark(causes, fleet["hours_lost"]) if named else []
    charts: list[Block] = []
    if units[0]["hours_lost"] or units[0]["lost_mwh"]:
        second = cause_pareto(causes, titles) if len(causes) > 1 else _worst_units(assessment, units, names, links)
        charts = [Beside([_worst_stations(assessment, listed, links), second])]
    return [Figures(figures, remarks=remarks), *charts, _station_table(assessment, listed, links)]


def _cost(assessment: Assessment) -> str:
    return "lost_mwh" if assessment.ranked_by == "lost_mwh" else "hours_lost"


def _costliest_units(assessment: Assessment) -> list[Row]:
    units = assessment.units.with_columns(HOURS_LOST)
    ranked = units.sort(_cost(assessment), descending=True, nulls_last=True, maintain_order=True)
    return list(ranked.head(_MAX_BARS).iter_rows(named=True))


def _worst_unit_figure(unit: Row, listed: set[str], links: Links) -> Figure:
    if not (unit["hours_lost"] or unit["lost_mwh"]):
        return Figure("Costliest unit", "None", "no hours lost")
    lost = [words.in_energy(unit["lost_mwh"])] if unit["lost_mwh"] else []
    detail = f"{station_name(unit['station'])}\n{', '.join([*lost, words.in_hours(unit['hours_lost'])])}"
    return Figure(
        "Costliest unit",
        unit_name(unit["unit"]),
        detail,
        links.unit(unit["unit_id"]) if unit["station"] in listed else "",
    )


def _worst_units(assessment: Assessment, units: Sequence[Row], listed: set[str], links: Links) -> Chart:
    key = _cost(assessment)
    drawn = [
        Bar(
            f"{unit_name(unit['unit'])}, {station_name(unit['station'])}",
            unit[key],
            words.whole(unit[key]),
            links.unit(unit["unit_id"]) if unit["station"] in listed else "",
        )
        for unit in units
        if unit[key]
    ]
    axis = Axis("Energy lost (MWh)" if key == "lost_mwh" else "Hours lost")
    return Chart("Units that lost the most", bars(drawn, axis, width=HALF_WIDTH))


def _worst_stations(assessment: Assessment, listed: Sequence[StationAssessment], links: Links) -> Chart:
    worst = [(station.name, station.facts.pooled) for station in listed[:_MAX_BARS]]
    if assessment.ranked_by == "lost_mwh":
        title, axis = "Stations that lost the most energy", Axis("Energy lost (MWh)")
        values = [(name, row["lost_mwh"], words.whole(row["lost_mwh"])) for name, row in worst]
    else:
        title, axis = "The least available stations", Axis("Share of the units' hours lost", percent=True)
        values = [(name, row["period_hours"] and row["hours_lost"] / row["period_hours"], "") for name, row in worst]
    drawn = [Bar(station_name(name), value, text, links.station(name)) for name, value, text in values if value]
    return Chart(title, bars(drawn, axis, width=HALF_WIDTH))


def _order(assessment: Assessment) -> str:
    return "most energy lost first" if assessment.ranked_by == "lost_mwh" else "least available first"


def _station_table(assessment: Assessment, listed: Sequence[StationAssessment], links: Links) -> Table:
    rows = [{**station.facts.pooled, "facts": station.facts} for station in listed]

    def unit(row: Row) -> str:
        worst = costliest_unit(row["facts"])
        return words.shorten(unit_name(worst["unit"]), 18) if worst else UNDEFINED

    columns = [
        Shown("Station", "station", station_name, "prose", href=lambda row: links.station(row["station"])),
        Shown("Units", "units"),
        Shown("Availability", "availability", percent),
        *([Shown("EAF", "equivalent_availability", percent)] if words.any_of(rows, "equivalent_derated_hours") else []),
        Shown("Hours lost", "hours_lost", words.whole),
        *([Shown("Energy lost (MWh)", "lost_mwh", words.whole)] if words.any_of(rows, "lost_mwh") else []),
        Shown("Costliest unit", unit, align="name"),
        Shown("Costliest cause", lambda row: cause_figure(row["facts"]).value, align="name"),
        Shown("Data", lambda row: verdict(row["facts"].data), align="name"),
    ]
    note = words.left_out(len(rows), len(assessment.stations), "stations", "tables/pooled_indices.csv has all")
    return tabulate(f"Stations, {_order(assessment)}", rows, columns, note, sortable=True)


def unit_table(assessment: Assessment, listed: Sequence[StationAssessment], links: Links) -> Table:
    key = _cost(assessment)
    units = sorted((unit for each in listed for unit in shown_units(each.facts)), key=lambda unit: -(unit[key] or 0))
    columns = [
        Shown("Station", "station", station_name, "prose", href=lambda row: links.station(row["station"])),
        Shown("Unit", "unit", unit_name, "prose", href=lambda row: links.unit(row["unit_id"])),
        *leading_to_rows(index_columns(units), links),
    ]
    note = words.left_out(len(units), assessment.units.height, "units", "tables/unit_indices.csv has all")
    return tabulate(f"Units, {_order(assessment)}", units, columns, note, sortable=True)
