"""Histories of a station against an hourly load, in continuous time, with the units in their steady state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import least_meeting
from plantrel.models.lz.load import load_steps
from plantrel.models.simulate.batches import MAX_EVENTS_PER_HISTORY, TooManyEvents
from plantrel.models.simulate.clocks import Clocks, next_due
from plantrel.models.simulate.compiling import Records, inlined, record_type, routine
from plantrel.models.simulate.process import Process, advance, restart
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

_HOUR = record_type(
    load_mw=np.float64,
    needed=np.int64,  # the lowest level that meets it
    next_higher=np.int64,  # the next hour that needs more: a level that meets this hour meets all before that one
    is_daily_peak=np.bool_,
)
_INDICES = "lole_hours", "eens_mwh", "lole_days", "lolf"
_HOURS, _ENERGY, _DAYS, _SHORTAGES = range(4)


class _Plan(NamedTuple):
    hours: Records
    peak: int
    step: float
    unit_hours: float
    warm_up: float


@dataclass(frozen=True, eq=False)
class LoadStudy:
    name: ClassVar[str] = "load"
    process: Process
    plans: tuple[_Plan, ...]
    """One for each step of the load's uncertainty. A history draws one, with the probabilities in `weights`."""
    weights: Floats
    largest: Floats
    """Each index in a history with no capacity at all."""

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        parts, clocks = self.process.fresh(random)
        counts = random.multinomial(count, self.weights) if len(self.plans) > 1 else [count]
        by_step = [np.zeros((len(_INDICES), each)) for each in counts]
        for plan, of_step in zip(self.plans, by_step, strict=True):
            TooManyEvents.unless(self.process.compiled(_years)(parts, clocks, plan, of_step))
        totals = np.hstack(by_step)
        sums = {key: moments(values) for key, values in zip(_INDICES, totals, strict=True)}
        sums["histograms"] = np.array([histogram(totals[index], self.largest[index]) for index in (_HOURS, _ENERGY)])
        sums["failed"] = (totals[_HOURS] > 0).sum()
        return Tally(count, int(parts.gauge["events"][0]), sums)

    def relative_error(self, tally: Tally) -> float:
        return self._index(tally, _HOURS).relative_error

    def indices(self, tally: Tally) -> dict[str, Estimate]:
        figures = {key: self._index(tally, index) for index, key in enumerate(_INDICES)}
        for key, counted in zip(_INDICES, tally.sums["histograms"], strict=False):
            figures[f"{key}_p90"], figures[f"{key}_p99"] = percentiles(counted, (0.9, 0.99))
        return figures

    def _index(self, tally: Tally, index: int) -> Estimate:
        sums = tally.sums[_INDICES[index]]
        if not sums[0]:
            return unseen(unseen_chance(tally.histories) * float(self.largest[index]))
        return Estimate(*mean_of(sums, tally.histories))


def load_study(process: Process, load_mw: Floats, unit_hours: float, uncertainty_percent: float = 0.0) -> LoadStudy:
    factors, weights = load_steps(uncertainty_percent)
    plans = tuple(_plan(process, load_mw * factor, unit_hours) for factor in factors)
    highest = plans[-1].hours
    loaded = highest["needed"] > 0
    largest = loaded.sum(), highest["load_mw"].sum(), (loaded & highest["is_daily_peak"]).sum(), loaded.any()
    return LoadStudy(process, plans, weights, np.array(largest))


def _plan(process: Process, load_mw: Floats, unit_hours: float) -> _Plan:
    hours, needed = np.zeros(len(load_mw), _HOUR), least_meeting(load_mw)
    hours["load_mw"], hours["needed"], hours["next_higher"] = load_mw, needed, _next_higher(needed.tolist())
    days = np.pad(load_mw, (0, -len(load_mw) % 24)).reshape(-1, 24)
    hours["is_daily_peak"][24 * np.arange(len(days)) + days.argmax(axis=1)] = True
    return _Plan(hours, int(needed.max()), process.step, unit_hours, process.warm_up)


def _next_higher(values: list[int]) -> list[int]:
    following = [len(values)] * len(values)
    unanswered: list[int] = []
    for place, value in enumerate(values):
        while unanswered and values[unanswered[-1]] < value:
            following[unanswered.pop()] = place
        unanswered.append(place)
    return following


def _years(parts: Any, clocks: Clocks, plan: _Plan, totals: Floats) -> bool:
    for history in range(totals.shape[1]):  # noqa: SIM110  numba compiles no generator expressions
        if not _year(parts, clocks, plan, totals, history):
            return False
    return True


@inlined
def _year(parts: Any, clocks: Clocks, plan: _Plan, totals: Floats, history: int) -> bool:
    restart(parts, clocks)
    gauge = parts.gauge[0]
    last_event = gauge.events + MAX_EVENTS_PER_HISTORY
    # A shortage that is there at time 0 began earlier, and is not counted in `lolf`.
    until, first, short_until = next_due(clocks), 0.0, 0.0
    while gauge.events <= last_event:
        last = min((until - plan.warm_up) * plan.unit_hours, len(plan.hours))
        if last > first:
            if gauge.level < plan.peak:
                short_until = _meet_load(plan, gauge.level, first, last, short_until, totals, history)
            if last == len(plan.hours):
                return True
            first = last
        until = advance(parts, clocks, until, last_event)
    return False


@routine
def _meet_load(
    plan: _Plan, level: int, first: float, last: float, short_until: float, totals: Floats, history: int
) -> float:
    """Add the shortages of one level from hour `first` to `last`. Gives the time at which the latest ended."""
    place = int(first)
    while place < last:
        hour = plan.hours[place]
        if level >= hour.needed:
            place = hour.next_higher
            continue
        begins, ends = max(first, place), min(last, place + 1)
        totals[_HOURS, history] += ends - begins
        totals[_ENERGY, history] += (ends - begins) * (hour.load_mw - plan.step * level)
        totals[_DAYS, history] += hour.is_daily_peak & (begins == place)
        totals[_SHORTAGES, history] += begins != short_until
        short_until = ends
        place += 1
    return short_until
