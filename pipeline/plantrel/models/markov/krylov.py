"""A large stiff chain over time, by shift-and-invert Krylov projection (van den Eshof and Hochbruck).

Uniformization takes a step for every tick of the fastest rate. Here the chain is projected on a few dozen implicit
steps, whatever its stiffness. Every state is measured against its own probability, so rare ones keep their digits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

from plantrel.common.arrays import Floats
from plantrel.models.markov.chain import AbsorbingChain

TOLERANCE = 1e-8
"""On the change of every figure, as a share of it, between one size of projection and the next."""
MAX_STIFFNESS = 1e11
"""The fastest rate × the time. Past it, rounding alone could move the sixth digit."""
_SPANS = (20, 3)
"""Times within this factor share a projection. The second is for figures that change too fast for the first."""
_MAX_VECTORS = 72
_CHECK_EVERY = 4
_MAX_ITERATIONS = 200
_RESTARTS = 6
_ROUNDING = 2e-15
_SCALING_PASSES = 150
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class _Projection:
    generator: Floats
    rewards: Floats
    """By `[vector, kind]`. The chain starts as the first vector."""

    def expected_at(self, times: Floats) -> Floats:
        return np.array([linalg.expm(self.generator * time)[:, 0] @ self.rewards for time in times])

    def accumulated(self, time: float) -> Floats:
        size = len(self.generator)
        augmented = np.zeros((size + 1, size + 1))
        augmented[:size, :size], augmented[0, size] = self.generator * time, 1.0
        return np.asarray(time * linalg.expm(augmented)[:size, size] @ self.rewards)


def expected_at(stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats | None:
    """The expected rewards `[time, kind]` at positive times; None if the projection does not converge."""
    values, left = np.zeros((len(times), rewards.shape[1])), np.ones(len(times), bool)
    while left.any():
        for span in _SPANS:
            group = left & (times >= times[left].max() / span)
            if (found := _expected_within_a_span(stay, times[group], rewards)) is not None:
                break
        else:
            return None
        values[group], left = found, left & ~group
    return values


def cumulative_expectation(stay: AbsorbingChain, time: float, rewards: Floats) -> Floats | None:
    """The integral of the expected rewards from 0 to `time`; None if the projection does not converge."""
    projection = _project_until_converged(stay, rewards, time, lambda each: each.accumulated(time))
    return projection.accumulated(time) if projection else None


def _expected_within_a_span(stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats | None:
    probes = np.unique(np.geomspace(times.min(), times.max(), 4))
    projection = _project_until_converged(stay, rewards, float(times.max()), lambda each: each.expected_at(probes))
    return np.maximum(projection.expected_at(times), 0.0) if projection else None


def _project_until_converged(
    stay: AbsorbingChain, rewards: Floats, time: float, figures: Callable[[_Projection], Floats]
) -> _Projection | None:
    """The first projection whose figures agree with those of the two before it."""
    if stay.fastest_rate * time > MAX_STIFFNESS:
        return None
    before, agreements = np.full(1, np.nan), 0
    with np.errstate(all="ignore"):
        for projection in _projections(stay, rewards, time / _SPANS[0]):
            now = figures(projection)
            agreements = agreements + 1 if (np.abs(now - before) <= TOLERANCE * now).all() else 0
            if agreements == 2:
                return projection
            before = now
    return None


def _projections(stay: AbsorbingChain, rewards: Floats, step: float) -> Iterator[_Projection]:
    """Arnoldi's process on the implicit step (I − step · Q)⁻¹, with vectors held as multiples of `scale`."""
    scale = _scale(stay, step)
    implicit_step = _implicit_step(stay, step, scale)
    vectors, hessenberg = np.empty((_MAX_VECTORS + 1, len(scale))), np.zeros((_MAX_VECTORS + 1, _MAX_VECTORS))
    length = float(np.sqrt((stay.chain.initial**2 / scale).sum()))
    vectors[0], weighted_rewards = stay.chain.initial / scale / length, length * rewards * scale[:, None]
    for size in range(1, _MAX_VECTORS + 1):
        if (vector := implicit_step(vectors[size - 1])) is None:
            return
        for _ in range(2):
            overlaps = vectors[:size] @ (vector * scale)
            vector -= overlaps @ vectors[:size]
            hessenberg[:size, size - 1] += overlaps
        hessenberg[size, size - 1] = np.sqrt(vector**2 @ scale)
        vectors[size] = vector / hessenberg[size, size - 1]
        if size % _CHECK_EVERY == 0:
            generator = (np.eye(size) - np.linalg.pinv(hessenberg[:size, :size])) / step
            yield _Projection(generator, vectors[:size] @ weighted_rewards)


def _scale(stay: AbsorbingChain, step: float) -> Floats:
    """Roughly the probabilities after one implicit step: a first guess by iteration, then the step itself."""
    chain = stay.chain
    scale, holding = chain.initial, 1 / (1 / step + chain.exit_rates + stay.leak)
    for _ in range(_SCALING_PASSES):
        scale = scale + holding * (chain.initial / step + chain.incoming @ scale)
        scale /= scale.sum()
    scale = np.maximum(scale, _NEGLIGIBLE)
    for _ in range(2):
        if (multiples := _implicit_step(stay, step, scale)(chain.initial / scale)) is not None:
            scale = np.maximum(scale * np.maximum(multiples, 1e-6), _NEGLIGIBLE)
    return scale


def _implicit_step(stay: AbsorbingChain, step: float, scale: Floats) -> Callable[[Floats], Floats | None]:
    """(I − step · Q)⁻¹ for vectors held as multiples of `scale`."""
    chain = stay.chain
    holding = 1 / (1 / step + chain.exit_rates + stay.leak)
    inflows = sparse.diags_array(holding / scale) @ chain.incoming @ sparse.diags_array(scale)
    system = sparse.csr_array(sparse.eye_array(chain.size) - inflows)

    def solved(vector: Floats) -> Floats | None:
        given, found = vector * holding / step, np.ones(chain.size)
        # BiCGSTAB can break down or drift from its true residual; starting it again from there cures both.
        for _ in range(_RESTARTS):
            residual = given - system @ found
            size = np.linalg.norm(residual)
            if size <= _ROUNDING * np.linalg.norm(found):
                return found
            correction, _ = sparse_linalg.bicgstab(system, residual / size, rtol=1e-8, maxiter=_MAX_ITERATIONS)
            found = found + size * correction
        return None

    return solved
