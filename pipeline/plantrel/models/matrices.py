"""Sparse matrices of rates, and the few operations from which large chains are put together."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Bools, Floats

Matrix = Any
"""A sparse array of rates or chances, from the row's state to the column's."""


def identity_matrix(size: int) -> Matrix:
    # `sparse.eye_array` takes several times as long, and small chains are built from hundreds of these.
    places = np.arange(size + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(size), places[:-1].copy(), places), shape=(size, size))


def zero_matrix(size: int) -> Matrix:
    return sparse.csr_array((size, size))


def kron(*moves: Matrix) -> Matrix:
    """Several parts each make a move at once: the Kronecker product. The last part's state varies fastest."""
    return reduce(_kronecker, map(sparse.csr_array, moves))


def _kronecker(left: Matrix, right: Matrix) -> Matrix:
    # A part with one state is the commonest case, and scipy's general way takes ten times as long over it.
    if right.shape == (1, 1) and right.nnz:
        return left * right.data[0]
    if left.shape == (1, 1) and left.nnz:
        return right * left.data[0]
    return sparse.kron(left, right, format="csr")


def kronsum(first: Matrix, second: Matrix) -> Matrix:
    """One of two parts moves while the other stays: the Kronecker sum."""
    return kron(first, identity_matrix(second.shape[0])) + kron(identity_matrix(first.shape[0]), second)


def outer(rates: Floats, chances: Floats) -> Matrix:
    """Leave each state at its rate, for a state drawn with these chances."""
    return sparse.csr_array(rates[:, None]) @ sparse.csr_array(chances[None, :])


def scale_rates(factors: Floats | Bools, moves: Matrix) -> Matrix:
    """Each state's moves at that state's factor times their rate."""
    return sparse.diags_array(factors.astype(float), format="csr") @ moves


def row_sums(moves: Matrix) -> Floats:
    return np.asarray(moves @ np.ones(moves.shape[1]))


def submatrix(moves: Matrix, states: Bools) -> Matrix:
    """The moves that begin and end in `states`."""
    return moves if states.all() else moves[states][:, states]


def reachable(moves: Matrix, initial: Floats) -> Bools:
    """The states that can ever be entered."""
    seen = initial > 0
    frontier = np.flatnonzero(seen)
    while len(frontier):
        # Taking the rows as a matrix would cost far more than the search, where the frontier is small.
        first, counts = moves.indptr[frontier], moves.indptr[frontier + 1] - moves.indptr[frontier]
        entries = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        targets = moves.indices[entries[moves.data[entries] > 0]]
        frontier = np.unique(targets[~seen[targets]])
        seen[frontier] = True
    return seen
