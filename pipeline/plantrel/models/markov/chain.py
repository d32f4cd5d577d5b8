"""A continuous-time Markov chain, and the limit on its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from plantrel.common.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Chain:
    rates: Any
    """A `scipy.sparse.csr_array` of the positive rates from the row's state to the column's, with no diagonal."""
    initial: Floats
    """The probability of each state at time 0."""
    names: Sequence[str] | None = None

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def exit_rates(self) -> Floats:
        """The rate of leaving each state: minus the generator's diagonal."""
        return self.rates_into(np.ones(self.size, bool))

    @cached_property
    def incoming(self) -> Any:
        """`rates` transposed: a row holds the rates into its state."""
        return self.rates.T.tocsr()

    def rates_into(self, states: Bools) -> Floats:
        """The rate from each state into the set `states`."""
        return np.asarray(self.rates @ states.astype(float))


def chain_from(
    size: int,
    sources: ArrayLike,
    targets: ArrayLike,
    rates: ArrayLike,
    initial: int | Floats = 0,
    names: Sequence[str] | None = None,
) -> Chain:
    """The chain with these transitions. Repeated ones add; those at rate 0, or from a state to itself, are dropped."""
    rows, columns, values = np.asarray(sources, np.int32), np.asarray(targets, np.int32), np.asarray(rates, float)
    real = (values > 0) & (rows != columns)
    if not real.all():
        rows, columns, values = rows[real], columns[real], values[real]
    start = initial if isinstance(initial, np.ndarray) else (np.arange(size) == initial).astype(float)
    return Chain(sparse.csr_array((values, (rows, columns)), shape=(size, size)), start, names)


@dataclass(frozen=True, eq=False)
class AbsorbingChain:
    """A chain restricted to a set of states, which is absorbed when it first leaves them."""

    chain: Chain
    """Of the states inside. Its initial probabilities add up to the chance of starting there."""
    leak: Floats
    """The rate from each of them to the outside."""

    @property
    def fastest_rate(self) -> float:
        return float((self.chain.exit_rates + self.leak).max())

    def closed(self, return_rate: float = 0.0) -> Chain:
        """A whole chain with the outside as state 0, which it leaves at `return_rate` to start again."""
        inside = self.chain
        blocks = [[None, return_rate * inside.initial[None, :]], [self.leak[:, None], inside.rates]]
        rates = sparse.block_array([[_sparse(block) for block in row] for row in blocks], format="csr")
        return Chain(rates, np.concatenate([[0.0], inside.initial]))


def _sparse(block: Any) -> Any:
    return sparse.csr_array((1, 1) if block is None else block)


def restrict_chain(chain: Chain, states: Bools) -> Chain:
    """The transitions among `states` alone."""
    kept = np.flatnonzero(states)
    return Chain(chain.rates[kept][:, kept], chain.initial[kept])


def absorbing_chain(chain: Chain, states: Bools) -> AbsorbingChain:
    return AbsorbingChain(restrict_chain(chain, states), chain.rates_into(~states)[states])
