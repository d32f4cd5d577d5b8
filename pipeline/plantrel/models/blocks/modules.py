"""The independent parts of a diagram, each solved alone. A component with constant rates needs no chain at all."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.blocks.diagram import Diagram
from plantrel.models.blocks.quadrature import integral
from plantrel.models.blocks.structure import has_independent_members, is_series, parts
from plantrel.models.markov.first_failure import FirstFailure, first_failure, first_failure_from, horizons, not_found
from plantrel.models.markov.limits import NotSolved, TooLarge
from plantrel.models.markov.steady import mean_time_to_absorption, steady_state
from plantrel.models.markov.transient import expected_at, survival_probability
from plantrel.models.specs.durations import Duration


@dataclass(frozen=True, eq=False)
class Module:
    """Its figures are rows of the chance of being up, the chance of being down, and the rate of going down."""

    size: int
    fastest_rate: float
    long_run: Floats
    over_time: Callable[[Floats], Floats]


def two_states(failure_rate: float, repair_rate: float) -> Module:
    """Solve a component with constant rates: A(t) = (μ + λ exp(−(λ + μ) t)) / (λ + μ).

    Args:
        failure_rate: λ, per time unit.
        repair_rate: μ, per time unit.

    Returns:
        Its availability, unavailability and failure frequency, in the long run and from being up at time 0.

    Source: Manchev and Nenkova, equation 4.
    """
    pace = failure_rate + repair_rate or 1.0
    down = failure_rate / pace
    up = repair_rate / pace if failure_rate else 1.0

    def over_time(times: Floats) -> Floats:
        availability = up + down * np.exp(-pace * times)
        return np.column_stack([availability, -down * np.expm1(-pace * times), failure_rate * availability])

    return Module(2, pace, np.array([[up, down, failure_rate * up]]), over_time)


def modules_of(diagram: Diagram) -> dict[str, Module]:
    names = _largest_first(diagram, parts(diagram.spec, has_independent_members), until_failure=False)
    return {name: _module(diagram, name) for name in names}


def _largest_first(diagram: Diagram, names: Iterable[str], until_failure: bool) -> list[str]:
    """So that a refusal does not wait for the others to be solved."""
    return sorted(names, key=lambda name: -diagram.sizes.of(name, until_failure).peak)


def _constant_rate(duration: Duration | None) -> float | None:
    return duration.mean_rate if duration and duration.distribution == "exponential" else None


def _module(diagram: Diagram, name: str) -> Module:
    block = diagram.spec.blocks[name]
    failure_rate, repair_rate = _constant_rate(block.failure), _constant_rate(block.repair)
    if failure_rate is not None and repair_rate is not None:
        return two_states(failure_rate, repair_rate)
    process = diagram.process(name)
    chain, up = process.chain(), process.up
    rewards = np.column_stack([up, ~up, up * chain.rates_into(~up)])
    long_run = steady_state(chain)[None] @ rewards
    return Module(chain.size, float(chain.exit_rates.max()), long_run, lambda times: expected_at(chain, times, rewards))


def first_failure_of(diagram: Diagram) -> FirstFailure:
    """A chain that is too large here does not hold up the other figures."""
    try:
        return _first_failure(diagram)
    except (TooLarge, NotSolved) as error:
        return not_found(error.problem)


def _first_failure(diagram: Diagram) -> FirstFailure:
    """Parts in series are independent until the first of them fails, so R(t) is the product of theirs."""
    spec, copies = diagram.spec, parts(diagram.spec, is_series)
    rates = {name: _constant_rate(spec.blocks[name].failure) for name in _largest_first(diagram, copies, True)}
    constant = sum(copies[name] * rate for name, rate in rates.items() if rate)
    stays = {name: diagram.process(name, True).until_first_failure() for name, rate in rates.items() if rate is None}
    if stays and copies.total() == 1:
        return first_failure(stays[next(iter(stays))], spec)

    def reliability(times: Floats) -> Floats:
        chances = [survival_probability(stay, times) ** float(copies[name]) for name, stay in stays.items()]
        return np.asarray(np.prod([np.exp(-constant * times), *chances], axis=0))

    lengths = [length for stay in stays.values() if (length := mean_time_to_absorption(stay))] + (
        [1 / constant] if constant else []
    )
    fastest = constant + sum((stay.chain.exit_rates + stay.leak).max() * copies[name] for name, stay in stays.items())
    mttf = _area_under(reliability, 1 / fastest, min(lengths)) if lengths else None
    return first_failure_from(spec, mttf, reliability(np.array(horizons(spec))).tolist())


def _area_under(reliability: Callable[[Floats], Floats], shortest_time: float, end: float) -> float:
    # A long tail can hold much of the mean while it holds little of the probability.
    while reliability(np.array([end]))[0] * end > 1e-12 * shortest_time:
        end *= 8
    return float(integral(lambda times: reliability(times)[:, None], shortest_time, end)[0])
