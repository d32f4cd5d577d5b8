"""A steady capacity distribution against an hourly load."""

from __future__ import annotations

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import WITH_CROSSINGS, Adequacy, CapacityDistribution
from plantrel.models.result import LoadIndices

_HOURS_PER_DAY = 24


def load_indices(distribution: CapacityDistribution, load_mw: Floats, unit_hours: float = 1.0) -> LoadIndices:
    """Compute LOLE, EENS and LOLF against an hourly load.

    LOLE is Σ P(capacity < load) over the hours, or over the days' peaks, and EENS is Σ E[max(load − capacity, 0)].
    A shortage begins when capacity falls within an hour, or when the load steps up from one hour to the next.

    Args:
        distribution: The steady capacity distribution. Without flows between its levels, LOLF is undefined.
        load_mw: The load in each hour, in MW.
        unit_hours: The hours in the time unit of the distribution's flows.

    Returns:
        Totals over the whole load: hours, days, MWh and the number of shortages.
    """
    cuts = distribution.against(load_mw).cuts
    lole_days, by_steps = _peaks_and_steps(distribution.below[0].take(cuts))
    # Between two levels every index is linear in the load, so all the hours there can be taken at their mean.
    hours, energies = np.bincount(cuts), np.bincount(cuts, load_mw)
    occupied = np.flatnonzero(hours)
    hours = hours[occupied]
    risk = Adequacy(distribution, energies[occupied] / hours, occupied)
    has_flows = len(distribution.values) >= WITH_CROSSINGS
    shortages = float(risk.frequency[0] @ hours) / unit_hours + by_steps if has_flows else None
    return LoadIndices(float(risk.lolp[0] @ hours), lole_days, float(risk.deficiency_mw[0] @ hours), shortages)


def _peaks_and_steps(lolp: Floats) -> tuple[float, float]:
    """From each hour's risk: its sum over the days' peaks, and the sum of its rises."""
    rises = lolp[1:] - lolp[:-1]
    at_peaks = np.maximum.reduceat(lolp, np.arange(0, len(lolp), _HOURS_PER_DAY))
    return float(at_peaks.sum()), float(np.maximum(rises, 0.0, out=rises).sum())
