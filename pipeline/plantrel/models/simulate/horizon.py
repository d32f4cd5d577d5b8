"""Histories from the initial state: values at given times, R(t), and totals over a mission (Hora's indicators)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.simulate.batches import MAX_EVENTS_PER_HISTORY, TooManyEvents, stream
from plantrel.models.simulate.clocks import Clocks, next_due
from plantrel.models.simulate.compiling import inlined
from plantrel.models.simulate.process import Process, advance, first_at_least, restart
from plantrel.models.simulate.strata import Stratum, force, stratum_of
from plantrel.models.simulate.tallies import (
    Estimate,
    Tally,
    histogram,
    mean_of,
    moments,
    percentiles,
    unseen,
    unseen_chance,
)
from plantrel.models.specs.common import ModelSpec

RARE_BELOW = 0.5
"""By default the first event is forced when its chance inside the horizon is under this."""
_DOWNTIME, _FAILURES, _FIRST_FAILURE = range(3)
_DOWN, _DEFICIENCY, _DEFICIENCY_SQUARED = range(3)


class _Plan(NamedTuple):
    times: Floats
    """Rising."""
    mission: float
    horizon: float
    demand: float
    step: float


@dataclass(frozen=True, eq=False)
class HorizonStudy:
    name: ClassVar[str] = "horizon"
    process: Process
    plan: _Plan
    stratum: Stratum | None = None
    """The histories that are sampled, if not all."""
    starts_down: bool = False
    first_deficiency: float = 0.0

    @property
    def weight(self) -> float:
        return self.stratum.weight if self.stratum else 1.0

    @property
    def _quiet_downtime(self) -> float:
        """The downtime of a history in which nothing happens."""
        return self.plan.mission if self.starts_down else 0.0

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        parts, clocks = self.process.fresh(random)
        forced = (
            self.stratum.draw(count, self.process.samplers, random) if self.stratum and self.weight else _unforced()
        )
        totals, at_times = np.zeros((3, count)), np.zeros((3, len(self.plan.times)))
        TooManyEvents.unless(self.process.compiled(_histories)(parts, clocks, self.plan, *forced, totals, at_times))
        first_failures = np.sort(totals[_FIRST_FAILURE])
        sums = {
            "at_times": at_times,
            "failed_by": np.searchsorted(first_failures, [*self.plan.times, self.plan.mission], "right").astype(float),
            "failed": np.isfinite(first_failures).sum(),
            "downtime": moments(totals[_DOWNTIME]),
            "failures": moments(totals[_FAILURES]),
        }
        if self.plan.mission:
            sums["histogram"] = histogram(totals[_DOWNTIME], self.plan.mission)
        return Tally(count, int(parts.gauge["events"][0]), sums)

    def relative_error(self, tally: Tally) -> float:
        """Of the mission's downtime, and of the risk at each time that has a tenth of the highest or more."""
        down = tally.sums["at_times"][_DOWN][self.plan.times > 0]
        watched = [self._chance(down[down >= down.max() / 10].min(), tally)] if len(down) else []
        watched += [self._downtime(tally)] if self.plan.mission else []
        return max((each.relative_error for each in watched), default=0.0)

    def transient(self, tally: Tally, time: float) -> dict[str, Estimate]:
        place = int(np.searchsorted(self.plan.times, time))
        at_time = tally.sums["at_times"][:, place]
        down, failed = self._chance(at_time[_DOWN], tally), self._chance(tally.sums["failed_by"][place], tally)
        deficiency = self._mean(at_time[_DEFICIENCY:], tally, self.first_deficiency, self.plan.demand)
        if time == 0:
            down = failed = Estimate(float(self.starts_down), 0.0)
            deficiency = Estimate(self.first_deficiency, 0.0)
        figures = {"availability": down.complement(), "lolp": down, **self._reliability(failed)}
        return figures | ({} if self.process.demand is None else {"expected_deficiency": deficiency})

    def mission(self, tally: Tally) -> dict[str, Estimate]:
        quiet = histogram(np.array([self._quiet_downtime]), self.plan.mission)
        spread = percentiles(tally.sums["histogram"], (0.5, 0.9, 0.99), self.weight, quiet)
        return {
            "downtime": self._downtime(tally),
            "failures": self._mean(tally.sums["failures"], tally, 0.0, 1.0),
            **self._reliability(self._chance(tally.sums["failed_by"][-1], tally)),
            **dict(zip(("downtime_p50", "downtime_p90", "downtime_p99"), spread, strict=True)),
        }

    def variance_gain(self, tally: Tally) -> float | None:
        """How many plain histories one forced history is worth, for the downtime or else the risk at the last time."""
        sums = tally.sums["downtime"] if self.plan.mission else tally.sums["at_times"][_DOWN, -1].repeat(2)
        quiet, weight = (self.plan.mission or 1.0) if self.starts_down else 0.0, self.weight
        mean, square = sums / tally.histories
        if not self.stratum or not weight or square <= mean**2:
            return None
        return float((1 + (1 - weight) * (mean - quiet) ** 2 / (square - mean**2)) / weight)

    def _reliability(self, failed: Estimate) -> dict[str, Estimate]:
        """No figure is called `unreliability`: only its bound is shown."""
        if self.starts_down:
            return {"reliability": Estimate(0.0, 0.0)}
        return {"reliability": failed.complement(), "unreliability": failed}

    def _downtime(self, tally: Tally) -> Estimate:
        return self._mean(tally.sums["downtime"], tally, self._quiet_downtime, self.plan.mission)

    def _chance(self, seen: float, tally: Tally) -> Estimate:
        estimate = self._mean(np.array([seen, seen]), tally, float(self.starts_down), 1.0)
        if seen == tally.histories and estimate.value == 1 and self.weight:
            return Estimate(1.0, None, complement_bound=self.weight * unseen_chance(tally.histories))
        return estimate

    def _mean(self, sums: Floats, tally: Tally, quiet: float, largest: float) -> Estimate:
        """Both strata together, where the history with no event has the value `quiet`."""
        known = (1 - self.weight) * quiet
        if not sums[0] and not known:
            return unseen(self.weight * unseen_chance(tally.histories) * largest)
        mean, error = mean_of(sums, tally.histories)
        # Where all histories agreed, a rarer kind may still exist: the error is then what one of them weighs.
        return Estimate(self.weight * mean + known, self.weight * (error or (mean or largest) / tally.histories))


