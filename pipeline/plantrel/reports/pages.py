"""The order of a report: the page of all stations, and one station's paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache

from plantrel.common.formatting import count_text, number, percent
from plantrel.common.names import station_key
from plantrel.config.settings import Settings
from plantrel.config.stations import Targets
from plantrel.reports.data.assessment import MAX_STATIONS_IN_FULL, Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.document import Block, Section, Text
from plantrel.reports.html import page
from plantrel.reports.names import Links, station_anchor
from plantrel.reports.pdf import Paper
from plantrel.reports.sections import data, fleet, losses, words
from plantrel.reports.sections.adequacy import describe_criterion
from plantrel.reports.sections.alerts import alert_blocks, alert_section
from plantrel.reports.sections.downloads import download_blocks
from plantrel.reports.sections.headlines import card
from plantrel.reports.sections.method import method_blocks
from plantrel.reports.sections.models import model_sections
from plantrel.reports.sections.period import change_blocks, comparison, movement, period_title
from plantrel.reports.sections.station import extent, station_overview, station_sections
from plantrel.schema.operations import Provenance

MAX_STATIONS_UNFOLDED = 6
_IN_PAGE = Links()


def index_page(assessment: Assessment, provenance: Provenance, files: Sequence[str]) -> str:
    """`files` are those written beside the page."""
    settings = assessment.settings
    timezone = settings.timezone or "UTC"
    few = len(assessment.stations) <= MAX_STATIONS_UNFOLDED
    cards, more, stations = _few_stations(assessment) if few else _many_stations(assessment)
    refusals = [Text(problem, "A model file was refused.", "error") for problem in assessment.refused_models]
    sources = data.source_blocks(provenance, _settings(assessment, assessment.stations), timezone)
    blocks = [
        Section(
            "Summary",
            [*cards, *data.cautions(assessment.data), *alert_blocks(provenance.alerts), *refusals, *more],
            "summary",
        ),
        *([Section("Changes", change_blocks(provenance.changes, timezone), "changes")] if provenance.changes else []),
        *alert_section(provenance.alerts),
        *stations,
        *model_sections(assessment.models),
        Section(
            "Data",
            [*data.data_blocks(assessment.data), *data.correction_blocks(provenance.corrections, timezone)],
            "data",
        ),
        Section("Method", method_blocks(), "method"),
        Section("Files", [*download_blocks(files, assessment.calendar), *sources], "files"),
    ]
    return page(
        _title_with_period(settings.name, assessment), _extent(assessment), blocks, _footer(provenance, timezone)
    )


def station_paper(assessment: Assessment, station: StationAssessment, of_all: Provenance) -> Paper:
    """One station's report, with only what concerns that station."""
    facts, provenance = station.facts, _station_provenance(station, of_all, assessment.settings)
    blocks = [
        _card(assessment, station, ""),
        *data.cautions(facts.data),
        *alert_blocks(provenance.alerts),
        *change_blocks(provenance.changes, facts.timezone),
        *station_overview(assessment, station, _IN_PAGE, charts=True),
        *alert_section(provenance.alerts),
        *station_sections(assessment, station, _IN_PAGE, charts=True, folded=False),
        Section(
            "Data", [*data.data_blocks(facts.data), *data.correction_blocks(provenance.corrections, facts.timezone)]
        ),
        Section("Method", method_blocks()),
        Section("Sources", data.source_blocks(provenance, _settings(assessment, [station]), facts.timezone)),
    ]
    title = _title_with_period(words.station_name(facts.name), assessment)
    footer = f"{title} · {_footer(provenance, facts.timezone)}"
    return Paper(title, f"Reliability report · {extent(station)}", blocks, footer, provenance.made_at)


def _station_provenance(station: StationAssessment, provenance: Provenance, settings: Settings) -> Provenance:
    @cache
    def is_its(name: str | None) -> bool:
        return name is None or station_key(settings.station(name).name) == station_key(station.name)

    # A member of an archive is named after the archive, and it is the archive that has a version.
    names = {file[:end] for file in station.facts.data.files for end, mark in enumerate(file + "/") if mark == "/"}
    return replace(
        provenance,
        files=tuple(each for each in provenance.files if each.file in names or each.state == "refused"),
        alerts=tuple(each for each in provenance.alerts if is_its(each.station)),
        changes=tuple(each for each in provenance.changes if is_its(each.station)),
        corrections=tuple(
            each
            for each in provenance.corrections
            if is_its(each.station) or is_its(each.changes.get("station", each.station))
        ),
    )


