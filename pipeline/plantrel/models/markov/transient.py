"""A chain over time from its initial state, by the solver that suits its size and stiffness."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from plantrel.common.arrays import Floats
from plantrel.models.markov import dense
from plantrel.models.markov.chain import AbsorbingChain, Chain
from plantrel.models.markov.limits import NotSolved
from plantrel.models.markov.uniformization import jumps_until

ALWAYS_DENSE_STATES = 150
QUICK_DENSE_STATES = 600
MAX_DENSE_STATES = 3000
FEW_JUMPS = 3000
MAX_WORK = 2e10
"""The limit on uniformization, in visits to a transition: some tens of seconds."""
_JUMP_OVERHEAD = 15_000
_MAX_DENSE_CELLS = 20_000_000

Solver = Literal["dense", "krylov"] | float
"""A number stands for uniformization with at most that many jumps."""


def expected_at(chain: Chain, times: ArrayLike, rewards: Floats) -> Floats:
    """The expected value `[time, kind]` of `rewards[state, kind]`."""
    return _expected_at(AbsorbingChain(chain, np.zeros(chain.size)), np.asarray(times, float), rewards)


def cumulative_expectation(chain: Chain, time: float, rewards: Floats) -> Floats:
    """The integral from 0 to `time` of the expected `rewards[state, kind]`."""
    stay = AbsorbingChain(chain, np.zeros(chain.size))
    for solver in _solvers(stay):
        if solver == "dense":
            return dense.cumulative_probabilities(chain.rates.toarray(), chain.initial, rewards, time)
        if solver == "krylov":
            from plantrel.models.markov import krylov

            if (found := krylov.cumulative_expectation(stay, time, rewards)) is not None:
                return found
        elif jumps := jumps_until(stay, rewards, time, solver):
            return jumps.accumulated(time)
    raise _too_stiff(stay, time)


def survival_probability(stay: AbsorbingChain, times: ArrayLike) -> Floats:
    """The probability that the chain has not been absorbed by each time: R(t), for a chain of up states."""
    times = np.asarray(times, float)
    if not stay.chain.initial.any():
        return np.zeros(len(times))
    return np.minimum(_expected_at(stay, times, np.ones((stay.chain.size, 1)))[:, 0], 1.0)


def _solvers(stay: AbsorbingChain) -> Iterator[Solver]:
    """In the order to try them. Uniformization goes first since it stops as soon as the chain has settled."""
    chain = stay.chain
    if chain.size > ALWAYS_DENSE_STATES:
        yield FEW_JUMPS
    if chain.size > QUICK_DENSE_STATES:
        yield "krylov"
        # Where squaring is still to come, jumps are worth trying only while they cost less than it does.
        yield min(MAX_WORK, chain.size**3) / (chain.rates.nnz + 5 * chain.size + _JUMP_OVERHEAD)
    if chain.size <= MAX_DENSE_STATES:
        yield "dense"


def _expected_at(stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats:
    if not len(times):
        return np.zeros((0, rewards.shape[1]))
    for solver in _solvers(stay):
        if solver == "dense":
            return _dense_at(stay, times, rewards)
        if solver == "krylov":
            if (found := _projected_at(stay, times, rewards)) is not None:
                return found
        elif jumps := jumps_until(stay, rewards, float(times.max()), solver):
            return jumps.expected_at(times)
    raise _too_stiff(stay, float(times.max()))


def _dense_at(stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats:
    whole = stay.closed()
    rates, batches = whole.rates.toarray(), 1 + len(times) * whole.size // _MAX_DENSE_CELLS
    return np.concatenate(
        [
            dense.transient_probabilities(rates, whole.initial, some)[:, 1:] @ rewards
            for some in np.array_split(times, batches)
        ]
    )


def _projected_at(stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats | None:
    """Early times are left to uniformization, which is quicker and surer there."""
    from plantrel.models.markov import krylov

    late = stay.fastest_rate * times > FEW_JUMPS / 2
    if not late.any() or (found := krylov.expected_at(stay, times[late], rewards)) is None:
        return None
    values = np.empty((len(times), rewards.shape[1]))
    values[late], values[~late] = found, _expected_at(stay, times[~late], rewards)
    return values


def _too_stiff(stay: AbsorbingChain, time: float) -> NotSolved:
    return NotSolved(
        f"The chain of {stay.chain.size:,} states is too stiff to follow to time {time:g}: it did not converge",
        rule="not-converged",
        remedy=f"Ask for earlier times, drop the fastest rates ({stay.fastest_rate:g}), or use `--method simulate`.",
    )