def horizon_study(process: Process, spec: ModelSpec) -> HorizonStudy:
    times, mission = np.unique(np.array(spec.times, float)), spec.mission_time or 0.0
    plan = _Plan(times, mission, float(times.max(initial=mission)), float(process.demand or 0), process.step)
    # A history that ends before time 0 leaves the clocks and the gauge as they begin.
    parts, clocks = process.fresh(stream(0, "start"))
    unused = np.zeros((3, 1)), np.zeros((3, len(times)))
    process.compiled(_histories)(parts, clocks, plan._replace(horizon=-1.0), *_unforced(), *unused)
    stratum, sampling = stratum_of(clocks, plan.horizon), spec.simulation.sampling
    stratified = sampling == "stratified" or (sampling == "auto" and stratum.weight < RARE_BELOW)
    down = bool(parts.gauge["margin"][0] < 0)
    deficiency = max(plan.demand - plan.step * float(parts.gauge["level"][0]), 0.0) if down else 0.0
    return HorizonStudy(process, plan, stratum if stratified else None, down, deficiency)


def _unforced() -> tuple[Ints, Floats]:
    return np.zeros(0, np.int64), np.zeros(0)


def _histories(
    parts: Any, clocks: Clocks, plan: _Plan, forced: Ints, forced_times: Floats, totals: Floats, at_times: Floats
) -> bool:
    for history in range(totals.shape[1]):
        restart(parts, clocks)
        if len(forced):
            force(clocks, forced[history], forced_times[history], plan.horizon)
        if not _follow(parts, clocks, plan, totals, history, at_times):
            return False
    return True


@inlined
def _follow(parts: Any, clocks: Clocks, plan: _Plan, totals: Floats, history: int, at_times: Floats) -> bool:
    gauge = parts.gauge[0]
    last_event = gauge.events + MAX_EVENTS_PER_HISTORY
    totals[_FIRST_FAILURE, history] = np.inf
    now, until, was_down = 0.0, next_due(clocks), gauge.margin < 0
    while gauge.events <= last_event:
        down = gauge.margin < 0
        if down:
            totals[_FIRST_FAILURE, history] = min(totals[_FIRST_FAILURE, history], now)
            if now <= plan.mission:
                totals[_DOWNTIME, history] += min(until, plan.mission) - now
                totals[_FAILURES, history] += not was_down
            deficiency = max(plan.demand - plan.step * gauge.level, 0.0)
            place = first_at_least(plan.times, now)
            while place < len(plan.times) and plan.times[place] < until:
                at_times[_DOWN, place] += 1
                at_times[_DEFICIENCY, place] += deficiency
                at_times[_DEFICIENCY_SQUARED, place] += deficiency * deficiency
                place += 1
        if until > plan.horizon:
            return True
        now, was_down = until, down
        until = advance(parts, clocks, now, last_event)
    return False
