import threading
import webbrowser

import pytest
from typer.testing import CliRunner

from plantrel.cli.app import app
from plantrel.dashboard import serving


@pytest.fixture(autouse=True)
def no_server(monkeypatch):
    monkeypatch.setattr(serving, "_serve", lambda folder, access, listener, on_ready: on_ready())


@pytest.mark.parametrize(
    ("flags", "typed", "is_made"), [([], "\n", True), ([], "n\n", False), ([], "", False), (["--create"], "", True)]
)
def test_a_new_workspace_is_made_only_with_consent(tmp_path, flags, typed, is_made):
    result = CliRunner().invoke(app, ["dashboard", str(tmp_path / "new"), "--port", "0", *flags], input=typed)
    assert (result.exit_code == 0, (tmp_path / "new").exists()) == (is_made, is_made)


def test_open_shows_the_address_in_the_browser(tmp_path, monkeypatch):
    opened, has_opened = [], threading.Event()
    monkeypatch.setattr(webbrowser, "open", lambda url: (opened.append(url), has_opened.set()))
    result = CliRunner().invoke(app, ["dashboard", str(tmp_path), "--port", "0", "--create", "--open"])
    assert has_opened.wait(60)
    assert f"Dashboard: {opened[0]} " in result.stdout
