"""Ushakov's operator for plant in series: the lesser of two independent capacities."""

from __future__ import annotations

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import (
    LEAVING_DOWN,
    LEAVING_UP,
    NET_FALL,
    PROBABILITY,
    WITH_CROSSINGS,
    WITH_FREQUENCIES,
    CapacityDistribution,
    spread_over,
)


def series_capacity(first: CapacityDistribution, second: CapacityDistribution) -> CapacityDistribution:
    """Compute the distribution of min(first, second), by Ushakov's series operator.

    Args:
        first: The capacity of some plant.
        second: The capacity of independent plant in series with it, with the same layers and times.

    Returns:
        The capacity of the two together.
    """
    levels = np.union1d(first.levels, second.levels)
    one, other = spread_over(first, levels), spread_over(second, levels)
    values = np.zeros_like(one.values)
    values[PROBABILITY] = one.probabilities * other.above[:, :-1] + other.probabilities * one.above[:, 1:]
    if len(values) >= WITH_CROSSINGS:
        values[NET_FALL] = np.diff(one.crossings * other.above + other.crossings * one.above)
    if len(values) == WITH_FREQUENCIES:
        values[LEAVING_DOWN] = _leaving_down(one, other) + _leaving_down(other, one)
        values[LEAVING_UP] = one.values[LEAVING_UP] * other.above[:, 1:] + other.values[LEAVING_UP] * one.above[:, 1:]
    return CapacityDistribution(levels, values, max(first.rounded_to_mw, second.rounded_to_mw)).reached()


def _leaving_down(mover: CapacityDistribution, still: CapacityDistribution) -> Floats:
    """The least falls from a level when the mover falls from it, or falls past it while the other stands there."""
    return np.asarray(mover.values[LEAVING_DOWN] * still.above[:, 1:] + mover.crossings[:, :-1] * still.probabilities)
