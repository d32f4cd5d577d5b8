"""Identical members lumped: a state says how many members are of each kind, and not which ones.

A state is one member added to a rest, a state with one member fewer. With a table of these sums, the moves of a single
member turn into the moves of the whole population by array indexing alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Floats, Ints
from plantrel.models.markov.limits import check_size
from plantrel.models.matrices import Matrix

MAX_COUNTED = 10**30


@dataclass(frozen=True, eq=False)
class Population:
    """Every state of `members` members whose kinds' weights add to no more than a limit."""

    members: int
    size: int
    sums: Ints
    """The state that each rest (row) makes with a member of each kind (column); -1 if that is past the limit."""
    counts: Ints
    """How many members of that kind the state then has."""

    def total(self, values: Floats | Ints) -> Floats:
        """For each state, the sum over its members of a value that depends on the kind."""
        return self._by_state(self.counts * values)

    def expected_counts(self, probabilities: Floats) -> Floats:
        """The mean number of members of each kind, given the probability of each state."""
        return np.asarray((np.append(probabilities, 0)[self.sums] * self.counts).sum(axis=0))

    def each(self, moves: Matrix) -> Matrix:
        """The rates between states when every member makes these moves between kinds. None goes past the limit."""
        return self._lift(moves, self.counts)

    def first(self, moves: Matrix, ranks: Ints) -> Matrix:
        """The chances between states when one member makes a move: any of those whose kind has the least rank."""
        states, ranks = self.sums, np.broadcast_to(ranks, self.sums.shape)
        least = np.full(self.size + 1, ranks.max())
        np.minimum.at(least, states.ravel(), ranks.ravel())
        entitled = self.counts * (ranks == least[states])
        return self._lift(moves, entitled / np.maximum(self._by_state(entitled), 1)[states])

    def drawn(self, chances: Floats) -> Floats:
        """The chance of each state when every member's kind is drawn with these chances: the multinomial."""
        log_factorials = np.cumsum(np.log(np.maximum(np.arange(self.members + 1), 1)))
        with np.errstate(divide="ignore"):
            terms = self.counts * np.log(chances) - log_factorials[self.counts]
        found = np.exp(log_factorials[-1] + self._by_state(terms))
        return np.asarray(found / found.sum())

    def make_up(self) -> list[list[tuple[int, int]]]:
        """For each state, its (kind, count) pairs in the order of the kinds."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for kind, rest in zip(*np.nonzero(self.sums.T >= 0), strict=True):
            found[self.sums[rest, kind]].append((int(kind), int(self.counts[rest, kind])))
        return found

    def _by_state(self, terms: Floats | Ints) -> Floats:
        return np.bincount(self.sums.ravel() + 1, terms.ravel(), self.size + 1)[1:].astype(float)

    def _lift(self, moves: Matrix, shares: Floats | Ints) -> Matrix:
        moves = sparse.coo_array(moves)
        check_size(self.size, len(self.sums) * moves.nnz)
        sources, targets, rates = self.sums[:, moves.row], self.sums[:, moves.col], shares[:, moves.row] * moves.data
        real = (sources >= 0) & (targets >= 0) & (rates > 0)
        return sparse.csr_array((rates[real], (sources[real], targets[real])), shape=(self.size, self.size))


def population(members: int, weights: Ints, limit: int | None = None) -> Population:
    """Lump `members` members, each of one of the kinds that have these weights. Some kind must weigh nothing."""
    order = np.argsort(weights, kind="stable")
    ordered, kinds = weights[order], np.arange(len(weights), dtype=np.int32)
    heaviest = members * int(ordered[-1])
    most = heaviest if limit is None else min(limit, heaviest)
    # A state lists its members by rising kind, so it is a parent state and a last member. The one state of no members
    # starts the recursion.
    parent, last, weight = (np.zeros(1, np.int32) for _ in range(3))
    sums, counts = np.zeros((1, len(kinds)), np.int32), np.ones((1, len(kinds)), np.int16)
    # If only one kind weighs nothing, all but a few members are always of that kind.
    varying = min(members, most + 1) if np.count_nonzero(ordered == 0) == 1 else members
    for size in range(varying):
        check_size(0, len(last) * len(kinds))
        children = np.maximum(np.searchsorted(ordered, most - weight, side="right") - last, 0)
        offsets = (np.cumsum(children) - children - last).astype(np.int32)
        appended = offsets[:, None] + kinds
        inserted = offsets[sums[parent]] + last[:, None]
        sums = np.where(kinds >= last[:, None], appended, inserted)
        sums[weight[:, None] + ordered > most] = -1
        counts = counts[parent] + ((kinds == last[:, None]) & (size > 0))
        parent = np.repeat(np.arange(len(last), dtype=np.int32), children)
        last = np.arange(len(parent), dtype=np.int32) - offsets[parent]
        weight = weight[parent] + ordered[last]
    counts[:, 0] += members - varying
    back = np.argsort(order)
    return Population(members, len(last), sums[:, back], counts[:, back])


def multisets(members: int, kinds: int) -> int:
    """The number of states of `members` members among `kinds` kinds. Counting stops far past any limit."""
    if not kinds:
        return int(members == 0)
    if kinds > 10**6 and members > 5:
        return MAX_COUNTED
    return min(math.comb(members + kinds - 1, members), MAX_COUNTED)
