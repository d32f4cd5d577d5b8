"""Common stress: a one-factor Gaussian copula that makes units be out together more often than independent ones.

All units feel one standard normal stress Z. Given Z they are independent, so a station is solved at several values of
Z by the usual convolution, and the results are averaged. Each unit keeps its own probability of every level.
"""

from __future__ import annotations

import math

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import CapacityDistribution

_MAX_NODES = 401


def stress_nodes(correlation: float, unit_count: int, *, coarse: bool = False) -> tuple[Floats, Floats]:
    """Choose the values of the stress at which to solve a station, and their weights.

    This is the trapezoidal rule, whose error falls exponentially once its step resolves the integrand. The LOLP rises
    with Z more steeply the more units there are and the higher the correlation, so the step follows both. A fixed
    Gauss-Hermite rule of 21 nodes is off by tens of percent for many units at a high correlation.

    Args:
        correlation: The copula's correlation ρ, from 0 to under 1.
        unit_count: The number of units that share the stress.
        coarse: Use about half as many nodes, for a search. The error is then about 0.1 %, not one in a million.

    Returns:
        The values of Z, and weights that add up to 1. With no correlation there is one node.
    """
    if not correlation:
        return np.zeros(1), np.ones(1)
    width = 1 / math.sqrt(1 + 2 / math.pi * unit_count * correlation / (1 - correlation))
    low, high, step = (-4.0, 6.5, 1.5 * width) if coarse else (-6.0, 8.5, width)
    scores = np.linspace(low, high, min(math.ceil((high - low) / step) + 1, _MAX_NODES))
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def level_thresholds(probabilities: Floats) -> Floats:
    """Return Φ⁻¹ of the probability of lying below each level but the lowest, from `[..., rising level]`."""
    from scipy.special import ndtri

    below = np.cumsum(probabilities, axis=-1)[..., :-1]
    above = np.cumsum(probabilities[..., ::-1], axis=-1)[..., ::-1][..., 1:]
    # The smaller tail keeps its digits.
    return np.asarray(np.where(below <= above, 1.0, -1.0) * ndtri(np.maximum(np.minimum(below, above), 0.0)))


def conditional_probabilities(probabilities: Floats, correlation: float, scores: Floats) -> Floats:
    """Compute a unit's probabilities at each stress: P(capacity ≤ c | Z) = Φ((Φ⁻¹(P(capacity ≤ c)) + √ρ Z) / √(1 − ρ)).

    Args:
        probabilities: The unit's own probabilities by `[..., level]`, lowest capacity first.
        correlation: The copula's correlation ρ, from 0 to under 1.
        scores: The values of Z. A higher one is a worse time.

    Returns:
        The probabilities by `[score, ..., level]`.
    """
    if not correlation or probabilities.shape[-1] == 1:
        return np.repeat(probabilities[None], len(scores), axis=0)
    from scipy.special import ndtr

    shifted = np.add.outer(math.sqrt(correlation) * scores, level_thresholds(probabilities)) / math.sqrt(
        1 - correlation
    )
    lower_levels = np.maximum(np.diff(ndtr(shifted), axis=-1, prepend=0.0), 0.0)
    return np.concatenate([lower_levels, ndtr(-shifted[..., -1:])], axis=-1)


def given_stress(
    unit: CapacityDistribution, correlation: float, scores: Floats, below_full: Floats | None = None
) -> CapacityDistribution:
    """Compute a unit's capacity distribution at each value of the stress.

    Its flows all grow in proportion to its probability of being below full capacity. So stress makes outages more
    frequent, not longer, and on average every transition keeps its frequency. The flows hold in the steady state only.

    Args:
        unit: The unit's own distribution.
        correlation: The copula's correlation ρ. At 0 the distribution is only repeated.
        scores: The values of Z.
        below_full: By time, the probability of being below full capacity, where the levels of `unit` do not show it.

    Returns:
        A distribution whose time axis holds all the times at the first score, then all at the second, and so on.
    """
    values = np.repeat(unit.values[:, None], len(scores), axis=1)
    values[0] = conditional_probabilities(unit.probabilities, correlation, scores)
    if len(values) > 1:
        short = unit.probabilities[:, :-1].sum(axis=1) if below_full is None else below_full
        stressed = conditional_probabilities(np.column_stack([short, 1 - short]), correlation, scores)[..., 0]
        values[1:] *= np.divide(stressed, short, out=np.ones_like(stressed), where=short > 0)[..., None]
    return CapacityDistribution(unit.levels, values.reshape(len(values), -1, len(unit.levels)), unit.rounded_to_mw)


def average_over_stress(distribution: CapacityDistribution, weights: Floats) -> CapacityDistribution:
    """Take the weighted sum over the scores of a distribution that was built from `given_stress`."""
    layers, _, levels = distribution.values.shape
    by_score = distribution.values.reshape(layers, len(weights), -1, levels)
    return CapacityDistribution(
        distribution.levels, np.einsum("s,lstc->ltc", weights, by_score), distribution.rounded_to_mw
    )
