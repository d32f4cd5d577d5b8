"""The runs that the dashboard starts. Each has a process of its own, so that pages stay quick."""

from __future__ import annotations

import gc
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from plantrel.common.errors import PlantrelError


@dataclass(frozen=True)
class RunProgress:
    running: bool = False
    doing: str = ""
    done: float = 0
    """The share of the present run that is done."""


class Runs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.progress = folder, RunProgress()
        self.has_crashed = False
        """Whether the last run's process ended without saying how the run went."""
        self._lock = threading.Lock()
        self._waiting: list[str] = []
        self._process: subprocess.Popen[str] | None = None
        self._worker: threading.Thread | None = None

    def start(self, period: str = "") -> None:
        """Queue a run for the main report or a period's, unless the same is waiting already."""
        with self._lock:
            if period not in self._waiting:
                self._waiting.append(period)
            if not self.progress.running:
                self.progress = RunProgress(True, "Starting")
                self._worker = threading.Thread(target=self._work)
                self._worker.start()

    def stop(self) -> None:
        """A run that is stopped leaves the store whole, and the next one does its work."""
        with self._lock:
            self._waiting.clear()
            if self._process:
                self._process.terminate()
        if self._worker:
            self._worker.join()

    def _work(self) -> None:
        while process := self._launch_next():
            with process:
                for line in process.stdout or ():
                    with suppress(ValueError, TypeError):
                        self.progress = RunProgress(True, *json.loads(line))
            self.has_crashed = process.returncode != 0

    def _launch_next(self) -> subprocess.Popen[str] | None:
        with self._lock:
            self._process = None
            try:
                self._process = self._launch(self._waiting.pop(0)) if self._waiting else None
            finally:
                self.progress = RunProgress(True, "Starting") if self._process else RunProgress()
            return self._process

    def _launch(self, period: str) -> subprocess.Popen[str]:
        command = [sys.executable, "-P", "-m", __name__, str(self.folder), period]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)


def _run_and_report(folder: str, period: str) -> None:
    """As `plantrel run --direct`, with a line of JSON for each step. A failure is in the workspace's journal."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    from plantrel import flows

    def report(doing: str, done: float = 0) -> None:
        print(json.dumps([doing, done]), flush=True)

    with suppress(PlantrelError, OSError, KeyboardInterrupt):
        flows.run(folder, True, period or None, progress=report, tell=report, on_timeout=lambda _: os._exit(1))
    # This spares the last collection, which Python makes as it exits.
    gc.freeze()


if __name__ == "__main__":
    _run_and_report(*sys.argv[1:])
