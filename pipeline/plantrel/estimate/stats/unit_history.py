"""One unit's history as arrays, in hours since 1970, for the statistics that need single events."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from plantrel.common.arrays import Floats

MINUTE_HOURS = 1 / 60


@dataclass(frozen=True)
class UnitHistory:
    unit_id: str
    unit: str
    opens: float
    closes: float
    spells: pl.DataFrame
    """As `spells_in` gives them, with `start` and `end` in hours."""

    @cached_property
    def _forced(self) -> tuple[pl.DataFrame, NDArray[np.intp], NDArray[np.intp]]:
        """The forced spells, and where among them each failure has its first and its last."""
        forced = self.spells.filter(self.spells["kind"] == "forced")
        opening = forced["begins"].to_numpy(writable=True)
        opening[:1] = True
        return forced, np.flatnonzero(opening), np.flatnonzero(np.roll(opening, -1))

    @cached_property
    def failures(self) -> Failures:
        forced, first, last = self._forced
        return Failures(
            forced["start"].to_numpy()[first],
            forced["end"].to_numpy()[last],
            np.add.reduceat(forced["hours"].to_numpy(), first),
            forced["begins"].to_numpy()[first],
            forced["ends"].to_numpy()[last],
            forced["state"].to_numpy()[first],
        )

    @cached_property
    def _stops(self) -> tuple[Floats, Floats]:
        stopped = (self.spells["kind"] != "derated").to_numpy()
        return self.spells["start"].to_numpy()[stopped], self.spells["end"].to_numpy()[stopped]

    def service_by(self, times: Floats | float) -> Floats:
        """The service hours from the window's start to each time."""
        return np.asarray(times - self.opens - covered_by(*self._stops, times))

    def forced_by(self, times: Floats | float) -> Floats:
        forced = self._forced[0]
        return covered_by(forced["start"].to_numpy(), forced["end"].to_numpy(), times)

    @property
    def service_hours(self) -> float:
        return float(self.service_by(self.closes))

    @property
    def failure_service_hours(self) -> Floats:
        """The service hours run by each failure that began in the window."""
        return self.service_by(self.failures.starts[self.failures.begun])

    def up_times(self) -> tuple[Floats, Floats]:
        """Service hours between failures, counted from the window's start; and the last run, which has not ended."""
        runs = np.diff(self.failure_service_hours, prepend=0.0, append=self.service_hours)
        # A failed start follows no service at all. It stands as the shortest time that a log can show.
        return np.maximum(runs[:-1], MINUTE_HOURS), runs[-1:][runs[-1:] >= MINUTE_HOURS]

    def repair_times(self, state: str | None = None) -> tuple[Floats, Floats]:
        """The repairs that began in the window: those completed, and any still going on at its end."""
        events = self.failures
        chosen = events.begun & (state is None or events.states == state)
        return events.hours[chosen & events.completed], self.closes - events.starts[chosen & ~events.completed]


@dataclass(frozen=True)
class Failures:
    """The failures with hours in the window, cut to it."""

    starts: Floats
    ends: Floats
    hours: Floats
    begun: NDArray[np.bool_]
    completed: NDArray[np.bool_]
    states: NDArray[np.object_]


def covered_by(starts: Floats, ends: Floats, times: Floats | float) -> Floats:
    """The hours before each time that lie in these ordered spans, which must not overlap."""
    begun = np.searchsorted(starts, times, side="right")
    return np.asarray(
        np.append(0.0, np.cumsum(ends - starts))[begun] - np.maximum(np.append(-np.inf, ends)[begun] - times, 0)
    )


def unit_histories(windows: pl.DataFrame, spells: pl.DataFrame) -> list[UnitHistory]:
    """The history of each unit that has time in its window, from `Windows.frame` and `spells_in`."""
    in_hours = pl.col("start", "end").dt.epoch("us") / 3.6e9
    spells = spells.select("unit_id", in_hours, "hours", "kind", "state", "begins", pl.col("ends").fill_null(False))
    of_unit = spells.partition_by("unit_id", as_dict=True)
    return [
        UnitHistory(unit_id, unit, opens, closes, of_unit.get((unit_id,), spells.clear()))
        for unit_id, unit, opens, closes in windows.select("unit_id", "unit", in_hours).iter_rows()
        if opens < closes
    ]


def time_at(hours: float) -> datetime:
    """The instant that lies so many hours after 1970."""
    return datetime.fromtimestamp(round(hours * 3600), UTC)
