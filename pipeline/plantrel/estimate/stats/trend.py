"""Whether a unit's failures come faster or slower as it runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammainc, ndtr

from plantrel.common.arrays import Floats
from plantrel.estimate.stats.intervals import dispersion

MIN_FOR_A_TREND = 5
SIGNIFICANCE = 0.05
Verdict = Literal["worsening", "improving", "no trend", "too few failures"]


@dataclass(frozen=True)
class Trend:
    failures: int
    verdict: Verdict
    laplace: float | None = None
    """Standard normal if the rate is constant; above 0 when failures crowd toward the end."""
    laplace_p: float | None = None
    crow_amsaa_beta: float | None = None
    """The exponent in E[failures by t] ∝ t^β; above 1 when the unit is wearing out."""
    crow_amsaa_p: float | None = None
    lewis_robinson: float | None = None
    """Laplace's statistic, allowing for failures that come in bursts. It gives the verdict."""
    lewis_robinson_p: float | None = None


def assess_trend(failure_hours: Floats, service_hours: float) -> Trend:
    """Two-sided tests on the service hours tᵢ at each of n failures, in a window of T service hours.

    Laplace: U = (mean(tᵢ)/T − ½) √(12n). Crow-AMSAA: β = (n − 1) / Σ ln(T/tᵢ), and 2 Σ ln(T/tᵢ) is χ² with 2n degrees
    of freedom. Both are in MIL-HDBK-189, and both take failures to be Poisson, so repeat trips make them fire by
    chance. The verdict is therefore by Lewis and Robinson's U / max(1, CV), where CV is that of the up times.

    Args:
        failure_hours: The service hours run by each failure.
        service_hours: The service hours in the whole window.

    Returns:
        The statistics with their p-values, and the verdict at 5 %.
    """
    n = len(failure_hours)
    if n < MIN_FOR_A_TREND or service_hours <= 0:
        return Trend(n, "too few failures")
    # A failure at the window's very start would have an infinite logarithm.
    shares = np.clip(failure_hours / service_hours, 0.01 / n, 1 - 1e-9)
    laplace = float((shares.mean() - 0.5) * math.sqrt(12 * n))
    laplace_p = float(2 * ndtr(-abs(laplace)))
    logs = float(-np.log(shares).sum())
    below = float(gammainc(n, logs))
    up_times = np.diff(np.sort(failure_hours), prepend=0.0)
    score = laplace / math.sqrt(dispersion(np.array(n), up_times.sum(), np.square(up_times).sum()))
    p_value = float(2 * ndtr(-abs(score)))
    verdict: Verdict = "no trend" if p_value >= SIGNIFICANCE else "worsening" if laplace > 0 else "improving"
    return Trend(n, verdict, laplace, laplace_p, (n - 1) / logs, 2 * min(below, 1 - below), score, p_value)


def worsening_in_fleet(trends: Sequence[Trend]) -> list[bool]:
    """Pick the worsening units of a fleet, with the false discovery rate controlled (Benjamini and Hochberg, 1995).

    One steady unit in forty is called worsening by chance, which in a large fleet would be most of the alerts. Of m
    units tested, this keeps the k with the smallest one-sided p-values, for the largest k with p(k) ≤ 0.025 k / m.

    Args:
        trends: The trend of every unit in the fleet.

    Returns:
        For each, whether it stands out. For a fleet of one this is the unit's own verdict.
    """
    one_sided = ndtr(-np.array([trend.lewis_robinson for trend in trends], float))
    tested = np.sort(one_sided[~np.isnan(one_sided)])
    passing = tested[tested < SIGNIFICANCE / 2 * np.arange(1, len(tested) + 1) / max(len(tested), 1)]
    return [bool(each) for each in one_sided <= passing.max(initial=-1.0)]
