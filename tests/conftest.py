import gc
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import chdir, redirect_stderr, redirect_stdout
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import StringIO
from pathlib import Path

import duckdb
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# As the command line does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)

ROOT = Path(__file__).resolve().parent.parent
LONGEST_FIRST = ("flows", "dashboard", "workspace", "reports", "api", "models")


def pytest_configure(config):
    """Where workers fill the cores, a library's own threads only get in the way. Commands still run with them."""
    if not hasattr(config, "workerinput"):
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POLARS_MAX_THREADS", "1")
        import polars

        polars.thread_pool_size()
    connect = duckdb.connect
    duckdb.connect = lambda *args, config=None, **more: connect(*args, config={"threads": 1} | (config or {}), **more)


def pytest_collection_modifyitems(items):
    """The short files come last, so that the workers finish together."""
    ranks = {name: rank for rank, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: ranks.get(item.path.relative_to(ROOT).parts[1], len(ranks)))
    # What collecting has imported is never garbage.
    gc.freeze()


@pytest.fixture(scope="session")
def repository():
    return ROOT


@pytest.fixture(scope="session")
def public_data():
    """Publishers' files, which the project may not carry. Tests that need them skip when they are absent."""
    folder = Path(os.environ.get("PLANTREL_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public outage files are absent; PLANTREL_PUBLIC_DATA names their folder")
    return folder


@pytest.fixture(scope="session")
def plantrel():
    """Run the command line from its entry point, but in this process, which saves seconds of imports."""
    from plantrel.cli import main

    def run(*arguments, cwd=None):
        out, err = StringIO(), StringIO()
        with pytest.MonkeyPatch.context() as patch, chdir(cwd or "."), redirect_stdout(out), redirect_stderr(err):
            patch.setattr(sys, "argv", ["plantrel", *map(str, arguments)])
            patch.setattr(gc, "freeze", lambda: None)
            with pytest.raises(SystemExit) as ended:
                main()
        if isinstance(code := ended.value.code, str):
            print(code, file=err)
            code = 1
        return subprocess.CompletedProcess(arguments, code or 0, out.getvalue(), err.getvalue())

    return run


@pytest.fixture(scope="session")
def plantrel_process():
    """Run the command line as a user would. No input may ever bring a traceback."""

    def run(*arguments, cwd=None, timeout=300):
        command = [sys.executable, "-m", "plantrel", *map(str, arguments)]
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=timeout)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(autouse=True)
def own_prefect_server(monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)


@pytest.fixture
def workspace(tmp_path):
    from tests.workspace.building import FEBRUARY, JANUARY, make_workspace

    return make_workspace(tmp_path / "works", january=JANUARY, february=FEBRUARY)


@pytest.fixture(scope="session")
def loaded_original(tmp_path_factory):
    from tests.workspace.building import FEBRUARY, JANUARY, ingest, make_workspace

    folder = make_workspace(tmp_path_factory.mktemp("loaded") / "works", january=JANUARY, february=FEBRUARY)
    ingest(folder)
    return folder


@pytest.fixture(scope="session")
def reported_original(loaded_original, tmp_path_factory):
    from plantrel import flows

    folder = shutil.copytree(loaded_original, tmp_path_factory.mktemp("reported") / "works")
    flows.run(folder, direct=True)
    return folder


@pytest.fixture
def loaded(loaded_original, tmp_path):
    """`workspace` with its files in the store. They are copies, so the next run fetches them and finds no change."""
    return shutil.copytree(loaded_original, tmp_path / "works")


@pytest.fixture
def reported(reported_original, tmp_path):
    """`workspace` after a whole run."""
    return shutil.copytree(reported_original, tmp_path / "works")


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of runs that never open a report: it is not written, nor are its plans and comparisons worked out."""
    monkeypatch.setattr("plantrel.workspace.reporting.write_reports", lambda *_, **__: None)
    monkeypatch.setattr("plantrel.workspace.assessment._plan_actions", lambda *_: ())
    monkeypatch.setattr("plantrel.reports.data.assessment.comparisons_of", lambda *_: {})


@pytest.fixture
def web():
    """A server on loopback. It keeps what is posted in `posts`, and answers with `status`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.posts.append(body)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/hook/secret"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
