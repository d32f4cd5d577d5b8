"""A duration as a walk through exponential stages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plantrel.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class PhaseType:
    start: Floats
    """The chance of beginning in each stage."""
    rates: Floats
    """From the row's stage to the column's, with a zero diagonal."""
    exits: Floats
    """The rate at which the duration ends from each stage."""

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def generator(self) -> Floats:
        return np.asarray(self.rates - np.diag(self.rates.sum(axis=1) + self.exits))

    def moments(self, count: int) -> Floats:
        """E[X], E[X²], …: the r-th is r! · start · (−T)^−r · 1, where T is the generator."""
        row, found = self.start, []
        for order in range(1, count + 1):
            row = order * np.linalg.solve(-self.generator.T, row)
            found.append(row.sum())
        return np.array(found)

    def with_mean(self, mean: float) -> PhaseType:
        """The same shape on another time scale."""
        speed = self.moments(1)[0] / mean
        return PhaseType(self.start, self.rates * speed, self.exits * speed)


def in_series(stage_rates: ArrayLike, start: Floats | None = None) -> PhaseType:
    """Stages passed one after another up to the last, from the first unless `start` says otherwise."""
    rates = np.asarray(stage_rates, float)
    exits = np.zeros(len(rates))
    exits[-1] = rates[-1]
    return PhaseType(np.eye(1, len(rates))[0] if start is None else start, np.diag(rates[:-1], 1), exits)


def erlang(stages: int, mean: float) -> PhaseType:
    """Equal stages in series. One stage is the exponential; with an infinite mean it never ends."""
    return in_series(np.full(stages, 0.0 if math.isinf(mean) else stages / mean))


def in_parallel(chances: Sequence[float], branches: Sequence[PhaseType]) -> PhaseType:
    """One of several durations, taken with these chances."""
    ends = np.cumsum([branch.size for branch in branches])
    rates = np.zeros((ends[-1], ends[-1]))
    for end, branch in zip(ends, branches, strict=True):
        rates[end - branch.size : end, end - branch.size : end] = branch.rates
    start = np.concatenate([chance * branch.start for chance, branch in zip(chances, branches, strict=True)])
    return PhaseType(start, rates, np.concatenate([branch.exits for branch in branches]))


def followed_by(first: PhaseType, second: PhaseType) -> PhaseType:
    """The sum of two durations."""
    both = in_parallel([1.0, 0.0], [first, second])
    both.rates[: first.size, first.size :] = np.outer(first.exits, second.start)
    both.exits[: first.size] = 0
    return both
