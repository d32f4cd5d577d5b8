"""A run's progress, and then the page that it was started for."""

from __future__ import annotations

import re

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from plantrel.dashboard.rendering import page, see
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.reports.document import Text
from plantrel.store.journal import read_journal

router = APIRouter()


def run_then(workspace: Workspace, then: str, period: str = "") -> Response:
    """Start a run, show its progress, and go to the address `then` once it is done."""
    workspace.runs.start(period)
    return see("/run", then=then)


@router.get("/run")
def progress_page(workspace: Home, then: str = "/") -> Response:
    step = 5 if then == "/" else 0
    if (progress := workspace.runs.progress).running:
        return page("progress", "Working out the figures", progress=progress, step=step)
    last = next(reversed(read_journal(workspace.folder).runs), None)
    # Any link can name `then`, so it may only be a page of the dashboard.
    then = then if re.fullmatch(r"/(?:[a-z][\w/?=&%.+~#-]*)?", then, re.ASCII) else "/"
    if workspace.runs.has_crashed:
        blocks = [Text("Its process ended early. The dashboard's terminal may say why.", tone="error")]
        return page("layout", "The run did not finish", blocks=blocks)
    if last is None or last.outcome == "done":
        return RedirectResponse(then, 303)
    if last.outcome == "files_refused":
        blocks = [
            Text(last.detail, "Some files were refused.", "warning"),
            Text("See why, and choose their columns", href="/data#files"),
            *([] if workspace.is_new else [Text("Go on without them", href=then)]),
        ]
        return page("layout", "The run has ended", blocks=blocks)
    blocks = [Text(last.detail or "It was interrupted.", tone="error"), Text("To the Data page", href="/data")]
    return page("layout", "The run did not finish", blocks=blocks)
