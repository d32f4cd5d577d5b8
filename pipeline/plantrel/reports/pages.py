"""The order of a report's pages: the index, and in a fleet each station's and each unit's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.document import Block, Cell, Figure, Figures, Section, Slot, Text
from plantrel.reports.html import FOOTER_SLOT, fill_slots, page
from plantrel.reports.names import Links, station_anchor
from plantrel.reports.sections import about, data, fleet, losses, outages, peers, units, words
from plantrel.reports.sections.alerts import alert_notice, alert_section
from plantrel.reports.sections.downloads import download_blocks
from plantrel.reports.sections.first_screen import action_evidence, first_screen
from plantrel.reports.sections.method import method_blocks
from plantrel.reports.sections.models import model_sections
from plantrel.reports.sections.period import change_blocks
from plantrel.reports.sections.scorecard import write_value
from plantrel.reports.sections.station import FleetBlocks, extent, fleet_blocks, station_appendix, station_body
from plantrel.reports.site import ALL_STATIONS, MAX_UNITS_ON_A_PAGE, Site
from plantrel.schema.operations import Provenance
from plantrel.store.places import INDEX

MAX_STATIONS_LISTED = 500
_MAX_UNITS_LISTED = 200
_APPENDIX = "Engineering appendix"


def html_pages(assessment: Assessment, provenance: Provenance, files: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The path and text of each page. `files` are the others that are written beside them."""
    site = Site(assessment)
    footer = about.footer(provenance, assessment.settings.timezone or "UTC")
    if not site.is_one_file:
        yield from _station_pages(assessment, provenance, site, footer)
    if len(assessment.stations) > MAX_STATIONS_LISTED:
        table = fleet.station_table(assessment, site.links(ALL_STATIONS), len(assessment.stations), "")
        yield (
            ALL_STATIONS,
            page("All stations", about.fleet_extent(assessment), [table], footer, Cell("The fleet", href=INDEX)),
        )
    yield INDEX, _index_page(assessment, provenance, files, site, footer)


def _station_pages(
    assessment: Assessment, provenance: Provenance, site: Site, footer: str
) -> Iterator[tuple[str, str]]:
    """Each station's pages are drawn with slots for what other stations bear on, and kept until their inputs change."""
    stations, inputs, of_fleet, sources = {each.name: each for each in assessment.stations}, {}, {}, {}
    for name, station in stations.items():
        facts, path = station.facts, site.station_pages[name]
        blocks = fleet_blocks(assessment, station, site.links(path))
        of_fleet[name] = {slot: each for slot, each in blocks.items() if each}
        sources[name] = about.station_provenance(station, provenance, assessment.settings)
        log_rows = facts.history and facts.history.log_rows
        inputs[name] = (
            *(assessment.summary_inputs[name], facts.in_depth, log_rows, [*of_fleet[name]]),
            *(sources[name].alerts, sources[name].corrections, assessment.calendar.cut_at),
            *(path, [site.unit_pages[unit_id] for unit_id in facts.units["unit_id"]]),
        )

    def draw(name: str) -> list[tuple[str, str]]:
        station, slots = stations[name], defaultdict(list, {slot: [Slot(slot)] for slot in of_fleet[name]})
        pages = [(site.station_pages[name], _station_page(assessment, station, sources[name], site, slots))]
        if station.facts.units.height > MAX_UNITS_ON_A_PAGE:
            pages += _unit_pages(assessment, station, site)
        return pages

    drawn = assessment.scope.reuse.each(
        "pages", inputs, partial(map, draw), lambda name, _: stations[name].stands_alone
    )
    for name, pages in zip(stations, drawn, strict=True):
        yield from ((path, fill_slots(text, of_fleet[name], footer)) for path, text in pages)


def _index_page(assessment: Assessment, provenance: Provenance, files: Sequence[str], site: Site, footer: str) -> str:
    settings, links, summary = assessment.settings, site.links(INDEX), assessment.summary
    timezone = settings.timezone or "UTC"
    refusals = [Text(problem, "A model file was refused.", "error") for problem in assessment.refused_models]
    changes = change_blocks(provenance.changes, timezone)
    screen = first_screen(summary, links, [*changes[:1], *alert_notice(provenance.alerts), *refusals])
    if not assessment.stations:
        screen = [Text("Put outage logs in raw_data/ and run again.", "There are no units yet.", "note")]
    if not site.is_one_file:
        body = _fleet_overview(assessment, links)
    elif len(assessment.stations) == 1:
        body = _station_sections(assessment, assessment.stations[0], site, INDEX, anchored=True)
    else:
        body = _stations_in_full(assessment, site)
    sources = data.source_blocks(provenance, about.settings_used(assessment, assessment.stations), timezone)
    blocks = [
        Section("", screen, "summary"),
        *alert_section(provenance.alerts),
        *([Section("Changes", changes[1:], "changes")] if changes else []),
        *body,
        *model_sections(assessment.models),
        Section(
            "Data",
            [*data.data_blocks(assessment.data), *data.correction_blocks(provenance.corrections, timezone)],
            "data",
        ),
        Section("Method", method_blocks(), "method", folded=True),
        Section(
            "Files",
            [*download_blocks(files, assessment.calendar), *sources],
            "files",
            "tables, workbook and sources",
            folded=True,
        ),
    ]
    return page(about.title_with_period(settings.name, assessment), about.fleet_extent(assessment), blocks, footer)


