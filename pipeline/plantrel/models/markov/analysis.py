"""From a chain, with the states in which the system is up, to everything that a model asks for."""

from __future__ import annotations

import numpy as np

from plantrel.common.arrays import Bools, Floats
from plantrel.models.markov.chain import Chain, absorbing_chain
from plantrel.models.markov.first_failure import FirstFailure, first_failure
from plantrel.models.markov.frequency import class_frequencies, set_frequency
from plantrel.models.markov.steady import steady_state
from plantrel.models.markov.transient import cumulative_expectation, expected_at
from plantrel.models.result import Levels, Method, Mission, Result, State, Transition, ratio, steady_from, transients
from plantrel.models.specs.common import ModelSpec

MAX_DRAWN_STATES = 40


def chain_result(
    chain: Chain,
    up: Bools,
    spec: ModelSpec,
    *,
    capacities: Floats | None = None,
    demand: float | None = None,
    method: str = Method.EXACT,
    probabilities: Floats | None = None,
) -> Result:
    """The long run, the first failure, and the times and mission of `spec`.

    `capacities` by state add the capacity levels and the incapability factor, and with `demand` the deficiency.
    Named states are listed. Give `probabilities` if the steady state is already known.
    """
    steady = steady_state(chain) if probabilities is None else probabilities
    rewards = up_and_down(up, capacities, demand)
    availability, lolp, *deficiency = (float((steady * reward).sum()) for reward in rewards.T)
    first = first_failure(absorbing_chain(chain, up), spec)
    return Result(
        method=method,
        state_count=chain.size,
        incapability_factor=None if capacities is None else incapability(capacities, steady),
        mttf=first.mttf,
        steady=steady_from(availability, lolp, set_frequency(chain, steady, up), *deficiency),
        transient=transients(spec.times, expected_at(chain, spec.times, rewards), first.reliabilities),
        mission=_mission(chain, up, spec.mission_time, first) if spec.mission_time else None,
        states=_states(chain, steady),
        capacity_levels=() if capacities is None else _levels(chain, steady, capacities),
        transitions=_transitions(chain),
        up_states=[name for name, is_up in zip(chain.names or (), up, strict=False) if is_up],
        notes=first.notes,
    )


def up_and_down(up: Bools, capacities: Floats | None, demand: float | None) -> Floats:
    """What each state adds to the availability, the loss-of-load probability and, where defined, the deficiency."""
    shortfall = [] if capacities is None or demand is None else [np.where(up, 0.0, np.maximum(demand - capacities, 0))]
    return np.array([up, ~up, *shortfall], float).T


def incapability(capacities: Floats, probabilities: Floats) -> float | None:
    """Compute the incapability factor Σ pᵢ (C − Cᵢ) / C, where C is the highest capacity.

    Args:
        capacities: The capacity Cᵢ in each state, in any unit.
        probabilities: The long-run probability pᵢ of each state.

    Returns:
        The share of the capacity that is lost, or None if C is 0.

    Source: Lee (1974), section 2.2.2.
    """
    return ratio(float((probabilities * (capacities.max() - capacities)).sum()), capacities.max())


def _mission(chain: Chain, up: Bools, time: float, first: FirstFailure) -> Mission:
    downtime, failures = cumulative_expectation(chain, time, np.column_stack([~up, up * chain.rates_into(~up)]))
    return Mission(float(downtime), float(failures), first.mission_reliability)


def _states(chain: Chain, steady: Floats) -> dict[str, State]:
    if chain.names is None:
        return {}
    rows = zip(chain.names, steady.tolist(), chain.exit_rates.tolist(), strict=True)
    return {name: State(probability, probability * rate, ratio(1.0, rate)) for name, probability, rate in rows}


def _levels(chain: Chain, steady: Floats, capacities: Floats) -> Levels:
    # Sums of the same outputs in another order differ in their last digits.
    levels, labels = np.unique(np.round(capacities, 9), return_inverse=True)
    shares = np.bincount(labels, steady).astype(float)
    reached = shares > 0
    return Levels(levels[reached], shares[reached], class_frequencies(chain, steady, labels)[reached])


def _transitions(chain: Chain) -> list[Transition]:
    if chain.names is None or chain.size > MAX_DRAWN_STATES:
        return []
    moves = chain.rates.tocoo()
    return [
        Transition(chain.names[source], chain.names[target], float(rate))
        for source, target, rate in zip(moves.row, moves.col, moves.data, strict=True)
    ]
