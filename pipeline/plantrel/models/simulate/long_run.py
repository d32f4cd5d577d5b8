"""Steady values as ratios over long runs.

A run begins with a warm-up that is thrown away. A chain's run then ends only in the state in which it began, so it is a
whole number of regenerative cycles. Runs are independent, which gives the standard errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.models.simulate.batches import MAX_EVENTS_PER_HISTORY, TooManyEvents, stream
from plantrel.models.simulate.clocks import Clocks, next_due
from plantrel.models.simulate.compiling import inlined
from plantrel.models.simulate.process import Process, advance, first_at_least, restart
from plantrel.models.simulate.tallies import (
    UNDEFINED,
    UNSEEN_EVENTS,
    Estimate,
    Tally,
    paired_moments,
    ratio_of,
    unseen,
    unseen_chance,
)

MIN_RUNS = 100
EVENTS_PER_RUN = 4000
_MAX_RUN = 1e10
"""In the model's shortest mean times. Past it, a float could no longer tell the ends of a short time apart."""
_MAX_CELLS = 2**14
_TIME, _UP, _DOWN, _FAILURES, _DEFICIENCY, _LOST = range(6)
_RATIOS = {
    "lolp": (_DOWN, _TIME),
    "frequency": (_FAILURES, _TIME),
    "expected_deficiency": (_DEFICIENCY, _TIME),
    "mean_up_time": (_UP, _FAILURES),
    "mean_down_time": (_DOWN, _FAILURES),
    "availability": (_UP, _TIME),
    "lost": (_LOST, _TIME),
}


class _Plan(NamedTuple):
    warm_up: float
    length: float
    regenerates: bool
    passing: Bools
    levels: Ints
    full_level: int
    demand: float
    step: float


