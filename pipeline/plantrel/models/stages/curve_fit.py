"""Stages that keep a distribution's mean and variance and follow its whole survival curve.

Every fit is a row of stages that may be entered anywhere and is left at the end. That form is equivalent to a Coxian,
and holds every phase-type distribution without loops. Nothing is random, so one duration always gives one fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.specs.stages import USUAL_GAP
from plantrel.models.stages.curves import Fit, Grid, measure_fit, poisson_chances, span, survival_by_stage
from plantrel.models.stages.least_squares import least_squares
from plantrel.models.stages.phase_type import PhaseType, erlang, in_series
from plantrel.models.stages.shapes import Shape

SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200, 300, 400, 600, 1000)
_MAX_FREE_RATES = 20
_WIDEST = 100.0
_SLOWEST, _FASTEST = 1e-13, 1e4


@lru_cache(maxsize=4096)
def curve_fit(shape: Shape, most_stages: int, wanted_gap: float = USUAL_GAP) -> Fit:
    """Fit a phase-type distribution to the mean, the variance and the survival curve of a duration.

    Args:
        shape: The duration's distribution, rescaled to a mean of 1.
        most_stages: The largest number of stages allowed.
        wanted_gap: The largest acceptable distance between the two survival curves, as a probability.

    Returns:
        The smallest fit within that distance, or else the closest one found.
    """
    fewest = shape.min_stages
    if most_stages < fewest or most_stages == 1:
        return measure_fit(erlang(most_stages, 1), shape)
    smaller = max(size for size in SIZES if size < most_stages)
    best = (
        curve_fit(shape, smaller, wanted_gap) if smaller >= max(fewest, 2) else measure_fit(_two_moments(shape), shape)
    )
    if best.largest_gap <= wanted_gap:
        return best
    with np.errstate(all="ignore"):
        candidates = _candidates(shape, most_stages, best.stages, wanted_gap)
        found = [stages for stages in candidates if _keeps_variance(stages, shape)]
    return min([best, *(measure_fit(stages, shape) for stages in found)], key=lambda fit: fit.largest_gap)


def _two_moments(shape: Shape) -> PhaseType:
    """The smallest fit with the right mean and variance, in closed form."""
    variance = shape.variation**2
    if variance > 1:
        return in_series([1 / variance, 2], _split(0.5 / variance))
    size = int(shape.min_stages)
    if size == 1:
        return erlang(1, 1)
    skip = (size * variance - math.sqrt(max(size * (1 + variance) - size**2 * variance, 0))) / (1 + variance)
    skip = min(max(skip, 0), 1)
    return in_series(np.full(size, size - skip), np.pad(_split(1 - skip), (0, size - 2)))


def _split(first: float) -> Floats:
    return np.array([first, 1 - first])


def _keeps_variance(stages: PhaseType, shape: Shape) -> bool:
    mean, square = stages.moments(2)
    return math.isclose(square / mean**2 - 1, shape.variation**2, rel_tol=1e-6)


def _candidates(shape: Shape, size: int, best: PhaseType, wanted_gap: float) -> Iterator[PhaseType]:
    if size <= _MAX_FREE_RATES and shape.variation <= _WIDEST:
        first, last = span(shape)
        grid = Grid(first, round(math.log2(last / first)), max(2, math.ceil(1.7 / shape.variation)))
        # The problem has local minima, and neither start always finds the better one.
        yield _with_free_rates(shape, grid, *_first_guess(shape, grid, size), wanted_gap)
        rates, more = -np.diag(best.generator), size - best.size
        longer = np.pad(rates, (0, more), constant_values=2 * rates.max())
        yield _with_free_rates(shape, grid, longer, np.pad(best.start, (0, more)), wanted_gap)
    elif shape.variation < 0.5:
        for rate in np.geomspace(shape.min_stages, size, 7)[1:-1]:
            yield _with_one_rate(shape, size, rate)


def _first_guess(shape: Shape, grid: Grid, size: int) -> tuple[Floats, Floats]:
    """Rates from the hazard in the tail up to the pace of the early rise, entered as the distribution's mass lies."""
    times = grid.times
    survival = np.maximum(shape.survival(times), 1e-300)
    tail = min(int(np.flatnonzero(survival * times > 2e-3).max(initial=0)), len(times) - 2)
    slow = max(math.log(survival[tail] / survival[tail + 1]) / (times[tail + 1] - times[tail]), _SLOWEST)
    fast = max(1.5 * slow, min(size / 2, 1 + shape.variation**-2) / times[np.argmax(survival < 0.95)])
    rising = size // 2 if shape.variation <= 1 else size - 1
    rates = slow * (fast / slow) ** np.minimum(np.arange(size) / rising, 1)
    means = _reverse_cumsum(1 / rates)
    start = np.diff(shape.survival(np.sqrt(means[1:] * means[:-1])), prepend=0, append=1)
    return rates * (start @ means), start


def _reverse_cumsum(values: Floats) -> Floats:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _with_free_rates(shape: Shape, grid: Grid, rates: Floats, start: Floats, wanted_gap: float) -> PhaseType:
    """Least squares over the logarithm of each rate and the chance of entering at each stage."""
    size, target = len(rates), shape.survival(grid.times)
    # Late gaps count for more, since they last longer and so move the time spent down.
    weights = np.sqrt((1 + grid.times) / grid.per_octave)
    onward = np.eye(size, k=1) - np.eye(size)

    def unpacked(points: Floats) -> tuple[Floats, Floats]:
        return np.exp(points[..., :size]), points[..., size:] / points[..., size:].sum(axis=-1, keepdims=True)

    def moment_errors(points: Floats) -> Floats:
        rates, starts = unpacked(points)
        means = _reverse_cumsum(1 / rates)
        mean = (starts * means).sum(axis=1)
        square = (starts * (means**2 + _reverse_cumsum(rates**-2))).sum(axis=1)
        return np.column_stack([np.log(mean), 0.3 * np.log((square / mean**2 - 1) / shape.variation**2)])

    def errors(points: Floats) -> Floats:
        rates, starts = unpacked(points)
        distinct, which = np.unique(rates, axis=0, return_inverse=True)
        curves = survival_by_stage(distinct[:, :, None] * onward, grid)[which] @ starts[:, :, None]
        return np.column_stack([(curves[..., 0] - target) * weights, moment_errors(points)])

    bounds = np.repeat([math.log(_SLOWEST), 0], size), np.repeat([math.log(_FASTEST), np.inf], size)
    point = least_squares(errors, np.concatenate([np.log(rates), start]), bounds, wanted_gap / 4 * weights[0])
    return in_series(*unpacked(least_squares(moment_errors, point, bounds, 1e-13)))


def _with_one_rate(shape: Shape, size: int, rate: float) -> PhaseType:
    """A mixture of Erlangs, for narrow distributions. Its curve and moments are linear in the mixing chances."""
    from scipy.optimize import nnls

    times = np.linspace(max(1 - 7 * shape.variation, 0.01), 1 + 9 * shape.variation, 80)
    counts = np.arange(1, size + 1)
    curves = np.cumsum(poisson_chances(rate * times, size), axis=1)
    scores = (counts / rate - 1) / shape.variation
    moments = np.vstack([np.ones(size), scores, scores**2 + counts / (rate * shape.variation) ** 2])
    firmly = 1e4
    wanted = np.concatenate([shape.survival(times), firmly * np.array([1, 0, 1])])
    chances = np.trim_zeros(nnls(np.vstack([curves, firmly * moments]), wanted, maxiter=100 * size)[0], "b")
    return in_series(np.full(len(chances), rate), chances[::-1] / chances.sum())
