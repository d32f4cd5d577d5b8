"""The Prefect server of a run: the user's if PREFECT_API_URL names one, or else the workspace's own on loopback.

Prefect reads its settings as it is imported, so nothing here imports it.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.store.lock import is_held
from plantrel.store.places import PREFECT_HOME, SERVE_LOCK

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
}
# The logs still reach the server, and show in its UI.
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
_SERVING_AT = PREFECT_HOME / "serving-at"
_STOP_SECONDS = 30
_OWN_SERVER_REMEDY = (
    "If its database is damaged, delete .plantrel/prefect while nothing runs, which loses only Prefect's history."
    " `plantrel run --direct` needs no server."
)


@dataclass(frozen=True)
class Server:
    api_url: str
    process: subprocess.Popen[str] | None = None
    log: Path | None = None

    def check_alive(self) -> None:
        if self.process and self.process.poll() is not None:
            raise _stopped_error(self.log)

    def explain(self, error: BaseException) -> PlantrelError:
        """What to tell the user about a request that failed."""
        self.check_alive()
        status = getattr(getattr(error, "response", None), "status_code", None)
        said = f"answers HTTP {status}" if status else f"does not answer: {error}".rstrip(": ")
        if self.log:
            remedy = _OWN_SERVER_REMEDY
        elif status in (401, 403):
            remedy = "Check PREFECT_API_KEY or PREFECT_API_AUTH_STRING."
        else:
            remedy = "Start it, unset PREFECT_API_URL, or use --direct."
        return PlantrelError(
            f"The Prefect server at {self.api_url} {said}".splitlines()[0], rule="prefect", remedy=remedy
        )


@contextmanager
def prefect_server(workspace: Path, serve_on_port: int | None = None) -> Iterator[Server]:
    """A server that may still be starting. With a port it is one for `serve`, with schedules and the UI."""
    defaults = {name: value for name, value in _QUIET.items() if name not in os.environ}
    if url := os.environ.get("PREFECT_API_URL"):
        with _environment(_NO_TELEMETRY | defaults):
            yield Server(url)
        return
    home = workspace / PREFECT_HOME
    home.mkdir(parents=True, exist_ok=True)
    # A proxy that the user has set for the outside world cannot reach this machine's loopback.
    unproxied = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    own = {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "profiles.toml"), "no_proxy": unproxied}
    with (
        _environment(_NO_TELEMETRY | defaults | own),
        _own_server(workspace, serve_on_port) as server,
        _environment({"PREFECT_API_URL": server.api_url}),
    ):
        yield server


@contextmanager
def _own_server(workspace: Path, serve_on_port: int | None) -> Iterator[Server]:
    note = workspace / _SERVING_AT
    if serve_on_port is None and note.exists() and is_held(workspace, SERVE_LOCK):
        yield Server(note.read_text(encoding="utf-8"), log=workspace / PREFECT_HOME / "server.log")
        return
    note.unlink(missing_ok=True)
    with _launch(workspace / PREFECT_HOME, serve_on_port) as server:
        if serve_on_port is not None:
            note.write_text(server.api_url, encoding="utf-8")
        try:
            yield server
        finally:
            note.unlink(missing_ok=True)


@contextmanager
def _launch(home: Path, serve_on_port: int | None) -> Iterator[Server]:
    log, arguments = home / "server.log", [] if serve_on_port is None else [str(serve_on_port)]
    with log.open("w") as errors:
        # In a process group of its own it is spared Ctrl-C, and is still there to hear that the run was stopped.
        process = subprocess.Popen(
            [sys.executable, "-m", "plantrel.flows.prefect_process", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            cwd=home,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    try:
        if not (url := process.stdout and process.stdout.readline().strip()):
            process.wait()
            raise _stopped_error(log)
        yield Server(url, process, log)
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=_STOP_SECONDS)
        process.kill()
        process.wait()


def _stopped_error(log: Path | None) -> PlantrelError:
    last_line = log.read_text(errors="replace").strip().rpartition("\n")[2] if log else ""
    return PlantrelError(
        "The Prefect server stopped", file=log, value=last_line or None, rule="prefect", remedy=_OWN_SERVER_REMEDY
    )


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
