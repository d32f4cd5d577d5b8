"""The long run of any chain from its initial state, and the mean time until it first enters a set of states."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.models.markov import dense
from plantrel.models.markov.chain import AbsorbingChain, Chain, absorbing_chain, restrict_chain
from plantrel.models.markov.limits import NotSolved

MAX_DENSE_STATES = 1500
MAX_RESIDUAL = 1e-8
"""The largest relative difference allowed between a state's inflow and its outflow."""
_NEGLIGIBLE = 1e-200


def steady_state(chain: Chain) -> Floats:
    """The long-run share of time in each state. Where the chain is reducible, that depends on its initial state."""
    if chain.size <= MAX_DENSE_STATES:
        probabilities = dense.gth_steady_state(chain.rates.toarray())
        if np.isfinite(probabilities).all():
            return _check_balance(chain, probabilities)
    from scipy.sparse import csgraph

    count, classes = csgraph.connected_components(chain.rates, connection="strong")
    return _check_balance(chain, _irreducible(chain) if count == 1 else _reducible(chain, classes))


def mean_time_to_absorption(stay: AbsorbingChain) -> float | None:
    """The mean time until the chain leaves its states, in its time unit; None if it may never leave."""
    times = _times_spent(stay)
    return None if times is None else float(times.sum())


def _times_spent(stay: AbsorbingChain) -> Floats | None:
    """The mean time in each state during one stay: their long-run shares when the stay is begun again and again."""
    if not stay.chain.initial.any():
        return np.zeros(stay.chain.size)
    if not stay.leak.any():
        return None
    return_rate = float(stay.leak.max())
    shares = steady_state(stay.closed(return_rate))
    return shares[1:] / (shares[0] * return_rate) if shares[0] > _NEGLIGIBLE else None


def _irreducible(chain: Chain) -> Floats:
    if chain.size <= MAX_DENSE_STATES:
        # Elimination ends at its first state, and needs the way there to be no less likely than a float can hold.
        order = np.roll(np.arange(chain.size), -int(chain.initial.argmax()))
        return np.asarray(dense.gth_steady_state(chain.rates.toarray()[np.ix_(order, order)])[np.argsort(order)])
    from plantrel.models.markov.iterative import gauss_seidel_steady_state

    return gauss_seidel_steady_state(chain)


def _reducible(chain: Chain, classes: Ints) -> Floats:
    """Each class that cannot be left has its own steady state, weighted by the chance of ending there."""
    moves = chain.rates.tocoo()
    leaky = np.zeros(classes.max() + 1, bool)
    leaky[classes[moves.row[classes[moves.row] != classes[moves.col]]]] = True
    passing, reached = leaky[classes], _reached(chain)
    ends = np.unique(classes[reached & ~passing])
    arrivals = np.isin(classes, ends).astype(float) if len(ends) == 1 else _arrivals(chain, passing, reached)
    weights = np.bincount(classes, arrivals) / arrivals.sum()
    probabilities: Floats = weights[classes]
    for end in ends[np.bincount(classes)[ends] > 1]:
        members = classes == end
        probabilities[members] *= _irreducible(restrict_chain(chain, members))
    return probabilities


def _arrivals(chain: Chain, passing: Bools, reached: Bools) -> Floats:
    """The chance that each state is the first lasting one that the chain is in."""
    spent = np.zeros(chain.size)
    times = _times_spent(absorbing_chain(chain, passing & reached))
    spent[passing & reached] = np.nan if times is None else times
    return np.where(passing, 0.0, chain.initial + chain.incoming @ spent)


def _reached(chain: Chain) -> Bools:
    from scipy.sparse import csgraph

    starts = np.flatnonzero(chain.initial)
    steps = csgraph.dijkstra(sparse.csr_matrix(chain.rates), indices=starts, unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))


def _check_balance(chain: Chain, probabilities: Floats) -> Floats:
    outflow, inflow = probabilities * chain.exit_rates, chain.incoming @ probabilities
    residual = np.max(np.abs(inflow - outflow) / (np.maximum(inflow, outflow) + _NEGLIGIBLE))
    if not residual <= MAX_RESIDUAL:
        raise NotSolved(
            f"The steady state of {chain.size:,} states did not converge: its flows differ by {residual:.1e}",
            rule="not-converged",
            remedy="Check the model for extreme rates, or use `--method simulate`.",
        )
    return probabilities
