"""The distributions that stages have to follow, on a time scale on which their mean is 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.specs.durations import DistributionName, Duration


@dataclass(frozen=True)
class Shape:
    distribution: DistributionName
    variation: float
    """The standard deviation over the mean."""

    @classmethod
    def of(cls, duration: Duration) -> Shape:
        return cls(duration.distribution, float(f"{duration.standard_deviation / duration.mean_time:.14g}"))

    @property
    def fewest_stages(self) -> float:
        """No phase-type with fewer stages has so small a variance; the Erlang reaches this bound."""
        return math.ceil(self.variation**-2 - 1e-9) if self.variation else math.inf

    def survival(self, times: Floats) -> Floats:
        """The chance of lasting longer than each of these positive times."""
        if self.variation < 1e-6:
            return (times < 1).astype(float)
        if self.distribution == "lognormal":
            variance = math.log1p(self.variation**2)
            scores = (np.log(times) + variance / 2) / math.sqrt(2 * variance)
            return np.array([math.erfc(score) / 2 for score in scores])
        if self.distribution == "weibull":
            power = self.weibull_inverse_shape
            return np.asarray(np.exp(-np.exp(np.minimum((np.log(times) + math.lgamma(1 + power)) / power, 700))))
        from scipy.special import gammaincc

        return np.asarray(gammaincc(self.variation**-2, times / self.variation**2))

    def moments(self, count: int) -> Floats:
        """E[X], E[X²], …"""
        orders = np.arange(1.0, count + 1)
        if self.distribution == "lognormal":
            return np.asarray((1 + self.variation**2) ** (orders * (orders - 1) / 2))
        if self.distribution == "weibull":
            return np.exp([_log_weibull_moment(order, self.weibull_inverse_shape) for order in orders])
        return np.cumprod(1 + (orders - 1) * self.variation**2, dtype=np.float64)

    @cached_property
    def weibull_inverse_shape(self) -> float:
        """One over the Weibull's shape parameter. By bisection, since the variation rises with it."""
        low, high = 1e-9, 1e3
        for _ in range(64):
            middle = math.sqrt(low * high)
            too_narrow = _log_weibull_moment(2, middle) < math.log1p(self.variation**2)
            low, high = (middle, high) if too_narrow else (low, middle)
        return low


def _log_weibull_moment(order: float, inverse_shape: float) -> float:
    return math.lgamma(1 + order * inverse_shape) - order * math.lgamma(1 + inverse_shape)
