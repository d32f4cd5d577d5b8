"""From a unit as a model file gives it to its chain, with each duration expanded into its stages."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.unit import UnitChain
from plantrel.models.markov.limits import TooLarge
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.units import CauseSpec, UnitSpec
from plantrel.models.stages.phase_type import PhaseType, erlang

MAX_STAGED_STATES = 2000
"""In one unit, once its durations are expanded."""

Stages = Callable[[Duration], PhaseType]


def exact_stages(duration: Duration) -> PhaseType:
    """The stages of an exponential or Erlang duration."""
    return erlang(duration.stages or 1, duration.mean_time)


def unit_size(unit: UnitSpec, stage_counts: Mapping[Duration, int]) -> int:
    """The number of states in the unit's chain."""
    if unit.levels_mw:
        return len(unit.levels_mw)
    running = math.prod(stage_counts[cause.failure] for cause in unit.outages)
    return running + sum(stage_counts[cause.repair] for cause in unit.outages)


def unit_chain(unit: UnitSpec, stages: Stages | None = None) -> UnitChain:
    """The unit's chain. Without `stages`, a duration is taken as an exponential or Erlang one of its mean."""
    outages = unit.outages
    if unit.rates or not (stages or any(cause.failure.stages or cause.repair.stages for cause in outages)):
        return _without_stages(unit, outages)
    failures = [(stages or exact_stages)(cause.failure) for cause in outages]
    repairs = [(stages or exact_stages)(cause.repair) for cause in outages]
    _check_size(unit, math.prod(each.size for each in failures) + sum(each.size for each in repairs))
    starts = [_product([each.start for each in failures]), *(each.start for each in repairs)]
    owners = [state for state, start in enumerate(starts) for _ in start]
    initial = np.concatenate(
        [start if state == unit.initial_index else np.zeros_like(start) for state, start in enumerate(starts)]
    )
    return _chain(unit, _outage_rates(failures, repairs, starts[0]), initial, owners)


def _without_stages(unit: UnitSpec, outages: Sequence[CauseSpec]) -> UnitChain:
    rates = np.array(unit.rates, float) if unit.rates else np.zeros((len(outages) + 1, len(outages) + 1))
    rates.flat[:: len(rates) + 1] = 0.0
    for state, cause in enumerate(outages, 1):
        rates[0, state], rates[state, 0] = cause.failure.mean_rate, cause.repair.mean_rate
    initial = np.zeros(len(rates))
    initial[unit.initial_index] = 1.0
    return _chain(unit, rates, initial, range(len(rates)))


def _chain(unit: UnitSpec, rates: Floats, initial: Floats, owners: Sequence[int]) -> UnitChain:
    """`owners` has the unit's own state for each state of the chain."""
    names, own_capacities = unit.state_names, unit.state_capacities_mw
    capacities = np.array([own_capacities[owner] for owner in owners], float)
    falls, moves = capacities[:, None] > capacities, rates > 0
    # The stages of a repair share one capacity, and the moves between them are the crew's work too.
    is_repair = falls.T if unit.rates else falls[0, :, None]
    states = tuple(names[owner] for owner in owners)
    return UnitChain(capacities, rates, initial, states, is_repair & moves, falls & moves, unit.ageing)


def _outage_rates(failures: Sequence[PhaseType], repairs: Sequence[PhaseType], fresh: Floats) -> Floats:
    """The up state has a stage of every cause's clock at once; then come the stages of each cause's repair."""
    running = first = len(fresh)
    size = running + sum(repair.size for repair in repairs)
    rates = np.zeros((size, size))
    for cause, (failure, repair) in enumerate(zip(failures, repairs, strict=True)):
        before, after = (math.prod(each.size for each in some) for some in (failures[:cause], failures[cause + 1 :]))
        out = slice(first, first + repair.size)
        if failure.size > 1:
            rates[:running, :running] += np.kron(np.kron(np.eye(before), failure.rates), np.eye(after))
        rates[:running, out] = failure.exits[np.arange(running) // after % failure.size, None] * repair.start
        rates[out, out] = repair.rates
        rates[out, :running] = repair.exits[:, None] * fresh
        first += repair.size
    return rates


def _product(vectors: Sequence[Floats]) -> Floats:
    return reduce(lambda first, second: (first[:, None] * second).ravel(), vectors, np.ones(1))


def _check_size(unit: UnitSpec, size: int) -> None:
    if size > MAX_STAGED_STATES:
        raise TooLarge(
            f"The stages of {unit.name or 'a unit'} need more than the limit of {MAX_STAGED_STATES:,} states a unit",
            rule="limit",
            remedy="Give its durations fewer stages, or use `--method simulate`.",
        )
