"""Solve a model of kind `station`."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from plantrel.common.formatting import number
from plantrel.models.lz.distribution import CapacityDistribution, least_meeting, quanta
from plantrel.models.lz.load import load_indices
from plantrel.models.markov.first_failure import horizons
from plantrel.models.result import Levels, LoadIndices, Method, Mission, Result, State, ratio, steady_from, transients
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.capacity import distribution_at, steady_distribution
from plantrel.models.station.independent import has_crossing_causes
from plantrel.models.station.outage_table import outage_table
from plantrel.models.station.over_time import adequacy_at, adequacy_columns, downtime_and_failures
from plantrel.models.station.plant import Station, SuccessCriterion, station_from, success_criterion
from plantrel.models.station.stages import fitted_stages
from plantrel.models.station.tables import joint_states

MAX_COUNTED_STATES = 2**53
"""The largest whole number that every reader of JSON keeps exactly."""
MAX_LISTED_LEVELS = 20_000
MAX_LISTED_STATES = 64
MAX_LISTED_LEVELS_OVER_TIME = 2000
"""Levels × times."""


def solve_station(spec: StationSpec, method: str = Method.EXACT) -> Result:
    """By the Lz-transform where the units are independent, and as one chain where they share crews."""
    if _asks_only_about_the_load(spec) and (result := _from_outage_table(spec, method)):
        return result
    station, sections, notes = expand_stages(spec)
    if station.crews:
        from plantrel.models.station.crews import shared_result

        result, distribution = shared_result(spec, station, success_criterion(spec, station))
    else:
        distribution = steady_distribution(station)
        result = _independent_result(spec, station, distribution)
    load = _against_the_load(spec, distribution) if distribution and spec.load_mw else None
    notes = [*_assumptions(spec, station, result), *notes, *result.notes]
    return replace(result, method=method, load=load, sections={**result.sections, **sections}, notes=notes)


def expand_stages(spec: StationSpec) -> tuple[Station, dict[str, Any], list[str]]:
    """The station's chains, with the sections and notes on any stages that had to be fitted."""
    if fitted := fitted_stages(spec):
        return station_from(spec, fitted.__getitem__), fitted.sections, fitted.notes(horizons(spec))
    return station_from(spec), {}, []


def _asks_only_about_the_load(spec: StationSpec) -> bool:
    return (
        bool(spec.load_mw) and spec.demand_mw is None and not (spec.required_units or spec.times or spec.mission_time)
    )


def _against_the_load(spec: StationSpec, distribution: CapacityDistribution) -> LoadIndices:
    # Packing turns a long tuple into an array several times faster than numpy does.
    load_mw = np.frombuffer(struct.Struct(f"{len(spec.load_mw)}d").pack(*spec.load_mw))
    return load_indices(distribution, load_mw, spec.unit_hours, spec.load_uncertainty_percent)


def _from_outage_table(spec: StationSpec, method: str) -> Result | None:
    """None where the table does not apply, or where the station is so small that its states are listed."""
    state_count = 2 ** sum(unit.count for unit in spec.units)
    table = outage_table(spec, MAX_LISTED_LEVELS) if state_count > MAX_LISTED_STATES else None
    if table is None:
        return None
    capacities, probabilities = table.distribution.capacities_mw, table.distribution.probabilities[0]
    return Result(
        method=method,
        state_count=state_count if state_count <= MAX_COUNTED_STATES else None,
        incapability_factor=float(probabilities[::-1] @ capacities / capacities[-1]),
        capacity_levels=table,
        load=_against_the_load(spec, table.distribution),
    )


def _independent_result(spec: StationSpec, station: Station, distribution: CapacityDistribution) -> Result:
    capacities, probabilities = distribution.capacities_mw, distribution.probabilities[0]
    full_mw, state_count = station.full_mw, math.prod(len(chain.rates) for chain in station.chains)
    listed = np.ones(len(capacities), bool)
    if len(capacities) > MAX_LISTED_LEVELS:
        listed[np.argsort(probabilities)[:-MAX_LISTED_LEVELS]] = False
    result = Result(
        method=Method.EXACT,
        state_count=state_count if state_count <= MAX_COUNTED_STATES else None,
        incapability_factor=ratio(float(distribution.against(full_mw).deficiency_mw[0, 0]), full_mw),
        capacity_levels=Levels(capacities[listed], probabilities[listed], distribution.frequencies[0][listed]),
        states=_states(station),
        sections=_capacity_over_time(spec, station, len(capacities)),
        notes=_level_notes(station, distribution, float(probabilities[~listed].sum())),
    )
    if _asks_only_about_the_load(spec):
        return result
    criterion = success_criterion(spec, station)
    counted = distribution if criterion.station is station else steady_distribution(criterion.station)
    return _with_criterion(result, spec, station, criterion, counted)


