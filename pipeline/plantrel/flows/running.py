"""One run of a workspace."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from plantrel.common.periods import Period
from plantrel.common.types import Progress, no_progress
from plantrel.flows.engine import Engine
from plantrel.flows.prefect_server import prefect_server
from plantrel.store.lock import hold_lock
from plantrel.workspace.create import existing_workspace
from plantrel.workspace.summary import RunSummary

WAIT_SECONDS = 600.0


def run(
    workspace: str | Path = ".",
    direct: bool = False,
    period: str | None = None,
    *,
    due: bool = False,
    wait_seconds: float = WAIT_SECONDS,
    progress: Progress | None = None,
    tell: Callable[[str], None] | None = None,
) -> RunSummary:
    """Load what is new in the workspace's sources, and bring its report up to date.

    Args:
        workspace: the folder that has `plantrel.toml`.
        direct: take the same steps without Prefect.
        period: write this period's report (`2008`, `2008-Q3` or `2008-07`) in place of the main one.
        due: also write the periodic reports that are due.
        wait_seconds: how long to wait for another run of the workspace before refusing.
        progress: called with what is being done and the share done.
        tell: called with a message when this run has to wait.

    A refused file does not raise: the rest is done, and the summary's `refused` names it.
    """
    folder = existing_workspace(workspace)
    if period is not None:
        Period.parse(period)
    progress = progress or no_progress
    with hold_lock(folder, "plantrel run", wait_seconds, tell), ExitStack() as stack:
        progress("Starting", 0)
        server = None if direct else stack.enter_context(prefect_server(folder))
        # The imports take nearly as long as the server does to start, so they come after its launch.
        from plantrel.flows.steps import Request, record_run, run_steps

        request = Request(folder, period, due, progress)
        if server:
            from plantrel.flows.orchestration import run_as_flow

            return run_as_flow(request, server)
        with record_run(folder, engine := Engine()):
            return run_steps(request, engine)
