"""The two flows that `serve` puts on schedules."""

from __future__ import annotations

import asyncio
import io
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import httpx
from prefect import Flow, flow, get_client
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import redact
from plantrel.config.operation import interval
from plantrel.config.settings import SETTINGS_FILE, Settings
from plantrel.flows.orchestration import PrefectEngine, steps_as_tasks, wait_until_ready, workspace_key
from plantrel.flows.prefect_server import Server
from plantrel.flows.running import WAIT_SECONDS
from plantrel.flows.steps import Request
from plantrel.flows.watchdog import Watchdog
from plantrel.store.lock import hold_lock
from plantrel.workspace.runs import RunRecord

_POLL_SECONDS = 2
_ANSWER_SECONDS = 20
_MAX_FAILURES = 3


@flow(name="plantrel-ingest", persist_result=False)
def ingest(workspace: str) -> None:
    """Load new files, and bring the main report up to date."""
    _run_scheduled(Request(Path(workspace)))


@flow(name="plantrel-report", persist_result=False)
def report(workspace: str, period: str | None = None) -> None:
    """Load new files, and write the periodic reports that are due, or that of one period."""
    _run_scheduled(Request(Path(workspace), period, due=period is None))


def _run_scheduled(request: Request) -> None:
    """Each scheduled run has a process of its own, so one that is out of time can simply exit."""
    record = RunRecord(request.workspace, _log)
    watchdog = Watchdog(record, _exit)
    engine = PrefectEngine(watchdog)
    engine.connected = True
    try:
        with (
            record.reporting_failure(engine.channels),
            hold_lock(request.workspace, "plantrel serve", WAIT_SECONDS),
            record.reporting_failure(engine.channels),
            watchdog.catching_ctrl_c(),
        ):
            record.begin()
            summary = steps_as_tasks(request, engine, watchdog)
    except Exception as error:
        _log(f"The run failed: {error}")
        raise
    if summary.loaded or len(summary.reports) > 1:
        _log(" ".join([summary.headline, *(f"Report: {path}" for path in summary.reports)]))
    for line in (*summary.notes, *(f"Refused: {why}" for why in summary.refused)):
        _log(line)


def _exit(error: PlantrelError) -> None:
    _log(f"The run failed: {error}")
    os._exit(1)


def _log(message: str) -> None:
    line = "".join(letter if letter.isprintable() else " " for letter in redact(message))
    print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC  {line}", file=sys.stderr, flush=True)


def serve_deployments(workspace: Path, settings: Settings, server: Server, when_ready: Callable[[], None]) -> None:
    """With its server gone nothing would ever run again, so this raises, and a supervisor can start it anew."""
    timings = settings.schedule.ingest, settings.schedule.report
    schedules = [_schedule(timing, settings.timezone) for timing in timings]
    with temporary_settings({PREFECT_API_URL: server.api_url}):
        wait_until_ready(server)
        try:
            asyncio.run(_serve(workspace, schedules, server, when_ready))
        except Exception as error:
            raise server.explain(_first_cause(error)) from None
    server.check_alive()


def _first_cause(error: BaseException) -> BaseException:
    """Prefect wraps a failed request in exception groups and in errors of its own."""
    while not isinstance(error, httpx.HTTPError):
        inner = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__
        if inner is None:
            break
        error = inner
    return error


async def _serve(workspace: Path, schedules: list[Schedule], server: Server, when_ready: Callable[[], None]) -> None:
    runner = Runner(name=workspace_key(workspace), query_seconds=_POLL_SECONDS, prefetch_seconds=0, limit=1)

    async def deploy(served: Flow[..., None], schedule: Schedule) -> UUID:
        deployment = await served.ato_deployment(
            workspace_key(workspace),
            schedule=schedule,
            parameters={"workspace": str(workspace)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        return await runner.aadd_deployment(deployment)

    ingesting, reporting = await deploy(ingest, schedules[0]), await deploy(report, schedules[1])
    async with get_client() as client:
        await _drop_stale_runs(client, [ingesting, reporting])
        # One run now catches up on the files and the periods that were missed while nothing was serving.
        await client.create_flow_run_from_deployment(reporting)
        when_ready()
        watching = asyncio.create_task(_stop_when_unanswered(client, ingesting, server, runner))
        try:
            # The runner prints tracebacks when its server is away.
            with redirect_stdout(io.StringIO()):
                await runner.start()
        finally:
            watching.cancel()
            with suppress(asyncio.CancelledError):
                await watching


async def _drop_stale_runs(client: PrefectClient, deployments: list[UUID]) -> None:
    """A killed `serve` leaves runs that were scheduled, and each would be made up for in turn."""
    stale = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": deployments},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    while runs := await client.read_flow_runs(flow_run_filter=stale):
        for run in runs:
            await client.delete_flow_run(run.id)


async def _stop_when_unanswered(client: PrefectClient, deployment: UUID, server: Server, runner: Runner) -> None:
    """Left to itself, the runner waits on a dead server for minutes. Prefect's health check needs no login."""
    failures = 0
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        try:
            server.check_alive()
            await asyncio.wait_for(client.read_deployment(deployment), _ANSWER_SECONDS)
            failures = 0
        except Exception:
            if (failures := failures + 1) == _MAX_FAILURES:
                runner.pause_on_shutdown = False
                with suppress(Exception):
                    await runner.astop()
                raise


def _schedule(timing: str, timezone: str | None) -> Schedule:
    if every := interval(timing):
        return Interval(every)
    try:
        return Cron(timing, timezone=timezone or "UTC")
    except ValueError:
        remedy = "Write it with numbers, ranges and steps, or with L for a month's last day."
        problem = "Prefect cannot schedule this cron line"
        raise PlantrelError(problem, file=SETTINGS_FILE, value=timing, rule="schedule", remedy=remedy) from None
