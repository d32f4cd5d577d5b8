"""Whether a unit's failures come faster or slower as it runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammainc, ndtr

from plantrel.common.arrays import Floats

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


def assess_trend(failure_hours: Floats, service_hours: float) -> Trend:
    """Two-sided tests on the service hours tᵢ at each of n failures, in a window of T service hours.

    Laplace, which gives the verdict: U = (mean(tᵢ)/T − ½) √(12n). Crow-AMSAA: β = (n − 1) / Σ ln(T/tᵢ), and
    2 Σ ln(T/tᵢ) is χ² with 2n degrees of freedom. Both are in MIL-HDBK-189.

    Args:
        failure_hours: The service hours run by each failure.
        service_hours: The service hours in the whole window.

    Returns:
        Both statistics with their p-values, and the verdict at 5 %.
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
    verdict: Verdict = "no trend" if laplace_p >= SIGNIFICANCE else "worsening" if laplace > 0 else "improving"
    return Trend(n, verdict, laplace, laplace_p, (n - 1) / logs, 2 * min(below, 1 - below))
