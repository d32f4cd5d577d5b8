"""The risk of the next two days from a start with every unit up, with fitted and with exponential repairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantrel.adequacy.uncertainty import shortage_chance
from plantrel.common.arrays import Floats
from plantrel.distributions.families import Distribution
from plantrel.estimate.stats.repairs import Experience
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import UnitSpec

HOURS = np.linspace(0, 48, 97)
_MODEL_HOURS = (1.0, 4.0, 12.0, 24.0, 48.0)


@dataclass(frozen=True)
class ShortTerm:
    hours: tuple[float, ...]
    fitted_lolp: tuple[float, ...]
    exponential_lolp: tuple[float, ...]


def unavailability(failure_rate: float, repair: Distribution, times: Floats) -> Floats:
    """The chance that a unit which is up at 0 is down at each of evenly spaced `times`, which begin at 0.

    It solves the renewal equation u(t) = λ ∫ (1 − u(s)) S(t − s) ds, where S is the survival of a repair. S is
    integrated exactly over each step, so repairs far shorter than a step count in full; u is taken at mid-step.

    Args:
        failure_rate: λ, per hour.
        repair: The distribution of repair times, in hours.
        times: Evenly spaced hours, beginning at 0.

    Returns:
        The unavailability at each time.
    """
    weights = failure_rate * np.diff(repair.limited_mean(times))
    steps = len(weights)
    # Slow to import, and needed only where repair times were fitted.
    from scipy.linalg import solve_triangular, toeplitz

    effects = toeplitz((weights + np.append(0, weights[:-1])) / 2, np.zeros(steps))
    return np.append(0.0, solve_triangular(np.eye(steps) + effects, np.cumsum(weights), lower=True)).clip(0, 1)


def short_term_risk(spec: StationSpec, experience: Sequence[Experience]) -> ShortTerm | None:
    """Forced outages only, since scheduled ones are known in advance. None if no distribution could be chosen."""
    if not any(each.repairs and not each.repairs.too_few for each in experience):
        return None
    fitted: list[Floats] = []
    exponential: list[Floats] = []
    for each in experience:
        rate = each.failures / each.service_hours if each.service_hours > 0 else 0.0
        distributions = {c.distribution.family: c.distribution for c in each.repairs.candidates} if each.repairs else {}
        for curves, repair in (
            (fitted, each.repairs and each.repairs.distribution),
            (exponential, distributions.get("exponential")),
        ):
            curves.append(unavailability(rate, repair, HOURS) if repair else np.zeros_like(HOURS))
    return ShortTerm(
        *(tuple(curve.tolist()) for curve in (HOURS, shortage_chance(spec, fitted), shortage_chance(spec, exponential)))
    )


def with_fitted_repairs(spec: StationSpec, experience: Sequence[Experience]) -> StationSpec:
    """The model behind `short_term_risk`, as a file can hold it."""
    units = tuple(
        UnitSpec(
            name=unit.name,
            capacity_mw=unit.full_mw,
            failure=Duration(rate=each.failures / each.service_hours),
            repair=_duration(each.repairs.distribution),
        )
        if each.repairs and each.failures and each.service_hours > 0
        else UnitSpec(name=unit.name, capacity_mw=unit.full_mw, causes=())
        for unit, each in zip(spec.units, experience, strict=True)
    )
    return spec.model_copy(update={"units": units, "times": _MODEL_HOURS})


def _duration(repair: Distribution) -> Duration:
    if repair.family == "exponential":
        return Duration(mean=repair.mean)
    return Duration(distribution=repair.family, mean=min(repair.mean, 1e30), sd=min(repair.sd, 1e30))
