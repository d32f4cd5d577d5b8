"""One run of a workspace."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period
from plantrel.common.types import Progress, no_progress
from plantrel.flows.engine import Engine
from plantrel.flows.prefect_server import prefect_server
from plantrel.flows.watchdog import Watchdog
from plantrel.store.lock import hold_lock
from plantrel.workspace.create import existing_workspace
from plantrel.workspace.runs import RunRecord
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
    on_timeout: Callable[[PlantrelError], None] | None = None,
) -> RunSummary:
    """Load what is new in the workspace's sources, and bring its report up to date.

    The steps are Collect, Read, Validate, Classify, Build timelines, Store, Estimate, Fit and solve models, Report and
    Notify. Each is a Prefect task, unless `direct` is set. A run that finds nothing new changes nothing.

    Args:
        workspace: The folder that has `plantrel.toml`.
        direct: Take the same steps without Prefect, which starts some seconds sooner.
        period: Write this period's report (`2008`, `2008-Q3` or `2008-07`) in place of the main one.
        due: Also write the periodic reports that are due.
        wait_seconds: How long to wait for another run of the workspace before refusing, in seconds.
        progress: Called with what is being done and the share done, from 0 to 1.
        tell: Called with a message when this run has to wait for another, or cannot send the alert of its failure.
        on_timeout: Called from another thread once `run_timeout_minutes` have passed and the alert is sent. Without
            it, the run raises at its next step.

    Returns:
        The reports' paths, each station's headline figures, the files loaded and the active alerts. A refused file or
        source does not raise: the rest is done, and the summary's `refused` names it.

    Raises:
        PlantrelError: The settings or the period are invalid, another run holds the workspace, or the store or
            Prefect's server cannot be used.
    """
    folder = existing_workspace(workspace)
    if period is not None:
        Period.parse(period)
    progress = progress or no_progress
    record = RunRecord(folder, tell)
    watchdog = Watchdog(record, on_timeout)
    with record.reporting_failure(), ExitStack() as stack:
        stack.enter_context(hold_lock(folder, "plantrel run", wait_seconds, tell))
        # The run's end is recorded before the lock is freed, or the next run would take it for killed.
        stack.enter_context(record.reporting_failure())
        record.begin()
        progress("Starting", 0)
        server = None if direct else stack.enter_context(prefect_server(folder))
        stack.enter_context(watchdog.catching_ctrl_c())
        # The imports take nearly as long as the server does to start, so they come after its launch.
        from plantrel.flows.steps import Request, run_steps

        request = Request(folder, period, due, progress)
        if server:
            from plantrel.flows.orchestration import run_as_flow

            return run_as_flow(request, server, watchdog)
        return run_steps(request, Engine(watchdog), watchdog)
