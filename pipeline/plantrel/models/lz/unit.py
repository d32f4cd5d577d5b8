"""A unit as a small chain whose states have capacities, and its Lz-transform."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Bools, Floats
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, CapacityDistribution, capacity_distribution
from plantrel.models.markov import dense
from plantrel.models.specs.units import AgeingSpec

_MAX_BATCH_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class UnitChain:
    """Identical units share one of these, and are solved once."""

    capacities_mw: Floats
    """By state. Several states may have the same."""
    rates: Floats
    """From the row's state to the column's, with a zero diagonal."""
    initial: Floats
    states: tuple[str, ...]
    """Each state's name. The stages of one duration have the same."""
    repairs: Bools
    """The transitions that wait for a crew."""
    failures: Bools
    """The transitions to a lower capacity, which ageing speeds up."""
    ageing: AgeingSpec | None = None
    uncounted_mw: Floats | None = None
    """The true capacities, where `capacities_mw` only count the unit as 1 or 0."""

    @property
    def is_below_full(self) -> Bools:
        """The states in which the unit is derated or out."""
        capacities = self.capacities_mw if self.uncounted_mw is None else self.uncounted_mw
        return np.asarray(capacities < capacities.max())


def steady_probabilities(units: Iterable[UnitChain]) -> dict[UnitChain, Floats]:
    """Each unit's long-run probabilities by state."""
    found: dict[UnitChain, Floats] = {}
    for batch in _batches(units):
        found |= dict(zip(batch, dense.gth_steady_state(np.array([unit.rates for unit in batch])), strict=True))
    return {unit: _from_its_start(unit) if np.isnan(each.sum()) else each for unit, each in found.items()}


def probabilities_at(units: Iterable[UnitChain], times: Floats) -> dict[UnitChain, Floats]:
    """Each unit's probabilities by `[time, state]`, from its initial state."""
    units = list(dict.fromkeys(units))
    found: dict[UnitChain, Floats] = {}
    for batch in _batches(unit for unit in units if not unit.ageing):
        rates, starts = np.array([unit.rates for unit in batch]), np.array([unit.initial for unit in batch])
        found |= dict(zip(batch, dense.transient_probabilities(rates, starts, times), strict=True))
    for unit in units:
        if unit.ageing:
            from plantrel.models.markov.ageing import AgeingChain, observed_at

            chain = AgeingChain(unit.rates, [(unit.ageing, unit.rates * unit.failures)], unit.initial)
            found[unit] = observed_at(chain, times, lambda _, probabilities: probabilities)
    return found


def lz_transform(
    unit: UnitChain, probabilities: Floats, layers: int, times: Floats | None = None
) -> CapacityDistribution:
    """Compute a unit's Lz-transform Σ p(t) z^capacity, with the flows between its levels.

    Args:
        unit: The unit's Markov chain.
        probabilities: Its state probabilities, by `[state]` or by `[time, state]`.
        layers: `PROBABILITIES_ONLY`, `WITH_CROSSINGS` or `WITH_FREQUENCIES`.
        times: The times of the rows, in the model's time unit. Only the flows of an ageing unit need them.

    Returns:
        Its capacity distribution, with flows per time unit.
    """
    capacities, probabilities = unit.capacities_mw, np.atleast_2d(probabilities)
    if layers == PROBABILITIES_ONLY:
        return capacity_distribution(capacities, probabilities)
    falls = unit.rates * (capacities[:, None] > capacities)
    rises = unit.rates * (capacities[:, None] < capacities)
    worn = probabilities
    if unit.ageing and times is not None:
        worn = probabilities * (1 + unit.ageing.wear(times))[:, None]
    leaving_down = worn * falls.sum(axis=1)
    values = probabilities, worn @ falls - leaving_down, leaving_down, probabilities * rises.sum(axis=1)
    return capacity_distribution(capacities, values[:layers])


def _batches(units: Iterable[UnitChain]) -> Iterable[list[UnitChain]]:
    """The distinct units, in batches of one size."""
    by_size: dict[int, list[UnitChain]] = defaultdict(list)
    for unit in dict.fromkeys(units):
        by_size[len(unit.rates)].append(unit)
    for size, alike in by_size.items():
        most = max(1, _MAX_BATCH_CELLS // size**2)
        yield from (alike[first : first + most] for first in range(0, len(alike), most))


def _from_its_start(unit: UnitChain) -> Floats:
    """For a unit with states that it never leaves or never comes back to."""
    from plantrel.models.markov.chain import chain_from
    from plantrel.models.markov.steady import steady_state

    sources, targets = np.nonzero(unit.rates)
    return steady_state(chain_from(len(unit.rates), sources, targets, unit.rates[sources, targets], unit.initial))
