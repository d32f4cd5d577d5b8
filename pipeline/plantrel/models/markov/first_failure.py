"""The time to a system's first failure: its mean, and R(t)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from plantrel.models.markov.chain import AbsorbingChain
from plantrel.models.markov.limits import NotSolved
from plantrel.models.markov.steady import mean_time_to_absorption
from plantrel.models.markov.transient import survival_probability
from plantrel.models.specs.common import ModelSpec

MAY_NEVER_FAIL = "The MTTF is undefined: from its initial state the system may never fail, or too seldom for a number."


@dataclass(frozen=True)
class FirstFailure:
    """None where a figure is undefined or could not be found; a note then says why."""

    mttf: float | None = None
    reliabilities: Sequence[float] | None = None
    """At the model's `times`."""
    mission_reliability: float | None = None
    notes: tuple[str, ...] = ()


def horizons(spec: ModelSpec) -> list[float]:
    """The model's `times`, and then its mission time if it has one."""
    return [*spec.times, spec.mission_time] if spec.mission_time else list(spec.times)


def first_failure_from(spec: ModelSpec, mttf: float | None, reliabilities: Sequence[float]) -> FirstFailure:
    """Given R(t) at the `horizons`."""
    mission = reliabilities[-1] if spec.mission_time else None
    return FirstFailure(mttf, reliabilities[: len(spec.times)], mission, (MAY_NEVER_FAIL,) if mttf is None else ())


def not_found(reason: str) -> FirstFailure:
    return FirstFailure(notes=(f"The MTTF and the reliability are left undefined. {reason}.",))


def first_failure(stay: AbsorbingChain, spec: ModelSpec) -> FirstFailure:
    """The MTTF and R(t) from the chain of the up states. If a solver gives up, they are undefined, with a note."""
    try:
        return first_failure_from(
            spec, mean_time_to_absorption(stay), survival_probability(stay, horizons(spec)).tolist()
        )
    except NotSolved as error:
        return not_found(error.problem)
