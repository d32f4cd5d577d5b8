import shutil

import pytest
from fastapi.testclient import TestClient

from plantrel.dashboard.app import create_app
from plantrel.dashboard.guard import Access
from plantrel.dashboard.runs import Runs
from plantrel.dashboard.workspace import Workspace
from plantrel.workspace.create import init_workspace
from tests.workspace.building import ingest


@pytest.fixture(scope="session")
def loaded_example(tmp_path_factory):
    """Not to be changed."""
    folder = tmp_path_factory.mktemp("example")
    init_workspace(folder, example=True)
    ingest(folder)
    return folder


@pytest.fixture
def example(loaded_example, tmp_path):
    return shutil.copytree(loaded_example, tmp_path / "example")


@pytest.fixture(scope="session")
def visit():
    """A client of a workspace's dashboard, in this process."""
    opened = []

    def client(folder, access=None, address="http://127.0.0.1:8000"):
        opened.append(Workspace(folder))
        return TestClient(create_app(opened[-1], access or Access()), base_url=address)

    yield client
    for workspace in opened:
        workspace.close()


@pytest.fixture
def runs(monkeypatch):
    """The period of each run that the dashboard asks for. None is started: the browser tests do that."""
    asked = []
    monkeypatch.setattr(Runs, "start", lambda _, period="": asked.append(period))
    return asked


@pytest.fixture(scope="session")
def reader(visit, loaded_example):
    return visit(loaded_example)