@dataclass(frozen=True, eq=False)
class LongRunStudy:
    """Its histories are the runs."""

    name: ClassVar[str] = "long_run"
    process: Process
    warm_up: float
    length: float
    events_per_run: float = EVENTS_PER_RUN

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        rows = max(1, _MAX_CELLS // max(1, len(self.process.levels)))
        return sum((self._runs(min(rows, count - done), random) for done in range(0, count, rows)), Tally())

    def relative_error(self, tally: Tally) -> float:
        return self.steady(tally)["lolp"].relative_error

    def steady(self, tally: Tally) -> dict[str, Estimate]:
        figures = self._ratios(tally)
        del figures["lost"]
        if not figures["lolp"].value:
            chance = self._unseen_share(tally)
            figures["lolp"], figures["expected_deficiency"] = (
                unseen(chance),
                unseen(chance * (self.process.demand or 0)),
            )
            figures["availability"] = figures["lolp"].complement()
        elif not figures["availability"].value:
            figures["availability"] = unseen(unseen_chance(tally.histories))
            figures["lolp"] = figures["availability"].complement()
        if not figures["frequency"].value:
            figures["frequency"] = self._unseen_frequency(tally)
        if self.process.demand is None:
            del figures["expected_deficiency"]
        return figures

    def incapability_factor(self, tally: Tally) -> Estimate:
        lost = self._ratios(tally)["lost"]
        return lost if lost.value else unseen(self._unseen_share(tally))

    def by_level(self, tally: Tally) -> dict[int, dict[str, Estimate]]:
        """Highest first: the capacity levels that were met, or all the states of a chain."""
        met, keys = tally.sums["probability"][:, 0] > 0, ("probability", "frequency", "mean_duration")
        not_met = unseen(self._unseen_share(tally)), self._unseen_frequency(tally), UNDEFINED
        return {
            int(self.process.levels[place]): {
                key: ratio_of(tally.sums[key][place], tally.histories) if met[place] else missing
                for key, missing in zip(keys, not_met, strict=True)
            }
            for place in np.flatnonzero(met | bool(self.process.state_names))[::-1]
        }

    def _ratios(self, tally: Tally) -> dict[str, Estimate]:
        return {key: ratio_of(sums, tally.histories) for key, sums in zip(_RATIOS, tally.sums["ratios"], strict=True)}

    def _unseen_frequency(self, tally: Tally) -> Estimate:
        return unseen(UNSEEN_EVENTS / (tally.histories * self.length))

    def _unseen_share(self, tally: Tally) -> float:
        """The bound on the frequency, times the length of a stay down."""
        return UNSEEN_EVENTS * min(self.process.recovery / self.length, 1.0) / tally.histories

    def _runs(self, count: int, random: np.random.Generator) -> Tally:
        model = self.process
        parts, clocks = model.fresh(random)
        shown = model.levels, model.full_level, float(model.demand or 0), model.step
        plan = _Plan(self.warm_up, self.length, model.regenerates, model.passing, *shown)
        totals, (stays, entries) = np.zeros((count, 6)), np.zeros((2, count, len(model.levels)))
        TooManyEvents.unless(model.compiled(_long_runs)(parts, clocks, plan, totals, stays, entries))
        numerators, denominators = map(list, zip(*_RATIOS.values(), strict=True))
        sums = {
            "ratios": paired_moments(totals[:, numerators], totals[:, denominators]),
            "probability": paired_moments(stays, totals[:, [_TIME]]),
            "frequency": paired_moments(entries, totals[:, [_TIME]]),
            "mean_duration": paired_moments(stays, entries),
            "failed": np.maximum(totals[:, _FAILURES], totals[:, _DOWN] > 0).sum(),
        }
        return Tally(count, int(parts.gauge["events"][0]), sums)


def long_run_study(process: Process, seed: int, events_per_run: float = EVENTS_PER_RUN) -> LongRunStudy:
    """Find by trial how long a run of this many events is; one that needs a warm-up is long beside it."""
    shortest = process.shortest_mean if np.isfinite(process.shortest_mean) else 1.0
    random, length, longest = stream(seed, "length"), shortest / process.clock_count, _MAX_RUN * shortest
    events = 0.0
    while events < EVENTS_PER_RUN / 8 and length < longest:
        length *= 8
        events = LongRunStudy(process, 0.0, length).sample(4, random).events / 4
    rate = max(events, 1) / length
    length = max(min(events_per_run / rate, longest), 4 * process.warm_up)
    return LongRunStudy(process, max(process.warm_up, length / 20), length, max(rate * length, events_per_run))


def _long_runs(parts: Any, clocks: Clocks, plan: _Plan, totals: Floats, stays: Floats, entries: Floats) -> bool:
    for run in range(len(totals)):  # noqa: SIM110  numba compiles no generator expressions
        if not _long_run(parts, clocks, plan, totals[run], stays[run], entries[run]):
            return False
    return True


@inlined
def _long_run(parts: Any, clocks: Clocks, plan: _Plan, totals: Floats, stays: Floats, entries: Floats) -> bool:
    restart(parts, clocks)
    gauge = parts.gauge[0]
    last_event = gauge.events + MAX_EVENTS_PER_HISTORY
    # A warm-up of random length meets a periodic model in no particular phase.
    opens, closes = plan.warm_up * (1 + clocks.random.random()), np.inf
    now, until = 0.0, next_due(clocks)
    home, was_level, was_down = -1, -1, False
    while gauge.events <= last_event:
        level, down = gauge.level, gauge.margin < 0
        if home < 0 and until > opens and not (len(plan.passing) and plan.passing[level]):
            now = max(now, opens)
            home, closes, was_level, was_down = level, now + plan.length, level, down
        if home >= 0:
            ends = until > closes and (level == home or not plan.regenerates)
            span = (max(closes, now) if ends else until) - now
            totals[_TIME] += span
            totals[_DOWN if down else _UP] += span
            totals[_FAILURES] += down & (not was_down)
            if plan.step:
                totals[_DEFICIENCY] += down * span * max(plan.demand - plan.step * level, 0.0)
                totals[_LOST] += span * (plan.full_level - level) / max(plan.full_level, 1)
            if len(plan.levels):
                place = first_at_least(plan.levels, level)
                stays[place] += span
                entries[place] += level != was_level
            if ends:
                return True
        now, was_level, was_down = until, level, down
        until = advance(parts, clocks, now, last_event)
    return False
