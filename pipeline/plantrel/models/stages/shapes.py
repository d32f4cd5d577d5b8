"""The shape of a duration: its distribution, rescaled to a mean of 1. Durations of one shape share one fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.distributions.families import Distribution, unit_mean_survival
from plantrel.models.specs.durations import DistributionName, Duration

MIN_VARIATION = 1e-6
"""A duration whose coefficient of variation is below this is treated as fixed."""


@dataclass(frozen=True)
class Shape:
    name: DistributionName
    variation: float
    """The coefficient of variation: the standard deviation over the mean."""

    @classmethod
    def of(cls, duration: Duration) -> Shape:
        return cls(duration.distribution, float(f"{duration.standard_deviation / duration.mean_time:.14g}"))

    @cached_property
    def distribution(self) -> Distribution | None:
        """The distribution with a mean of 1, or None for a fixed time."""
        if self.name == "fixed" or self.variation < MIN_VARIATION:
            return None
        return Distribution.from_moments(self.name, 1.0, self.variation)

    @property
    def min_stages(self) -> float:
        """No phase-type distribution with fewer stages has so small a variance. The Erlang reaches this bound."""
        return math.ceil(self.variation**-2 - 1e-9) if self.variation else math.inf

    def survival(self, times: Floats) -> Floats:
        """The probability of lasting longer than each of these multiples of the mean."""
        if self.name == "fixed" or self.variation < MIN_VARIATION:
            return (times < 1).astype(float)
        return unit_mean_survival(self.name, self.variation, times)

    def moments(self, count: int) -> Floats:
        """E[X], E[X²], … up to the order `count`."""
        return np.ones(count) if self.distribution is None else self.distribution.moments(count)
