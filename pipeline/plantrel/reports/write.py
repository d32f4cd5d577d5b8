"""Write everything that a run publishes into a folder."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from plantrel.adequacy.fitted_risk import FittedRisk
from plantrel.common.types import Mapper
from plantrel.modelfiles.write import model_text
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.names import file_stems
from plantrel.reports.pages import html_pages
from plantrel.reports.papers import fleet_paper, station_paper
from plantrel.reports.pdf import pdf
from plantrel.reports.sections import about, words
from plantrel.reports.sections.alerts import alert_digest
from plantrel.reports.sheets import Sheet, write_csv, write_workbook
from plantrel.reports.summary.peers import worst_first
from plantrel.reports.summary_sheet import write_summary_sheet
from plantrel.reports.tables import DESCRIPTIONS, MAX_MAIN_SHEET_ROWS, sheets
from plantrel.schema.operations import Provenance
from plantrel.store.connection import Connection
from plantrel.store.places import INDEX
from plantrel.store.snapshot import empty_cache

_PAPERS_AT_ONCE = 64


def write_reports(
    con: Connection, assessment: Assessment, folder: Path, provenance: Provenance, *, mapper: Mapper = map
) -> Path:
    """The pages, tables, workbook and fitted models; for a period, PDFs too. Gives the index page's path."""
    written: list[str] = []

    def place(name: str) -> Path:
        written.append(name)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    tables = [replace(each, description=DESCRIPTIONS.get(each.name, "")) for each in sheets(con, assessment)]
    stems = file_stems(station.name for station in assessment.stations)
    zones = {station.name: station.facts.timezone for station in assessment.stations}
    if assessment.period:
        if len(assessment.stations) > 1:
            place(f"{assessment.period.label}.pdf").write_bytes(pdf(fleet_paper(assessment, provenance)))
        for station, content in _pdfs(assessment, provenance, mapper):
            place(f"pdf/{stems[station.name]}.pdf").write_bytes(content)
    write_workbook(
        [*tables, *_about(assessment, provenance)],
        place(f"{assessment.period.label if assessment.period else 'report'}.xlsx"),
        zones,
        provenance.made_at,
        opening=partial(_write_summary, assessment, provenance),
        max_rows=None if assessment.period else MAX_MAIN_SHEET_ROWS,
    )
    empty_cache(con)
    for table in tables:
        write_csv(
            table,
            place(f"tables/{table.name}.csv"),
            zones,
            byte_order_mark=assessment.settings.reports.csv_byte_order_mark,
        )
    for name, files in _fitted_models(assessment):
        for ending, text in files:
            place(f"models/{stems[name]}{ending}.toml").write_text(text, encoding="utf-8")
    for model in assessment.models:
        if model.result:
            text = json.dumps(model.result.as_tree(), indent=2, allow_nan=False)
            place(f"solved/{PurePosixPath(model.file).stem}.json").write_text(text + "\n", encoding="utf-8")
    for name, text in html_pages(assessment, provenance, tuple(written)):
        place(name).write_text(text, encoding="utf-8")
    return folder / INDEX


def _write_summary(assessment: Assessment, provenance: Provenance, book: Any) -> None:
    title = about.title_with_period(assessment.settings.name, assessment)
    stations = [assessment.station_summaries[name] for name in worst_first(assessment.indices.stations)["station"]]
    write_summary_sheet(
        book, title, about.fleet_extent(assessment), assessment.summary, stations, alert_digest(provenance.alerts)
    )


def _pdfs(assessment: Assessment, provenance: Provenance, mapper: Mapper) -> Iterator[tuple[StationAssessment, bytes]]:
    for first in range(0, len(assessment.stations), _PAPERS_AT_ONCE):
        stations = assessment.stations[first : first + _PAPERS_AT_ONCE]
        papers = [station_paper(assessment, station, provenance) for station in stations]
        yield from zip(stations, mapper(pdf, papers), strict=True)


def _fitted_models(assessment: Assessment) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    stations = {station.name: station for station in assessment.stations}
    files = assessment.scope.reuse.each(
        "model-files",
        {name: station.facts.in_depth for name, station in stations.items()},
        lambda names: (list(_model_files(stations[name])) for name in names),
        lambda name, _: stations[name].stands_alone,
    )
    return zip(stations, files, strict=True)


def _model_files(station: StationAssessment) -> Iterator[tuple[str, str]]:
    """The ending and text of each. No stem has a dot, so no ending can make another station's name."""
    facts = station.facts
    if facts.fit is None:
        return
    window = words.span(facts.pooled["start"], facts.pooled["end"], facts.timezone)
    comment = [
        f"Fitted to the logs of {window}. Rates are per hour.",
        "Each run writes this file anew: copy it to the workspace's models/ folder before editing it.",
    ]
    unsized = [] if facts.fit.capacities_known else ["Each unit stands as 1 MW."]
    textbook = "The textbook model: independent units, each up or out, at constant rates."
    yield "", model_text(facts.fit.spec, "\n".join([textbook, *comment, *unsized, *facts.fit.notes]))
    if evidence := station.evidence:
        for name, spec in evidence.models.items():
            notes = unsized if spec is evidence.fitted_repairs else _fitted_model_notes(evidence.risk)
            yield f".{name}", model_text(spec, "\n".join([*comment, *notes]))


def _fitted_model_notes(risk: FittedRisk) -> Iterator[str]:
    yield "The fitted model, which planning uses: deratings, a common stress, and rates per hour wanted."
    if risk.demand_mw is None:
        yield "Each unit stands as 1 MW."
    if risk.too_little_data:
        yield f"Not enough data: {risk.too_little_data}."
    yield from risk.notes


def _about(assessment: Assessment, provenance: Provenance) -> list[Sheet]:
    """What made the workbook, since it travels without the page."""
    facts = [
        ("report", about.report_name(assessment), None),
        ("period", assessment.period and assessment.period.label, None),
        ("made", f"{provenance.made_at:%Y-%m-%d %H:%M %Z} by plantrel {provenance.version}", None),
        ("times", "on each station's own clock", None),
        ("settings", "plantrel.toml", provenance.settings_sha256),
        *((f"file, {each.state}", each.file, each.sha256) for each in provenance.files),
    ]
    frame = pl.DataFrame(facts, schema=dict.fromkeys(("item", "value", "sha256"), pl.String), orient="row")
    return [Sheet("about", lambda: [frame], "What made this workbook.")]
