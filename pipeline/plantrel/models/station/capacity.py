"""A station's capacity distribution: in the long run, and over time from its initial state."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, WITH_FREQUENCIES, CapacityDistribution
from plantrel.models.lz.stress import stress_nodes
from plantrel.models.lz.sums import max_levels
from plantrel.models.lz.unit import probabilities_at, steady_probabilities
from plantrel.models.markov.limits import TooLarge
from plantrel.models.station.independent import combine_units
from plantrel.models.station.plant import Station

MAX_WORK = 1e12
"""Times × levels × units: some minutes."""
_MAX_CELLS = 8_000_000


def steady_distribution(station: Station, layers: int = WITH_FREQUENCIES) -> CapacityDistribution:
    """The long run. Fewer layers are quicker where frequencies are not wanted."""
    if station.crews:
        from plantrel.models.station.crews import shared_steady_distribution

        return shared_steady_distribution(station)
    return combine_units(station, steady_probabilities(station.chains), layers)


def distribution_at(station: Station, times: ArrayLike, layers: int = PROBABILITIES_ONLY) -> CapacityDistribution:
    """The distribution at each time. Under shared crews it has probabilities only."""
    times = np.asarray(times, float)
    if station.crews:
        from plantrel.models.station.crews import shared_distribution_at

        return shared_distribution_at(station, times)
    return combine_units(station, probabilities_at(station.chains, times), layers, times)


def distributions_in_batches(station: Station, times: Floats, layers: int) -> Iterator[CapacityDistribution]:
    """`distribution_at` for a few of the times at once, so that memory stays bounded."""
    chains = set(station.chains)
    levels = max_levels([unit.capacities_mw for unit in station.units])
    scores, _ = stress_nodes(station.stress, len(station.units))
    if len(times) * len(scores) * levels * len(station.units) > MAX_WORK:
        raise TooLarge(
            f"{len(station.units):,} units with {levels:,} capacity levels at {len(times):,} times are past the limit",
            rule="limit",
            remedy="Ask for fewer `times`, round the capacities, or use `--method simulate`.",
        )
    at_once = max(1, _MAX_CELLS // (layers * max(levels, sum(len(chain.rates) for chain in chains))))
    for first in range(0, len(times), at_once):
        yield distribution_at(station, times[first : first + at_once], layers)
