"""Lee's stratified sampling, for any model: histories with an event inside the horizon, and the one without.

The clocks that run at time 0 are independent, so the chance w that one runs out inside the horizon is known. Only such
histories are simulated, and an estimate is w × their mean + (1 − w) × the value of the history with no event.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.simulate.clocks import Clocks, set_due, start
from plantrel.models.simulate.compiling import Records, routine
from plantrel.models.simulate.sampling import sampler_cdf, sampler_quantile


@dataclass(frozen=True, eq=False)
class Stratum:
    """The histories with an event inside the horizon."""

    clocks: Ints
    clock_samplers: Ints
    chances: Floats
    """The probability that each clock runs out inside the horizon."""
    reached: Floats
    """The chance that each clock, or an earlier one, does."""

    @property
    def weight(self) -> float:
        return float(self.reached[-1]) if len(self.reached) else 0.0

    def draw(self, count: int, samplers: Records, random: np.random.Generator) -> tuple[Ints, Floats]:
        """For each history, the lowest-numbered clock that runs out inside the horizon, and when it does."""
        picks = np.searchsorted(self.reached, self.weight * (1 - random.random(count)))
        chances = self.chances[picks] * (1 - random.random(count))
        picked_samplers, times = self.clock_samplers[picks], np.empty(count)
        for sampler in np.flatnonzero(np.bincount(picked_samplers)):
            mine = picked_samplers == sampler
            times[mine] = sampler_quantile(samplers[sampler], chances[mine])
        return self.clocks[picks], times


def stratum_of(started: Clocks, horizon: float) -> Stratum:
    """From the clocks as they stand at time 0."""
    running = np.flatnonzero(np.isfinite(started.timers["due"]))
    clock_samplers = started.timers["sampler"][running]
    chances = np.array([sampler_cdf(sampler, horizon) for sampler in started.samplers])[clock_samplers]
    with np.errstate(divide="ignore"):
        return Stratum(running, clock_samplers, chances, -np.expm1(np.cumsum(np.log1p(-chances))))


@routine
def force(clocks: Clocks, forced: Any, time: float, horizon: float) -> None:
    """Make `forced` the lowest-numbered clock to run out inside the horizon. Later clocks stay as they were drawn.

    Drawing again is cheap on average: a clock that seldom outlasts the horizon is seldom passed over.
    """
    for clock in range(forced):
        while clocks.timers[clock].due <= horizon:
            start(clocks, clock, clocks.timers[clock].sampler, 0.0)
    set_due(clocks, forced, min(time, horizon))
