"""A station model as chains that are quick to sum: counted if it requires units, and rounded if it is very large."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.common.formatting import number
from plantrel.models.lz.sums import max_levels
from plantrel.models.lz.unit import UnitChain
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.plant import Station, station_from

# A plan needs hundreds of capacity tables, so past this many levels × units the losses are rounded.
_MAX_CELLS = 2e7
_MAX_CELLS_UNDER_STRESS = 1e5
_MIN_STEPS_PER_UNIT = 20


@dataclass(frozen=True)
class CapacityScale:
    """How a unit's output counts toward the demand."""

    mw_each: float | None
    """If the station requires units and not MW, what every unit above 0 MW counts as."""
    step_mw: float
    """The step to which each loss of capacity is rounded; 0 for none."""

    @property
    def notes(self) -> list[str]:
        note = (
            f"With so many capacity levels, what each unit loses in a failure is rounded to {number(self.step_mw)} MW."
        )
        return [note] if self.step_mw else []

    def output_mw(self, capacities_mw: Floats, full_mw: Floats | float) -> Floats:
        if self.mw_each:
            return np.where(capacities_mw > 0, self.mw_each, 0.0)
        if self.step_mw:
            return np.asarray(full_mw - np.rint((full_mw - capacities_mw) / self.step_mw) * self.step_mw)
        return capacities_mw

    def convert(self, station: Station) -> Station:
        @cache
        def scale(chain: UnitChain, weight: int = 1) -> UnitChain:
            return replace(chain, capacities_mw=weight * self.output_mw(chain.capacities_mw, chain.capacities_mw.max()))

        if self.mw_each:
            gates = tuple(replace(gate, chain=scale(gate.chain, len(gate.members))) for gate in station.gates)
            station = replace(station, gates=gates)
        return replace(station, units=tuple(map(scale, station.units)))


def counts_units(spec: StationSpec) -> bool:
    """Whether `required_units` decides when the station is short. Any demand in MW overrules it."""
    return bool(spec.units_needed) and not (spec.load_mw or spec.demand_profile_mw)


def constant_demand_mw(spec: StationSpec) -> float:
    """`demand_mw`; or what any `required_units` of the units can give; or all that the station can."""
    if spec.demand_mw is not None:
        return spec.demand_mw
    return float(sum(sorted(unit.full_mw for _, unit in spec.each_unit())[: spec.required_units]))


def capacity_scale(spec: StationSpec, capacities_mw: Sequence[Floats]) -> CapacityScale:
    """`capacities_mw` has every output that each unit may give."""
    if counts_units(spec):
        return CapacityScale(constant_demand_mw(spec) / (spec.required_units or 1), 0.0)
    if max_levels(capacities_mw) * len(capacities_mw) <= (
        _MAX_CELLS_UNDER_STRESS if spec.common_stress else _MAX_CELLS
    ):
        return CapacityScale(None, 0.0)
    spans_mw = np.array([np.ptp(each) for each in capacities_mw])
    finest = spans_mw.sum() * len(spans_mw) / _MAX_CELLS
    if spec.common_stress:
        # Each table is summed at some twenty levels of stress. That is no reason to lose sight of deratings.
        affordable = finest * _MAX_CELLS / _MAX_CELLS_UNDER_STRESS
        finest = max(finest, min(affordable, np.median(spans_mw[spans_mw > 0]) / _MIN_STEPS_PER_UNIT))
    power = 10.0 ** math.floor(math.log10(finest))
    return CapacityScale(None, next(power * factor for factor in (1, 2, 5, 10) if power * factor >= finest))


def scaled_station(spec: StationSpec) -> tuple[Station, CapacityScale]:
    """The station's chains, to be set against `constant_demand_mw` or a load."""
    station = station_from(spec)
    scale = capacity_scale(spec, [unit.capacities_mw for unit in station.units])
    return scale.convert(station), scale
