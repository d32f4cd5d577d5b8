"""What the fitted risk model says of the long run, for the report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantrel.adequacy.capacity import constant_demand_mw, counts_units, scaled_station
from plantrel.adequacy.risk_model import RiskModel, level_outputs_mw
from plantrel.adequacy.station_log import FULL, LEVELS, NOT_WANTED
from plantrel.adequacy.track_record import TrackRecord, score_past_years
from plantrel.common.packing import Packed
from plantrel.models.lz.distribution import WITH_CROSSINGS
from plantrel.models.result import Steady, steady_from
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.capacity import steady_distribution

_MAX_POINTS = 400


@dataclass(frozen=True)
class UnitLevel:
    unit: str
    level: str
    level_mw: float
    hours: float
    """The unit's own hours at this level in the window, unweighted."""
    probability: float
    """In the model, while the unit is wanted."""
    rates_per_hour: dict[str, float]
    """To each level that it moves to."""


@dataclass(frozen=True)
class FittedRisk:
    spec: Packed[StationSpec]
    """Its objects are most of what a report holds of a station."""
    unit_count: int
    required_units: int | None
    common_stress: float
    demand_mw: float | None
    """None without capacities."""
    steady: Steady
    """With every unit wanted, and no overhauls."""
    capacities_mw: tuple[float, ...]
    at_least: tuple[float, ...]
    """The chance of at least each of the rising `capacities_mw`. Empty where units are counted."""
    levels: tuple[UnitLevel, ...]
    """Empty unless some unit is derated."""
    record: TrackRecord | None
    too_little_data: str | None
    notes: tuple[str, ...]


def solve_risk_model(model: RiskModel) -> FittedRisk:
    spec, demand_mw = model.spec, constant_demand_mw(model.spec)
    station, scale = scaled_station(spec)
    table = steady_distribution(station, WITH_CROSSINGS)
    risk = table.against(demand_mw)
    deficiency_mw = float(risk.deficiency_mw[0, 0]) if model.has_capacities else None
    points = 0 if counts_units(spec) else min(_MAX_POINTS, len(table.levels))
    kept = np.linspace(0, len(table.levels) - 1, points).round().astype(int)
    return FittedRisk(
        Packed.of(spec),
        len(spec.units),
        spec.required_units,
        spec.common_stress,
        demand_mw if model.has_capacities else None,
        steady_from(risk.availability[0, 0], risk.lolp[0, 0], risk.frequency[0, 0], deficiency_mw),
        tuple(table.capacities_mw[kept].tolist()),
        tuple(table.above[0, kept].tolist()),
        _unit_levels(model),
        score_past_years(model),
        model.too_little_data,
        (*model.notes, *scale.notes),
    )


def _unit_levels(model: RiskModel) -> tuple[UnitLevel, ...]:
    log, probabilities = model.log, model.estimates.probabilities
    if not (model.has_capacities and probabilities[model.standing, 1:-1].any()):
        return ()
    outputs_mw = level_outputs_mw(model.estimates, model.capacities_mw)
    frequencies, hours = model.estimates.events_per_hour.sum(axis=2), np.zeros((len(log.unit_ids), len(LEVELS) + 1))
    np.add.at(hours, (log.unit, log.level), log.end - log.start)
    hours[:, FULL] = (log.closes - log.opens - hours[:, 1:NOT_WANTED].sum(axis=1) - hours[:, NOT_WANTED]).clip(0)
    levels = []
    for unit, place in zip(model.spec.units, model.standing, strict=True):
        seen = np.flatnonzero(probabilities[place]).tolist()
        for level in seen:
            # Every derating and outage begins from full output, and ends there.
            moves = {to: to for to in seen if to != FULL} if level == FULL else {FULL: level}
            probability = float(probabilities[place, level])
            rates = {LEVELS[to]: float(frequencies[place, event]) / probability for to, event in moves.items()}
            output_mw, own_hours = float(outputs_mw[place, level]), float(hours[place, level])
            levels.append(UnitLevel(unit.name, LEVELS[level], output_mw, own_hours, probability, rates))
    return tuple(levels)
