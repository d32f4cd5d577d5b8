"""Ending a run that is interrupted or takes too long."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from plantrel.common.errors import PlantrelError
from plantrel.workspace.runs import RunRecord


class Watchdog:
    """It notes a reason to stop, which `check` raises between steps.

    Args:
        record: Gets the failure as soon as the time is up, since a stuck run may never reach another step.
        on_timeout: Then called with the error, from another thread. A program that owns its process exits there.
    """

    def __init__(self, record: RunRecord, on_timeout: Callable[[PlantrelError], None] | None = None) -> None:
        self.record, self._on_timeout = record, on_timeout
        self._reason: BaseException | None = None

    def check(self) -> None:
        if self._reason:
            raise self._reason

    @contextmanager
    def time_limit(self, minutes: float) -> Iterator[None]:
        timer = threading.Timer(minutes * 60, self._time_out, [minutes])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

    def _time_out(self, minutes: float) -> None:
        remedy = "Nothing is lost. Check the sources, or raise `run_timeout_minutes` in plantrel.toml."
        error = PlantrelError(f"The run passed its limit of {minutes:g} minutes", rule="timeout", remedy=remedy)
        self._reason = error
        self.record.fail(error)
        if self._on_timeout:
            self._on_timeout(error)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """DuckDB and polars turn Ctrl-C into errors of their own, which would pass for a failure or a bad file."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self._reason = KeyboardInterrupt()
            raise KeyboardInterrupt

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        except Exception:
            if isinstance(self._reason, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
