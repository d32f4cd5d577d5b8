"""Two views of a station's long run: by how many units are up, and by which."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from plantrel.models.lz.distribution import WITH_CROSSINGS, WITH_FREQUENCIES, stack_distributions
from plantrel.models.lz.stress import given_stress, stress_nodes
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
    """Every combination of the units' own capacities, from all at their highest, for units that share no crew.

    At a given stress, a state's probability is the product of the units', and its frequency follows the product rule.
    """
    steady = steady_probabilities(station.units)
    scores, weights = stress_nodes(station.stress, len(station.units))
    units = [lz_transform(unit, steady[unit], WITH_FREQUENCIES).reached() for unit in station.units]
    check_size(math.prod(len(unit.levels) for unit in units), remedy="List the joint states of fewer units.")
    # By [probability or frequency, score, joint state].
    joint = np.array([weights, np.zeros_like(weights)])[..., None]
    for unit in units:
        given = given_stress(unit, station.stress, scores)
        own = np.array([given.probabilities, given.frequencies])[..., None, ::-1]
        joint = stack_distributions(joint[..., None], own).reshape(2, len(scores), -1)
    capacities = itertools.product(*(unit.capacities_mw[::-1].tolist() for unit in units))
    return [
        JointState(each, probability, frequency, ratio(probability, frequency))
        for each, probability, frequency in zip(capacities, *joint.sum(axis=1).tolist(), strict=True)
    ]
