"""A steady capacity distribution against an hourly load."""

from __future__ import annotations

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import WITH_CROSSINGS, Adequacy, CapacityDistribution
from plantrel.models.result import LoadIndices

_HOURS_PER_DAY = 24
_STEP_PROBABILITIES = (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006)


def load_steps(uncertainty_percent: float) -> tuple[Floats, Floats]:
    """Represent a normal error in the load forecast by seven steps, from −3 to +3 standard deviations.

    Args:
        uncertainty_percent: The standard deviation, as a percentage of the load.

    Returns:
        The factors on the whole load, and their probabilities as adequacy studies round them. With no uncertainty
        there is one step.
    """
    if not uncertainty_percent:
        return np.ones(1), np.ones(1)
    return 1 + np.arange(-3, 4) * uncertainty_percent / 100, np.array(_STEP_PROBABILITIES)


def load_indices(
    distribution: CapacityDistribution, load_mw: Floats, unit_hours: float = 1.0, uncertainty_percent: float = 0.0
) -> LoadIndices:
    """Compute LOLE, EENS and LOLF against an hourly load.

    LOLE is Σ P(capacity < load) over the hours, or over the days' peaks, and EENS is Σ E[max(load − capacity, 0)].
    A shortage begins when capacity falls within an hour, or when the load steps up from one hour to the next.

    Args:
        distribution: The steady capacity distribution. Without flows between its levels, LOLF is undefined.
        load_mw: The load in each hour, in MW.
        unit_hours: The hours in the time unit of the distribution's flows.
        uncertainty_percent: The standard deviation of the load forecast. The indices are averaged over `load_steps`.

    Returns:
        Totals over the whole load: hours, days, MWh and the number of shortages.
    """
    if not uncertainty_percent:
        return _for_known_load(distribution, load_mw, unit_hours)
    factors, weights = load_steps(uncertainty_percent)
    steps = [_for_known_load(distribution, load_mw * factor, unit_hours) for factor in factors]
    rows = [[step.lole_hours, step.lole_days, step.eens_mwh, step.lolf or 0.0] for step in steps]
    hours, days, energy, shortages = (weights @ np.array(rows)).tolist()
    return LoadIndices(hours, days, energy, None if steps[0].lolf is None else shortages)


def _for_known_load(distribution: CapacityDistribution, load_mw: Floats, unit_hours: float) -> LoadIndices:
    cuts = distribution.against(load_mw).cuts
    lole_days, by_steps = _peaks_and_steps(distribution.below[0].take(cuts))
    # Between two levels every index is linear in the load, so all the hours there can be taken at their mean.
    hours, energies = np.bincount(cuts), np.bincount(cuts, load_mw)
    (occupied,) = (hours > 0).nonzero()
    hours = hours[occupied].astype(float)
    risk = Adequacy(distribution, energies[occupied] / hours, occupied)
    has_flows = len(distribution.values) >= WITH_CROSSINGS
    shortages = float(risk.frequency[0] @ hours) / unit_hours + by_steps if has_flows else None
    return LoadIndices(float(risk.lolp[0] @ hours), lole_days, float(risk.deficiency_mw[0] @ hours), shortages)


def _peaks_and_steps(lolp: Floats) -> tuple[float, float]:
    """From each hour's risk: its sum over the days' peaks, and the sum of its rises."""
    rises = lolp[1:] - lolp[:-1]
    at_peaks = np.maximum.reduceat(lolp, np.arange(0, len(lolp), _HOURS_PER_DAY))
    return float(at_peaks.sum()), float(np.maximum(rises, 0.0, out=rises).sum())
