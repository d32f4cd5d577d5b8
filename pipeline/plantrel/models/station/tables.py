"""Two views of a station's long run: by how many units are up, and by which."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from plantrel.models.lz.distribution import WITH_CROSSINGS, WITH_FREQUENCIES
from plantrel.models.lz.unit import lz_transform, steady_probabilities
from plantrel.models.markov.limits import check_size
from plantrel.models.result import Steady, ratio, steady_from
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import Station


@dataclass(frozen=True)
class JointState:
    capacities_mw: tuple[float, ...]
    """Of each unit."""
    probability: float
    frequency: float
    mean_duration: float | None


def k_of_n(station: Station) -> dict[int, Steady]:
    """Solve the station for every k-out-of-n criterion at once.

    Args:
        station: A station of n units. A unit counts as available while it is above 0 MW.

    Returns:
        For each k from 1 to n, the long-run figures of needing k units, in the station's time unit.
    """
    required = range(1, len(station.units) + 1)
    risk = steady_distribution(station.counted(), WITH_CROSSINGS).against(required)
    rows = zip(required, risk.availability[0], risk.lolp[0], risk.frequency[0], strict=True)
    return {k: steady_from(availability, lolp, frequency) for k, availability, lolp, frequency in rows}


def joint_states(station: Station) -> list[JointState]:
    """Every combination of the units' own capacities, from all at their highest, for independent units.

    A state's probability is the product of the units', and it is left at the sum of their rates of leaving.
    """
    probabilities, by_unit = steady_probabilities(station.units), []
    for unit in station.units:
        own = lz_transform(unit, probabilities[unit], WITH_FREQUENCIES).reached()
        columns = own.capacities_mw, own.probabilities[0], own.frequencies[0] / own.probabilities[0]
        by_unit.append(np.column_stack(columns)[::-1].tolist())
    check_size(math.prod(map(len, by_unit)), remedy="List the joint states of fewer units.")
    states = []
    for choice in itertools.product(*by_unit):
        capacities, chances, rates = zip(*choice, strict=True)
        probability = math.prod(chances)
        states.append(JointState(capacities, probability, probability * sum(rates), ratio(1.0, sum(rates))))
    return states
