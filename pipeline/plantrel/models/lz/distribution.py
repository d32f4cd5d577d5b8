"""The Lz-transform Σ p(t) z^level of a unit or a group of units, with the flows between its levels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from plantrel.common.arrays import Floats, Ints

QUANTA_PER_MW = 63_000_000
"""Capacities are whole numbers of quanta, so 3 × 6.8 is 20.4 exactly. Six decimals, thirds and sevenths all fit."""

PROBABILITY, NET_FALL, LEAVING_DOWN, LEAVING_UP = range(4)
"""The layers of a distribution. The net fall is the downward flow into a level less the downward flow out of it."""
PROBABILITIES_ONLY, WITH_CROSSINGS, WITH_FREQUENCIES = 1, 2, 4
"""How many layers to carry."""


def quanta(megawatts: ArrayLike) -> Ints:
    return np.asarray(np.rint(np.minimum(megawatts, 1e11) * QUANTA_PER_MW), np.int64)


def least_meeting(demands_mw: ArrayLike) -> Ints:
    """The lowest level that meets each demand. Half a watt is forgiven, since capacities were rounded to quanta."""
    return quanta(demands_mw) - QUANTA_PER_MW // 2_000_000


@dataclass(frozen=True, eq=False)
class CapacityDistribution:
    levels: Ints
    """In quanta, rising."""
    values: Floats
    """By `[layer, time, level]`. The steady state has one time."""
    rounded_to_mw: float = 0.0
    """The step to which losses of capacity were rounded, if there were too many levels to keep."""
    step: int = 0
    """If the levels are known to be 0, step, 2 × step, …, a demand's place among them is found by division."""

    @cached_property
    def capacities_mw(self) -> Floats:
        return np.maximum(self.levels, 0) / QUANTA_PER_MW

    @property
    def probabilities(self) -> Floats:
        """By `[time, level]`."""
        return np.asarray(self.values[PROBABILITY])

    @property
    def frequencies(self) -> Floats:
        """The frequency of leaving each level, by `[time, level]`."""
        return np.asarray(self.values[LEAVING_DOWN] + self.values[LEAVING_UP])

    # The next three are by [time, cut], where cut i lies just under level i and one more lies over the highest.

    @cached_property
    def below(self) -> Floats:
        return _from_the_bottom(self.probabilities)

    @cached_property
    def above(self) -> Floats:
        return _from_the_top(self.probabilities)

    @cached_property
    def crossings(self) -> Floats:
        """The frequency of falling through each cut, summed from whichever side has less rounding error."""
        net = self.values[NET_FALL]
        sizes = _from_the_bottom(np.abs(net))
        if len(net) == 1:
            # With one time the sides meet at one place, so each sum need only go that far.
            middle = sizes[0].searchsorted(sizes[0, -1] / 2, "right")
            flows = np.zeros(sizes.shape)
            np.add.accumulate(net[0, : middle - 1], out=flows[0, 1:middle])
            np.add.accumulate(-net[0, middle:][::-1], out=flows[0, middle:-1][::-1])
        else:
            flows = np.where(sizes <= sizes[:, -1:] / 2, _from_the_bottom(net), -_from_the_top(net))
        return np.maximum(flows, 0.0, out=flows)

    def against(self, demands_mw: ArrayLike) -> Adequacy:
        """The risk at each of the demands."""
        demands = np.atleast_1d(np.asarray(demands_mw, float))
        least = least_meeting(demands)
        if self.step:
            least += self.step - 1
            least //= self.step
            return Adequacy(self, demands, np.minimum(least, len(self.levels), out=least))
        return Adequacy(self, demands, np.searchsorted(self.levels, least))

    def reached(self) -> CapacityDistribution:
        """Without the levels that never occur."""
        kept = self.values.any(axis=(0, 1))
        return (
            self if kept.all() else CapacityDistribution(self.levels[kept], self.values[..., kept], self.rounded_to_mw)
        )