def _card(assessment: Assessment, station: StationAssessment, title: str) -> Block:
    figures = card(station, _IN_PAGE, "#data", title)
    moved = movement(station.facts.pooled, assessment.comparisons, station.name)
    return replace(figures, remarks=[*moved, *figures.remarks])


def _few_stations(assessment: Assessment) -> tuple[list[Block], list[Block], list[Block]]:
    """The key figures, the rest of the summary, and the stations' sections."""
    cards: list[Block] = []
    sections: list[Block] = []
    for station in assessment.stations:
        name = words.station_name(station.name)
        cards.append(_card(assessment, station, name))
        blocks = station_overview(assessment, station, _IN_PAGE, charts=True)
        blocks += station_sections(assessment, station, _IN_PAGE, charts=True, folded=False)
        sections.append(Section(name, blocks, station_anchor(station.name), extent(station)))
    nothing = Text("Put outage logs in raw_data/ and run again.", "There are no units yet.", "note")
    return cards or [nothing], [], sections


def _many_stations(assessment: Assessment) -> tuple[list[Block], list[Block], list[Block]]:
    by_name = {station.name: station for station in assessment.stations}
    listed = [by_name[name] for name in assessment.listed]
    figures, *more = fleet.overview(assessment, listed, _IN_PAGE)
    if assessment.period:
        whole = assessment.indices.fleet.row(0, named=True)
        more += comparison(assessment.period.label, whole, assessment.comparisons, None, Targets())
    more += losses.trend(assessment.calendar, None, assessment.settings.timezone or "UTC")
    folds = [_fold(assessment, station, charts=True) for station in listed[:MAX_STATIONS_IN_FULL]]
    if rest := [_fold(assessment, station, charts=False) for station in listed[MAX_STATIONS_IN_FULL:]]:
        where = "their PDFs have" if assessment.period else "the dashboard draws"
        folds.append(Section(count_text(len(rest), "more station"), rest, "", f"as tables; {where} their charts", True))
    units = Section("Units", [fleet.unit_table(assessment, listed, _IN_PAGE)], "units")
    return [figures], more, [units, Section("Stations", folds, "stations", "the worst first")]


def _fold(assessment: Assessment, station: StationAssessment, *, charts: bool) -> Block:
    blocks = [_card(assessment, station, "")] if charts else []
    blocks += station_overview(assessment, station, _IN_PAGE, charts=charts)
    blocks += station_sections(assessment, station, _IN_PAGE, charts=charts, folded=True)
    in_short = f"{percent(station.facts.pooled['availability'])} available · {extent(station)}"
    return Section(words.station_name(station.name), blocks, station_anchor(station.name), in_short, folded=True)


def _title_with_period(name: str, assessment: Assessment) -> str:
    return f"{name}: {period_title(assessment.period)}" if assessment.period else name


def _extent(assessment: Assessment) -> str:
    observed = [station.facts for station in assessment.stations if station.facts.pooled["period_hours"]]
    parts = [count_text(len(assessment.stations), "station"), count_text(assessment.units.height, "unit")]
    if observed:
        first, last = (
            min(observed, key=lambda each: each.pooled["start"]),
            max(observed, key=lambda each: each.pooled["end"]),
        )
        parts.append(words.span(first.pooled["start"], last.pooled["end"], first.timezone, last.timezone))
    return " · ".join(["Reliability report", *parts])


def _settings(assessment: Assessment, stations: Sequence[StationAssessment]) -> list[tuple[str, str]]:
    settings = assessment.settings
    zones = sorted({each.facts.timezone for each in stations})
    taxonomies = {each.facts.settings.taxonomy or settings.taxonomy for each in stations}
    sorted_by = sorted(f"the {name} taxonomy" if name else "the taxonomy of each unit's type" for name in taxonomies)
    said = [
        ("Time zone", ", ".join(zones)),
        ("Causes sorted by", ", ".join(sorted_by)),
        ("Intervals", f"{number(settings.confidence * 100)} % confidence"),
        ("Years begin in", f"{date(2001, settings.fiscal_year_start_month, 1):%B}"),
    ]
    if len(stations) <= MAX_STATIONS_UNFOLDED:
        said += [
            (
                words.shorten(words.station_name(each.name), 30),
                f"{extent(each)} · requires {describe_criterion(each.facts.fit)}",
            )
            for each in stations
            if each.facts.fit
        ]
    return [(name, value) for name, value in said if value]


def _footer(provenance: Provenance, timezone: str) -> str:
    return f"Made by plantrel {provenance.version} on {words.moment(provenance.made_at, timezone)} ({timezone})"
