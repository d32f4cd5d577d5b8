"""The four distributions that up and repair times are fitted to.

These are built on scipy.special, since a fleet needs thousands of them and each scipy.stats object takes a millisecond.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from plantrel.common.arrays import Floats

Family = Literal["exponential", "weibull", "lognormal", "gamma"]
FAMILIES: tuple[Family, ...] = ("exponential", "weibull", "lognormal", "gamma")


@dataclass(frozen=True)
class Distribution:
    """`shape` and `scale` as scipy.stats has them; for the lognormal, σ of the logarithm and the median."""

    family: Family
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self._moment(1)

    @property
    def sd(self) -> float:
        return math.sqrt(max(self._moment(2) - self.mean**2, 0.0))

    @property
    def information(self) -> float:
        """The Fisher information on the logarithm of the scale in one observation; 1 for the exponential."""
        return self.shape ** {"weibull": 2, "lognormal": -2}.get(self.family, 1)

    def log_density(self, times: Floats) -> Floats:
        log_scaled, shape = np.log(times / self.scale), self.shape
        if self.family == "lognormal":
            of_log = -0.5 * (log_scaled / shape) ** 2 - math.log(shape * math.sqrt(2 * math.pi))
        elif self.family == "gamma":
            of_log = shape * log_scaled - times / self.scale - math.lgamma(shape)
        else:
            of_log = math.log(shape) + shape * log_scaled - np.exp(shape * log_scaled)
        return np.asarray(of_log - np.log(times))

    def survival(self, times: Floats) -> Floats:
        scaled = times / self.scale
        if self.family == "lognormal":
            with np.errstate(divide="ignore"):
                return np.asarray(special.ndtr(-np.log(scaled) / self.shape))
        if self.family == "gamma":
            return np.asarray(special.gammaincc(self.shape, scaled))
        return np.asarray(np.exp(-(scaled**self.shape)))

    def quantile(self, shares: Floats) -> Floats:
        if self.family == "lognormal":
            return np.asarray(self.scale * np.exp(self.shape * special.ndtri(shares)))
        if self.family == "gamma":
            return np.asarray(self.scale * special.gammaincinv(self.shape, shares))
        return np.asarray(self.scale * (-np.log1p(-shares)) ** (1 / self.shape))

    def limited_mean(self, limits: Floats) -> Floats:
        """E[min(X, limit)], which is the area under the survival curve up to each limit."""
        scaled = limits / self.scale
        if self.family == "lognormal":
            with np.errstate(divide="ignore"):
                share_of_mean = special.ndtr(np.log(scaled) / self.shape - self.shape)
        elif self.family == "gamma":
            share_of_mean = special.gammainc(self.shape + 1, scaled)
        else:
            share_of_mean = special.gammainc(1 + 1 / self.shape, scaled**self.shape)
        return np.asarray(self.mean * share_of_mean + limits * self.survival(limits))

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        if self.family == "lognormal":
            return self.scale * random.lognormal(0, self.shape, size)
        if self.family == "gamma":
            return random.gamma(self.shape, self.scale, size)
        return self.scale * random.weibull(self.shape, size)

    def _moment(self, power: int) -> float:
        if self.family == "lognormal":
            log_moment = (power * self.shape) ** 2 / 2
        elif self.family == "gamma":
            log_moment = math.lgamma(self.shape + power) - math.lgamma(self.shape)
        else:
            log_moment = math.lgamma(1 + power / self.shape)
        return self.scale**power * math.exp(log_moment)
