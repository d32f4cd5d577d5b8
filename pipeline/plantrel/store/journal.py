"""What runs have done, in a small file beside the store.

It is separate so that a run which cannot open the store can still be recorded, and so that a run which finds nothing
new need not write to the store or publish a snapshot. Losing it loses no figure.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from plantrel.schema.operations import Alert, Run
from plantrel.store.atomic import write_atomically
from plantrel.store.places import JOURNAL

# Over a week of runs at the default schedule.
_MAX_RUNS = 1000


class ReportVersion(BaseModel):
    """A report as it was last written."""

    inputs: str
    """A digest of all that went into it."""
    made_at: datetime
    files: dict[str, int]
    """The size of each, by its path in the report's folder."""
    stations: list[dict[str, Any]]
    """The headline figures, for a run that need not write it again."""
    alerts: list[Alert]
    """Those that its figures raised."""
    refused: list[str]
    """Why station models were left out."""


class Journal(BaseModel):
    runs: list[Run] = []
    """The latest last."""
    editions: dict[str, ReportVersion] = {}
    """The last version of each report, by its period's label. The main report's label is empty."""
    unreachable: dict[str, str] = {}
    """Why each source or file could not be fetched by the last run."""
    sent: dict[str, list[str]] = {}
    """For each channel, the active alerts that it has been sent."""
    webhook: str | None = None
    """The last one known, so that a run which fails on broken settings can still say so."""


def read_journal(workspace: Path) -> Journal:
    try:
        return Journal.model_validate_json((workspace / JOURNAL).read_bytes())
    except (FileNotFoundError, ValidationError):
        return Journal()


@contextmanager
def editing_journal(workspace: Path) -> Iterator[Journal]:
    """The journal, which is saved afterwards. Hold the writer's lock."""
    journal = read_journal(workspace)
    yield journal
    del journal.runs[:-_MAX_RUNS]
    write_atomically(workspace / JOURNAL, journal.model_dump_json().encode())
