"""A station's yearly risk with another demand, other rates or fewer crews, beside today's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.common.strict import Strict
from plantrel.models.lz.distribution import WITH_CROSSINGS
from plantrel.models.lz.load import load_indices
from plantrel.models.markov.limits import TooLarge
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec
from plantrel.planning.capacity import Capacity, mean_capacity_mw
from plantrel.planning.demand import by_week, plan_demand_mw
from plantrel.planning.rates import cause_names, pooled_rates, scale_causes, with_causes

MAX_STATES_AT_ONCE = 2048
"""The largest chain that is solved while someone waits."""
_CREWS_NOTE = (
    "The further risk from waiting for a crew is worked out for independent units that are up or out, each with its "
    "causes merged into one, and is added to the fitted model's risk."
)


class Changes(Strict):
    demand_percent: float = Field(100, ge=0, le=1000)
    """Of today's demand, in every hour."""
    unit: str | None = None
    """The unit whose rates change; by default, all."""
    cause: str | None = None
    """The cause whose rates change; by default, all."""
    rate_percent: float = Field(100, ge=0, le=10_000)
    """Of today's failure rate."""
    repair_time_percent: float = Field(100, ge=1, le=10_000)
    """Of today's repair time."""
    repair_crews: int | None = Field(None, ge=1, le=1000)
    """How many units can be repaired at once. The log's repair times are taken to hold no waiting."""


@dataclass(frozen=True)
class YearlyRisk:
    """In the long run, with no overhauls."""

    peak_demand_mw: float
    mean_capacity_mw: float
    lolp: float
    lole_hours_per_year: float
    eens_mwh_per_year: float
    shortages_per_year: float | None
    eens_mwh_by_week: tuple[float, ...]


@dataclass(frozen=True)
class Comparison:
    today: YearlyRisk
    changed: YearlyRisk
    notes: tuple[str, ...]


def compare_scenario(spec: StationSpec, changes: Changes) -> Comparison:
    today, demand_mw = _yearly_risk(spec, plan_demand_mw(spec)), plan_demand_mw(spec) * (changes.demand_percent / 100)
    changed = apply_changes(spec, changes)
    risk = _yearly_risk(changed, demand_mw)
    if not changes.repair_crews or changes.repair_crews >= len(spec.each_unit()):
        return Comparison(today, risk, ())
    return Comparison(today, _with_waiting(risk, changed, changes.repair_crews, demand_mw), (_CREWS_NOTE,))


def apply_changes(spec: StationSpec, changes: Changes) -> StationSpec:
    """The station with the changed rates and repair times. The demand and the crews are left as they are."""
    for what, name, known in (
        ("unit", changes.unit, [unit.name for unit in spec.units]),
        ("cause", changes.cause, cause_names(spec)),
    ):
        if name is not None and name not in known:
            raise PlantrelError(
                f"There is no such {what}", value=name, rule=what, remedy=f"Choose from {list_text(known)}."
            )
    factors = changes.rate_percent / 100, changes.repair_time_percent / 100
    units = (
        scale_causes(unit, changes.cause, *factors) if changes.unit in (None, unit.name) else unit
        for unit in spec.units
    )
    return spec.model_copy(update={"units": tuple(units)})


def _with_waiting(risk: YearlyRisk, spec: StationSpec, crews: int, demand_mw: Floats) -> YearlyRisk:
    """Shared crews need the joint chain of all the units, which has no room for deratings or a common stress."""
    if 2 ** (count := len(spec.each_unit())) > MAX_STATES_AT_ONCE:
        problem = f"Sharing crews among {count} units needs over {MAX_STATES_AT_ONCE:,} states, too many to solve here"
        remedy = "Leave the crews out, or set `repair_crews` in the textbook model's file and use `plantrel solve`."
        raise TooLarge(problem, rule="limit", remedy=remedy)
    simple = {"units": tuple(_up_or_out(spec, unit) for unit in spec.units), "common_stress": 0.0}
    shared, unlimited = (
        _yearly_risk(spec.model_copy(update=simple | {"repair_crews": each}), demand_mw) for each in (crews, None)
    )

    def add(name: str) -> Any:
        return np.maximum(np.add(getattr(risk, name), getattr(shared, name)) - getattr(unlimited, name), 0).tolist()

    lolp = min(add("lolp"), 1.0)
    return YearlyRisk(
        risk.peak_demand_mw,
        add("mean_capacity_mw"),
        lolp,
        lolp * HOURS_PER_YEAR,
        add("eens_mwh_per_year"),
        None if risk.shortages_per_year is None else add("shortages_per_year"),
        tuple(add("eens_mwh_by_week")),
    )


def _up_or_out(spec: StationSpec, unit: UnitSpec) -> UnitSpec:
    outages = {cause.name for cause in unit.outages if not cause.remaining_mw}
    pooled = pooled_rates(spec.model_copy(update={"units": (unit,)}), outages.__contains__)
    if pooled is None:
        return with_causes(unit, ())
    failure, repair = Duration(rate=pooled.rate_per_hour), Duration(mean=pooled.mean_hours)
    return with_causes(unit, (CauseSpec(name="out", failure=failure, repair=repair),))


def _yearly_risk(spec: StationSpec, demand_mw: Floats) -> YearlyRisk:
    table = Capacity(spec).without((), WITH_CROSSINGS)
    totals, years = load_indices(table, demand_mw, spec.unit_hours), len(demand_mw) / HOURS_PER_YEAR
    return YearlyRisk(
        float(demand_mw.max()),
        mean_capacity_mw(spec),
        totals.lole_hours / len(demand_mw),
        totals.lole_hours / years,
        totals.eens_mwh / years,
        None if totals.lolf is None else totals.lolf / years,
        tuple(by_week(table.against(demand_mw).deficiency_mw[0]).tolist()),
    )
