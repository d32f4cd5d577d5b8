"""Intervals on a station's figures that carry the uncertainty of its units' rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from plantrel.classify.taxonomy import RESERVE, SCHEDULED
from plantrel.common.arrays import Floats
from plantrel.estimate.states import UP
from plantrel.estimate.stats.intervals import Range, central_range, effective_repairs
from plantrel.models.lz.distribution import capacity_distribution
from plantrel.models.lz.sums import convolve, max_levels
from plantrel.models.specs.station import StationSpec

_DRAWS = 2000
_MAX_CELLS = 4_000_000
_SUMS = ("occurrences", "repairs", "hours", "repair_hours_sum", "repair_hours_squared_sum")


@dataclass(frozen=True)
class Uncertainty:
    unit_availability: Range
    """Of the mean of the units' availabilities."""
    lolp: Range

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

    Case 0 is the estimate itself, and the intervals are stretched to hold it: a unit that never failed is estimated
    never to fail, which no draw quite matches.
    """
    faults = states.filter(~pl.col("state").is_in([UP, RESERVE, SCHEDULED]))
    of_station = faults.select(_SUMS).sum().row(0, named=True)
    of_unit = states.partition_by("unit_id", as_dict=True)
    out = [_unavailabilities(of_unit[unit_id,].to_dicts(), of_station, random) for unit_id in unit_ids]

    def around_the_estimate(cases: Floats) -> Range:
        drawn = central_range(cases[1:], confidence)
        return Range(min(drawn.low, float(cases[0])), max(drawn.high, float(cases[0])))

    return Uncertainty(around_the_estimate(1 - np.mean(out, axis=0)), around_the_estimate(shortage_chance(spec, out)))


def _unavailabilities(
    states: list[dict[str, Any]], of_station: dict[str, float], random: np.random.Generator
) -> Floats:
    """λ is drawn from Gamma(n + ½) / SH and the MTTR from MTTR·c / Gamma(c). Scheduled time is a decision: it stays."""
    share = {state["state"]: state["probability"] for state in states}
    available, scheduled = share.get(UP, 0.0) + share.get(RESERVE, 0.0), share.get(SCHEDULED, 0.0)
    faults = [state for state in states if state["state"] not in (UP, RESERVE, SCHEDULED)]
    own = {name: sum(state[name] for state in faults) for name in _SUMS}
    estimate = sum(state["probability"] for state in faults)
    if not available:
        return np.ones(_DRAWS + 1)
    if faults:
        share_per_failure, repairs = estimate / max(own["occurrences"], 1), own
    else:
        # With no repair of its own, a unit borrows the station's.
        period_hours = sum(state["hours"] for state in states)
        share_per_failure, repairs = of_station["hours"] / max(of_station["occurrences"], 1) / period_hours, of_station
    count = max(float(effective_repairs(*(np.array(repairs[name], float) for name in (_SUMS[1], *_SUMS[3:])))), 1.0)
    drawn = (
        share_per_failure
        * random.gamma(own["occurrences"] + 0.5, size=_DRAWS)
        * count
        / random.gamma(count, size=_DRAWS)
    )
    out = np.append(estimate, drawn) + scheduled
    return np.asarray(out / (out + available))
