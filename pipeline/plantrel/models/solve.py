"""Solve any model by any method. Each solver is imported only when it is used, which keeps start-up short."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress
from plantrel.models.result import Method, Result, Transient
from plantrel.models.specs.chain import ChainSpec
from plantrel.models.specs.common import ModelSpec

_CURVE_POINTS = 120


def solve(spec: ModelSpec, method: str | None = None, progress: Progress | None = None) -> Result:
    """Solve a model of any kind.

    Args:
        spec: The model.
        method: A `Method`. By default exact if every duration is exponential or Erlang, and otherwise stages.
        progress: Called from time to time during a simulation.

    Returns:
        The figures that the model asks for, in its time unit.
    """
    result = _dispatch(spec, chosen_method(spec, method), progress)
    return replace(result, kind=spec.kind, name=spec.name, time_unit=spec.time_unit)


def compare_methods(spec: ModelSpec, method: str | None = None, progress: Progress | None = None) -> list[Result]:
    """The default method beside another: if none is named, approximate for blocks and simulation for the rest."""
    default = chosen_method(spec, None)
    other = Method.APPROXIMATE if spec.kind == "blocks" else Method.SIMULATE
    if method is not None and chosen_method(spec, method) is not default:
        other = Method(method)
    return [solve(spec, each, progress) for each in (default, other)]


def chosen_method(spec: ModelSpec, asked: str | None) -> Method:
    """The method that will be used, or an error if the one asked for does not suit the model."""
    fitted = {key: duration for key, duration in spec.durations().items() if not duration.is_exact}
    if asked is None:
        return Method.STAGES if fitted else Method.EXACT
    if asked not in list(Method):
        remedy = f"Use one of: {', '.join(Method)}."
        raise PlantrelError("There is no such method", rule="wrong-method", value=asked, remedy=remedy)
    if asked == Method.EXACT and fitted:
        key, duration = next(iter(fitted.items()))
        problem = f"`{key}` is {duration.distribution}, which the exact method cannot hold"
        raise PlantrelError(problem, rule="wrong-method", remedy="Use `--method stages` or `--method simulate`.")
    if asked == Method.APPROXIMATE and spec.kind != "blocks":
        problem = f"The approximate method is for `blocks` models, and this is a `{spec.kind}`"
        raise PlantrelError(problem, rule="wrong-method", remedy="Leave out `--method`.")
    return Method(asked)


def _dispatch(spec: ModelSpec, method: Method, progress: Progress | None) -> Result:
    if method is Method.SIMULATE:
        from plantrel.models.simulate.simulation import simulate

        return simulate(spec, progress=progress)
    if isinstance(spec, ChainSpec):
        from plantrel.models.markov.solve import solve_chain

        return solve_chain(spec)
    solver = getattr(importlib.import_module(f"plantrel.models.{spec.kind}.solve"), f"solve_{spec.kind}")
    result: Result = solver(spec, method)
    return result


def transient_curves(spec: ModelSpec, results: Sequence[Result]) -> list[Sequence[Transient]]:
    """For each result, its values at enough times for a smooth chart, closest at the start where it bends most.

    The curves reach as far as the model asks, or else far enough to see it settle. A simulation keeps its own times.
    """
    first = results[0]
    settling = 40 * (first.steady.mean_down_time or 0.0) if first.steady else 0.0
    horizon = max([*spec.times, spec.mission_time or 0.0]) or settling or first.mttf or 0.0
    times = tuple(horizon * (point / _CURVE_POINTS) ** 2 for point in range(_CURVE_POINTS + 1))

    def curve(result: Result) -> Sequence[Transient]:
        if result.method != Method.SIMULATE and len(spec.times) < _CURVE_POINTS:
            with suppress(PlantrelError):
                return solve(spec.model_copy(update={"times": times, "mission_time": None}), result.method).transient
        return result.transient

    return [curve(result) if horizon else () for result in results]
