import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# As the command line does: on small matrices, BLAS threads only take the cores from other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parent.parent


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
