"""The workspace behind the pages: its latest snapshot, and the runs that the dashboard starts."""

from __future__ import annotations

import subprocess
import sys
import threading
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import SETTINGS_FILE
from plantrel.dashboard.view import View
from plantrel.store.snapshot import snapshot_path


class NothingLoaded(PlantrelError):
    def __init__(self) -> None:
        remedy = "Upload a log on the Data page, or put one in raw_data/ and run `plantrel run`."
        super().__init__("No outage log has been loaded yet", rule="store", remedy=remedy)


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.writing = threading.Lock()
        """Held while the dashboard writes a file of the workspace."""
        self._lock = threading.Lock()
        self._latest: tuple[object, View] | None = None
        self._runs: list[subprocess.Popen[bytes]] = []

    def latest(self) -> View | None:
        """A new view whenever a snapshot is published or the settings are edited; None before the first run."""
        with self._lock:
            snapshot = snapshot_path(self.folder)
            if snapshot is None:
                return None
            version = snapshot, (self.folder / SETTINGS_FILE).read_bytes()
            if self._latest is None or self._latest[0] != version:
                self._latest = version, View(self.folder)
            return self._latest[1]

    def loaded(self) -> View:
        view = self.latest()
        if view is None or view.is_empty:
            raise NothingLoaded
        return view

    @property
    def is_running(self) -> bool:
        return any(run.poll() is None for run in self._runs)

    def start_run(self) -> None:
        """In a process of its own, so that pages stay quick. One more may queue behind it, for newer files."""
        with self._lock:
            self._runs = [run for run in self._runs if run.poll() is None]
            if len(self._runs) < 2:
                command = [sys.executable, "-P", "-m", "plantrel", "run", str(self.folder), "--direct"]
                self._runs.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL))

    def close(self) -> None:
        """A run that is stopped leaves the store whole, and the next one does its work."""
        for run in self._runs:
            run.terminate()
            run.wait()


def _workspace(request: Request) -> Workspace:
    found: Workspace = request.app.state.workspace
    return found


Home = Annotated[Workspace, Depends(_workspace)]


def _loaded(workspace: Home) -> View:
    return workspace.loaded()


Loaded = Annotated[View, Depends(_loaded)]
