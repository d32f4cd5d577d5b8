"""Confidence intervals for a failure rate and a mean time to repair."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from plantrel.common.arrays import Floats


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
    with np.errstate(divide="ignore", invalid="ignore"):
        squared_variation = (repairs * hours_squared_sum / hours_sum**2 - 1) * repairs / (repairs - 1)
    return np.asarray(repairs / np.where(repairs > 1, np.fmax(squared_variation, 1), 1))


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


def with_intervals(rows: pl.DataFrame, events: str, confidence: float) -> pl.DataFrame:
    """`rows` with bounds on the failure rate and the MTTR; each is null where its estimate is."""

    def floats(name: str) -> Floats:
        return rows[name].cast(pl.Float64).to_numpy()

    count = effective_repairs(floats("repairs"), floats("repair_hours_sum"), floats("repair_hours_squared_sum"))
    rate_low, rate_high = rate_interval(floats(events), floats("service_hours"), confidence)
    mttr_low, mttr_high = mean_interval(floats("mttr_hours"), count, confidence)
    has_rate = rows["failure_rate_per_hour"].is_not_null().to_numpy()
    bounds = {
        "failure_rate_low_per_hour": np.where(has_rate, rate_low, np.nan),
        "failure_rate_high_per_hour": np.where(has_rate, rate_high, np.nan),
        "mttr_low_hours": mttr_low,
        "mttr_high_hours": mttr_high,
    }
    return rows.with_columns(pl.Series(name, values, nan_to_null=True) for name, values in bounds.items())
