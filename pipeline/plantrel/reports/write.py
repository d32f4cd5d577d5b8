"""Write everything that a run publishes into a folder."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from plantrel.common.types import Mapper
from plantrel.modelfiles.write import model_text
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.names import file_stems
from plantrel.reports.pages import index_page, station_paper
from plantrel.reports.pdf import pdf
from plantrel.reports.sections import words
from plantrel.reports.sheets import Sheet, write_csv, write_workbook
from plantrel.reports.tables import sheets
from plantrel.schema.operations import Provenance
from plantrel.store.connection import Connection

INDEX = "index.html"
_PAPERS_AT_ONCE = 64


def write_reports(
    con: Connection, assessment: Assessment, folder: Path, provenance: Provenance, *, mapper: Mapper = map
) -> Path:
    """The page, the tables and the fitted models; for a period, PDFs and a workbook too. Gives the page's path."""
    written: list[str] = []

    def place(name: str) -> Path:
        written.append(name)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    tables = sheets(con, assessment)
    stems = file_stems(station.name for station in assessment.stations)
    zones = {station.name: station.facts.timezone for station in assessment.stations}
    if assessment.period:
        for station, content in _pdfs(assessment, provenance, mapper):
            place(f"pdf/{stems[station.name]}.pdf").write_bytes(content)
        workbook = place(f"{assessment.period.label}.xlsx")
        write_workbook([*tables, *_about(assessment, provenance)], workbook, zones, provenance.made_at)
    for table in tables:
        write_csv(table, place(f"tables/{table.name}.csv"), zones)
    for station in assessment.stations:
        for ending, text in _model_files(station):
            place(f"models/{stems[station.name]}{ending}.toml").write_text(text, encoding="utf-8")
    for model in assessment.models:
        if model.result:
            text = json.dumps(model.result.as_tree(), indent=2, allow_nan=False)
            place(f"solved/{PurePosixPath(model.file).stem}.json").write_text(text + "\n", encoding="utf-8")
    (folder / INDEX).write_text(index_page(assessment, provenance, written), encoding="utf-8")
    return folder / INDEX


def _pdfs(assessment: Assessment, provenance: Provenance, mapper: Mapper) -> Iterator[tuple[StationAssessment, bytes]]:
    for first in range(0, len(assessment.stations), _PAPERS_AT_ONCE):
        stations = assessment.stations[first : first + _PAPERS_AT_ONCE]
        papers = [station_paper(assessment, station, provenance) for station in stations]
        yield from zip(stations, mapper(pdf, papers), strict=True)


def _model_files(station: StationAssessment) -> Iterator[tuple[str, str]]:
    """The ending and text of each. No stem has a dot, so no ending can make another station's name."""
    facts = station.facts
    if facts.fit is None:
        return
    window = words.span(facts.pooled["start"], facts.pooled["end"], facts.timezone)
    comment = [
        f"Fitted to the logs of {window}. Rates are per hour.",
        "Each run writes this file anew: copy it to the workspace's models/ folder before editing it.",
        *(["Each unit stands as 1 MW."] if not facts.fit.capacities_known else []),
    ]
    yield "", model_text(facts.fit.spec, "\n".join([*comment, *facts.fit.notes]))
    for name, spec in station.evidence.models.items() if station.evidence else ():
        yield f".{name}", model_text(spec, "\n".join(comment))


def _about(assessment: Assessment, provenance: Provenance) -> list[Sheet]:
    """What made the workbook, since it travels without the page."""
    facts = [
        ("report", assessment.settings.name, None),
        ("period", assessment.period and assessment.period.label, None),
        ("made", f"{provenance.made_at:%Y-%m-%d %H:%M %Z} by plantrel {provenance.version}", None),
        ("times", "on each station's own clock", None),
        ("settings", "plantrel.toml", provenance.settings_sha256),
        *((f"file, {each.state}", each.file, each.sha256) for each in provenance.files),
    ]
    frame = pl.DataFrame(facts, schema=dict.fromkeys(("item", "value", "sha256"), pl.String), orient="row")
    return [Sheet("about", lambda: [frame])]