def _with_criterion(
    result: Result, spec: StationSpec, station: Station, criterion: SuccessCriterion, steady: CapacityDistribution
) -> Result:
    from plantrel.models.station.first_failure import first_shortage

    risk, first = steady.against(criterion.demand), first_shortage(station, criterion, spec)
    availability, lolp, *deficiency = adequacy_columns(risk, criterion)[0].tolist()
    totals = downtime_and_failures(criterion, spec.mission_time) if spec.mission_time else None
    values = adequacy_at(criterion, np.array(spec.times)) if spec.times else np.zeros((0, 2))
    return replace(
        result,
        mttf=first.mttf,
        steady=steady_from(availability, lolp, risk.frequency[0, 0], *deficiency),
        transient=transients(spec.times, values, first.reliabilities),
        mission=Mission(totals[0], totals[1], first.mission_reliability) if totals else None,
        notes=[*result.notes, *first.notes],
    )


def _states(station: Station) -> dict[str, State]:
    """The joint states of a small station, named by the units that are not at their best."""
    if station.gates or math.prod(len(set(unit.capacities_mw.tolist())) for unit in station.units) > MAX_LISTED_STATES:
        return {}
    fulls, states = [round(float(unit.capacities_mw.max()), 6) for unit in station.units], {}
    for state in joint_states(station):
        units = zip(station.names, state.capacities_mw, fulls, strict=True)
        short = [f"{name} at {mw:.10g} MW" if mw else f"{name} out" for name, mw, full in units if round(mw, 6) < full]
        states[", ".join(short) or "all up"] = State(state.probability, state.frequency, state.mean_duration)
    return states


def _capacity_over_time(spec: StationSpec, station: Station, levels: int) -> dict[str, Any]:
    if not 0 < len(spec.times) * levels <= MAX_LISTED_LEVELS_OVER_TIME:
        return {}
    over_time = distribution_at(station, spec.times)
    rows = [
        {"time": time, "capacity": capacity, "probability": probability}
        for time, probabilities in zip(spec.times, over_time.probabilities[:, ::-1].tolist(), strict=True)
        for capacity, probability in zip(over_time.capacities_mw[::-1].tolist(), probabilities, strict=True)
    ]
    return {"capacity_over_time": rows}


def _level_notes(station: Station, distribution: CapacityDistribution, unlisted: float) -> list[str]:
    notes = []
    if step := distribution.rounded_to_mw:
        notes.append(
            f"The capacities make too many levels to keep, so each unit's losses are rounded to {number(step)} MW. "
            f"A level is then off by at most {number(step / 2)} MW for each unit that is out or derated."
        )
    if len(distribution.levels) > MAX_LISTED_LEVELS:
        notes.append(
            f"The {MAX_LISTED_LEVELS:,} likeliest of {len(distribution.levels):,} capacity levels are listed; "
            f"the rest have a probability of {number(unlisted)}. Every index uses them all."
        )
    if has_crossing_causes(station):
        notes.append("The common causes overlap, so single capacity levels are given no frequency or duration.")
    return notes


def _assumptions(spec: StationSpec, station: Station, result: Result) -> list[str]:
    notes = [*spec.need_notes]
    if result.steady and spec.demand_mw is None and spec.required_units is None:
        what = "the peak of the load" if spec.load_mw else "the full output"
        demand = number(success_criterion(spec, station).demand, 7)
        notes.append(f"With no `demand_mw` or `required_units`, the station is up at {what}, {demand} MW.")
    if spec.demand_mw and least_meeting(spec.demand_mw) > quanta(station.full_mw):
        notes.append(f"`demand_mw` is above the full output of {number(station.full_mw, 7)} MW, so it is never met.")
    if spec.load_uncertainty_percent and result.steady:
        notes.append("`load_uncertainty_percent` applies to the load indices only.")
    if station.is_ageing:
        notes.append("Ageing units have no long run: the steady and load figures are for the rates at time 0.")
    return notes
