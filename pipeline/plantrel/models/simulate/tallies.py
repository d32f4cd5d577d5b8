"""Sums that batches add up to, in constant memory, and the estimates that follow from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from plantrel.common.arrays import Floats

CONFIDENCE = 0.95
UNSEEN_EVENTS = -math.log(1 - CONFIDENCE)
"""When none was seen, no more than this many were to be expected: the rule of three."""
_BINS_PER_OCTAVE = 256
_BINS = 32 * _BINS_PER_OCTAVE


@dataclass(frozen=True)
class Estimate:
    value: float | None
    error: float | None
    """The standard error; None if the histories give no measure of it."""
    bound: float | None = None
    """An upper confidence limit, when nothing was seen."""
    complement_bound: float | None = None
    """That of one minus a chance, when nothing else was seen."""

    @property
    def relative_error(self) -> float:
        if self.error == 0 or self.complement_bound:
            return 0.0
        return self.error / self.value if self.error and self.value else math.inf

    def complement(self) -> Estimate:
        return Estimate(None if self.value is None else 1 - self.value, self.error, self.complement_bound, self.bound)


UNDEFINED = Estimate(None, None)


def unseen(bound: float) -> Estimate:
    return Estimate(0.0, None, bound) if bound else Estimate(0.0, 0.0)


@dataclass(frozen=True)
class Tally:
    histories: int = 0
    events: int = 0
    sums: Mapping[str, Floats] = field(default_factory=dict)

    def __add__(self, other: Tally) -> Tally:
        sums = {key: self.sums.get(key, 0) + each for key, each in other.sums.items()}
        return Tally(self.histories + other.histories, self.events + other.events, sums)


def moments(values: Floats) -> Floats:
    """The sum and the sum of squares."""
    return np.array([values.sum(), np.square(values).sum()])


def mean_of(sums: Floats, count: int) -> tuple[float, float]:
    """The mean of `count` independent values with these `moments`, and its standard error."""
    mean = float(sums[0]) / count
    return mean, math.sqrt(max(sums[1] / count - mean**2, 0) / (count - 1))


def unseen_chance(count: int) -> float:
    """The upper confidence limit of a chance that did not come up in `count` trials."""
    return -math.expm1(-UNSEEN_EVENTS / count)


def paired_moments(parts: Floats, wholes: Floats) -> Floats:
    """What `ratio_of` needs, for each column of one row a history."""
    parts, wholes = np.broadcast_arrays(parts, wholes)
    return np.stack([each.sum(axis=0) for each in (parts, wholes, parts**2, parts * wholes, wholes**2)], axis=-1)


def ratio_of(sums: Floats, count: int) -> Estimate:
    """Estimate Σ part / Σ whole over independent histories, with its standard error by the delta method.

    Args:
        sums: One row of `paired_moments`.
        count: The number of histories.

    Returns:
        The ratio, which is undefined if the wholes add up to 0.
    """
    part, whole, parts_squared, products, wholes_squared = map(float, sums)
    if not whole:
        return UNDEFINED
    ratio = part / whole
    scatter = max(parts_squared - 2 * ratio * products + ratio**2 * wholes_squared, 0)
    return Estimate(ratio, math.sqrt(scatter * count / (count - 1)) / whole)


def histogram(values: Floats, ceiling: float) -> Floats:
    """The count and the sum of the values in each bin, rising. Zeros have the first; the others are 0.3 % wide."""
    positive = values[values > 0]
    bins = (_BINS - 1 + _BINS_PER_OCTAVE * np.log2(positive / ceiling)).clip(1, _BINS - 1).astype(np.intp)
    counted = np.array([np.bincount(bins, minlength=_BINS), np.bincount(bins, positive, _BINS)], float)
    counted[0, 0] = len(values) - len(positive)
    return counted


def percentiles(
    sampled: Floats, shares: tuple[float, ...], weight: float = 1.0, rest: Floats | None = None
) -> list[Estimate]:
    """Percentiles of a `histogram` that has this weight, mixed with the histogram `rest` of one known value.

    The error is a quarter of the spread between the percentiles two standard errors of the share below and above.
    """
    count = sampled[0].sum()
    mixed = weight * sampled / count + (0 if rest is None else (1 - weight) * rest)
    used = mixed[0] > 0
    values, below = mixed[1, used] / mixed[0, used], np.cumsum(mixed[0, used])
    sampled_below = np.cumsum(sampled[0, used]) / count

    def place_of(share: float) -> int:
        return min(int(np.searchsorted(below, share)), len(values) - 1)

    found = []
    for share in shares:
        place = place_of(share)
        value, within = float(values[place]), sampled_below[place] - sampled[0, used][place] / count / 2
        reach = 2 * weight * math.sqrt(within * (1 - within) / count)
        spread = (values[place_of(share + reach)] - values[place_of(share - reach)]) / 4
        bin_error = value * math.log(2) / _BINS_PER_OCTAVE / math.sqrt(12)
        # With less than one history expected beyond it, the sample says nothing of the percentile's error.
        found.append(Estimate(value, math.hypot(spread, bin_error) if (1 - share) * count >= weight else None))
    return found
