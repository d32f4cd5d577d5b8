"""The Lz-transform of a station whose units do not wait for each other's repairs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import (
    LEAVING_DOWN,
    CapacityDistribution,
    capacity_distribution,
    merge_levels,
    stack_distributions,
)
from plantrel.models.lz.series import series_capacity
from plantrel.models.lz.stress import average_over_stress, given_stress, stress_nodes
from plantrel.models.lz.sums import convolve, max_levels
from plantrel.models.lz.unit import UnitChain, lz_transform
from plantrel.models.markov.limits import TooLarge
from plantrel.models.station.plant import Gate, Station

MAX_STOPPED_SETS = 4096
_MAX_CELLS = 4_000_000


def combine_units(
    station: Station, probabilities: Mapping[UnitChain, Floats], layers: int, times: Floats | None = None
) -> CapacityDistribution:
    """The station's distribution from the probabilities of each of its chains, steady or at `times`.

    Common stress is applied to the probabilities of each time, whatever gave them.
    """
    parts = {chain: lz_transform(chain, each, layers, times) for chain, each in probabilities.items()}
    if not station.stress:
        return _combine_parts(station, parts)
    scores, weights = stress_nodes(station.stress, len(station.units))
    correlations = dict.fromkeys(station.chains, 0.0) | dict.fromkeys(station.units, station.stress)
    below_full = {chain: np.atleast_2d(probabilities[chain]) @ chain.is_below_full for chain in correlations}
    cells = layers * len(below_full[station.units[0]]) * max_levels([unit.capacities_mw for unit in station.units])
    at_once = max(1, _MAX_CELLS // cells)
    total: list[CapacityDistribution] = []
    for some in (slice(first, first + at_once) for first in range(0, len(scores), at_once)):
        given = {
            chain: given_stress(parts[chain], correlation, scores[some], below_full[chain])
            for chain, correlation in correlations.items()
        }
        total = [_add_up([*total, average_over_stress(_combine_parts(station, given), weights[some])])]
    return total[0]


def _combine_parts(station: Station, parts: Mapping[UnitChain, CapacityDistribution]) -> CapacityDistribution:
    nested, crossing = _nested_and_crossing(station.gates)
    units = [parts[unit] for unit in station.units]
    if not crossing:
        return _through_gates(units, nested, parts)
    nothing = np.zeros((*units[0].values.shape[:2], 1))
    nothing[0] = 1.0
    stopped_unit, cases = capacity_distribution([0.0], nothing), []
    for stopped, weight in _stopped_sets(crossing, parts, nothing).items():
        case = _through_gates([stopped_unit if at in stopped else unit for at, unit in enumerate(units)], nested, parts)
        cases.append(CapacityDistribution(case.levels, stack_distributions(case.values, weight), case.rounded_to_mw))
    mixed = _add_up(cases)
    # Net flows add over the cases. The frequency of a single level does not: a common cause may leave it unchanged.
    mixed.values[LEAVING_DOWN:] = np.nan
    return mixed


def has_crossing_causes(station: Station) -> bool:
    """Whether some common cause takes only part of the units of another, or of a limit."""
    return bool(_nested_and_crossing(station.gates)[1])


def _nested_and_crossing(gates: Sequence[Gate]) -> tuple[list[Gate], list[Gate]]:
    """The gates that form a tree, innermost first, and the common causes that cut across it."""
    nested: list[Gate] = []
    crossing: list[Gate] = []
    for gate in sorted(gates, key=lambda each: (each.is_common_cause, -len(each.members))):
        shares = ((gate.members & other.members, other.members) for other in nested)
        fits = all(not shared or shared in (gate.members, others) for shared, others in shares)
        (nested if fits else crossing).append(gate)
    return sorted(nested, key=lambda each: len(each.members)), crossing


def _through_gates(
    units: Sequence[CapacityDistribution], gates: Sequence[Gate], parts: Mapping[UnitChain, CapacityDistribution]
) -> CapacityDistribution:
    groups = {frozenset([place]): unit for place, unit in enumerate(units)}
    for gate in gates:
        inner = [groups.pop(group) for group in list(groups) if group <= gate.members]
        groups[gate.members] = series_capacity(convolve(inner), parts[gate.chain])
    return convolve(list(groups.values()))


def _stopped_sets(
    causes: Sequence[Gate], parts: Mapping[UnitChain, CapacityDistribution], certain: Floats
) -> dict[frozenset[int], Floats]:
    """The layers of each set of units being held out by these common causes, and no other unit."""
    weights: dict[frozenset[int], Floats] = {frozenset(): certain}
    for cause in causes:
        stopping, passing = np.split(parts[cause.chain].values, 2, axis=-1)
        before, weights = weights, {}
        for stopped, weight in before.items():
            for members, state in ((stopped, passing), (stopped | cause.members, stopping)):
                weights[members] = weights.get(members, 0.0) + stack_distributions(weight, state)
        if len(weights) > MAX_STOPPED_SETS:
            raise TooLarge(
                f"The `common_causes` overlap in more than the limit of {MAX_STOPPED_SETS:,} ways",
                rule="limit",
                remedy="Merge some of them, or use `--method simulate`.",
            )
    return weights


def _add_up(cases: Sequence[CapacityDistribution]) -> CapacityDistribution:
    """The mixture of cases that are already weighted by their probabilities."""
    levels = np.concatenate([case.levels for case in cases])
    order = np.argsort(levels, kind="stable")
    mixed = merge_levels(levels[order], np.concatenate([case.values for case in cases], axis=-1)[..., order]).reached()
    return CapacityDistribution(mixed.levels, mixed.values, max(case.rounded_to_mw for case in cases))
