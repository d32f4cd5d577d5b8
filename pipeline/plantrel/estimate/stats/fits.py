"""Maximum-likelihood fits to up or repair times, some of which may not have ended."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.distributions.families import FAMILIES, Distribution, Family

MIN_TO_CHOOSE = 8
"""With fewer complete times than this, the data cannot tell the families apart."""
_MAX_PLOTTED = 120
# Wide enough for any real log, and narrow enough that means and variances stay finite.
_SHAPES = {"weibull": (0.08, 200.0), "lognormal": (0.005, 10.0), "gamma": (0.01, 40_000.0)}


@dataclass(frozen=True)
class Candidate:
    """One family, fitted."""

    law: Distribution
    log_likelihood: float
    aicc: float | None

    @property
    def distribution(self) -> Distribution:
        """Another name for `law`."""
        return self.law


@dataclass(frozen=True)
class DurationFit:
    complete: int
    censored: int
    candidates: tuple[Candidate, ...]
    """The lowest AICc first. With too few times to choose, the exponential alone."""
    anderson_darling: float | None
    """The statistic A² of the best distribution, adjusted for the size of the sample."""
    critical_value: float | None
    """The A² that chance exceeds one time in twenty, given that the parameters were fitted."""
    plotted_times: tuple[float, ...]
    plotted_shares: tuple[float, ...]
    """Points for a probability plot: complete times, and the Kaplan–Meier share that had ended by each."""

    @property
    def distribution(self) -> Distribution:
        """The chosen distribution."""
        return self.candidates[0].distribution

    @property
    def law(self) -> Distribution:
        """Another name for `distribution`."""
        return self.distribution

    @property
    def too_few(self) -> bool:
        return len(self.candidates) == 1

    @property
    def fits(self) -> bool | None:
        if self.anderson_darling is None or self.critical_value is None:
            return None
        return self.anderson_darling <= self.critical_value


def fit_durations(complete: ArrayLike, censored: ArrayLike = ()) -> DurationFit:
    """Fit exponential, Weibull, lognormal and gamma distributions by maximum likelihood, and choose by AICc.

    The choice is tested by Anderson–Darling, with Stephens's critical values. `plantrel.fit_durations` describes the
    arguments, which here are numbers only.
    """
    ended, running = np.sort(np.asarray(complete, float)), np.asarray(censored, float)
    everything = np.concatenate([ended, running])
    if not len(ended) or not (np.isfinite(everything) & (everything > 0)).all():
        remedy = "Give at least one complete time, and only times above zero."
        raise PlantrelError("These times cannot be fitted", rule="wrong-value", remedy=remedy)
    can_choose = len(ended) >= MIN_TO_CHOOSE and ended[-1] > ended[0] * 1.001
    candidates = [_fit_candidate(family, ended, running) for family in (FAMILIES if can_choose else FAMILIES[:1])]
    candidates.sort(key=lambda each: each.aicc or 0.0)
    statistic, critical = _anderson_darling(candidates[0].distribution, ended, running) if can_choose else (None, None)
    return DurationFit(len(ended), len(running), tuple(candidates), statistic, critical, *_plot_points(ended, running))


def _fit_candidate(family: Family, ended: Floats, running: Floats) -> Candidate:
    distribution = _fit_family(family, ended, running)
    log_likelihood = _log_likelihood(distribution, ended, running)
    parameters = 1 if family == "exponential" else 2
    # A censored time says little of the shape, so the small-sample correction counts complete times only.
    spare = len(ended) - parameters - 1
    aicc = 2 * parameters * (1 + (parameters + 1) / spare) - 2 * log_likelihood if spare > 0 else None
    return Candidate(distribution, log_likelihood, aicc)


def _log_likelihood(distribution: Distribution, ended: Floats, running: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(
            distribution.log_density(ended).sum() + np.log(np.maximum(distribution.survival(running), 1e-300)).sum()
        )


def _fit_family(family: Family, ended: Floats, running: Floats) -> Distribution:
    everything = np.concatenate([ended, running])
    if family == "exponential":
        return Distribution(family, 1.0, float(everything.sum() / len(ended)))
    if family == "weibull":
        return _fit_weibull(ended, everything)
    guess = _fit_uncensored(family, everything)
    if not len(running):
        return guess
    lowest, highest = _SHAPES[family]

    def distribution_at(point: Floats) -> Distribution:
        # The gamma's mean, unlike its scale, hardly moves with its shape, which keeps the search well conditioned.
        stretch = point[1] - point[0] if family == "gamma" else point[1]
        return Distribution(family, guess.shape * math.exp(point[0]), guess.scale * math.exp(stretch))

    # It takes a third of a second to import, and a period's report fits nothing.
    from scipy import optimize

    found = optimize.minimize(
        lambda point: -_log_likelihood(distribution_at(point), ended, running) / len(everything),
        np.zeros(2),
        # Unlike L-BFGS-B, this method wakes no BLAS threads, which cost far more than so small a search.
        method="TNC",
        bounds=[(math.log(lowest / guess.shape), math.log(highest / guess.shape)), (-30, 30)],
    )
    return distribution_at(found.x)


def _fit_uncensored(family: Family, times: Floats) -> Distribution:
    logs = np.log(times)
    if family == "lognormal":
        return Distribution(family, float(np.clip(logs.std(), *_SHAPES[family])), math.exp(logs.mean()))
    spread = math.log(times.mean()) - float(logs.mean())
    shape = _solve_for_shape(lambda shape: math.log(shape) - float(special.digamma(shape)) - spread, family)
    return Distribution(family, shape, float(times.mean() / shape))


def _solve_for_shape(slope: Callable[[float], float], family: Family) -> float:
    """The root of a falling `slope` of the likelihood, or the bound on the shape that is nearest to it."""
    lowest, highest = _SHAPES[family]
    if slope(lowest) <= 0 or slope(highest) >= 0:
        return lowest if slope(lowest) <= 0 else highest
    from scipy import optimize

    return math.exp(optimize.brentq(lambda log_shape: slope(math.exp(log_shape)), math.log(lowest), math.log(highest)))


def _fit_weibull(ended: Floats, everything: Floats) -> Distribution:
    """Given the shape k, the scale is (Σ tᵏ / n)^(1/k); what is left is one equation in k."""
    longest = everything.max()
    logs, mean_log = np.log(everything / longest), np.log(ended / longest).mean()

    def slope(shape: float) -> float:
        weights = np.exp(shape * logs)
        return float(1 / shape + mean_log - weights @ logs / weights.sum())

    shape = _solve_for_shape(slope, "weibull")
    return Distribution("weibull", shape, float(longest * (np.exp(shape * logs).sum() / len(ended)) ** (1 / shape)))


def _anderson_darling(distribution: Distribution, ended: Floats, running: Floats) -> tuple[float, float]:
    """A² and its 5 % point for fitted parameters (Stephens). The gamma's is a curve through the tabulated values.

    The times still running are spread evenly over what the distribution leaves beyond each of them.
    """
    beyond = (np.arange(len(running)) + 1) * 0.618034 % 1 if len(running) > 1 else 0.5
    survivals = np.concatenate([distribution.survival(ended), distribution.survival(running) * beyond])
    shares = np.clip(np.sort(1 - survivals), 1e-12, 1 - 1e-12)
    n = len(shares)
    statistic = -n - np.mean((2 * np.arange(n) + 1) * (np.log(shares) + np.log1p(-shares[::-1])))
    adjustment, critical = {
        "exponential": (1 + 0.6 / n, 1.321),
        "weibull": (1 + 0.2 / math.sqrt(n), 0.757),
        "lognormal": (1 + 0.75 / n + 2.25 / n**2, 0.752),
        "gamma": (1.0, 0.752 + 0.034 / max(distribution.shape, 0.2)),
    }[distribution.family]
    return float(statistic * adjustment), critical


def _plot_points(ended: Floats, running: Floats) -> tuple[tuple[float, ...], tuple[float, ...]]:
    at_risk = np.arange(len(ended), 0, -1) + len(running) - np.searchsorted(np.sort(running), ended)
    after = np.cumprod(1 - 1 / at_risk)
    # Halfway up each step, so that the longest time is not plotted at certainty.
    shares = 1 - (after + np.append(1.0, after[:-1])) / 2
    kept = np.unique(np.linspace(0, len(ended) - 1, _MAX_PLOTTED).round().astype(int))
    return tuple(ended[kept].tolist()), tuple(shares[kept].tolist())
