"""Entering a run in the journal, and making its failure heard whatever else is broken."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.schema.operations import Alert, Run, RunOutcome
from plantrel.store.journal import Journal, editing_journal, read_journal

_FAILURE_ALERT_DURATION = timedelta(days=7)
_FAILED = ("failed", "interrupted")
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Channels = dict[str, Callable[[list[Alert]], None]]


class RunRecord:
    """One run's entry. A run that fails before it can `begin`, as when it gives up on the lock, still gets one."""

    def __init__(self, workspace: Path, tell: Callable[[str], None] | None = None) -> None:
        self.workspace, self._tell = workspace, tell
        self._run: Run | None = None

    def begin(self) -> None:
        """Hold the writer's lock."""
        self._run = Run(datetime.now(UTC))
        with editing_journal(self.workspace) as journal:
            journal.close_interrupted()
            journal.put_run(self._run)

    def end(self, outcome: RunOutcome, detail: str) -> None:
        now = datetime.now(UTC)
        self._run = Run(self._run.started_at if self._run else now, now, outcome, detail)
        with editing_journal(self.workspace) as journal:
            journal.put_run(self._run)

    @contextmanager
    def reporting_failure(self, channels: Callable[[], Channels] = dict) -> Iterator[None]:
        """If blocks are nested, the innermost reports, with the `channels` that are open there."""
        try:
            yield
        except BaseException as error:
            self.fail(error, channels())
            raise

    def fail(self, error: BaseException, channels: Channels | None = None) -> None:
        from plantrel.workspace.notify import send_alerts

        if self._run and self._run.outcome in ("failed", "stopped"):
            return
        # The alert must go out even if nothing can be written.
        with suppress(OSError):
            self.end(*_outcome(error))
        if self._run and self._run.outcome == "failed":
            journal = Journal()
            with suppress(OSError):
                journal = read_journal(self.workspace)
            journal.put_run(self._run)
            alerts = list(failed_runs(journal.runs, datetime.now(UTC)))
            for fault in send_alerts(self.workspace, alerts, channels or {}, is_complete=False):
                if self._tell:
                    self._tell(fault)


def _outcome(error: BaseException) -> tuple[RunOutcome, str]:
    # A panic in polars is no Exception either, but it is a failure.
    if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
        return "stopped", "It was asked to stop."
    if isinstance(error, PlantrelError):
        return "failed", str(error)
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        return "failed", f"The disk is full ({error.strerror}). Free some space and run again: nothing is lost."
    return "failed", f"{type(error).__name__}: {error}"


def failed_runs(runs: Sequence[Run], now: datetime) -> Iterator[Alert]:
    """One alert for each series of failures, however long it goes on."""
    ended = [run for run in runs if run.outcome not in ("running", "stopped")]
    for failed, group in groupby(ended, key=lambda run: run.outcome in _FAILED):
        series = list(group)
        first, last = series[0], series[-1]
        if failed and (last is ended[-1] or now - last.started_at < _FAILURE_ALERT_DURATION):
            which = "The run" if len(series) == 1 else f"{len(series)} runs in a row, up to that"
            message = f"{which} of {last.started_at:%Y-%m-%d %H:%M} UTC failed. {last.detail}"
            yield Alert("failed_run", f"{first.started_at:%Y-%m-%dT%H:%M:%S.%f}Z", message)
