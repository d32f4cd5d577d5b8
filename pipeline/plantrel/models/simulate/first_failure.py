"""Histories from the initial state to the first failure, for its mean time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.simulate.batches import MAX_EVENTS_PER_HISTORY, TooManyEvents, stream
from plantrel.models.simulate.clocks import Clocks, next_due
from plantrel.models.simulate.compiling import inlined
from plantrel.models.simulate.process import Process, advance, restart
from plantrel.models.simulate.tallies import Estimate, Tally, mean_of, moments

TRIAL_HISTORIES = 20
MAX_TRIAL_EVENTS = 300_000


@dataclass(frozen=True, eq=False)
class FirstFailureStudy:
    name: ClassVar[str] = "first_failure"
    process: Process
    max_events: int = MAX_EVENTS_PER_HISTORY

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        """A history that never fails is not dropped, which would bias the mean: it ends the study."""
        parts, clocks = self.process.fresh(random)
        times = np.zeros(count)
        TooManyEvents.unless(self.process.compiled(_first_failures)(parts, clocks, self.max_events, times))
        return Tally(count, int(parts.gauge["events"][0]), {"times": moments(times), "failed": np.array(count)})

    def relative_error(self, tally: Tally) -> float:
        return self.mttf(tally).relative_error

    def mttf(self, tally: Tally) -> Estimate:
        return Estimate(*mean_of(tally.sums["times"], tally.histories))


def events_to_first_failure(process: Process, seed: int) -> float:
    """Their mean in a short trial. Raises `TooManyEvents` if the first failure is too far off, or never comes."""
    trial = FirstFailureStudy(process, MAX_TRIAL_EVENTS).sample(TRIAL_HISTORIES, stream(seed, "trial"))
    return trial.events / trial.histories


def _first_failures(parts: Any, clocks: Clocks, max_events: int, times: Floats) -> bool:
    for history in range(len(times)):
        times[history] = _first_failure(parts, clocks, max_events)
        if times[history] == np.inf:
            return False
    return True


@inlined
def _first_failure(parts: Any, clocks: Clocks, max_events: int) -> float:
    restart(parts, clocks)
    gauge = parts.gauge[0]
    last_event = gauge.events + max_events
    now, until = 0.0, next_due(clocks)
    while gauge.margin >= 0:
        if until == np.inf or gauge.events > last_event:
            return np.inf
        now = until
        until = advance(parts, clocks, now, last_event)
    return now
