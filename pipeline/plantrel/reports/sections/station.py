"""One station's part of a report, from its tables down to its log rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from plantrel.common.formatting import count_text, number
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.diagnostics.station import diagnostic_sections, next_year_blocks
from plantrel.reports.document import Block, Section, Text
from plantrel.reports.names import Links
from plantrel.reports.sections import losses, outages, peers, units, words
from plantrel.reports.sections.adequacy import adequacy, describe_criterion
from plantrel.reports.sections.period import comparison

_MAX_UNITS_WITHOUT_HEAT_MAP = 8
FleetBlocks = Mapping[str, Sequence[Block]]


def extent(station: StationAssessment) -> str:
    facts, pooled = station.facts, station.facts.pooled
    if not pooled["period_hours"]:
        return "no hours in the window"
    capacity = f", {number(pooled['capacity_mw'], 5)} MW" if pooled["capacity_mw"] else ""
    window = words.span(pooled["start"], pooled["end"], facts.timezone)
    return f"{count_text(pooled['units'], 'unit')}{capacity} · {window}"


def fleet_blocks(assessment: Assessment, station: StationAssessment, links: Links) -> FleetBlocks:
    """All of a station's page that other stations' records bear on. The rest is kept from one run to the next."""
    facts, summary = station.facts, assessment.station_summaries[station.name]
    blocks: dict[str, list[Block]] = {"peers": [], "next_year": []}
    if facts.pooled["period_hours"]:
        blocks["peers"] = [
            peers.unit_scores(summary, assessment.peers, links, facts.units.height, ""),
            *peers.peer_chart(summary, assessment.peers, links),
        ]
    if station.evidence and station.model and not assessment.period:
        blocks["next_year"] = [*next_year_blocks(station.evidence)]
    return blocks


def station_body(
    assessment: Assessment, station: StationAssessment, links: Links, of_fleet: FleetBlocks
) -> list[Section]:
    """What follows the first screen: the outages, their causes and the units."""
    facts, summary = station.facts, assessment.station_summaries[station.name]
    review = summary.review
    if not facts.pooled["period_hours"]:
        return []
    is_large = facts.units.height > _MAX_UNITS_WITHOUT_HEAT_MAP
    sections = {
        "Outages": [*losses.outage_timeline(facts, links), *outages.main_outages(review, links)],
        "Causes": outages.forced_causes(review),
        "Units": [
            *of_fleet["peers"],
            *(peers.unit_heat_map(review, links) if is_large else []),
            *losses.trend(assessment.calendar, facts.name, facts.timezone, facts.settings.targets.availability),
        ],
    }
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def station_appendix(
    assessment: Assessment, station: StationAssessment, links: Links, next_year: Sequence[Block] = ()
) -> list[Block]:
    """The station's hours, rates, models, fits and forecasts. Its units' own are in `units.unit_sections`."""
    facts = station.facts
    heading = assessment.period.label if assessment.period else "This window"
    sections = [
        Section("Adequacy", adequacy(station, charts=True), subtitle=_criterion_subtitle(station)),
        *_evidence(assessment, station, next_year),
    ]
    return [
        *comparison(heading, facts.pooled, assessment.comparisons, facts.name),
        units.unit_table(facts, links),
        *units.rate_table(facts, links),
        *(section for section in sections if section.blocks),
    ]


def _criterion_subtitle(station: StationAssessment) -> str:
    fit = station.facts.fit
    return f"it requires {describe_criterion(fit)}" if fit and fit.need_is_set else ""


def _evidence(assessment: Assessment, station: StationAssessment, next_year: Sequence[Block]) -> list[Section]:
    facts = station.facts
    if not (station.evidence and station.model):
        return []
    title = partial(words.state_title, titles=facts.state_titles)
    sections = diagnostic_sections(
        station.evidence, station.model.steady, facts.confidence, title, trends=not assessment.period
    )
    sections.append(Section("Next year", next_year))
    if assessment.period or facts.in_depth:
        return sections
    text = "In a fleet of this size, distributions are fitted only for the worst stations."
    return [*sections, Section("Repair times", [Text(text)])]
