"""The exponential, Weibull, lognormal and gamma distributions, for fitting, the method of stages and simulation.

The Erlang is the gamma with a whole number as its shape. Formulas are written out, not taken from scipy.stats, since a
fleet needs thousands of distributions and each scipy.stats object takes a millisecond to make. scipy.special is
imported only by the formulas that need it, which keeps `plantrel solve` quick to start.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import Literal

import numpy as np

from plantrel.common.arrays import Floats

Family = Literal["exponential", "weibull", "lognormal", "gamma"]
FAMILIES: tuple[Family, ...] = ("exponential", "weibull", "lognormal", "gamma")
_MAX_EXPONENT = 700


@dataclass(frozen=True)
class Distribution:
    """The distribution of a positive duration X, with the parameters that scipy.stats uses.

    Every time that its methods take or give is in the unit of `scale`: hours, for a fit to outage records.

    Attributes:
        family: The name of the family. The exponential is computed as a Weibull of shape 1.
        shape: The shape parameter; for the lognormal, the standard deviation of log X.
        scale: The scale parameter; for the lognormal, the median.
    """

    family: Family
    shape: float
    scale: float

    @classmethod
    def from_moments(cls, family: Family | Literal["erlang"], mean: float, variation: float) -> Distribution:
        """Find the member of a family that has this mean and spread (the method of moments).

        Args:
            family: The family. An Erlang of k stages, whose variation is 1/√k, is returned as a gamma.
            mean: The mean, in any unit of time.
            variation: The coefficient of variation, sd / mean, above 0. The exponential ignores it.

        Returns:
            The distribution, in the unit of `mean`.
        """
        if family == "exponential":
            return cls(family, 1.0, mean)
        if family == "lognormal":
            log_variance = math.log1p(variation**2)
            return cls(family, math.sqrt(log_variance), mean * math.exp(-log_variance / 2))
        if family == "weibull":
            inverse_shape = _weibull_inverse_shape(variation)
            return cls(family, 1 / inverse_shape, mean * math.exp(-math.lgamma(1 + inverse_shape)))
        return cls("gamma", variation**-2, mean * variation**2)

    @property
    def mean(self) -> float:
        return self._moment(1)

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return math.sqrt(max(self._moment(2) - self.mean**2, 0.0))

    def moments(self, count: int) -> Floats:
        """Return the raw moments E[X], E[X²], … up to the order `count`. One too large for a float is infinite."""
        orders = range(1, count + 1)
        return np.exp([order * np.log(self.scale) + self._log_scaled_moment(order) for order in orders])

    def log_density(self, times: Floats) -> Floats:
        """Return the natural logarithm of the probability density at each positive time."""
        log_scaled, shape = np.log(times / self.scale), self.shape
        if self.family == "lognormal":
            of_log = -0.5 * (log_scaled / shape) ** 2 - math.log(shape * math.sqrt(2 * math.pi))
        elif self.family == "gamma":
            of_log = shape * log_scaled - times / self.scale - math.lgamma(shape)
        else:
            of_log = math.log(shape) + shape * log_scaled - np.exp(shape * log_scaled)
        return np.asarray(of_log - np.log(times))

    def survival(self, times: Floats) -> Floats:
        """Return P(X > t), the probability of lasting longer than each time."""
        with np.errstate(divide="ignore", over="ignore"):
            scaled = times / self.scale
            if self.family == "lognormal":
                return np.asarray(_special().ndtr(-np.log(scaled) / self.shape))
            if self.family == "gamma":
                return np.asarray(_special().gammaincc(self.shape, scaled))
            return np.asarray(np.exp(-(scaled**self.shape)))

    def cdf(self, time: float) -> float:
        """Return P(X ≤ time). It is not taken as 1 − survival, so a tiny probability keeps its digits."""
        if time == 0:
            return 0.0
        if self.family == "gamma":
            return float(_special().gammainc(self.shape, time / self.scale))
        log_scaled = math.log(time / self.scale)
        if self.family == "lognormal":
            return math.erfc(-log_scaled / self.shape / math.sqrt(2)) / 2
        return -math.expm1(-math.exp(min(self.shape * log_scaled, _MAX_EXPONENT)))

    def quantile(self, shares: Floats) -> Floats:
        """Return the time by which each of these shares (0 to 1) of the durations have ended: the inverse of `cdf`."""
        if self.family == "lognormal":
            return np.asarray(self.scale * np.exp(self.shape * _special().ndtri(shares)))
        if self.family == "gamma":
            return np.asarray(self.scale * _special().gammaincinv(self.shape, shares))
        return np.asarray(self.scale * (-np.log1p(-shares)) ** (1 / self.shape))

    def limited_mean(self, limits: Floats) -> Floats:
        """Return E[min(X, limit)] for each limit, which is the area under the survival curve up to it."""
        scaled = limits / self.scale
        if self.family == "lognormal":
            with np.errstate(divide="ignore"):
                share_of_mean = _special().ndtr(np.log(scaled) / self.shape - self.shape)
        elif self.family == "gamma":
            share_of_mean = _special().gammainc(self.shape + 1, scaled)
        else:
            share_of_mean = _special().gammainc(1 + 1 / self.shape, scaled**self.shape)
        return np.asarray(self.mean * share_of_mean + limits * self.survival(limits))

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        """Draw `size` independent durations."""
        if self.family == "lognormal":
            return self.scale * random.lognormal(0, self.shape, size)
        if self.family == "gamma":
            return random.gamma(self.shape, self.scale, size)
        return self.scale * random.weibull(self.shape, size)

    def _moment(self, order: int) -> float:
        return self.scale**order * math.exp(self._log_scaled_moment(order))

    def _log_scaled_moment(self, order: int) -> float:
        """log E[(X / scale) ** order]."""
        if self.family == "lognormal":
            return (order * self.shape) ** 2 / 2
        if self.family == "gamma":
            return math.lgamma(self.shape + order) - math.lgamma(self.shape)
        return math.lgamma(1 + order / self.shape)


def unit_mean_survival(family: Family | Literal["erlang"], variation: float, times: Floats) -> Floats:
    """Compute `Distribution.from_moments(family, 1, variation).survival(times)` for the method of stages.

    It works in logarithms, since the scale of a very wide distribution underflows, and only the gamma imports scipy.

    Args:
        family: The family.
        variation: The coefficient of variation, sd / mean, above 0.
        times: Positive times, as multiples of the mean.

    Returns:
        The probability of lasting longer than each time.
    """
    if family == "lognormal":
        log_variance = math.log1p(variation**2)
        scores = (np.log(times) + log_variance / 2) / math.sqrt(2 * log_variance)
        return np.array([math.erfc(score) / 2 for score in scores])
    if family == "weibull":
        inverse_shape = _weibull_inverse_shape(variation)
        log_hazards = (np.log(times) + math.lgamma(1 + inverse_shape)) / inverse_shape
        return np.asarray(np.exp(-np.exp(np.minimum(log_hazards, _MAX_EXPONENT))))
    return Distribution.from_moments(family, 1.0, variation).survival(times)


@lru_cache(maxsize=4096)
def _weibull_inverse_shape(variation: float) -> float:
    """Solve Γ(1 + 2x) / Γ(1 + x)² = 1 + variation² for x = 1 / shape, by bisection: the left side rises with x."""
    low, high = 1e-9, 1e3
    for _ in range(64):
        middle = math.sqrt(low * high)
        too_narrow = math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) < math.log1p(variation**2)
        low, high = (middle, high) if too_narrow else (low, middle)
    return low


def _special() -> ModuleType:
    from scipy import special

    module: ModuleType = special
    return module
