"""Confidence intervals for a failure rate and a mean time to repair."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np
import polars as pl
from scipy.special import gammaincinv, gammaln, ndtri

from plantrel.common.arrays import Bools, Floats

MAX_MTTR_HOURS = 1e6
"""Where the lognormal's upper bound is cut off. From a few repairs it can pass what a float holds."""
TOO_FEW_REPAIRS = "too few repairs to bound"
_MAX_SHOWN_SPAN = 100
_MIN_LOG_VARIANCE = 1e-4


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


def central_range(draws: Floats, share: float) -> Range:
    return Range(*np.quantile(draws, [(1 - share) / 2, (1 + share) / 2]).tolist())


def rate_interval(events: Floats, hours: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Garwood's (1936) exact interval on a Poisson rate: χ²(α/2; 2n) / 2T to χ²(1 − α/2; 2n + 2) / 2T.

    Args:
        events: The count n.
        hours: The exposure T, in hours.
        confidence: 1 − α, as a fraction.

    Returns:
        The lower and upper bounds, per hour.
    """
    tail = (1 - confidence) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(events == 0, 0, gammaincinv(events, tail)) / hours, gammaincinv(events + 1, 1 - tail) / hours


def effective_repairs(repairs: Floats, hours_sum: Floats, hours_squared_sum: Floats) -> Floats:
    """How many exponential repairs would tell as much of their mean: c / CV², and never more than c.

    A few very long repairs make the mean far less certain than the exponential formula admits.
    """
    return repairs / dispersion(repairs, hours_sum, hours_squared_sum)


def mean_interval(mean: Floats, count: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The exact interval on the mean of exponential times: 2c·mean / χ²(1 − α/2; 2c) to 2c·mean / χ²(α/2; 2c).

    Args:
        mean: The observed mean, in hours.
        count: The number of times c, or its effective number from `effective_repairs`.
        confidence: 1 − α, as a fraction.

    Returns:
        The lower and upper bounds, in hours.
    """
    tail = (1 - confidence) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return count * mean / gammaincinv(count, 1 - tail), count * mean / gammaincinv(count, tail)


def dispersion(count: Floats, total: Floats, squared_total: Floats) -> Floats:
    """Compute φ = max(1, CV²), the factor by which some durations are more spread out than exponential ones.

    Args:
        count: The number of durations. With fewer than two, φ is 1.
        total: Their sum, in any unit.
        squared_total: The sum of their squares.

    Returns:
        φ. For up times, it is about the variance of the number of failures over its mean.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        squared_variation = (count * squared_total / total**2 - 1) * count / (count - 1)
    return np.where(count > 1, np.fmax(squared_variation, 1), 1)


@dataclass(frozen=True)
class RepairSums:
    """What the intervals need to know of completed repairs. Sums add up over states, units and periods."""

    repairs: Floats
    repair_hours_sum: Floats
    repair_hours_squared_sum: Floats
    repair_log_sum: Floats
    repair_log_squared_sum: Floats
    """These two are of the natural logarithm of the hours."""

    @classmethod
    def of(cls, rows: pl.DataFrame) -> RepairSums:
        return cls(*(_floats(rows, name) for name in REPAIR_SUMS))

    @property
    def effective_count(self) -> Floats:
        return effective_repairs(self.repairs, self.repair_hours_sum, self.repair_hours_squared_sum)

    @property
    def log_mean(self) -> Floats:
        return self.repair_log_sum / np.fmax(self.repairs, 1)

    @property
    def log_variance(self) -> Floats:
        """The sample variance of the logarithms."""
        scatter = self.repair_log_squared_sum - self.repair_log_sum * self.log_mean
        return np.asarray(np.fmax(scatter, 0) / np.fmax(self.repairs - 1, 1))

    @property
    def may_be_lognormal(self) -> Bools:
        """Whether the lognormal's maximum log-likelihood is above the gamma's less 2."""
        count, log_mean = self.repairs, self.log_mean
        with np.errstate(divide="ignore", invalid="ignore"):
            gap = np.log(self.repair_hours_sum / count) - log_mean
            # The gamma's shape to within 1.5 %, which is ample at a maximum.
            shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
            # Both are for one repair, and leave out the term −log_mean that they share.
            of_gamma = shape * (np.log(shape) - gap - 1) - gammaln(shape)
            of_lognormal = -0.5 * (np.log(2 * np.pi * self.log_variance * (count - 1) / count) + 1)
            varied = (count > 1) & (self.log_variance > _MIN_LOG_VARIANCE)
            return np.asarray(varied & (count * (of_lognormal - of_gamma) > -2))


REPAIR_SUMS = tuple(each.name for each in fields(RepairSums))
UP_TIME_SUMS = ("up_times", "up_hours_sum", "up_hours_squared_sum")
"""The columns that give `dispersion` the service hours between failures."""
SPREAD_SUMS = (*UP_TIME_SUMS, "repair_log_sum", "repair_log_squared_sum")
"""Working columns that only the intervals need."""


def lognormal_mean_interval(
    log_mean: Floats, log_variance: Floats, count: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Compute the interval on a lognormal mean: exp(ȳ + v/2 ∓ √(z²v/n + (v/2)² ((n − 1)/χ² − 1)²)).

    χ² has n − 1 degrees of freedom, at its upper point for the lower bound and at its lower point for the upper.

    Args:
        log_mean: ȳ, the mean of the logarithms of the hours.
        log_variance: v, their sample variance.
        count: n, the number of times, at least 2.
        confidence: 1 − α, as a fraction.

    Returns:
        The lower and upper bounds, in hours, up to `MAX_MTTR_HOURS`.

    Source: Zou and Donner (2008).
    """
    tail, half_freedom = (1 - confidence) / 2, (count - 1) / 2

    def reach(point: float) -> Floats:
        of_variance = log_variance / 2 * (half_freedom / gammaincinv(half_freedom, point) - 1)
        return np.asarray(np.sqrt(ndtri(tail) ** 2 * log_variance / count + of_variance**2))

    centre = log_mean + log_variance / 2
    return np.exp(centre - reach(1 - tail)), np.exp(np.minimum(centre + reach(tail), math.log(MAX_MTTR_HOURS)))


def mttr_interval(mttr_hours: Floats, repairs: RepairSums, confidence: float) -> tuple[Floats, Floats]:
    """Compute `mean_interval`, widened to take in `lognormal_mean_interval` where repairs may be lognormal.

    A sample from a heavy tail usually lacks its longest repairs, so that its own spread understates the uncertainty.

    Args:
        mttr_hours: The estimate, which the interval always contains; NaN where it is undefined.
        repairs: The completed repairs behind each estimate.
        confidence: 1 − α, as a fraction.

    Returns:
        The lower and upper bounds, in hours.
    """
    low, high = mean_interval(mttr_hours, repairs.effective_count, confidence)
    skewed = repairs.may_be_lognormal
    of_logs = repairs.log_mean[skewed], repairs.log_variance[skewed], repairs.repairs[skewed]
    wider_low, wider_high = lognormal_mean_interval(*of_logs, confidence)
    low[skewed], high[skewed] = np.minimum(low[skewed], wider_low), np.maximum(high[skewed], wider_high)
    return np.minimum(low, mttr_hours), np.maximum(high, mttr_hours)


def bounds_the_mttr(low_hours: float, high_hours: float) -> bool:
    """Whether an interval on the MTTR is narrow enough to be worth showing."""
    return high_hours <= _MAX_SHOWN_SPAN * low_hours


def up_time_dispersion(rows: pl.DataFrame) -> pl.Series:
    """φ for each row that has the `UP_TIME_SUMS`."""
    return pl.Series("dispersion", dispersion(*(_floats(rows, name) for name in UP_TIME_SUMS)), pl.Float64)


def with_intervals(rows: pl.DataFrame, events: str, overdispersion: pl.Series, confidence: float) -> pl.DataFrame:
    """Add bounds on the failure rate and the MTTR. Each is null where its estimate is, and otherwise contains it.

    A unit that trips again soon after a return has fewer independent events than failures. So the rate's interval is
    quasi-Poisson: Garwood's for n/φ failures in SH/φ hours.

    Args:
        rows: Estimates, with their `service_hours` and `REPAIR_SUMS`.
        events: The name of the column that counts the failures n.
        overdispersion: φ for each row. No more than n is used, as if all the failures were one event.
        confidence: The level of the intervals, as a fraction.

    Returns:
        `rows` with the four bounds.
    """
    count, rate = _floats(rows, events), _floats(rows, "failure_rate_per_hour")
    factor = np.fmax(np.fmin(overdispersion.to_numpy(), count), 1)
    rate_low, rate_high = rate_interval(count / factor, _floats(rows, "service_hours") / factor, confidence)
    mttr_low, mttr_high = mttr_interval(_floats(rows, "mttr_hours"), RepairSums.of(rows), confidence)
    bounds = {
        "failure_rate_low_per_hour": np.minimum(rate_low, rate),
        "failure_rate_high_per_hour": np.maximum(rate_high, rate),
        "mttr_low_hours": mttr_low,
        "mttr_high_hours": mttr_high,
    }
    return rows.with_columns(pl.Series(name, values, nan_to_null=True) for name, values in bounds.items())


def _floats(rows: pl.DataFrame, name: str) -> Floats:
    return rows[name].cast(pl.Float64).to_numpy()
