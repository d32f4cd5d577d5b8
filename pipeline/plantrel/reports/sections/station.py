"""One station's part of a report, from its tables down to its log rows."""

from __future__ import annotations

from functools import partial

from plantrel.common.formatting import count_text, number
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.diagnostics.station import diagnostic_sections
from plantrel.reports.document import Block, Section, Text
from plantrel.reports.names import Links
from plantrel.reports.sections import losses, units, words
from plantrel.reports.sections.adequacy import adequacy, describe_criterion
from plantrel.reports.sections.period import comparison


def extent(station: StationAssessment) -> str:
    facts, pooled = station.facts, station.facts.pooled
    if not pooled["period_hours"]:
        return "no hours in the window"
    capacity = f", {number(pooled['capacity_mw'], 5)} MW" if pooled["capacity_mw"] else ""
    window = words.span(pooled["start"], pooled["end"], facts.timezone)
    return f"{count_text(pooled['units'], 'unit')}{capacity} · {window}"


def station_overview(assessment: Assessment, station: StationAssessment, links: Links, *, charts: bool) -> list[Block]:
    """What comes first: the comparison, the timeline and the tables of units."""
    facts = station.facts
    heading = assessment.period.label if assessment.period else "This window"
    return [
        *comparison(heading, facts.pooled, assessment.comparisons, facts.name, facts.settings.targets),
        *(losses.outage_timeline(facts, links) if charts else []),
        units.unit_table(facts, links),
        *units.rate_table(facts, links),
    ]


def station_sections(
    assessment: Assessment, station: StationAssessment, links: Links, *, charts: bool, folded: bool
) -> list[Block]:
    """Without `charts`, only the tables that every figure needs. `folded` closes each unit's section."""
    facts = station.facts
    sections = [Section("Adequacy", adequacy(station, charts=charts), subtitle=_criterion_subtitle(station))]
    if charts:
        lost = [
            *losses.causes(facts),
            *losses.main_events(facts, links),
            *losses.trend(assessment.calendar, facts.name, facts.timezone, facts.settings.targets.availability),
        ]
        sections = [Section("Where the hours went", lost), *sections, *_evidence(assessment, station)]
    evidence = station.evidence if facts.in_depth else None
    by_unit = units.unit_sections(facts, evidence, links, charts=charts, folded=folded)
    sections.append(Section("Unit by unit", by_unit, subtitle="Markov models and log rows"))
    return [section for section in sections if section.blocks]


def _criterion_subtitle(station: StationAssessment) -> str:
    if (fit := station.facts.fit) is None:
        return ""
    if fit.need_is_set or len(fit.standing) == 1:
        return f"it requires {describe_criterion(fit)}"
    return f"taken as {describe_criterion(fit)}, since neither required_units nor demand_mw is set"


def _evidence(assessment: Assessment, station: StationAssessment) -> list[Section]:
    facts = station.facts
    if not (station.evidence and station.model):
        return []
    title = partial(words.state_title, titles=facts.state_titles)
    sections = diagnostic_sections(
        station.evidence, station.model.steady, facts.confidence, title, trends=not assessment.period
    )
    if assessment.period or facts.in_depth:
        return sections
    text = "In a fleet of this size, distributions are fitted and next year is forecast only for the worst stations."
    return [*sections, Section("Next year", [Text(text)])]