@dataclass(frozen=True, eq=False)
class Adequacy:
    """A distribution against demands. Every figure is by `[time, demand]`.

    One demand is summed directly, which at many times is far quicker than the running sums that serve many demands.
    """

    distribution: CapacityDistribution
    demands_mw: Floats
    cuts: Ints

    @property
    def availability(self) -> Floats:
        if len(self.cuts) == 1:
            return _row_totals(self.distribution.probabilities[:, self.cuts[0] :])
        return np.minimum(self.distribution.above.take(self.cuts, axis=1), 1.0)

    @cached_property
    def lolp(self) -> Floats:
        if len(self.cuts) == 1:
            return _row_totals(self.distribution.probabilities[:, : self.cuts[0]])
        return np.minimum(self.distribution.below.take(self.cuts, axis=1), 1.0)

    @property
    def frequency(self) -> Floats:
        """The frequency of falling short through a loss of capacity."""
        return self.distribution.crossings.take(self.cuts, axis=1)

    @property
    def deficiency_mw(self) -> Floats:
        """E[max(demand − capacity, 0)]: the area under the distribution function up to the demand."""
        capacities, under = self.distribution.capacities_mw, np.maximum(self.cuts - 1, 0)
        if len(self.cuts) == 1:
            shortfalls = np.maximum(self.demands_mw - capacities[: self.cuts[0]], 0.0)
            short = self.distribution.probabilities[:, : self.cuts[0]]
            return np.asarray(np.einsum("tl,l->t", short, shortfalls))[:, None]
        areas = _from_the_bottom(self.distribution.below[:, 1:-1] * (capacities[1:] - capacities[:-1]))
        return areas.take(under, axis=1) + self.lolp * np.maximum(self.demands_mw - capacities[under], 0.0)


def capacity_distribution(capacities_mw: ArrayLike, values: ArrayLike) -> CapacityDistribution:
    """From states in any order, with values by `[state]`, `[time, state]` or `[layer, time, state]`."""
    states, by_state = quanta(capacities_mw), np.array(values, float, ndmin=3, copy=None)
    order = np.argsort(states, kind="stable")
    levels = states[order]
    if len(set(levels.tolist())) == len(levels):
        return CapacityDistribution(levels, by_state.take(order, axis=-1))
    return merge_levels(levels, by_state.take(order, axis=-1))


def merge_levels(levels: Ints, values: Floats) -> CapacityDistribution:
    """Add up the equal ones among rising `levels`."""
    firsts = np.flatnonzero(np.diff(levels, prepend=levels[0] - 1))
    return CapacityDistribution(levels[firsts], np.add.reduceat(values, firsts, axis=-1))


def spread_over(distribution: CapacityDistribution, levels: Ints) -> CapacityDistribution:
    """The same distribution on more `levels`."""
    values = np.zeros((*distribution.values.shape[:2], len(levels)))
    values[..., np.searchsorted(levels, distribution.levels)] = distribution.values
    return CapacityDistribution(levels, values, distribution.rounded_to_mw)


def stack_distributions(first: Floats, second: Floats) -> Floats:
    """The layers of two independent things both being so: probabilities multiply, and flows follow the product rule."""
    both = first * second[PROBABILITY]
    if len(both) > 1:
        both[1:] += first[PROBABILITY] * second[1:]
    return np.asarray(both)


def _row_totals(probabilities: Floats) -> Floats:
    return np.asarray(np.minimum(probabilities.sum(axis=1, keepdims=True), 1.0))


def _from_the_bottom(values: Floats) -> Floats:
    sums = np.zeros((values.shape[0], values.shape[1] + 1))
    np.add.accumulate(values, axis=1, out=sums[:, 1:])
    return sums


def _from_the_top(values: Floats) -> Floats:
    return _from_the_bottom(values[:, ::-1])[:, ::-1]