def _stations_in_full(assessment: Assessment, site: Site) -> list[Block]:
    if not assessment.stations:
        return []
    links = site.links(INDEX)
    table = fleet.station_table(assessment, links, MAX_STATIONS_LISTED, "")
    blocks: list[Block] = [
        Section(
            "Stations", [table, *fleet.type_table(assessment), *action_evidence(assessment.summary, links)], "stations"
        )
    ]
    # The findings are numbered for the whole workspace, so a station's own numbers would lead to the wrong ones.
    own_links = replace(links, finding=lambda _: links.data)
    for station in assessment.stations:
        screen = Section("", first_screen(assessment.station_summaries[station.name], own_links))
        sections = [screen, *_station_sections(assessment, station, site, INDEX, anchored=False)]
        blocks.append(
            Section(words.station_name(station.name), sections, station_anchor(station.name), extent(station))
        )
    return blocks


def _fleet_overview(assessment: Assessment, links: Links) -> list[Block]:
    summary, review = assessment.summary, assessment.summary.review
    stations = fleet.type_table(assessment)
    if len(assessment.stations) == 1:
        stations.append(
            Text(
                "The outage timeline, every unit and the engineering appendix",
                href=links.station(assessment.stations[0].name),
            )
        )
    else:
        stations.append(fleet.station_table(assessment, links, MAX_STATIONS_LISTED, "the link below has all"))
    if len(assessment.stations) > MAX_STATIONS_LISTED:
        stations.append(Text("All the stations", href=ALL_STATIONS))
    sections = {
        "Stations" if len(assessment.stations) > 1 else "Fleet": stations,
        "Outages": outages.main_outages(review, links),
        "Causes": outages.forced_causes(review),
        "Units": [
            *peers.unit_heat_map(review, links),
            peers.unit_scores(
                summary, assessment.peers, links, _MAX_UNITS_LISTED, "their stations' pages have the rest"
            ),
            *peers.peer_chart(summary, assessment.peers, links),
            *losses.trend(assessment.calendar, None, review.timezone),
        ],
    }
    filled = [Section(title, blocks, title.lower()) for title, blocks in sections.items() if blocks]
    return [*filled, *action_evidence(summary, links)]


def _station_sections(
    assessment: Assessment,
    station: StationAssessment,
    site: Site,
    path: str,
    of_fleet: FleetBlocks | None = None,
    *,
    anchored: bool,
) -> list[Block]:
    """All that follows a station's first screen. On a page of its own, its sections are `anchored` in the contents."""
    links, facts = site.links(path), station.facts
    of_fleet = fleet_blocks(assessment, station, links) if of_fleet is None else of_fleet
    appendix = station_appendix(assessment, station, links, of_fleet["next_year"])
    if facts.units.height <= MAX_UNITS_ON_A_PAGE:
        appendix.append(
            Section("Unit by unit", units.unit_sections(station, links), subtitle="Markov models and log rows")
        )
    body = [
        replace(each, anchor=each.title.lower()) if anchored else each
        for each in station_body(assessment, station, links, of_fleet)
    ]
    return [
        *body,
        *action_evidence(assessment.station_summaries[station.name], links),
        Section(
            _APPENDIX,
            appendix,
            "appendix" if anchored else "",
            "rates, Markov models, fits, forecasts and log rows",
            folded=True,
        ),
    ]


def _station_page(
    assessment: Assessment, station: StationAssessment, provenance: Provenance, site: Site, of_fleet: FleetBlocks
) -> str:
    facts, path = station.facts, site.station_pages[station.name]
    screen = first_screen(assessment.station_summaries[station.name], site.links(path), alert_notice(provenance.alerts))
    blocks = [
        Section("", screen, "summary"),
        *alert_section(provenance.alerts),
        *_station_sections(assessment, station, site, path, of_fleet, anchored=True),
        Section(
            "Data",
            [*data.data_blocks(facts.data), *data.correction_blocks(provenance.corrections, facts.timezone)],
            "data",
        ),
    ]
    up = Cell("The overview", href=site.address(path, INDEX))
    return page(about.station_title(station, assessment), extent(station), blocks, FOOTER_SLOT, up)


def _unit_pages(assessment: Assessment, station: StationAssessment, site: Site) -> Iterator[tuple[str, str]]:
    """Every unit's page is in one folder, so one set of links serves them all."""
    summary = assessment.station_summaries[station.name]
    measures, review = summary.measures, summary.review
    links, parent = site.links("units/"), site.station_pages[station.name]
    up = Cell(station.name or "All units", href=site.address("units/", parent))
    for unit, section in zip(
        units.shown_units(station.facts), units.unit_sections(station, links, alone=True), strict=True
    ):
        title = about.title_with_period(words.unit_label(unit, with_station=True), assessment)
        figures = Figures(
            [
                Figure(each.name, write_value(each, unit[each.key]), each.meaning)
                for each in measures
                if each.key in unit
            ]
        )
        *models, rows = section.blocks
        months = peers.unit_heat_map(replace(review, units=review.units.filter(unit_id=unit["unit_id"])), links)
        blocks = [Section("", [figures, *months], section.anchor), rows, Section(_APPENDIX, models, folded=True)]
        yield site.unit_pages[unit["unit_id"]], page(title, section.subtitle, blocks, FOOTER_SLOT, up)
