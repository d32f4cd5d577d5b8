"""What runs have done, in a small file beside the store.

It is separate so that a run which cannot open the store can still be recorded, and so that a run which finds nothing
new need not write to the store or publish a snapshot. Losing it loses no figure.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from plantrel.schema.operations import Alert, Run
from plantrel.store.atomic import write_atomically
from plantrel.store.places import JOURNAL, JOURNAL_LOCK, JOURNAL_RESERVE

# Over a week of runs at the default schedule.
_MAX_RUNS = 1000
_MAX_REPAIRS = 20
_LOCK_SECONDS = 30
_RESERVE_BYTES = 2048


class ReportVersion(BaseModel):
    """A report as it was last written."""

    inputs: str
    """A digest of all that went into it."""
    made_at: datetime
    files: dict[str, int]
    """The size of each, by its path in the report's folder."""
    stations: list[dict[str, Any]]
    """The headline figures, for a run that need not write it again."""
    assumptions: list[str] = []
    """What its figures take for granted, each with its remedy."""
    rows_outside_window: int = 0
    first_screen: list[str] = []
    """The first screen in short, for the terminal."""
    alerts: list[Alert]
    """Those that its figures raised."""
    refused: list[str]
    """Why station models, or files that were locked, were left out."""
    is_complete: bool = True
    """False if a locked file could not be replaced, so that the next run tries again."""
    final_issue: int = 0
    """The number of its issue, if it is the complete report of a period that has ended."""


class DeliveryFault(BaseModel):
    since: datetime
    why: str


class Journal(BaseModel):
    runs: list[Run] = []
    """The latest last."""
    editions: dict[str, ReportVersion] = {}
    """The last version of each report, by its period's label. The main report's label is empty."""
    unreachable: dict[str, str] = {}
    """Why each source or file could not be fetched by the last run."""
    sent: dict[str, list[str]] = {}
    """For each channel, the active alerts that it has been sent."""
    undelivered: dict[str, DeliveryFault] = {}
    """The channels whose last delivery failed."""
    repairs: list[tuple[datetime, str]] = []
    """What plantrel found lost or damaged, and put right."""

    def put_run(self, run: Run) -> None:
        """Add a run, or update the one that started at the same time."""
        place = next((place for place, each in enumerate(self.runs) if each.started_at == run.started_at), None)
        if place is None:
            self.runs.append(run)
        elif self.runs[place].outcome in ("running", "interrupted"):
            self.runs[place] = run

    def close_interrupted(self) -> None:
        """To be called when no run is under way."""
        detail = "It was killed, or the machine stopped."
        self.runs = [
            replace(run, outcome="interrupted", detail=detail) if run.outcome == "running" else run for run in self.runs
        ]


def read_journal(workspace: Path) -> Journal:
    journal, unsaved = _read(workspace / JOURNAL), _read(workspace / JOURNAL_RESERVE)
    for run in unsaved.runs:
        journal.put_run(run)
    for channel, keys in unsaved.sent.items():
        journal.sent[channel] = list(dict.fromkeys([*journal.sent.get(channel, []), *keys]))
    return journal


@contextmanager
def editing_journal(workspace: Path) -> Iterator[Journal]:
    """The journal, which is saved afterwards. It has its own lock, so that a run kept from the store can say so."""
    (workspace / JOURNAL).parent.mkdir(exist_ok=True)
    with FileLock(workspace / JOURNAL_LOCK, timeout=_LOCK_SECONDS):
        journal = read_journal(workspace)
        yield journal
        del journal.runs[:-_MAX_RUNS]
        unsaved = b""
        try:
            write_atomically(workspace / JOURNAL, journal.model_dump_json().encode())
        except OSError:
            unsaved = _essentials(journal, _read(workspace / JOURNAL))
            raise
        finally:
            with suppress(OSError):
                _write_reserve(workspace / JOURNAL_RESERVE, unsaved)


def note_repair(workspace: Path, message: str) -> None:
    with editing_journal(workspace) as journal:
        journal.repairs = [*journal.repairs, (datetime.now(UTC), message)][-_MAX_REPAIRS:]


def _read(path: Path) -> Journal:
    try:
        return Journal.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return Journal()


def _essentials(journal: Journal, saved: Journal) -> bytes:
    """The first and last of the runs that could not be saved, and the last failure that each channel was told of."""
    runs = [replace(run, detail=run.detail[:300]) for run in journal.runs if run not in saved.runs]
    sent = {name: [key for key in keys if key.startswith("failed_run")][-1:] for name, keys in journal.sent.items()}
    return Journal(runs=runs[:1] + runs[1:][-1:], sent=sent).model_dump_json(exclude_defaults=True).encode()


def _write_reserve(path: Path, content: bytes) -> None:
    """The reserve is overwritten in place, which a full disk still allows."""
    padded = content.ljust(_RESERVE_BYTES)
    if not path.exists():
        path.write_bytes(padded)
    elif path.read_bytes() != padded:
        with path.open("r+b") as reserve:
            reserve.write(padded)
            reserve.truncate()
