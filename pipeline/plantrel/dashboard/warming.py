"""Cache warming: compute what the pages share as soon as a snapshot is published."""

from __future__ import annotations

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from plantrel.common.errors import PlantrelError
from plantrel.dashboard.pages import fleet, outlook, station, what_if
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Workspace

_LOOK_EVERY_SECONDS = 1.0
_MAX_FIRST_WAIT_SECONDS = 10.0


@contextmanager
def kept_warm(workspace: Workspace) -> Iterator[None]:
    """It is entered once the present snapshot is warm, unless that takes long."""
    warm, stopping = threading.Event(), threading.Event()
    watcher = threading.Thread(target=_watch, args=(workspace, warm, stopping))
    watcher.start()
    try:
        warm.wait(_MAX_FIRST_WAIT_SECONDS)
        yield
    finally:
        stopping.set()
        watcher.join()


def _watch(workspace: Workspace, warm: threading.Event, stopping: threading.Event) -> None:
    importlib.import_module("plantrel.planning.integer_program")
    warmed = None
    while not stopping.is_set():
        # A fault is shown to whoever asks for the page that it concerns.
        with suppress(PlantrelError, OSError):
            if (view := workspace.loaded()) is not warmed:
                warmed = view
                _warm(view)
        warm.set()
        stopping.wait(_LOOK_EVERY_SECONDS)


def _warm(view: View) -> None:
    first = view.stations[0]
    fleet.fleet_page(view)
    view.data()
    station.station_page(view, first)
    view.cause_hours(first, None)
    outlook.outlook_page(view, first)
    what_if.what_if(view, what_if.Question(station=first))
