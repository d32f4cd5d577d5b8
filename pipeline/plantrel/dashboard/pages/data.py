"""The data: upload a log and preview it, and see what needs a person's decision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import Response

from plantrel.common.formatting import count_text
from plantrel.common.types import Row
from plantrel.config.settings import Settings, load_settings
from plantrel.dashboard import uploads
from plantrel.dashboard.guard import MAX_UPLOAD_BYTES
from plantrel.dashboard.pages.records import Filter, count_of, record_columns
from plantrel.dashboard.rendering import address, page, see
from plantrel.dashboard.uploads import Preview
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.reports.document import Block, Cell, Figure, Figures, Section, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.reports.sections.data import correction_blocks, data_blocks
from plantrel.schema.log import TableReading
from plantrel.schema.operations import Correction, FileVersion, Run
from plantrel.store.corrections import corrections
from plantrel.store.files import file_versions
from plantrel.workspace.status import status

router = APIRouter()
_MAX_FILES = 100
_MAX_READINGS = 5


@dataclass(frozen=True)
class Data:
    running: bool
    last_run: Run | None
    unclassified: int
    quarantined: int
    files: list[FileVersion]
    """The latest first."""
    corrections: list[Correction]
    """The corrections in force."""


def data_of(workspace: Workspace) -> Data:
    # Asked first, so that a run which ends meanwhile is still said to be running, and its results are not missed.
    running = workspace.is_running
    last_run, view = next(iter(status(workspace.folder).runs), None), workspace.latest()
    running = running or (last_run is not None and last_run.outcome == "running")
    if view is None:
        return Data(running, last_run, 0, 0, [], [])
    fields = FileVersion.__dataclass_fields__
    return Data(
        running,
        last_run,
        count_of(view, Filter(state="unclassified")),
        count_of(view, Filter(status="quarantined")),
        [FileVersion(**{key: getattr(each, key) for key in fields}) for each in reversed(view.read(file_versions))],
        [each for each in view.read(corrections) if not each.undone_at],
    )


@router.get("/data")
def data_page(workspace: Home) -> Response:
    data, view = data_of(workspace), workspace.latest()
    timezone = (view and view.settings.timezone) or "UTC"
    blocks: list[Block] = []
    if view and not view.is_empty:
        blocks += [
            Section("To work through", [_to_do(data)], "to-do"),
            Section("What was read", data_blocks(view.data()[0]), "read"),
            *(
                [Section("Corrections", correction_blocks(data.corrections, timezone), "corrections")]
                if data.corrections
                else []
            ),
        ]
    blocks += [Section("Files", [_files(data.files, timezone)], "files")] if data.files else []
    return page(
        "data",
        "Data",
        view=view,
        tab="data",
        blocks=blocks,
        run=_run_blocks(data, timezone),
        running=data.running,
        max_mib=MAX_UPLOAD_BYTES // 2**20,
    )


def _run_blocks(data: Data, timezone: str) -> list[Block]:
    if data.running:
        return [Text("This page will show the result when it ends.", "A run is under way.", "note")]
    if data.last_run is None:
        return []
    lead = f"Last run, {words.moment(data.last_run.started_at, timezone)}: {data.last_run.outcome.replace('_', ' ')}."
    return [Text(data.last_run.detail, lead, "good" if data.last_run.outcome == "done" else "error")]


def _to_do(data: Data) -> Figures:
    cases = (
        ("Unclassified records", data.unclassified, "their hours count, but under no cause", {"state": "unclassified"}),
        (
            "Quarantined records",
            data.quarantined,
            "their hours do not count until corrected",
            {"status": "quarantined"},
        ),
    )
    return Figures(
        [
            Figure(label, f"{count:,} to review", why, address("/records", **query), "warning")
            if count
            else Figure(label, "None", tone="good")
            for label, count, why, query in cases
        ]
    )


def _files(files: Sequence[FileVersion], timezone: str) -> Block:
    columns = [
        Shown("File", lambda row: Cell(words.shorten(row["file"]), words.shorten(row["problem"], 400)), align="prose"),
        Shown("State", lambda row: Cell(row["state"], tone="error" if row["state"] == "refused" else ""), align="name"),
        Shown("Rows", "records"),
        Shown("Arrived", "arrived_at", lambda time: words.moment(time, timezone)),
    ]
    note = words.left_out(min(len(files), _MAX_FILES), len(files), "files", "these are the latest")
    return tabulate("", map(asdict, files[:_MAX_FILES]), columns, note)


@router.post("/data/runs")
def start_run(workspace: Home) -> Response:
    workspace.start_run()
    return see("/data")


@router.post("/data/uploads")
def upload(workspace: Home, file: UploadFile) -> Response:
    with workspace.writing:
        return see(f"/data/uploads/{uploads.stage(workspace.folder, file.filename or '', file.file)}")


@router.get("/data/uploads/{upload_id}")
def preview_page(workspace: Home, upload_id: str) -> Response:
    found, settings = uploads.preview(workspace.folder, upload_id), load_settings(workspace.folder)
    title = f"How {found.file.partition('/')[2]} will be read"
    blocks = _preview_blocks(found, settings)
    return page("preview", title, tab="data", subtitle="nothing is loaded yet", blocks=blocks, preview=found)


def _preview_blocks(found: Preview, settings: Settings) -> list[Block]:
    rows = found.rows
    set_aside = ", ".join(f"{rows[each]:,} {each}" for each in ("superseded", "cancelled", "duplicate") if rows[each])
    figures = [
        Figure("Rows read", f"{sum(rows.values()):,}", f"of {count_text(found.units, 'unit')}"),
        Figure(
            "Will count",
            f"{rows['accepted'] + rows['repaired']:,}",
            f"{rows['repaired']:,} repaired; {set_aside}".strip("; "),
        ),
        Figure("Quarantined", f"{rows['quarantined']:,}", tone="warning" if rows["quarantined"] else "good"),
        Figure("Findings", f"{found.finding_count:,}"),
    ]
    warnings = [Text(message, "Part of the file is refused.", "error") for message in found.refused[:_MAX_READINGS]]
    if not any(source.url.strip("./").startswith(uploads.RAW_DATA) for source in settings.source_tables):
        warnings.append(Text("A run may not find the file there.", "`sources` does not list raw_data.", "warning"))
    finding_columns = [
        Shown("Severity", lambda row: Cell(row["severity"].capitalize(), tone=row["severity"]), align="name"),
        Shown("Line", "line", lambda line: str(line or "")),
        Shown("What was found", lambda row: Cell(row["problem"], words.shorten(row["value"])), align="prose"),
        Shown("What is done", "action", align="prose"),
    ]
    cut = words.left_out(len(found.first_findings), found.finding_count, "findings", "these are the gravest")
    return [
        Figures(figures),
        *warnings,
        *(block for reading in found.tables[:_MAX_READINGS] for block in _reading(reading)),
        tabulate("The first records", found.first_records, record_columns(settings, lambda row: "")),
        *([tabulate("Findings", found.first_findings, finding_columns, cut)] if found.finding_count else []),
    ]


def _reading(reading: TableReading) -> list[Block]:
    rows: list[Row] = [{"header": header, "field": field} for field, header in reading.columns.items()]
    rows += [{"header": header, "field": "(ignored)"} for header in reading.ignored]
    decided = "; ".join(
        f"{subject}: {decision}" for subject, decision in {"Layout": reading.layout, **reading.decisions}.items()
    )
    columns = [Shown("Column in the file", "header", align="name"), Shown("Read as", "field", align="prose")]
    title = f"Columns of {words.source(vars(reading))}"
    return [tabulate(title, rows, columns, f"{decided}.") if rows else Text(f"{decided}.")]


@router.post("/data/uploads/{upload_id}")
def decide(
    workspace: Home, upload_id: str, decision: Annotated[str, Form(pattern="^(add|replace|discard)$")]
) -> Response:
    with workspace.writing:
        if decision == "discard":
            uploads.discard(workspace.folder, upload_id)
        else:
            uploads.accept(workspace.folder, upload_id, replace=decision == "replace")
            workspace.start_run()
    return see("/data")
