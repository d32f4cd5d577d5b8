"""Running a workspace on its schedules until told to stop."""

from __future__ import annotations

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import redact
from plantrel.config.settings import load_settings
from plantrel.flows.prefect_server import prefect_server
from plantrel.store.lock import hold_lock
from plantrel.store.places import SERVE_LOCK
from plantrel.workspace.create import existing_workspace
from plantrel.workspace.runs import RunRecord

_DEFAULT_PORT = 4200


def serve(workspace: str | Path = ".", port: int | None = None, *, tell: Callable[[str], None] = print) -> None:
    """Ingest and report on the schedules in `plantrel.toml`, until SIGTERM or Ctrl-C.

    It serves two Prefect deployments: `plantrel-ingest` loads new files and updates the main report, and
    `plantrel-report` also writes the periodic reports that are due. The second runs once at the start, to catch up.

    Args:
        workspace: The folder that has `plantrel.toml`.
        port: The port of Prefect's UI on 127.0.0.1. By default 4200, or a free one if that is taken.
        tell: Called with the UI's address and the schedules once they are in force.

    Raises:
        PlantrelError: The settings are invalid, the workspace is already being served, the port is taken, or Prefect's
            server has stopped.
    """
    folder = existing_workspace(workspace)
    settings = load_settings(folder)
    with (
        hold_lock(folder, "plantrel serve", 0, lock_file=SERVE_LOCK),
        _reporting_failure(folder, tell),
        prefect_server(folder, _choose_port(port)) as server,
    ):
        from plantrel.flows.deployments import serve_deployments

        lines = [
            f"Prefect's UI: {redact(server.api_url).rstrip('/').removesuffix('/api')}",
            f"Ingestion: {settings.schedule.ingest}. Periodic reports: {settings.schedule.report}. Ctrl-C stops.",
        ]
        serve_deployments(folder, settings, server, lambda: tell("\n".join(lines)))


@contextmanager
def _reporting_failure(workspace: Path, tell: Callable[[str], None]) -> Iterator[None]:
    """When serving fails no run will say so, so the failure is entered as a run of its own."""
    try:
        yield
    except Exception as error:
        RunRecord(workspace, tell).fail(error)
        raise


def _choose_port(port: int | None) -> int:
    try:
        socket.create_server(("127.0.0.1", _DEFAULT_PORT if port is None else port)).close()
    except OSError as error:
        if port is None:
            return 0
        remedy = "Choose another with --port."
        raise PlantrelError("The port cannot be used", value=port, rule="port", remedy=remedy) from error
    return _DEFAULT_PORT if port is None else port
