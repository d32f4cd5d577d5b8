"""Solvers for chains small enough to hold as full matrices. They only add and multiply non-negative numbers, so a
probability of 1e-30 keeps its digits however stiff the rates are.

`rates[..., i, j]` is the rate from i to j, with a zero diagonal. Leading axes hold a batch of chains of one size.
"""

from __future__ import annotations

import math

import numpy as np

from plantrel.common.arrays import Floats

_PANEL = 64
_SERIES_TERMS = 18
_DEEPEST_PATH = 40


def gth_steady_state(rates: Floats) -> Floats:
    """Solve πQ = 0 by Gaussian elimination without subtraction.

    Args:
        rates: The transition rates `[..., from, to]`, in any time unit, with a zero diagonal.

    Returns:
        The steady-state probabilities `[..., state]`. They are NaN for a chain in which some state cannot reach
        state 0, since its long run may depend on the start.

    Source: Grassmann, Taksar and Heyman (1985).
    """
    work = np.array(rates, float)
    size = work.shape[-1]
    probabilities = np.ones(work.shape[:-1])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for top in range(size, 1, -_PANEL):
            _eliminate_panel(work, max(top - _PANEL, 1), top)
        for state in range(1, size):
            probabilities[..., state] = (probabilities[..., :state] * work[..., :state, state]).sum(axis=-1)
            probabilities[..., : state + 1] /= probabilities[..., : state + 1].sum(axis=-1, keepdims=True)
    return probabilities


def _eliminate_panel(work: Floats, low: int, top: int) -> None:
    """Fold the states from `low` up to `top` into those below, leaving most of the work to one matrix product."""
    for state in range(top - 1, low - 1, -1):
        this, done = slice(state, state + 1), slice(state + 1, top)
        if state + 1 < top:
            work[..., this, :state] += work[..., this, done] @ work[..., done, :state]
            work[..., :state, this] += work[..., :state, done] @ work[..., done, this]
        work[..., :state, this] /= work[..., this, :state].sum(axis=-1, keepdims=True)
    if low > 1:
        work[..., :low, :low] += work[..., :low, low:top] @ work[..., low:top, :low]


def transient_probabilities(rates: Floats, start: Floats, times: Floats) -> Floats:
    """Compute p(t) = p(0) exp(Qt).

    Each time is a short remainder, taken by uniformization, plus steps of h, 2h, 4h, …, taken by squaring.

    Args:
        rates: The transition rates `[..., from, to]` per time unit, with a zero diagonal.
        start: The probabilities `[..., state]` at time 0.
        times: The times, in the same unit.

    Returns:
        The probabilities `[..., time, state]`.
    """
    step, jump = _uniformize(rates)
    visits = [start[..., None, :]]
    for _ in range(_terms(rates) - 1):
        visits.append(visits[-1] @ jump)
    probabilities = _poisson(np.fmod(times, step) / step, len(visits)) @ np.concatenate(visits, axis=-2)
    last = times.max(initial=0.0)
    if last >= step:
        across = _series(jump, _poisson(np.ones(1), len(visits))[0], np.eye(rates.shape[-1]))
    while last >= step:
        taken = np.fmod(times, 2 * step) >= step
        if taken.any():
            probabilities[..., taken, :] = probabilities[..., taken, :] @ across
        step, across = 2 * step, _square(across)
    return probabilities


def cumulative_probabilities(rates: Floats, start: Floats, rewards: Floats, time: float) -> Floats:
    """The integral from 0 to `time` of the expected `rewards[state, kind]`, for one chain."""
    longest, jump = _uniformize(rates)
    doublings = max(0, math.ceil(math.log2(time / longest)))
    jumps = time / 2**doublings / longest
    weights = _poisson(np.array([jumps]), _terms(rates) + 1)[0]
    more_than = np.cumsum(weights[::-1])[::-1][1:]
    earned, across = _series(jump, more_than * longest, rewards), _series(jump, weights, np.eye(len(rates)))
    for _ in range(doublings):
        earned, across = earned + across @ earned, _square(across)
    return np.asarray(start @ earned)


def _uniformize(rates: Floats) -> tuple[float, Floats]:
    """A time step that holds one jump on average, and the chances of that jump. A power of two divides exactly."""
    exits = rates.sum(axis=-1)
    step = 2.0 ** -math.ceil(math.log2(2 * (exits.max() or 1.0)))
    return step, rates * step + (1 - exits * step)[..., None] * np.eye(rates.shape[-1])


def _terms(rates: Floats) -> int:
    """A state many jumps away gets nothing from the first terms, and needs as many more."""
    return _SERIES_TERMS + min(int(rates.shape[-1]), _DEEPEST_PATH)


def _poisson(means: Floats, terms: int) -> Floats:
    factors = np.column_stack([np.exp(-means), means[:, None] / np.arange(1, terms)])
    return np.cumprod(factors, axis=1)


def _series(jump: Floats, weights: Floats, right: Floats) -> Floats:
    """Σ weights[k] · jump^k · right, by Horner's rule."""
    total: Floats = weights[-1] * right
    for weight in weights[-2::-1]:
        total = jump @ total + weight * right
    return total


def _square(chances: Floats) -> Floats:
    """Rows are scaled back to 1, or their rounding error would double with every squaring."""
    square = chances @ chances
    return np.asarray(square / square.sum(axis=-1, keepdims=True))
