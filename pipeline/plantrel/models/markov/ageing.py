"""Chains whose rates grow with time: dp/dt = p · (Q + Σ wear(t) · W), integrated step by step."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate, sparse

from plantrel.common.arrays import Floats
from plantrel.models.markov.limits import NotSolved
from plantrel.models.specs.units import AgeingSpec

Observer = Callable[[Floats, Floats], Floats]
"""From times, and probabilities by `[time, state]`, to figures by `[time, kind]`."""

_MAX_IMPLICIT_STATES = 600
_MAX_STEPS = 50_000
_MAX_WORK = 2e9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class AgeingChain:
    rates: Any
    """At time 0, from the row's state to the column's."""
    worn: Sequence[tuple[AgeingSpec, Any]]
    """Each ageing curve, with the part of `rates` that it speeds up."""
    initial: Floats


def observed_at(chain: AgeingChain, times: Floats, observe: Observer) -> Floats:
    """What `observe` sees at each time."""
    seen = np.repeat(observe(np.zeros(1), chain.initial[None]), len(times), axis=0)
    for start, end, probabilities in _steps(chain, times.max(initial=0.0)):
        inside = (start < times) & (times <= end)
        if inside.any():
            seen[inside] = observe(times[inside], probabilities(times[inside]))
    return seen


def integral(chain: AgeingChain, time: float, observe: Observer) -> Floats:
    """The integral of what `observe` sees, from 0 to `time`."""
    return np.asarray(sum(_over_step(*step, observe) for step in _steps(chain, time)))


def mean_time_to_state_zero(chain: AgeingChain) -> float:
    """∫ R(t) dt, for a chain that is sure to end in its state 0."""
    total = 0.0
    for start, end, probabilities in _steps(chain, 1e300):
        total += float(_over_step(start, end, probabilities, outside_state_zero)[0])
        if probabilities(np.array([end]))[0, 1:].sum() < _NEGLIGIBLE:
            break
    return total


def outside_state_zero(_: Floats, probabilities: Floats) -> Floats:
    return np.asarray(probabilities[:, 1:].sum(axis=1, keepdims=True).clip(max=1.0))


def _over_step(start: float, end: float, probabilities: Callable[[Floats], Floats], observe: Observer) -> Floats:
    times = start + (end - start) * (_NODES + 1) / 2
    return np.asarray((end - start) / 2 * _WEIGHTS @ observe(times, probabilities(times)))


def _steps(chain: AgeingChain, time: float) -> Iterator[tuple[float, float, Callable[[Floats], Floats]]]:
    """Each step's start and end, and the probabilities within it."""
    if time == 0:
        return
    solver = _solver(chain, time)
    for _ in range(min(_MAX_STEPS, int(_MAX_WORK / len(chain.initial) / 10))):
        with warnings.catch_warnings(action="ignore"):
            solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            break
        yield solver.t_old, solver.t, _clip_negatives(solver.dense_output())
        if solver.status == "finished":
            return
    raise NotSolved(
        f"The ageing chain of {len(chain.initial):,} states did not converge past time {solver.t:g}",
        rule="not-converged",
        remedy="Ask for earlier times, or use `--method simulate`.",
    )


def _clip_negatives(interpolant: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    return lambda times: np.maximum(interpolant(times).T, 0.0)


def _solver(chain: AgeingChain, time: float) -> Any:
    """An implicit method copes with stiff rates, but needs the full matrix."""
    implicit = len(chain.initial) <= _MAX_IMPLICIT_STATES
    base = _transposed_generator(chain.rates, implicit)
    worn = [(curve, _transposed_generator(rates, implicit)) for curve, rates in chain.worn]

    def slope(now: float, probabilities: Floats) -> Any:
        return sum((curve.wear(now) * (part @ probabilities) for curve, part in worn), base @ probabilities)

    def jacobian(now: float, _: Floats) -> Any:
        return sum((curve.wear(now) * part for curve, part in worn), base)

    first_step = min(time, 1e-6 / (abs(base).max() or 1.0))
    if implicit:
        return integrate.LSODA(slope, 0.0, chain.initial, time, first_step, rtol=1e-10, atol=1e-22, jac=jacobian)
    return integrate.DOP853(slope, 0.0, chain.initial, time, first_step=first_step, rtol=1e-9, atol=1e-16)


def _transposed_generator(rates: Any, as_dense: bool) -> Any:
    rates = sparse.csr_array(rates)
    generator = (rates - sparse.diags_array(rates.sum(axis=1))).T
    return generator.toarray() if as_dense else generator.tocsr()
