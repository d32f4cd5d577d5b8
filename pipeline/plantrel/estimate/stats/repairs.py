"""Fitted repair times: of each unit, and of an outage that is under way."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.distributions.families import Distribution
from plantrel.estimate.stats.fits import MIN_TO_CHOOSE, DurationFit, fit_durations
from plantrel.estimate.stats.unit_history import UnitHistory

# The logarithms of repair times in public GADS fleets have a standard deviation of 1.8 to 2.0.
_USUAL_LOG_SD = 1.8
_USUAL_REPAIR_HOURS = 12.0


@dataclass(frozen=True)
class Experience:
    failures: int
    service_hours: float
    repairs: DurationFit | None
    """The whole station's, if the unit has too few of its own."""


def pooled_fit(times: Iterable[tuple[Floats, Floats]]) -> DurationFit | None:
    """One fit to several units' complete and censored times; None if none is complete."""
    complete, censored = (np.concatenate(part) for part in zip(*times, strict=True))
    return fit_durations(complete, censored) if len(complete) else None


def experience_of(histories: Sequence[UnitHistory]) -> list[Experience]:
    times = [history.repair_times() for history in histories]
    borrows = [len(complete) < MIN_TO_CHOOSE for complete, _ in times]
    of_station = pooled_fit(times) if any(borrows) else None
    return [
        Experience(sum(map(len, own)), history.service_hours, of_station if borrowed else fit_durations(*own))
        for history, own, borrowed in zip(histories, times, borrows, strict=True)
    ]


def still_out(complete: Floats, censored: Floats, age_hours: float, hours_ahead: Floats) -> Floats:
    """The chance that an outage goes on, given its age a: S(a + t) / S(a).

    S is the survival curve fitted to n like outages. With the weight 1 / (n + 1), the chance that this one outlasts
    them all, it is instead a lognormal about their median with the long tail of real repairs. That tail takes over once
    an outage is older than the fit can explain, and stands alone when there are too few outages to fit.

    Args:
        complete: The lengths of like outages that ended, in hours.
        censored: The hours so far of those that have not.
        age_hours: How long this outage has lasted.
        hours_ahead: The times t, in hours from now.

    Returns:
        The chance at each time.
    """
    times = age_hours + np.append(0.0, hours_ahead)
    median = np.exp(np.log(complete).mean()) if len(complete) else max(age_hours, _USUAL_REPAIR_HOURS)
    survival = Distribution("lognormal", _USUAL_LOG_SD, float(median)).survival(times)
    if len(complete) >= MIN_TO_CHOOSE:
        survival = survival + len(complete) * fit_durations(complete, censored).distribution.survival(times)
    return np.asarray(survival[1:] / survival[0])
