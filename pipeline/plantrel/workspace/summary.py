"""What a run did."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantrel.common.formatting import count_text
from plantrel.reports.display import Displayed, View
from plantrel.schema.operations import Alert


@dataclass(frozen=True, repr=False)
class RunSummary(Displayed):
    reports: tuple[Path, ...]
    """The `index.html` of each report that is now up to date; none while no file is loaded."""
    stations: tuple[dict[str, Any], ...]
    """The headline figures of each station in the last of those reports."""
    rows: dict[str, int]
    """How many of all the records read have each of the six statuses."""
    loaded: tuple[str, ...]
    """The files that this run read."""
    waiting: tuple[str, ...]
    """Files that are still being copied, which a later run will read."""
    refused: tuple[str, ...]
    """Why each file, source or station model was left out. The rest was done."""
    alerts: tuple[Alert, ...] = ()
    notes: tuple[str, ...] = ()
    first_screen: tuple[str, ...] = ()
    """The scorecard, the change and the actions of the last of those reports, as lines of text."""
    assumptions: tuple[str, ...] = ()
    """What that report takes for granted because the settings do not say, each with its remedy."""
    rows_outside_window: int = 0
    """The counted records that lie wholly outside the stated window or their unit's service dates."""

    @property
    def headline(self) -> str:
        loaded = f"{count_text(len(self.loaded), 'file')} loaded" if self.loaded else "No new files"
        others = {"waiting": self.waiting, "refused": self.refused}
        return ", ".join([loaded, *(f"{len(names)} {word}" for word, names in others.items() if names)]) + "."

    def _view(self) -> View:
        reports = [f"Report: {path}" for path in self.reports]
        columns = ("station", "units", "failures", "forced_outage_hours", "equivalent_availability", "efor")
        return View(self.headline, "stations", columns, [*self.refused, *reports, *self.assumptions, *self.notes])
