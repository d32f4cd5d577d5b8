"""Random durations for the simulator: a model's distributions as a table, and the compiled code that draws from it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.distributions.families import Distribution
from plantrel.models.simulate.compiling import Records, record_type, routine
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.units import AgeingSpec
from plantrel.models.stages.shapes import Shape

# With E standard exponential, G standard gamma of the row's shape and Z standard normal, a duration is `scale` times:
EXPONENTIAL = 0  # E
GAMMA = 1  # G ** power, which with a shape of 1 is the Weibull
LOGNORMAL = 2  # exp(power × Z)
FIXED = 3  # 1
WEAR = 4  # a Weibull whose age is the time since the history began, so that repairs do not reset it

SAMPLER = record_type(family=np.int64, scale=np.float64, shape=np.float64, power=np.float64)
"""A distribution in the form that compiled code draws from."""
NEVER = 0
"""The row of the table for an event that never happens."""
SHAPES = True
"""A feature (see `compiling`): durations that are neither exponential nor fixed."""
_Row = tuple[int, float, float, float]


class DistributionTable:
    """Collects a model's distinct distributions. Each `of…` method returns the number of a `SAMPLER` row."""

    def __init__(self) -> None:
        self._numbers: dict[_Row, int] = {(FIXED, math.inf, 1.0, 1.0): NEVER}
        self._durations: dict[Duration, int] = {}
        self.shortest_mean = math.inf

    def of(self, duration: Duration | None) -> int:
        if duration is None or duration.distribution == "exponential":
            return self.of_rate(duration.mean_rate if duration else 0)
        if duration not in self._durations:
            self._durations[duration] = self._number(_to_row(duration), duration.mean_time)
        return self._durations[duration]

    def of_rate(self, rate: float) -> int:
        return self._number((EXPONENTIAL, 1 / rate, 1.0, 1.0), 1 / rate) if rate else NEVER

    def of_wear(self, rate: float, ageing: AgeingSpec) -> int:
        """The failures that ageing adds to `rate`. Their cumulative hazard is (t / scale) ** (ageing.power + 1)."""
        power = 1 / (ageing.power + 1)
        scale = ageing.doubling_time ** (1 - power) / (rate * power) ** power
        return self._number((WEAR, scale, 1.0, power), scale)

    def table(self) -> Records:
        return np.array(list(self._numbers), SAMPLER)

    def _number(self, row: _Row, mean: float) -> int:
        self.shortest_mean = min(self.shortest_mean, mean)
        return self._numbers.setdefault(row, len(self._numbers))


def has_shapes(samplers: Records) -> bool:
    return not set(samplers["family"].tolist()) <= {EXPONENTIAL, FIXED}


def _to_row(duration: Duration) -> _Row:
    standard = Shape.of(duration).distribution
    if standard is None:
        return FIXED, duration.mean_time, 1.0, 1.0
    scale = standard.scale * duration.mean_time
    if standard.family == "lognormal":
        return LOGNORMAL, scale, 1.0, standard.shape
    if standard.family == "weibull":
        return GAMMA, scale, 1.0, 1 / standard.shape
    return GAMMA, scale, standard.shape, 1.0


def _from_row(sampler: Any) -> Distribution:
    """The distribution of a row that is not fixed, for a clock set at time 0."""
    family, scale, shape, power = sampler
    if family == LOGNORMAL:
        return Distribution("lognormal", power, scale)
    return Distribution("weibull", 1 / power, scale) if shape == 1 else Distribution("gamma", shape, scale)


def longest_residual_time(durations: Iterable[Duration | None]) -> float:
    """The longest mean residual time, mean × (1 + CV²) / 2, among these durations, but no less than any mean."""
    finite = [each for each in durations if each and each.mean_rate]
    return max((d.mean_time * max(1, (1 + (d.standard_deviation / d.mean_time) ** 2) / 2) for d in finite), default=0.0)


def warm_up_time(failures: Iterable[Duration | None]) -> float:
    """How long it matters that all parts began new. Parts with regular lifetimes stay in step for many cycles."""
    aged = [each for each in failures if each and each.distribution != "exponential"]
    cycles = [1 / min(1, max(0.02, 10 * (each.standard_deviation / each.mean_time) ** 2)) for each in aged]
    return max((longest_residual_time([each]) * count for each, count in zip(aged, cycles, strict=True)), default=0.0)


def sampler_cdf(sampler: Any, time: float) -> float:
    """The probability that a clock set at time 0 runs out by `time`."""
    return float(sampler["scale"] <= time) if sampler["family"] == FIXED else _from_row(sampler).cdf(time)


def sampler_quantile(sampler: Any, chances: Floats) -> Floats:
    """The inverse of `sampler_cdf`."""
    if sampler["family"] == FIXED:
        return np.full(len(chances), sampler["scale"])
    return _from_row(sampler).quantile(chances)


@routine
def draw(sampler: Any, now: float, random: np.random.Generator) -> Any:
    """Draw the time until a clock set now runs out."""
    if sampler.family == EXPONENTIAL:
        return sampler.scale * random.standard_exponential()
    if not SHAPES:
        return sampler.scale
    if sampler.family == WEAR:
        hazard = (now / sampler.scale) ** (1 / sampler.power) + random.standard_exponential()
        return max(sampler.scale * hazard**sampler.power - now, 0.0)
    return _draw_weighted(sampler, 0.0, random)


@routine
def draw_remainder(sampler: Any, random: np.random.Generator) -> Any:
    """Draw the residual time at a random moment of a long run: a uniform share of a length-biased duration."""
    if sampler.family == EXPONENTIAL:
        return sampler.scale * random.standard_exponential()
    return (1 - random.random()) * (_draw_weighted(sampler, 1.0, random) if SHAPES else sampler.scale)


@routine
def _draw_weighted(sampler: Any, order: float, random: np.random.Generator) -> Any:
    """Draw from the density weighted by time ** order, which stays within the family."""
    if sampler.family == GAMMA:
        return sampler.scale * random.standard_gamma(sampler.shape + order * sampler.power) ** sampler.power
    if sampler.family == LOGNORMAL:
        return sampler.scale * math.exp(sampler.power * (random.standard_normal() + order * sampler.power))
    return sampler.scale
