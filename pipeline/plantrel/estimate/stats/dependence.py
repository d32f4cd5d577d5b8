"""Whether a station's units fail together more often than chance allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import gammainc

from plantrel.common.arrays import Floats
from plantrel.estimate.stats.trend import SIGNIFICANCE
from plantrel.estimate.stats.unit_history import UnitHistory, covered_by

TOGETHER_HOURS = 1.0
"""Failures of different units that begin within this time are taken as one event."""


@dataclass(frozen=True)
class Coincidences:
    observed: int
    expected: float

    @property
    def p_value(self) -> float:
        """The chance of at least so many, were they Poisson."""
        return float(gammainc(self.observed, self.expected)) if self.observed else 1.0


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


@dataclass(frozen=True)
class SharedOutages:
    """The times when just these units, and no others, were on forced outage together."""

    unit_ids: tuple[str, ...]
    events: int
    hours: float


def assess_dependence(histories: Sequence[UnitHistory]) -> Dependence | None:
    """None unless at least two units failed."""
    failing = [history for history in histories if history.failures.begun.any()]
    return Dependence(_at_once(failing), _while_out(histories)) if len(failing) > 1 else None


def _at_once(histories: Sequence[UnitHistory]) -> Coincidences:
    def close_pairs(starts: Floats) -> int:
        later = np.searchsorted(starts, starts + TOGETHER_HOURS + 1e-6) - np.arange(len(starts)) - 1
        return int(later.sum())

    starts = [history.failures.starts[history.failures.begun] for history in histories]
    observed = close_pairs(np.sort(np.concatenate(starts))) - sum(map(close_pairs, starts))
    rated = [
        (history, len(own) / (history.closes - history.opens)) for history, own in zip(histories, starts, strict=True)
    ]
    expected = sum(
        rate * other_rate * 2 * TOGETHER_HOURS * max(min(one.closes, other.closes) - max(one.opens, other.opens), 0)
        for (one, rate), (other, other_rate) in combinations(rated, 2)
    )
    return Coincidences(observed, expected)


def _while_out(histories: Sequence[UnitHistory]) -> Coincidences:
    """Against each unit's failure rate times its service hours while any other was out."""
    starts, ends, begun = (
        np.concatenate([getattr(history.failures, name) for history in histories])
        for name in ("starts", "ends", "begun")
    )
    order = np.lexsort((begun, starts))
    starts, reach, begun = starts[order], np.maximum.accumulate(ends[order]), begun[order]
    joins = np.append(False, starts[1:] < reach[:-1])
    any_starts, any_ends = starts[~joins], reach[~np.roll(joins, -1)]
    expected = 0.0
    for history in histories:
        if history.service_hours > 0:
            first, last = (
                history.service_by(edge.clip(history.opens, history.closes)) for edge in (any_starts, any_ends)
            )
            expected += history.failures.begun.sum() * (last - first).sum() / history.service_hours
    return Coincidences(int((joins & begun).sum()), max(float(expected), 0.0))


def shared_outages(histories: Sequence[UnitHistory]) -> list[SharedOutages]:
    """Each set of two or more units that were out together, the most hours first."""
    edges = np.unique(
        np.concatenate([edge for history in histories for edge in (history.failures.starts, history.failures.ends)])
    )
    hours = np.diff(edges)
    out = np.array(
        [
            np.diff(covered_by(history.failures.starts, history.failures.ends, edges)) > hours / 2
            for history in histories
        ]
    )
    together = out.sum(axis=0) > 1
    sets, which = np.unique(out[:, together], axis=1, return_inverse=True)
    found = [
        SharedOutages(
            tuple(history.unit_id for history, is_out in zip(histories, members, strict=True) if is_out),
            int(events),
            float(total),
        )
        for members, events, total in zip(sets.T, np.bincount(which), np.bincount(which, hours[together]), strict=True)
    ]
    return sorted(found, key=lambda each: -each.hours)
