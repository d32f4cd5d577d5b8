"""The two flows that `serve` puts on schedules."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import Flow, flow, get_client
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from plantrel.config.operation import interval
from plantrel.config.settings import Settings
from plantrel.flows.orchestration import PrefectEngine, steps_as_tasks, wait_until_ready, workspace_key
from plantrel.flows.prefect_server import Server
from plantrel.flows.running import WAIT_SECONDS
from plantrel.flows.steps import Request, record_run
from plantrel.store.lock import hold_lock

_POLL_SECONDS = 2


@flow(name="plantrel-ingest", persist_result=False)
def ingest(workspace: str) -> None:
    """Load new files, and bring the main report up to date."""
    _run_scheduled(Request(Path(workspace)))


@flow(name="plantrel-report", persist_result=False)
def report(workspace: str, period: str | None = None) -> None:
    """Load new files, and write the periodic reports that are due, or that of one period."""
    _run_scheduled(Request(Path(workspace), period, due=period is None))


def _run_scheduled(request: Request) -> None:
    engine = PrefectEngine(request.workspace)
    engine.connected = True
    try:
        with hold_lock(request.workspace, "plantrel serve", WAIT_SECONDS), record_run(request.workspace, engine):
            summary = steps_as_tasks(request, engine)
    except Exception as error:
        _log(f"The run failed: {error}")
        raise
    if summary.loaded or len(summary.reports) > 1:
        _log(" ".join([summary.headline, *(f"Report: {path}" for path in summary.reports)]))


def _log(message: str) -> None:
    line = "".join(letter if letter.isprintable() else " " for letter in message)
    print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC  {line}", file=sys.stderr, flush=True)


def serve_deployments(workspace: Path, settings: Settings, server: Server, when_ready: Callable[[], None]) -> None:
    with temporary_settings({PREFECT_API_URL: server.api_url}):
        wait_until_ready(server)
        asyncio.run(_serve(workspace, settings, server, when_ready))
    server.check_alive()


async def _serve(workspace: Path, settings: Settings, server: Server, when_ready: Callable[[], None]) -> None:
    runner = Runner(name=workspace_key(workspace), query_seconds=_POLL_SECONDS, prefetch_seconds=0, limit=1)

    async def deploy(served: Flow[..., None], timing: str) -> Any:
        deployment = await served.ato_deployment(
            workspace_key(workspace),
            schedule=_schedule(timing, settings.timezone),
            parameters={"workspace": str(workspace)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        return await runner.aadd_deployment(deployment)

    await deploy(ingest, settings.schedule.ingest)
    reporting = await deploy(report, settings.schedule.report)
    async with get_client() as client:
        # One run now catches up on the files and the periods that were missed while nothing was serving.
        await client.create_flow_run_from_deployment(reporting)
    when_ready()
    watching = asyncio.create_task(_stop_with(server, runner))
    await runner.start()
    watching.cancel()


async def _stop_with(server: Server, runner: Runner) -> None:
    """With its server gone nothing would ever run again, so `serve` ends and its supervisor can start it anew."""
    while server.process is None or server.process.poll() is None:
        await asyncio.sleep(_POLL_SECONDS)
    runner.pause_on_shutdown = False
    await runner.astop()


def _schedule(timing: str, timezone: str | None) -> Schedule:
    every = interval(timing)
    return Interval(every) if every else Cron(timing, timezone=timezone or "UTC")
