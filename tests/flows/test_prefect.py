"""Real Prefect servers and a real Dask scheduler, all on loopback."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest

from plantrel import flows
from plantrel.config.operation import DaskSettings
from plantrel.flows.cluster import dask_mapper
from plantrel.workspace.backup import back_up
from plantrel.workspace.status import status
from tests.workspace.building import (
    FEBRUARY,
    JANUARY,
    SETTINGS,
    eventually,
    fresh_copy,
    make_workspace,
    tables,
    write_log,
)

STEPS = [
    "Collect raw_data",
    "Read",
    "Validate",
    "Classify",
    "Build timelines",
    "Store",
    "Estimate",
    "Fit and solve models",
    "Report",
    "Notify",
]
TARGET = '[[stations]]\nname = "Alder"\ntargets.availability = 1\n'


def test_a_server_that_does_not_answer_is_named_and_the_run_is_recorded_as_failed(
    workspace, plantrel_process, monkeypatch
):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/api")
        monkeypatch.setenv("PREFECT_HOME", str(workspace / "home"))
        done = plantrel_process("run", workspace)
    assert done.returncode == 1
    assert "does not answer" in done.stderr
    assert status(workspace).runs[0].outcome == "failed"


def test_serve_reports_on_a_dropped_file_unasked_and_stops_cleanly(tmp_path):
    settings = 'timezone = "UTC"\nfrom = 2024-01-01\n[schedule]\ningest = "10s"\n'
    workspace = make_workspace(tmp_path / "served", settings, january=JANUARY)
    command = [sys.executable, "-m", "plantrel", "serve", workspace, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as serving:
        try:
            address = serving.stdout.readline().split()[-1]
            assert address.startswith("http://127.0.0.1:")
            assert "<html" in httpx.get(address, follow_redirects=True, timeout=60, trust_env=False).text.lower()

            # Its first run catches up: it writes last month's report as well as the main one.
            eventually((workspace / "reports/index.html").exists)
            assert len(list((workspace / "reports").glob("2*/index.html"))) == 1
            write_log(workspace, "dropped.csv", ["Cedar,1,2024-01-06 00:00,2024-01-06 01:00,Rotor fault"])
            eventually(lambda: "Cedar" in (workspace / "reports/index.html").read_text())
            assert back_up(workspace, tmp_path, wait_seconds=180).verification.records == 4
        finally:
            serving.send_signal(signal.SIGTERM)
            said = serving.communicate(timeout=120)[1]
    assert (serving.returncode, "Traceback" in said) == (0, False), said
    with pytest.raises(httpx.ConnectError):
        httpx.get(address, trust_env=False)
    with closing(sqlite3.connect(workspace / ".plantrel/prefect/prefect.db")) as history:
        served = history.execute("SELECT flow.name FROM deployment JOIN flow ON flow.id = flow_id ORDER BY 1")
        assert served.fetchall() == [("plantrel-ingest",), ("plantrel-report",)]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler with two worker processes, each of which is replaced if it dies."""
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options["env"] = {"DO_NOT_TRACK": "1", "PREFECT_HOME": str(tmp_path_factory.mktemp("workers"))}
    with distributed.LocalCluster(**options) as local, distributed.Client(local, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield SimpleNamespace(address=local.scheduler_address, client=client)


@pytest.fixture(scope="module")
def run_on_dask(cluster, plantrel_process, tmp_path_factory):
    """A run through Prefect, in which the first worker to be given work is killed."""
    from distributed import WorkerPlugin

    settings = f'{SETTINGS}{TARGET}[dask]\naddress = "{cluster.address}"\n'
    workspace = make_workspace(tmp_path_factory.mktemp("run") / "works", settings, january=JANUARY, february=FEBRUARY)
    last_words = workspace / "killed"

    class DiesAtWork(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not last_words.exists():
                last_words.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    cluster.client.register_plugin(DiesAtWork(), name="dies")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PREFECT_API_URL", raising=False)
        done = plantrel_process("run", workspace)
    assert done.returncode == 0, done.stderr
    return workspace, done


def test_a_run_starts_and_stops_its_own_server_which_keeps_its_tasks_events_and_summary(run_on_dask):
    workspace, done = run_on_dask
    assert done.stdout.splitlines()[-1] == f"Report: {workspace / 'reports/index.html'}"
    assert [line[:16] for line in done.stderr.splitlines()] == [
        "2 files loaded.",
        "4 rows read = 4 ",
        "Alert: Alder: it",
    ]

    with closing(sqlite3.connect(workspace / ".plantrel/prefect/prefect.db")) as history:
        assert history.execute("SELECT state_type FROM flow_run").fetchall() == [("COMPLETED",)]
        tasks = history.execute("SELECT name FROM task_run WHERE state_type = 'COMPLETED' ORDER BY start_time")
        assert [name for (name,) in tasks if not name.startswith("Work on Dask")] == STEPS
        assert "Alder" in history.execute("SELECT data FROM artifact").fetchone()[0]
        events = history.execute("SELECT event FROM events WHERE event LIKE 'plantrel%'").fetchall()
        assert events == [("plantrel.alert.missed_target",)]


def test_on_dask_the_tables_equal_those_of_one_process_even_when_a_worker_is_killed(run_on_dask):
    workspace, _ = run_on_dask
    assert (workspace / "killed").exists()
    alone = make_workspace(fresh_copy(workspace, workspace.with_name("alone")), SETTINGS + TARGET)
    flows.run(alone, direct=True)
    assert tables(workspace) == tables(alone)


def test_work_is_done_in_other_processes_and_comes_back_in_order(cluster):
    with dask_mapper(DaskSettings(address=cluster.address)) as mapper:
        results = list(mapper(lambda number: (number, os.getpid()), range(9)))
    assert [number for number, _ in results] == list(range(9))
    assert os.getpid() not in {process for _, process in results}
