"""The distributions from which clocks are set."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.simulate.compiling import Records, record_type, routine
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.units import AgeingSpec
from plantrel.models.stages.shapes import Shape

# With E exponential, G gamma of the law's shape and Z normal, all standard, a time is `scale` times:
EXPONENTIAL = 0  # E
GAMMA = 1  # G ** power, which with a shape of 1 is Weibull
LOGNORMAL = 2  # exp(power × Z)
FIXED = 3  # 1
WEAR = 4  # Weibull too, but its age is the time since the history began

LAW = record_type(family=np.int64, scale=np.float64, shape=np.float64, power=np.float64)
NEVER = 0
"""The number of the law of an event that does not come."""
_Law = tuple[int, float, float, float]


class DistributionTable:
    """Gives each distinct law of a model a number."""

    def __init__(self) -> None:
        self._numbers: dict[_Law, int] = {(FIXED, math.inf, 1.0, 1.0): NEVER}
        self._durations: dict[Duration, int] = {}
        self.shortest_mean = math.inf

    def of(self, duration: Duration | None) -> int:
        if duration is None or duration.distribution == "exponential":
            return self.of_rate(duration.mean_rate if duration else 0)
        if duration not in self._durations:
            self._durations[duration] = self._number(_law_of(duration), duration.mean_time)
        return self._durations[duration]

    def of_rate(self, rate: float) -> int:
        return self._number((EXPONENTIAL, 1 / rate, 1.0, 1.0), 1 / rate) if rate else NEVER

    def of_wear(self, rate: float, ageing: AgeingSpec) -> int:
        """The part that ageing adds to `rate`. Its cumulative hazard is (t / scale) ** (ageing.power + 1)."""
        power = 1 / (ageing.power + 1)
        scale = ageing.doubling_time ** (1 - power) / (rate * power) ** power
        return self._number((WEAR, scale, 1.0, power), scale)

    def table(self) -> Records:
        return np.array(list(self._numbers), LAW)

    def _number(self, law: _Law, mean: float) -> int:
        self.shortest_mean = min(self.shortest_mean, mean)
        return self._numbers.setdefault(law, len(self._numbers))


def _law_of(duration: Duration) -> _Law:
    mean, variation = duration.mean_time, duration.standard_deviation / duration.mean_time
    if variation < 1e-6:
        return FIXED, mean, 1.0, 1.0
    if duration.distribution == "lognormal":
        variance = math.log1p(variation**2)
        return LOGNORMAL, mean * math.exp(-variance / 2), 1.0, math.sqrt(variance)
    if duration.distribution == "weibull":
        power = Shape.of(duration).weibull_inverse_shape
        return GAMMA, mean * math.exp(-math.lgamma(1 + power)), 1.0, power
    return GAMMA, mean * variation**2, variation**-2, 1.0


def lingering(durations: Iterable[Duration | None]) -> float:
    """How long the slowest of these typically goes on when met at a random moment: at least its mean."""
    finite = [each for each in durations if each and each.mean_rate]
    return max((d.mean_time * max(1, (1 + (d.standard_deviation / d.mean_time) ** 2) / 2) for d in finite), default=0.0)


def warm_up_time(failures: Iterable[Duration | None]) -> float:
    """How long it matters that parts with these lives began new. Regular lives stay in step for many cycles."""
    aged = [each for each in failures if each and each.distribution != "exponential"]
    cycles = [1 / min(1, max(0.02, 10 * (each.standard_deviation / each.mean_time) ** 2)) for each in aged]
    return max((lingering([each]) * count for each, count in zip(aged, cycles, strict=True)), default=0.0)


def chance_within(law: Any, time: float) -> float:
    """The chance that a clock set at time 0 runs out by `time`."""
    family, scale, shape, power = law
    if family == FIXED or time == 0:
        return float(scale <= time)
    score = math.log(time / scale) / power
    if family == LOGNORMAL:
        return math.erfc(-score / math.sqrt(2)) / 2
    if shape == 1:
        return -math.expm1(-math.exp(min(score, 700)))
    from scipy.special import gammainc

    return float(gammainc(shape, time / scale))


def times_at(law: Any, chances: Floats) -> Floats:
    """The inverse of `chance_within`."""
    family, scale, shape, power = law
    if family == FIXED:
        return np.full(len(chances), scale)
    if family != LOGNORMAL and shape == 1:
        return np.asarray(scale * (-np.log1p(-chances)) ** power)
    from scipy.special import gammaincinv, ndtri

    return np.asarray(scale * (np.exp(power * ndtri(chances)) if family == LOGNORMAL else gammaincinv(shape, chances)))


@routine
def draw(law: Any, now: float, random: np.random.Generator) -> Any:
    """The time until a clock set now runs out."""
    if law.family == EXPONENTIAL:
        return law.scale * random.standard_exponential()
    if law.family == WEAR:
        hazard = (now / law.scale) ** (1 / law.power) + random.standard_exponential()
        return max(law.scale * hazard**law.power - now, 0.0)
    return _draw_weighted(law, 0.0, random)


@routine
def draw_remainder(law: Any, random: np.random.Generator) -> Any:
    """What is left of a time that is met at a random moment: a uniform share of one picked by its length."""
    if law.family == EXPONENTIAL:
        return law.scale * random.standard_exponential()
    return (1 - random.random()) * _draw_weighted(law, 1.0, random)


@routine
def _draw_weighted(law: Any, order: float, random: np.random.Generator) -> Any:
    """A time from the law's density weighted by time ** order, which stays within the family."""
    if law.family == GAMMA:
        return law.scale * random.standard_gamma(law.shape + order * law.power) ** law.power
    if law.family == LOGNORMAL:
        return law.scale * math.exp(law.power * (random.standard_normal() + order * law.power))
    return law.scale
