"""A run as a Prefect flow: a task for each step, alerts as events, and the summary as an artifact."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import flow, get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events import emit_event
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from plantrel.common.digest import digest
from plantrel.common.formatting import count_text, hours, percent
from plantrel.common.plain import to_plain
from plantrel.common.types import Mapper
from plantrel.config.operation import DaskSettings
from plantrel.flows.cluster import Submit, dask_mapper
from plantrel.flows.engine import RETRY_DELAYS_SECONDS, Engine, Outcome, worth_retrying
from plantrel.flows.prefect_server import Server
from plantrel.flows.steps import Request, run_steps
from plantrel.flows.watchdog import Watchdog
from plantrel.schema.operations import Alert
from plantrel.workspace.summary import RunSummary

_START_SECONDS = 180
_SETTLE_SECONDS = 10
_MAX_ARTIFACT_ROWS = 100


@task(
    retries=len(RETRY_DELAYS_SECONDS),
    retry_delay_seconds=list(RETRY_DELAYS_SECONDS),
    retry_condition_fn=lambda task, run, state: worth_retrying(state.data),
    cache_policy=NO_CACHE,
    persist_result=False,
)
def _call(work: Callable[[], Any]) -> Any:
    return work()


class _LocalOnly:
    """A callable that pickles as an empty one, since Prefect sends the enclosing flow and task to Dask's workers."""

    def __init__(self, work: Callable[[], Any] | None = None) -> None:
        self.work = work

    def __call__(self) -> Any:
        return self.work and self.work()

    def __reduce__(self) -> tuple[Any, ...]:
        return _LocalOnly, ()


def workspace_key(workspace: Path) -> str:
    """A name that tells workspaces apart on a server that they share, in the letters that Prefect allows."""
    return f"{re.sub(r'[^a-z0-9]+', '-', workspace.name.lower())}-{digest(str(workspace))[:6]}".strip("-")


class PrefectEngine(Engine):
    def __init__(self, watchdog: Watchdog) -> None:
        super().__init__(watchdog)
        self.workspace = watchdog.record.workspace
        self.steps_taken = 0
        self.connected = False

    def step(self, name: str, work: Callable[[], Outcome], *, retry: bool = True) -> Outcome:
        self.check()
        self.steps_taken += 1
        title = re.sub(r"[/%&><{}]+", " ", name)
        named = _call.with_options(name=title, task_run_name=title, retries=_call.retries if retry else 0)
        outcome: Outcome = named(_LocalOnly(work))
        return outcome

    def fan_out(self, dask: DaskSettings) -> AbstractContextManager[Mapper]:
        return dask_mapper(dask, _prefect_futures)

    def channels(self) -> dict[str, Callable[[list[Alert]], None]]:
        return {"Prefect server": self._emit} if self.connected else {}

    def _emit(self, alerts: list[Alert]) -> None:
        resource = {
            "prefect.resource.id": f"plantrel.workspace.{workspace_key(self.workspace)}",
            "prefect.resource.name": self.workspace.name,
        }
        for alert in alerts:
            emit_event(f"plantrel.alert.{alert.kind}", resource, payload=to_plain(alert))


@contextmanager
def _prefect_futures(client: Any) -> Iterator[Submit]:
    from prefect_dask import DaskTaskRunner

    piece = _call.with_options(name="Work on Dask")
    with DaskTaskRunner(address=client.scheduler.address, client_kwargs={"set_as_default": False}) as runner:
        yield lambda work: runner.submit(piece, {"work": work})


def steps_as_tasks(request: Request, engine: PrefectEngine, watchdog: Watchdog) -> RunSummary:
    """The body of every flow."""
    summary = run_steps(request, engine, watchdog)
    create_markdown_artifact(_markdown(summary), key=f"plantrel-{workspace_key(request.workspace)}")
    return summary


def run_as_flow(request: Request, server: Server, watchdog: Watchdog) -> RunSummary:
    engine = PrefectEngine(watchdog)
    flow_runs: list[UUID] = []
    summaries: list[RunSummary] = []

    @_LocalOnly
    def body() -> None:
        flow_runs.append(UUID(flow_run.id))
        summaries.append(steps_as_tasks(request, engine, watchdog))

    @flow(name="plantrel-run", persist_result=False)
    def whole_run(workspace: str, period: str | None, due: bool) -> None:
        """The parameters are there to be seen in the UI."""
        body()

    with temporary_settings({PREFECT_API_URL: server.api_url}):
        try:
            with (
                watchdog.record.reporting_failure(engine.channels),
                watchdog.catching_ctrl_c(),
                _explain_server_errors(server, httpx.HTTPError),
            ):
                request.progress("Starting Prefect", 0)
                wait_until_ready(server)
                engine.connected = True
                whole_run(str(request.workspace), request.period, request.due)
        finally:
            if flow_runs:
                _flush_to_server(server, flow_runs[0], engine.steps_taken)
    return summaries[0]


def wait_until_ready(server: Server) -> None:
    """A server of our own holds the request until it has started."""
    with (
        _explain_server_errors(server, httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError),
        get_client(httpx_settings={"timeout": _START_SECONDS}, sync_client=True) as client,
    ):
        if fault := client.api_healthcheck():
            raise fault


@contextmanager
def _explain_server_errors(server: Server, *faults: type[Exception]) -> Iterator[None]:
    try:
        yield
    except faults as error:
        raise server.explain(error) from None


def _flush_to_server(server: Server, flow_run_id: UUID, steps: int) -> None:
    """Task runs, events and logs travel in the background, and a server that stops too soon loses them."""
    EventsWorker.drain_all(timeout=_SETTLE_SECONDS)
    APILogWorker.drain_all(timeout=_SETTLE_SECONDS)
    deadline = time.monotonic() + _SETTLE_SECONDS
    ours = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while server.process and time.monotonic() < deadline:
            if sum(bool(run.end_time) for run in client.read_task_runs(flow_run_filter=ours)) >= steps:
                break
            time.sleep(0.05)


def _markdown(summary: RunSummary) -> str:
    stations = [
        f"| {_escape_markdown(row['station'])} | {row['units']} | {percent(row['availability'])} "
        f"| {hours(row['forced_outage_hours'])} |"
        for row in summary.stations[:_MAX_ARTIFACT_ROWS]
    ]
    table = "\n".join(["| Station | Units | Unit availability | Forced hours |", "|---|--:|--:|--:|", *stations])
    alerts = [f"- {_escape_markdown(alert.message)}" for alert in summary.alerts[:_MAX_ARTIFACT_ROWS]]
    reports = [f"Report: {_escape_markdown(str(path))}" for path in summary.reports]
    return "\n\n".join(
        [summary.headline, count_text(sum(summary.rows.values()), "row") + " read.", table, *alerts, *reports]
    )


def _escape_markdown(text: str) -> str:
    """Users' text with nothing in it that Markdown or HTML would act on."""
    return re.sub(r"([\\`*_{}\[\]()<>#|!&~:])", r"\\\1", " ".join(text.split()))
