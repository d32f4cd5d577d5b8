"""A station's yearly risk with another demand, other rates or fewer crews, beside today's."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pydantic import Field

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
from plantrel.planning.capacity import Capacity
from plantrel.planning.demand import by_week, plan_demand_mw
from plantrel.planning.rates import cause_names, pooled_rates, scale_causes, with_causes

MAX_STATES_AT_ONCE = 2048
"""The largest chain that is solved while someone waits."""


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
    other, notes = _fit_state_limit(apply_changes(spec, changes))
    return Comparison(_yearly_risk(spec), _yearly_risk(other), notes)


def apply_changes(spec: StationSpec, changes: Changes) -> StationSpec:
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
    load_mw = plan_demand_mw(spec) * (changes.demand_percent / 100)
    update = {"units": tuple(units), "load_mw": tuple(load_mw.tolist()), "demand_profile_mw": None}
    return spec.model_copy(update=update | {"repair_crews": changes.repair_crews})


def _fit_state_limit(spec: StationSpec) -> tuple[StationSpec, tuple[str, ...]]:
    """Shared crews need the joint chain of all the units, which merging each unit's causes makes smaller."""

    def states(units: tuple[UnitSpec, ...]) -> int:
        return math.prod(len(unit.state_capacities_mw) ** unit.count for unit in units)

    count = len(spec.each_unit())
    if (spec.repair_crews or count) >= count or states(spec.units) <= MAX_STATES_AT_ONCE:
        return spec, ()
    merged = tuple(_with_one_cause(spec, unit) for unit in spec.units)
    if states(merged) > MAX_STATES_AT_ONCE:
        problem = f"Sharing crews among {count} units needs over {MAX_STATES_AT_ONCE:,} states, too many to solve here"
        remedy = "Leave the crews out, or set `repair_crews` in the station's model file and use `plantrel solve`."
        raise TooLarge(problem, rule="limit", remedy=remedy)
    note = "To share the crews, each unit's causes are merged into one with the same rate and mean repair time."
    return spec.model_copy(update={"units": merged}), (note,)


def _with_one_cause(spec: StationSpec, unit: UnitSpec) -> UnitSpec:
    pooled = pooled_rates(spec.model_copy(update={"units": (unit,)}), lambda cause: True)
    if pooled is None:
        return unit
    failure, repair = Duration(rate=pooled.rate_per_hour), Duration(mean=pooled.mean_hours)
    return with_causes(unit, (CauseSpec(name="out", failure=failure, repair=repair),))


def _yearly_risk(spec: StationSpec) -> YearlyRisk:
    demand_mw, table = plan_demand_mw(spec), Capacity(spec).without((), WITH_CROSSINGS)
    totals, years = load_indices(table, demand_mw, spec.unit_hours), len(demand_mw) / HOURS_PER_YEAR
    return YearlyRisk(
        float(demand_mw.max()),
        float(table.probabilities[0] @ table.capacities_mw),
        totals.lole_hours / len(demand_mw),
        totals.lole_hours / years,
        totals.eens_mwh / years,
        None if totals.lolf is None else totals.lolf / years,
        tuple(by_week(table.against(demand_mw).deficiency_mw[0]).tolist()),
    )
