"""Whether a station's units fail together more often than chance allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Bools, Ints
from plantrel.estimate.stats.trend import SIGNIFICANCE
from plantrel.estimate.stats.unit_history import UnitHistory

TOGETHER_HOURS = 1.0
"""Failures of different units that begin within this time are taken as one event."""
SHIFTS = 399
"""With this many, the smallest p-value of the two tests together is 0.005."""
_SEED = 762
_MAX_CELLS = 50_000
"""Arrays of this size stay in the processor's cache."""
_HOUR, _DAY = 3600, 86_400


@dataclass(frozen=True)
class Coincidences:
    observed: int
    expected: float
    """The mean over the shifted histories."""
    p_value: float
    """The share of all the histories, shifted and real, that have at least so many."""


@dataclass(frozen=True)
class Dependence:
    at_once: Coincidences
    """Pairs of failures that began within `TOGETHER_HOURS`."""
    while_out: Coincidences
    """Failures that began while another unit was on forced outage."""

    @property
    def p_value(self) -> float:
        """Of the two tests together (Bonferroni)."""
        return min(1.0, 2 * min(self.at_once.p_value, self.while_out.p_value))

    @property
    def is_significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


def assess_dependence(histories: Sequence[UnitHistory]) -> Dependence | None:
    """Test whether units fail together, against random circular shifts of each unit's history by whole days.

    A shift breaks any tie between units, but keeps each one's repeat trips, repair times and times of day. So a log
    with dates only, whose failures all begin at midnight, is compared with others like it.

    Args:
        histories: The units of one station.

    Returns:
        Both counts with their p-values, or None unless at least two units failed. The shifts are seeded.
    """
    if sum(bool(history.failures.begun.any()) for history in histories) < 2:
        return None
    units = [_Outages.of(history) for history in histories if len(history.failures.starts)]
    days = np.random.default_rng(_SEED).integers([unit.days for unit in units], size=(SHIFTS + 1, len(units)))
    days[0] = 0
    batches = min(len(days), 1 + len(days) * sum(len(unit.starts) for unit in units) // _MAX_CELLS)
    counts = np.hstack([_count_coincidences(units, some) for some in np.array_split(days, batches)])
    return Dependence(
        *(Coincidences(int(row[0]), float(row[1:].mean()), float((row >= row[0]).mean())) for row in counts)
    )


@dataclass(frozen=True)
class _Outages:
    """A unit's forced outages in whole seconds, so that equal times stay equal after a shift."""

    opens: int
    days: int
    starts: Ints
    """From `opens`."""
    lengths: Ints
    begun: Bools

    @classmethod
    def of(cls, history: UnitHistory) -> _Outages:
        failures, opens = history.failures, round(history.opens * _HOUR)
        starts, ends = (np.rint(hours * _HOUR).astype(np.int64) for hours in (failures.starts, failures.ends))
        days = -((opens - round(history.closes * _HOUR)) // _DAY)
        return cls(opens, max(days, 1), starts - opens, np.maximum(ends - starts, 1), failures.begun)


def _count_coincidences(units: Sequence[_Outages], shifts: Ints) -> Ints:
    """For each row of `shifts[row, unit]` in days: pairs that began together, and failures while a unit was out."""
    starts, ends, begun, failures = [], [], [], []
    for unit, days in zip(units, shifts.T, strict=True):
        period = unit.days * _DAY
        first = unit.starts + days[:, None] * _DAY
        first -= period * (first >= period)
        last = first + unit.lengths
        # The outage that is pushed over the end of the window goes on at its start.
        wrapped = np.maximum(last.max(axis=1, keepdims=True) - period, 0)
        starts += [unit.opens + np.zeros_like(wrapped), unit.opens + first]
        ends += [unit.opens + wrapped, unit.opens + np.minimum(last, period)]
        begun.append(np.append(False, unit.begun))
        failures.append(unit.opens + first[:, unit.begun])
    own_pairs = sum(_count_close_pairs(unit.starts[None, unit.begun]) for unit in units)
    at_once = np.maximum(_count_close_pairs(np.hstack(failures)) - own_pairs, 0)
    # The lowest bit sorts a failure after any outage that was already going on at the same moment.
    keys = np.sort(2 * np.hstack(starts) + np.concatenate(begun), axis=1)
    # After n outages have begun, one is still going on if the nth of all the ends is yet to come.
    while_out = (keys[:, 1:] >> 1 < np.sort(np.hstack(ends), axis=1)[:, :-1]) & (keys[:, 1:] & 1 == 1)
    return np.array([at_once, while_out.sum(axis=1)])


def _count_close_pairs(starts: Ints) -> Ints:
    """In each row, the pairs of times within `TOGETHER_HOURS`. Rows are laid end to end, for one search."""
    in_line = (np.sort(starts, axis=1) + (np.arange(len(starts))[:, None] << 40)).ravel()
    reach = round(TOGETHER_HOURS * _HOUR)
    followed = np.flatnonzero(np.diff(in_line) <= reach)
    later = np.searchsorted(in_line, in_line[followed] + reach, "right") - followed - 1
    return np.bincount(followed // starts.shape[1], later, len(starts)).astype(np.int64)
