"""What running a workspace leaves behind: file versions, corrections, alerts and runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from plantrel.common.redaction import redact

FileState = Literal["loaded", "copy", "refused", "replaced", "renamed", "removed", "withdrawn"]
CorrectionKind = Literal["reclassify", "amend", "exclude", "release"]
AlertKind = Literal[
    "missed_target",
    "worsening_trend",
    "silent_station",
    "quarantine_jump",
    "failed_run",
    "refused_file",
    "shrunken_file",
    "outside_window",
    "changed_period",
    "unmatched_correction",
    "failed_delivery",
    "repaired_store",
]
RunOutcome = Literal["running", "done", "files_refused", "failed", "interrupted", "stopped"]


@dataclass(frozen=True)
class FileVersion:
    """One content of one file. Only the records of a `loaded` version count."""

    version_id: int
    file: str
    sha256: str
    size_bytes: int
    arrived_at: datetime
    state: FileState
    records: int = 0
    problem: str | None = None
    """Why it was refused or withdrawn, or which file it is a copy of."""


@dataclass(frozen=True)
class Correction:
    """A person's decision about a record, which is named as it was read when the decision was made."""

    correction_id: int
    kind: CorrectionKind
    changes: dict[str, Any]
    """The new value of each field that it sets; times are ISO 8601 text."""
    reason: str
    author: str
    made_at: datetime
    undone_at: datetime | None
    file: str
    sheet: str | None
    line: int | None
    station: str
    unit: str | None
    start: datetime | None
    cause: str | None
    matches: int
    """How many records it applies to now: none once it is undone, or when its record has left the files."""

    @property
    def summary(self) -> str:
        """What it does, such as `reclassify: state = turbine`."""
        changes = ", ".join(f"{name} = {value}" for name, value in self.changes.items())
        return f"{self.kind}: {changes}" if changes else self.kind


@dataclass(frozen=True)
class Alert:
    """Something that needs a person's attention."""

    kind: AlertKind
    subject: str
    """What it is about. An alert is sent once for as long as its kind and subject stay the same."""
    message: str
    station: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", redact(self.message))


@dataclass(frozen=True)
class FigureChange:
    """A unit's figure in a period already reported, which has changed since."""

    period: str
    reported_at: datetime
    station: str
    unit: str
    figure: str
    """A column of `unit_indices.csv`."""
    before: float | None
    after: float | None


@dataclass(frozen=True)
class Run:
    started_at: datetime
    finished_at: datetime | None = None
    outcome: RunOutcome = "running"
    detail: str = ""
    """What it did, or why it failed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "detail", redact(self.detail))


@dataclass(frozen=True)
class Comment:
    """What an engineer wrote on a period, or on one outage. It is printed in the period's PDFs."""

    station: str | None
    """As the report spells it. None for a comment on the whole fleet."""
    text: str = ""
    unit: str | None = None
    start: datetime | None = None
    """When the outage began. None for a comment on the period."""
    root_cause: str = ""
    action: str = ""
    owner: str = ""
    author: str = ""

    def is_about(self, outage: Mapping[str, Any]) -> bool:
        return (self.station, self.unit, self.start) == (outage["station"], outage["unit"], outage["start"])


@dataclass(frozen=True)
class Provenance:
    """What made a report, and what its reader should know besides the figures."""

    version: str
    made_at: datetime
    settings_sha256: str
    """Of `plantrel.toml`."""
    files: tuple[FileVersion, ...] = ()
    """The versions that count, then those that stand refused."""
    corrections: tuple[Correction, ...] = ()
    """Those in force."""
    alerts: tuple[Alert, ...] = ()
    changes: tuple[FigureChange, ...] = ()
    """For a period: what differs from its previous issue."""
    comments: tuple[Comment, ...] = ()


@dataclass(frozen=True)
class Status:
    """A workspace's recent runs, active alerts and latest files."""

    runs: tuple[Run, ...] = ()
    """The latest first."""
    alerts: tuple[Alert, ...] = ()
    last_arrivals: dict[str, datetime] = field(default_factory=dict)
    """When a file last brought news of each station."""
