"""A unit's failure count and fitted repair distribution, from its history up to a given time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.estimate.stats.fits import MIN_TO_CHOOSE, DurationFit, fit_durations
from plantrel.estimate.stats.unit_history import UnitHistory


@dataclass(frozen=True)
class Experience:
    failures: int
    service_hours: float
    unforced_hours: float
    """The hours not on forced outage, of which the service hours are a part."""
    repairs: DurationFit | None
    borrowed: bool
    """The repairs are the whole station's, since the unit has too few of its own."""


def pooled_fit(times: Iterable[tuple[Floats, Floats]]) -> DurationFit | None:
    """One fit to several units' complete and censored times; None if none is complete."""
    complete, censored = (np.concatenate(part) for part in zip(*times, strict=True))
    return fit_durations(complete, censored) if len(complete) else None


def experience_of(histories: Sequence[UnitHistory], until: float) -> list[Experience]:
    times = [history.repair_times(until=min(until, history.closes)) for history in histories]
    borrows = [len(complete) < MIN_TO_CHOOSE for complete, _ in times]
    of_station = pooled_fit(times) if any(borrows) else None
    found = []
    for history, own, borrowed in zip(histories, times, borrows, strict=True):
        end = min(max(until, history.opens), history.closes)
        found.append(
            Experience(
                sum(map(len, own)),
                float(history.service_by(end)),
                end - history.opens - float(history.forced_by(end)),
                of_station if borrowed else fit_durations(*own),
                borrowed and len(histories) > 1,
            )
        )
    return found
