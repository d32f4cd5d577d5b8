"""The workspace behind the pages: its latest snapshot, and the runs that the dashboard starts."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from plantrel.api.direct_files import analyse_logs, in_memory
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.dashboard.runs import Runs
from plantrel.dashboard.view import Value, View
from plantrel.store.connection import Connection
from plantrel.store.places import RAW_DATA
from plantrel.store.snapshot import snapshot_path
from plantrel.workspace.settings_edits import settings_version
from plantrel.workspace.sources.files import may_be_a_log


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
        self.runs = Runs(folder)

    def latest(self) -> View | None:
        """A new view whenever a snapshot is published or the settings are edited; None before the first run."""
        with self._lock:
            snapshot = snapshot_path(self.folder)
            if snapshot is None:
                return None
            version = snapshot, settings_version(self.folder)
            if self._latest is None or self._latest[0] != version:
                self._latest = version, View(self.folder)
            return self._latest[1]

    def loaded(self) -> View:
        view = self.latest()
        if view is None or view.is_empty:
            raise NothingLoaded
        return view

    @property
    def is_new(self) -> bool:
        """Whether no log is loaded yet."""
        view = self.latest()
        return view is None or view.is_empty

    def local_logs(self) -> list[Path]:
        """The files in raw_data/ that a run would read."""
        folder = self.folder / RAW_DATA
        paths = (path for path in folder.rglob("*") if may_be_a_log(path.relative_to(folder).as_posix()))
        return sorted(path for path in paths if path.is_file())

    def read_logs(self, work: Callable[[Connection], Value]) -> Value | None:
        """Query the store or, before the first run, the files in raw_data/. None if there is no log to query."""
        if not self.is_new:
            return self.loaded().read(work)
        settings = load_settings(self.folder)
        try:
            analysis = analyse_logs(self.local_logs(), settings, self.folder)
        except PlantrelError:
            return None
        if analysis.timeline.units.is_empty():
            return None
        with in_memory(analysis.timeline, analysis.log) as con:
            return work(con)

    def close(self) -> None:
        self.runs.stop()


def _workspace(request: Request) -> Workspace:
    found: Workspace = request.app.state.workspace
    return found


Home = Annotated[Workspace, Depends(_workspace)]


def _loaded(workspace: Home) -> View:
    return workspace.loaded()


Loaded = Annotated[View, Depends(_loaded)]
