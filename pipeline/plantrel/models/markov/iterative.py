"""The steady state of a large irreducible chain: Gauss-Seidel, corrected on ever coarser chains.

Sweeps alone stall, and can even look settled, when groups of states trade probability only rarely. So states are
grouped by where their strongest transitions lead, and the chain between the groups sets each group's total.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from plantrel.common.arrays import Floats, Ints
from plantrel.models.markov import dense, kernels
from plantrel.models.markov.chain import Chain, chain_from
from plantrel.models.markov.limits import NotSolved

TOLERANCE = 1e-10
"""On the relative error of every state's probability."""
_ROUNDING = 2e-14
_QUICK_CYCLES = 60
_MAX_WORK = 2e10
_MAX_BAND_CELLS = 150_000_000
_MAX_DENSE_STATES = 6000
_SMALL_COARSE_CHAIN = 150


@dataclass(frozen=True)
class _Groups:
    """Each state's group, and the transitions between groups."""

    labels: Ints
    count: int
    sources: Ints
    targets: Ints
    rates: Floats


def gauss_seidel_steady_state(chain: Chain) -> Floats:
    """Iterate; where that is slow, eliminate if the chain's shape allows it, and otherwise iterate to the limit."""
    probabilities = np.maximum(chain.initial, kernels.FLOOR)
    groups = _groups(chain)
    if _settles(chain, groups, probabilities, _QUICK_CYCLES, both_ways=False):
        return probabilities
    # Elimination gives NaN if the way to its last state is less likely than a float can hold.
    if (direct := _solve_directly(chain)) is not None and np.isfinite(direct).all():
        return direct
    cycles = int(_MAX_WORK / (3 * chain.rates.nnz + 1e6))
    if _settles(chain, groups, probabilities, cycles, both_ways=True):
        return probabilities
    raise NotSolved(
        f"The steady state of {chain.size:,} states did not converge in {_QUICK_CYCLES + cycles:,} iterations",
        rule="not-converged",
        remedy="Use `--method simulate`, or merge the states that the chain leaves almost at once.",
    )


def _settles(chain: Chain, groups: _Groups | None, probabilities: Floats, cycles: int, both_ways: bool) -> bool:
    """Improve `probabilities` in place, until the changes still to come add up to less than the tolerance."""
    last_change = np.inf
    for cycle in range(cycles):
        before = probabilities.copy()
        _cycle(chain, groups, probabilities, both_ways)
        if cycle % 8 == 7:
            # Sweeps can go round a periodic chain for ever; an occasional average breaks the rhythm.
            probabilities += before
            probabilities /= 2
            continue
        change = float(np.max(np.abs(probabilities - before) / (probabilities + 1e30 * kernels.FLOOR)))
        if change < _ROUNDING or change < TOLERANCE * (1 - change / last_change):
            return True
        last_change = change
    return False


def _cycle(chain: Chain, groups: _Groups | None, probabilities: Floats, both_ways: bool = True) -> None:
    incoming = chain.incoming
    for backward in (False, both_ways, False):
        kernels.sweep(incoming.indptr, incoming.indices, incoming.data, chain.exit_rates, probabilities, backward)
    probabilities /= probabilities.sum()
    if groups:
        _rebalance(groups, probabilities)


def _rebalance(groups: _Groups, probabilities: Floats) -> None:
    totals = np.asarray(np.bincount(groups.labels, probabilities), float)
    within = probabilities / totals[groups.labels]
    flows = np.maximum(within[groups.sources] * groups.rates, kernels.FLOOR)
    coarse = chain_from(groups.count, groups.labels[groups.sources], groups.targets, flows)
    if coarse.size <= _SMALL_COARSE_CHAIN:
        totals = dense.gth_steady_state(coarse.rates.toarray())
    else:
        _cycle(coarse, _groups(coarse), totals)
    if np.isfinite(totals).all():
        probabilities[:] = np.maximum(within * totals[groups.labels], kernels.FLOOR)


def _groups(chain: Chain) -> _Groups | None:
    rates, size = chain.rates, chain.size
    strongest = kernels.strongest_targets(rates.indptr, rates.indices, rates.data)
    links = sparse.csr_array((np.ones(size), strongest, np.arange(size + 1, dtype=np.int32)), shape=rates.shape)
    count, labels = csgraph.connected_components(links, connection="weak")
    if count == 1:
        return None
    moves = rates.tocoo()
    crossing = labels[moves.row] != labels[moves.col]
    return _Groups(labels, count, moves.row[crossing], labels[moves.col[crossing]], moves.data[crossing])


def _solve_directly(chain: Chain) -> Floats | None:
    """The direct answer, if the states can be ordered into a narrow band or are few enough."""
    place = np.argsort(csgraph.reverse_cuthill_mckee(sparse.csr_matrix(chain.rates)))
    moves = chain.rates.tocoo()
    rows, gaps = place[moves.row], place[moves.col] - place[moves.row]
    width = int(np.abs(gaps).max())
    if chain.size * width**2 <= _MAX_WORK and chain.size * (2 * width + 1) <= _MAX_BAND_CELLS:
        band = np.zeros((chain.size, 2 * width + 1))
        band[rows, width + gaps] = moves.data
        logs = np.zeros(chain.size)
        kernels.eliminate_in_band(band)
        kernels.substitute_in_band(band, logs)
        return np.asarray(special.softmax(logs)[place])
    return dense.gth_steady_state(chain.rates.toarray()) if chain.size <= _MAX_DENSE_STATES else None
