"""A block as a Markov process that a larger block can hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from plantrel.common.arrays import Bools, Floats
from plantrel.models.markov.chain import AbsorbingChain, Chain, absorbing_chain
from plantrel.models.matrices import Matrix, outer, reachable, submatrix, zero_matrix
from plantrel.models.stages.phase_type import PhaseType

Names = NDArray[Any]
"""For each state, the text that says what is down; an array of Python strings, all empty in a large process."""


def same_names(size: int, name: str = "") -> Names:
    return np.full(size, name, object)


@dataclass(frozen=True, eq=False)
class Process:
    initial: Floats
    up: Bools
    wear: Matrix
    """Ageing and failures, which pause while the block waits in a standby."""
    repairs: Matrix
    """Repairs, which do not."""
    names: Names

    @property
    def size(self) -> int:
        return len(self.up)

    def chain(self) -> Chain:
        return Chain(self.wear + self.repairs, self.initial)

    def until_first_failure(self) -> AbsorbingChain:
        return absorbing_chain(self.chain(), self.up)

    def only(self, states: Bools) -> Process:
        wear, repairs = submatrix(self.wear, states), submatrix(self.repairs, states)
        return Process(self.initial[states], self.up[states], wear, repairs, self.names[states])

    def reachable_part(self) -> Process:
        return self.only(reachable(self.wear + self.repairs, self.initial))


def running(time: PhaseType) -> Process:
    """The stages of a component's time to failure, before the failure that ends it is added."""
    size = time.size
    return Process(time.start, np.ones(size, bool), sparse.csr_array(time.rates), zero_matrix(size), same_names(size))


def stopping(process: Process, rates: Floats, time: PhaseType, name: str) -> Process:
    """`process`, which also stops at these rates. It is then down for `time`, and starts again as new."""
    nothing = sparse.csr_array((time.size, process.size))
    wear = [[process.wear, outer(rates, time.start)], [nothing, zero_matrix(time.size)]]
    repairs = [[process.repairs, nothing.T.tocsr()], [outer(time.exits, process.initial), sparse.csr_array(time.rates)]]
    return Process(
        np.pad(process.initial, (0, time.size)),
        np.pad(process.up, (0, time.size)),
        sparse.block_array(wear, format="csr"),
        sparse.block_array(repairs, format="csr"),
        np.concatenate([process.names, same_names(time.size, name)]),
    )
