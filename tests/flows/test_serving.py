"""`serve` when its Prefect server is not as it should be."""

import os
import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import pytest

from plantrel.common.digest import digest
from plantrel.common.errors import PlantrelError
from plantrel.flows.prefect_server import prefect_server
from plantrel.workspace.status import status
from tests.workspace.building import SETTINGS, eventually, make_workspace
from tests.workspace.servers import LOOPBACK


@contextmanager
def gateway(port):
    """It passes connections on to `port`, and answers 401 to everything once `is_locked` is set."""
    state = SimpleNamespace(is_locked=False)

    def forward(source, target, is_request):
        with suppress(OSError), source, target:
            while data := source.recv(2**16):
                if is_request and state.is_locked:
                    source.sendall(b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n")
                else:
                    target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                client, server = listener.accept()[0], socket.create_connection((LOOPBACK, port))
                for ends in ((client, server, True), (server, client, False)):
                    threading.Thread(target=forward, args=ends, daemon=True).start()

    with socket.create_server((LOOPBACK, 0)) as listener:
        state.url = f"http://{LOOPBACK}:{listener.getsockname()[1]}/api"
        threading.Thread(target=accept, daemon=True).start()
        yield state


def serve(workspace, **environment):
    command = [sys.executable, "-m", "plantrel", "serve", workspace]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=os.environ | environment
    )


def test_old_and_stale_runs_are_dropped_and_a_server_that_locks_us_out_is_heard(workspace, tmp_path, web, monkeypatch):
    make_workspace(workspace, f'{SETTINGS}[alerts]\nwebhook = "{web.url}"\n')
    monkeypatch.setenv("PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS", "2")
    with (
        prefect_server(tmp_path) as server,
        gateway(urlsplit(server.api_url).port) as gate,
        httpx.Client(base_url=server.api_url, timeout=180, trust_env=False) as api,
    ):

        def ask(method, path, **options):
            """The server answers 503 while its database is locked, and Prefect's own client then tries again too."""
            return eventually(lambda: (answer := api.request(method, path, **options)).status_code != 503 and answer)

        def create(path, **fields):
            return f"{path}{ask('POST', path, json=fields).raise_for_status().json()['id']}"

        def flow_run(state, days_ago):
            time = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
            run = ask(
                "POST",
                f"{deployment}/create_flow_run",
                json={"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}},
            )
            path = f"/flow_runs/{run.raise_for_status().json()['id']}"
            if state == "COMPLETED":
                with (
                    closing(sqlite3.connect(tmp_path / ".plantrel/prefect/prefect.db", timeout=60)) as history,
                    history,
                ):
                    sql = "UPDATE flow_run SET state_type = 'COMPLETED', end_time = datetime(?) WHERE id = ?"
                    history.execute(sql, [time, path.rpartition("/")[2]])
            return path

        flow_id = create("/flows/", name="plantrel-ingest").rpartition("/")[2]
        deployment = create("/deployments/", flow_id=flow_id, name=f"works-{digest(str(workspace))[:6]}")
        old, recent, stale = flow_run("COMPLETED", 31), flow_run("COMPLETED", 29), flow_run("SCHEDULED", 1)
        with serve(workspace, PREFECT_API_URL=gate.url) as serving:
            try:
                assert serving.stdout.readline().startswith("Prefect's UI")
                gate.is_locked = True
                said = serving.communicate(timeout=180)[1]
            finally:
                serving.kill()
        eventually(lambda: api.get(old).status_code == 404)
        assert (ask("GET", recent).status_code, ask("GET", stale).status_code) == (200, 404)
    assert (serving.returncode, "Traceback" in said, "answers HTTP 401" in said) == (1, False, True), said
    assert "HTTP 401" in web.posts[0]["text"]
    assert "HTTP 401" in status(workspace).alerts[0].message


def test_a_cron_line_that_prefect_lacks_is_refused_by_serve_alone(workspace, tmp_path):
    make_workspace(workspace, f'{SETTINGS}[schedule]\nreport = "0 6 LW * *"\n')
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        url = f"http://{LOOPBACK}:{deaf.getsockname()[1]}/api"
        said = serve(workspace, PREFECT_API_URL=url, PREFECT_HOME=str(tmp_path)).communicate(timeout=180)[1]
    assert said.startswith("plantrel: plantrel.toml: Prefect cannot schedule this cron line (found '0 6 LW * *')")


def test_a_damaged_database_of_prefects_gets_the_advice_to_delete_it(workspace):
    (home := workspace / ".plantrel/prefect").mkdir(parents=True)
    (home / "database-version").write_text("3")
    (home / "prefect.db").write_bytes(b"not a database" * 1000)
    with (
        prefect_server(workspace) as server,
        pytest.raises(PlantrelError, match=r"is damaged.*delete \.plantrel/prefect"),
    ):
        server.process.wait(timeout=60)
        server.check_alive()
