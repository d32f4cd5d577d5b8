"""What a page or a PDF says of itself: its title, its extent, its settings and what made it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import PurePosixPath

from plantrel.common.formatting import count_text, list_text, number
from plantrel.common.names import station_key
from plantrel.config.settings import Settings
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.sections import words
from plantrel.reports.sections.adequacy import describe_criterion
from plantrel.reports.sections.period import period_title
from plantrel.reports.sections.station import extent
from plantrel.reports.site import MAX_STATIONS_IN_ONE_FILE
from plantrel.schema.operations import Provenance

_NO_NAME = Settings.model_fields["name"].default
_MAX_NAMED = 3


def station_provenance(station: StationAssessment, provenance: Provenance, settings: Settings) -> Provenance:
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


def title_with_period(name: str, assessment: Assessment) -> str:
    name = report_name(assessment) if name == _NO_NAME else name
    return f"{name}: {period_title(assessment.period)}" if assessment.period else name


def report_name(assessment: Assessment) -> str:
    """A workspace that was given no name takes that of its few stations, or else of its one file."""
    if assessment.settings.name != _NO_NAME:
        return assessment.settings.name
    names, files = [words.shorten(each.name, 40) for each in assessment.stations], assessment.data.files
    if 0 < len(names) <= _MAX_NAMED and all(names):
        return list_text(names)
    if len(files) == 1:
        name = re.sub(r"_|(?<!\d)-|-(?!\d)", " ", PurePosixPath(min(files)).stem)
        return words.shorten(name.title() if name.islower() else name, 80)
    return f"The fleet of {count_text(assessment.units.height, 'unit')}" if names else _NO_NAME


def station_title(station: StationAssessment, assessment: Assessment) -> str:
    """A log that names no station is the workspace's whole fleet."""
    is_all = not station.name and len(assessment.stations) == 1
    return title_with_period(assessment.settings.name if is_all else words.station_name(station.name), assessment)


def fleet_extent(assessment: Assessment) -> str:
    observed = [station.facts for station in assessment.stations if station.facts.pooled["period_hours"]]
    names = [station.name for station in assessment.stations]
    stations = words.shorten(names[0], 80) if len(names) == 1 else count_text(len(names), "station")
    units = sum(each.pooled["units"] for each in observed) or assessment.units.height
    parts = [*filter(None, [stations]), count_text(units, "unit")]
    if observed:
        first, last = (
            min(observed, key=lambda each: each.pooled["start"]),
            max(observed, key=lambda each: each.pooled["end"]),
        )
        parts.append(words.span(first.pooled["start"], last.pooled["end"], first.timezone, last.timezone))
    if assessment.settings.name == _NO_NAME and len(assessment.data.files) == 1:
        parts.append(f"from {words.source({'file': min(assessment.data.files), 'sheet': None})}")
    return " · ".join(["Reliability report", *parts])


def settings_used(assessment: Assessment, stations: Sequence[StationAssessment]) -> list[tuple[str, str]]:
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
    if len(stations) <= MAX_STATIONS_IN_ONE_FILE:
        said += [
            (
                words.shorten(words.station_name(each.name), 30),
                f"{extent(each)} · requires {describe_criterion(each.facts.fit)}",
            )
            for each in stations
            if each.facts.fit and each.facts.fit.need_is_set
        ]
    return [(name, value) for name, value in said if value]


def footer(provenance: Provenance, timezone: str) -> str:
    return f"Made by plantrel {provenance.version} on {words.moment(provenance.made_at, timezone)} ({timezone})"
