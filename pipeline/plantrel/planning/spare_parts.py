"""A part of a fitted station's units, and what the log says of the outages that a spare would shorten."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantrel.adequacy.risk_model import RiskModel
from plantrel.adequacy.station_log import NOT_WANTED, OUT, StationLog, YearWeights
from plantrel.common.arrays import Bools, Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, list_text, number
from plantrel.config.programme import SparePart
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.spares import FailureModeSpec, SparesSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec
from plantrel.planning.demand import plan_demand_mw
from plantrel.planning.rates import pooled_rates, with_causes
from plantrel.planning.spares import NEEDS_THE_PART, SparesCase, needs_the_part
from plantrel.planning.what_if import Changes, apply_changes

_MAX_NAMES = 15
_FEW_OUTAGES = 5


@dataclass(frozen=True)
class _PartOutages:
    """The part's whole outages."""

    hours: Floats
    states: list[str]
    need_the_part: Bools
    state_shares: dict[str, float]
    """The part's share of each state's outage hours in the fitted model."""


def station_case(model: RiskModel, spec: StationSpec, part: SparePart, changes: Changes | None = None) -> SparesCase:
    """The fitted station with one such part in each unit. A spare shortens only the outages that outlast installing it.

    Args:
        model: The fitted model, for the outages in its log.
        spec: Its units, with the programme's demand.
        part: A state or a component, and the time to install it.
        changes: A what-if, applied to the part as to every other cause.

    Returns:
        The station, and a model of the part alone that gives its mean outage with any number of spares and crews.
    """
    outages, changes = _part_outages(model, part), changes or Changes()
    service_hours = _service_hours(model)
    units = tuple(_with_part(unit, outages, service_hours, part) for unit in spec.units)
    station = apply_changes(spec.model_copy(update={"units": units}), changes)
    needed = pooled_rates(station, needs_the_part)
    repair_hours = needed.mean_hours - part.installation_hours if needed else 0.0
    is_shortened = needed is not None and repair_hours > 0
    # Where a spare would shorten nothing, the part is one that never fails.
    failure = Duration(rate=needed.rate_per_hour if needed and is_shortened else 0.0)
    shop = SparesSpec(
        name=spec.name,
        units=len(spec.units),
        components_per_unit=1,
        output_by_failed=(1.0, 0.0),
        installation=Duration(mean=float(part.installation_hours)),
        failure_modes=(FailureModeSpec(failure=failure, repair=Duration(mean=repair_hours if is_shortened else 1.0)),),
    )
    demand_mw = plan_demand_mw(station) * (changes.demand_percent / 100)
    return SparesCase(shop, 1.0, demand_mw, _notes(outages, part, repair_hours), station)


def component_names(log: StationLog) -> list[str]:
    """Those that had a forced outage. One with a state's name cannot be told from that state."""
    return sorted({name for name in log.components[log.level == OUT] if name} - set(log.states))


def _part_outages(model: RiskModel, part: SparePart) -> _PartOutages:
    log, first = model.log, model.log.first_spells
    states, is_outage = np.array(log.states, object)[log.state[first]], log.level[first] == OUT
    components = np.array([(name or "").casefold() for name in log.components[first]], object)
    is_part = is_outage & (states == part.cause)
    if not is_part.any():
        is_part = is_outage & (components == part.cause.casefold()) & (components != "")
    if not is_part.any():
        remedy = f"Its states are {list_text(sorted(set(states[is_outage])), _MAX_NAMES) or 'none'}."
        if named := component_names(log):
            remedy += f" Its components are {list_text(named, _MAX_NAMES)}."
        raise PlantrelError("The station has no failure of this cause", value=part.cause, rule="spares", remedy=remedy)
    weights = YearWeights.between(log.opens.min(), log.closes.max())
    weighted = np.bincount(log.event, weights.hours(log.start, log.end)) * is_outage
    shares = {
        state: float(weighted[is_part & (states == state)].sum() / (weighted[states == state].sum() or 1))
        for state in set(states[is_part])
    }
    hours = log.event_hours[is_part]
    is_long = hours > part.installation_hours
    # A log with no long outage may be that of a station which had spares, and `repair_hours` then says what they hid.
    needs = np.ones(len(hours), bool) if part.repair_hours and not is_long.any() else is_long
    return _PartOutages(hours, states[is_part].tolist(), needs, shares)


def _service_hours(model: RiskModel) -> float:
    log = model.log
    stopped = np.bincount(
        log.unit, (log.end - log.start) * ((log.level == OUT) | (log.level == NOT_WANTED)), len(log.unit_ids)
    )
    return max(float((log.closes - log.opens - stopped) @ log.service_shares), 1.0)


def _with_part(unit: UnitSpec, outages: _PartOutages, service_hours: float, part: SparePart) -> UnitSpec:
    """The unit with the part's outages as causes of their own, at the station's rate over all years alike."""
    causes = [
        cause.model_copy(update={"failure": Duration(rate=cause.failure.mean_rate * max(1 - share, 0))})
        for cause in unit.outages
        if (share := outages.state_shares.get(cause.name, 0.0)) < 1 - 1e-9
    ]
    # Causes begin only from full output, but the part fails in derated hours too.
    running = 1 + sum(each.failure.mean_rate * each.repair.mean_time for each in causes if each.remaining_mw)
    for state in sorted(outages.state_shares):
        for label, needs in ((NEEDS_THE_PART, True), ("repaired in place", False)):
            hours = outages.hours[(np.array(outages.states) == state) & (outages.need_the_part == needs)]
            if len(hours):
                mean = part.repair_hours + part.installation_hours if needs and part.repair_hours else hours.mean()
                failure = Duration(rate=len(hours) / service_hours * running)
                causes.append(CauseSpec(name=f"{state} ({label})", failure=failure, repair=Duration(mean=float(mean))))
    return with_causes(unit, tuple(causes))


def _notes(outages: _PartOutages, part: SparePart, repair_hours: float) -> tuple[str, ...]:
    seen, needing = count_text(len(outages.hours), f"{part.cause} outage"), int(outages.need_the_part.sum())
    installing = f"the {number(part.installation_hours, 3)} h of installing a spare"
    if repair_hours <= 0:
        return (f"Of the log's {seen}, none would last longer than {installing}, so a spare saves nothing.",)
    repair = f"The part takes {number(repair_hours, 3)} h to repair on average"
    if outages.hours.max() <= part.installation_hours:
        return (f"{repair}, and each of the log's {seen} is taken to need it.",)
    notes = [
        f"Of the log's {seen}, {needing:,} lasted longer than {installing}. Each of those is taken to need the part, "
        f"and all years count alike. {repair}."
    ]
    if needing < _FEW_OUTAGES:
        notes.append(f"The saving rests on only {count_text(needing, 'outage')}, and may be out several times over.")
    return tuple(notes)
