"""The order of a period's PDFs: two pages for each station, and a short one for the fleet."""

from __future__ import annotations

from collections.abc import Sequence

from plantrel.common.formatting import list_text
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.document import Block, Section, SignOff, Text
from plantrel.reports.names import Links
from plantrel.reports.pdf import Paper
from plantrel.reports.sections import about, data, fleet, losses, outages, peers, units, words
from plantrel.reports.sections.alerts import alert_digest, alert_section
from plantrel.reports.sections.first_screen import first_screen
from plantrel.reports.sections.method import method_blocks
from plantrel.reports.sections.period import change_blocks
from plantrel.reports.sections.station import extent, station_appendix
from plantrel.schema.operations import Comment, Provenance

OUTAGES_ON_PAPER = 6
_CAUSES_ON_PAPER = 7
_UNITS_ON_PAPER = 10
_STATIONS_ON_PAPER = 15
_CHANGES_ON_PAPER = 6
_NO_LINKS = Links()


def station_paper(assessment: Assessment, station: StationAssessment, of_all: Provenance) -> Paper:
    """One station's report, with only what concerns that station."""
    facts, provenance = station.facts, about.station_provenance(station, of_all, assessment.settings)
    summary = assessment.station_summaries[station.name]
    review, comments = summary.review, [each for each in of_all.comments if each.station == station.name]
    listed = outages.longest_outages(review, OUTAGES_ON_PAPER)
    is_small = facts.units.height <= _UNITS_ON_PAPER
    first = [
        *first_screen(summary, _NO_LINKS, _notices(provenance, facts.timezone)),
        *(
            losses.outage_timeline(facts, _NO_LINKS)
            if is_small
            else peers.unit_heat_map(review, _NO_LINKS, _UNITS_ON_PAPER)
        ),
    ]
    second = [
        *outages.main_outages(review, _NO_LINKS, OUTAGES_ON_PAPER, comments),
        *outages.forced_causes(review, _CAUSES_ON_PAPER),
        peers.unit_scores(summary, assessment.peers, _NO_LINKS, _UNITS_ON_PAPER, "the workbook has all"),
        *change_blocks(provenance.changes, facts.timezone, _CHANGES_ON_PAPER)[1:],
        _sources(provenance),
        _sign_off([each for each in comments if not any(map(each.is_about, listed))], facts.timezone),
    ]
    title = about.station_title(station, assessment)
    return Paper(
        title,
        f"Reliability report · {extent(station)}",
        [first, second],
        _appendix(assessment, station, provenance) if assessment.settings.reports.pdf_appendix else [],
        f"{title} · {about.footer(provenance, facts.timezone)}",
        provenance.made_at,
    )


def fleet_paper(assessment: Assessment, provenance: Provenance) -> Paper:
    summary, timezone = assessment.summary, assessment.summary.review.timezone
    listed = outages.longest_outages(summary.review, OUTAGES_ON_PAPER)
    of_the_fleet = [each for each in provenance.comments if each.station is None]
    of_stations = (each for each in provenance.comments if each.station is not None)
    actions = [each for each in of_stations if each.action and not any(map(each.is_about, listed))]
    second = [
        *fleet.type_table(assessment),
        fleet.station_table(assessment, _NO_LINKS, _STATIONS_ON_PAPER, "each has its own PDF"),
        *outages.main_outages(summary.review, _NO_LINKS, OUTAGES_ON_PAPER, provenance.comments or None),
        _sources(provenance),
        _sign_off([*of_the_fleet, *actions], timezone, name_stations=True),
    ]
    title = about.title_with_period(assessment.settings.name, assessment)
    heat_map = peers.unit_heat_map(summary.review, _NO_LINKS, _UNITS_ON_PAPER)
    pages = [[*first_screen(summary, _NO_LINKS, _notices(provenance, timezone)), *heat_map], second]
    return Paper(
        title,
        about.fleet_extent(assessment),
        pages,
        [],
        f"{title} · {about.footer(provenance, timezone)}",
        provenance.made_at,
    )


def _notices(provenance: Provenance, timezone: str) -> list[Block]:
    alerts = [each for each in provenance.alerts if each.kind != "changed_period"]
    return [*change_blocks(provenance.changes, timezone)[:1], *alert_digest(alerts)]


def _sources(provenance: Provenance) -> Text:
    """Enough to tell which files and settings made this paper."""
    files = [f"{words.source({'file': each.file, 'sheet': None})} ({each.sha256[:8]})" for each in provenance.files]
    named = list_text(
        [
            *files[::-1][:4],
            *([f"{len(files) - 4:,} more files"] if len(files) > 4 else []),
            f"plantrel.toml ({provenance.settings_sha256[:8]})",
        ]
    )
    corrected = f" Corrections made by hand: {len(provenance.corrections):,}." if provenance.corrections else ""
    return Text(
        f"{named}.{corrected} The HTML report has the log rows, the findings and the method.", "Sources, with SHA-256:"
    )


def _sign_off(comments: Sequence[Comment], timezone: str, name_stations: bool = False) -> SignOff:
    def lead(comment: Comment) -> str:
        parts = [words.station_name(comment.station)] if name_stations and comment.station is not None else []
        if comment.start is not None:
            parts += [words.unit_name(comment.unit or ""), words.moment(comment.start, timezone)]
        elif comment.author:
            parts.append(comment.author)
        return f"{', '.join(parts)}:" if parts else ""

    return SignOff([Text(outages.describe_comment(each), lead(each)) for each in comments])


def _appendix(assessment: Assessment, station: StationAssessment, provenance: Provenance) -> list[Block]:
    facts = station.facts
    sources = data.source_blocks(provenance, about.settings_used(assessment, [station]), facts.timezone)
    return [
        *alert_section(provenance.alerts),
        Section("Engineering appendix", station_appendix(assessment, station, _NO_LINKS)),
        Section("Unit by unit", units.unit_sections(station, _NO_LINKS)),
        Section(
            "Data", [*data.data_blocks(facts.data), *data.correction_blocks(provenance.corrections, facts.timezone)]
        ),
        Section("Method", method_blocks()),
        Section("Sources", sources),
    ]
