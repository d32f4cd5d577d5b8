"""Intervals on a station's figures that carry the uncertainty of its units' rates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from plantrel.classify.taxonomy import RESERVE, SCHEDULED
from plantrel.common.arrays import Floats
from plantrel.common.types import Row
from plantrel.estimate.states import UP
from plantrel.estimate.stats.intervals import (
    MAX_MTTR_HOURS,
    REPAIR_SUMS,
    Range,
    RepairSums,
    bounds_the_mttr,
    central_range,
    mttr_interval,
)
from plantrel.models.lz.distribution import capacity_distribution
from plantrel.models.lz.sums import convolve, max_levels
from plantrel.models.specs.station import StationSpec

_DRAWS = 2000
_MAX_SHOWN_SPAN = 1000
_MAX_CELLS = 4_000_000
_SUMS = ("occurrences", "hours", "probability", *REPAIR_SUMS)


@dataclass(frozen=True)
class Uncertainty:
    unit_availability: Range
    """Of the mean of the units' availabilities."""
    lolp: Range
    unbounded_units: int = 0
    """How many units have too few repairs to bound their MTTR. They make both intervals wide."""

    @property
    def is_bounded(self) -> bool:
        """False where too few repairs leave the intervals so wide that they say nothing."""
        return not self.unbounded_units or self.lolp.high <= _MAX_SHOWN_SPAN * self.lolp.low

    @property
    def availability(self) -> Range:
        """The station's availability: 1 − LOLP."""
        return Range(1 - self.lolp.high, 1 - self.lolp.low)


def shortage_chance(spec: StationSpec, unavailabilities: Sequence[Floats]) -> Floats:
    """The chance of falling short in each of several cases, from each unit's chance of being out in that case."""
    sizes = [1.0 if spec.required_units else unit.full_mw for unit in spec.units]
    demand = spec.required_units or spec.demand_mw or sum(sizes)
    cases = np.column_stack(unavailabilities)
    at_a_time = max(1, _MAX_CELLS // max_levels([np.array([0, size]) for size in sizes]))
    chances = []
    for some in np.split(cases, range(at_a_time, len(cases), at_a_time)):
        units = [
            capacity_distribution([0, size], np.column_stack([out, 1 - out]))
            for size, out in zip(sizes, some.T, strict=True)
        ]
        chances.append(convolve(units).against(demand).lolp[:, 0])
    return np.concatenate(chances)


def estimate_uncertainty(
    spec: StationSpec, unit_ids: Sequence[str], states: pl.DataFrame, confidence: float, random: np.random.Generator
) -> Uncertainty:
    """Draw each unit's failure rate and MTTR from what its record allows, and solve the station for each draw.

    The station is solved with gamma draws of the MTTR, and again with lognormal ones for the units whose repairs may
    be lognormal. The intervals are the outer limits of the two. They are stretched to hold the estimate, since a unit
    that never failed is estimated never to fail, which no draw quite matches.

    Args:
        spec: The textbook model of the station, with independent two-state units.
        unit_ids: The id of each of its units.
        states: The station's rows of `state_rates`.
        confidence: The level of the intervals, as a fraction.
        random: The source of the draws.

    Returns:
        Intervals on the long-run availability and LOLP.
    """
    of_station = _add_faults(states.to_dicts())
    of_unit = states.partition_by("unit_id", as_dict=True)
    units = [_draw_unit(of_unit[unit_id,].to_dicts(), of_station, confidence, random) for unit_id in unit_ids]
    out = [unavailabilities for unavailabilities, _ in units]

    def outer_limits(cases: Floats) -> Range:
        estimate, ranges = float(cases[0]), [central_range(draws, confidence) for draws in np.split(cases[1:], 2)]
        return Range(min(estimate, *(each.low for each in ranges)), max(estimate, *(each.high for each in ranges)))

    return Uncertainty(
        outer_limits(1 - np.mean(out, axis=0)),
        outer_limits(shortage_chance(spec, out)),
        sum(not is_bounded for _, is_bounded in units),
    )


def _add_faults(states: Sequence[Row]) -> dict[str, float]:
    faults = [state for state in states if state["state"] not in (UP, RESERVE, SCHEDULED)]
    sums = {name: float(sum(state[name] or 0 for state in faults)) for name in _SUMS}
    return sums | {"dispersion": max((state["dispersion"] for state in faults), default=1.0)}


def _draw_unit(
    states: Sequence[Row], of_station: dict[str, float], confidence: float, random: np.random.Generator
) -> tuple[Floats, bool]:
    """A unit's unavailability as estimated and then in both sets of draws, and whether its repairs bound its MTTR.

    The number of failures is drawn from φ Gamma(n/φ + ½). Scheduled time is a decision, so it stays as observed.
    """
    share = {state["state"]: state["probability"] for state in states}
    available, scheduled = share.get(UP, 0.0) + share.get(RESERVE, 0.0), share.get(SCHEDULED, 0.0)
    if not available:
        return np.ones(2 * _DRAWS + 1), True
    own = _add_faults(states)
    if own["hours"]:
        share_per_failure, source = own["probability"] / max(own["occurrences"], 1), own
    else:
        # With no repair of its own, a unit borrows the station's.
        period_hours = sum(state["hours"] for state in states)
        share_per_failure, source = of_station["hours"] / max(of_station["occurrences"], 1) / period_hours, of_station
    repairs = RepairSums(*(np.array([source[name]]) for name in REPAIR_SUMS))
    mttr = source["hours"] / max(source["repairs"], 1)
    failures = own["dispersion"] * random.gamma(own["occurrences"] / own["dispersion"] + 0.5, size=_DRAWS)
    drawn = share_per_failure * failures * _draw_mttr_ratios(mttr, repairs, random)
    out = np.append(own["probability"], drawn) + scheduled
    low, high = mttr_interval(np.array([mttr]), repairs, confidence)
    return out / (out + available), not mttr or bounds_the_mttr(low.item(), high.item())


def _draw_mttr_ratios(mttr_hours: float, repairs: RepairSums, random: np.random.Generator) -> Floats:
    """Two rows of draws of the MTTR over its estimate.

    The first is c / Gamma(c), for c effective repairs. The second is the same unless repairs may be lognormal. It is
    then from exp(ȳ + Z √(V/n) + V/2), with V = (n − 1) v / χ² (Krishnamoorthy and Mathew, 2003).
    """
    effective = max(repairs.effective_count.item(), 1.0)
    by_gamma = effective / random.gamma(effective, size=_DRAWS)
    if not repairs.may_be_lognormal.item():
        return np.array([by_gamma, by_gamma])
    count = repairs.repairs.item()
    variances = (count - 1) * repairs.log_variance / random.chisquare(count - 1, _DRAWS)
    logs = repairs.log_mean + random.standard_normal(_DRAWS) * np.sqrt(variances / count) + variances / 2
    return np.array([by_gamma, np.exp(np.minimum(logs, math.log(MAX_MTTR_HOURS))) / mttr_hours])
