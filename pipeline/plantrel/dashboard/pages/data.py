"""The data: add and withdraw logs, and see what needs a person's decision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Form
from fastapi.responses import Response

from plantrel.common.types import Row
from plantrel.dashboard.guard import MAX_UPLOAD_BYTES
from plantrel.dashboard.pages.causes import count_teachable
from plantrel.dashboard.pages.records import Filter, count_of
from plantrel.dashboard.rendering import address, page, see
from plantrel.dashboard.uploads import waiting_uploads
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.reports.document import Block, Figure, Figures, Section, Text
from plantrel.reports.sections import words
from plantrel.reports.sections.data import correction_blocks, data_blocks
from plantrel.schema.operations import Correction, FileVersion, Run
from plantrel.store.corrections import corrections
from plantrel.store.files import file_versions
from plantrel.store.questions import open_questions
from plantrel.workspace.editing import reinstate, withdraw
from plantrel.workspace.status import status

router = APIRouter()
_MAX_FILES = 100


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
    running = workspace.runs.progress.running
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
            Section("To work through", [_to_do(data, count_teachable(view))], "to-do"),
            Section("What was read", data_blocks(view.data()[0]), "read"),
            *(
                [Section("Corrections", correction_blocks(data.corrections, timezone), "corrections")]
                if data.corrections
                else []
            ),
        ]
    return page(
        "data",
        "Data",
        view=view,
        tab="data",
        blocks=blocks,
        run=_run_blocks(data, timezone),
        running=data.running,
        files=_files(data.files, timezone),
        files_note=words.left_out(min(len(data.files), _MAX_FILES), len(data.files), "files", "these are the latest"),
        asking={each.file for each in view.read(open_questions)} if view else set(),
        **_upload_form(workspace),
    )


def _run_blocks(data: Data, timezone: str) -> list[Block]:
    if data.running:
        return [Text("This page will show the result when it ends.", "A run is under way.", "note")]
    if data.last_run is None:
        return []
    lead = f"Last run, {words.moment(data.last_run.started_at, timezone)}: {data.last_run.outcome.replace('_', ' ')}."
    return [Text(data.last_run.detail, lead, "good" if data.last_run.outcome == "done" else "error")]


def _to_do(data: Data, teachable: int) -> Figures:
    cases = (
        ("Unclassified causes", teachable, "they give a cause that no rule fits", "/causes"),
        (
            "Quarantined records",
            data.quarantined,
            "their hours do not count until corrected",
            address("/records", status="quarantined"),
        ),
    )
    return Figures(
        [
            Figure(label, f"{count:,} to review", why, href, "warning") if count else Figure(label, "None", tone="good")
            for label, count, why, href in cases
        ]
    )


def _files(files: Sequence[FileVersion], timezone: str) -> list[Row]:
    return [
        asdict(each) | {"arrived": words.moment(each.arrived_at, timezone), "problem": words.shorten(each.problem, 400)}
        for each in files[:_MAX_FILES]
    ]


def welcome_page(workspace: Workspace) -> Response:
    """The first step of the guided run, which stands in for any page until a log is loaded."""
    if workspace.runs.progress.running:
        return see("/run")
    logs = [path.relative_to(workspace.folder).as_posix() for path in workspace.local_logs()]
    subtitle = "a few short steps from your outage log to its report"
    return page("welcome", "Begin with a log", subtitle=subtitle, step=1, logs=logs, **_upload_form(workspace))


def _upload_form(workspace: Workspace) -> dict[str, Any]:
    waiting = {key: [path.name for path in paths] for key, paths in waiting_uploads(workspace.folder).items()}
    return {"waiting": waiting, "max_mib": MAX_UPLOAD_BYTES // 2**20}


@router.post("/data/runs")
def start_run(workspace: Home) -> Response:
    workspace.runs.start()
    return see("/data")


@router.post("/data/files")
def withdraw_or_bring_back(
    workspace: Home, withdrawn: Annotated[str, Form(alias="withdraw")] = "", back: Annotated[str, Form()] = ""
) -> Response:
    if withdrawn:
        withdraw(workspace.folder, withdrawn, "Withdrawn on the dashboard.")
    else:
        reinstate(workspace.folder, back)
    return see("/data")
