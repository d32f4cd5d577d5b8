"""What a unit's failures and repairs were like up to some time: the basis of every forecast."""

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


def experience_of(lives: Sequence[UnitHistory], until: float) -> list[Experience]:
    times = [life.repair_times(until=min(until, life.closes)) for life in lives]
    borrows = [len(complete) < MIN_TO_CHOOSE for complete, _ in times]
    of_station = pooled_fit(times) if any(borrows) else None
    found = []
    for life, own, borrowed in zip(lives, times, borrows, strict=True):
        end = min(max(until, life.opens), life.closes)
        found.append(
            Experience(
                sum(map(len, own)),
                float(life.service_by(end)),
                end - life.opens - float(life.forced_by(end)),
                of_station if borrowed else fit_durations(*own),
                borrowed and len(lives) > 1,
            )
        )
    return found
