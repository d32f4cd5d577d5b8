"""Fitting and solving a report's models: one for each station, and those in the workspace's `models/` folder."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path

import polars as pl

from plantrel.adequacy.diagnostics import diagnose_station
from plantrel.adequacy.level_shares import LikeUnits
from plantrel.adequacy.risk_model import fit_risk_model, must_borrow
from plantrel.adequacy.shortage import expected_shortage
from plantrel.adequacy.station_model import solve_station_model
from plantrel.common.errors import PlantrelError
from plantrel.common.types import Mapper
from plantrel.estimate.history import spells_in
from plantrel.estimate.stats.forecast import forecast_stations
from plantrel.modelfiles.folder import ModelFile, read_model_folder, refuse_model
from plantrel.models.solve import solve
from plantrel.planning.station_inputs import StationInputs
from plantrel.reports.data.assessment import Assessment, FleetEstimates, gather_stations, station_inputs_from_fleet
from plantrel.reports.data.facts import Job, StationFacts
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.summary.actions import Action
from plantrel.store.connection import Connection
from plantrel.workspace.plan_actions import plan_actions
from plantrel.workspace.planning import read_like_units, station_inputs, station_risk_model

_MAX_STATIONS_PER_TASK = 50


def solve_models(con: Connection, fleet: FleetEstimates, workspace: Path | None, mapper: Mapper = map) -> Assessment:
    """The workspace's own model files and plans belong to the main report, and not to a period's."""
    models = read_model_folder(workspace, fleet.units, fleet.states) if workspace and not fleet.period else []
    like_units = cache(partial(read_like_units, con, fleet.settings, fleet.scope.windows, fleet.states))

    def assess(names: list[str]) -> Iterator[StationAssessment]:
        tasks = (
            (jobs, like_units() if any(map(_must_borrow, jobs)) else None)
            for jobs in _batch_jobs(gather_stations(con, fleet, workspace, names), len(names))
        )
        return (station for done in mapper(_assess_task, tasks) for station in done)

    inputs = station_inputs_from_fleet(fleet)
    stations = list(fleet.scope.reuse.each("models", inputs, assess, lambda _, station: station.stands_alone))
    return Assessment(
        **vars(fleet),
        stations=tuple(stations if fleet.period else _with_forecasts(stations)),
        models=tuple(_solve_model_file(model, None if mapper is map else mapper) for model in models),
        planned=_plan_actions(con, fleet, stations, workspace) if workspace and not fleet.period else (),
    )


def _plan_actions(
    con: Connection, fleet: FleetEstimates, stations: Sequence[StationAssessment], workspace: Path
) -> tuple[Action, ...]:
    by_name = {station.name: station.facts for station in stations}

    def inputs(name: str) -> StationInputs:
        facts, windows = by_name[name], fleet.scope.windows.where(station=name)
        spells = spells_in(con, windows)
        model = station_risk_model(con, fleet.settings, facts.fit, windows, facts.states, spells) if facts.fit else None
        return station_inputs(fleet.settings, workspace, windows, facts.fit, model)

    return plan_actions(fleet.settings, workspace, by_name, inputs)


def _must_borrow(job: Job) -> bool:
    facts, spells = job
    return facts.fit is not None and must_borrow(facts.windows, facts.states, spells)


def _assess_task(task: tuple[Sequence[Job], LikeUnits | None]) -> list[StationAssessment]:
    return assess_stations(*task)


def assess_stations(jobs: Sequence[Job], like_units: LikeUnits | None = None) -> list[StationAssessment]:
    """Solve and diagnose a batch of stations. It reads no store, so it can run in a worker process."""
    return [_assess_station(facts, spells, like_units) for facts, spells in jobs]


def _assess_station(facts: StationFacts, spells: pl.DataFrame, like_units: LikeUnits | None) -> StationAssessment:
    """A model that is past the engine's limits leaves a note, and holds up nothing else."""
    if (fit := facts.fit) is None:
        return StationAssessment(facts, notes=("None of its units has any hours in the window.",))
    station = StationAssessment(facts, notes=fit.notes)
    try:
        model, inactive = solve_station_model(fit, in_full=facts.in_full), spells.filter(kind="inactive")
        expected = expected_shortage(fit, facts.settings.required_units, facts.windows, inactive, model.k_of_n)
        station = replace(station, model=model, expected=expected)
        risk = fit_risk_model(fit, facts.windows, facts.states, spells, facts.settings, like_units)
        evidence = diagnose_station(fit, risk, facts.windows, facts.states, spells, facts.confidence, facts.in_depth)
    except PlantrelError as error:
        return replace(station, notes=(*fit.notes, f"Some of the models were not solved. {error}"))
    return replace(station, evidence=evidence)


def _with_forecasts(stations: Sequence[StationAssessment]) -> Iterator[StationAssessment]:
    """Next year is forecast from all like units, whichever station they belong to."""
    forecasts = forecast_stations({each.name: each.evidence.forced_years for each in stations if each.evidence})
    for station in stations:
        yield replace(
            station, evidence=station.evidence and replace(station.evidence, next_year=forecasts.get(station.name))
        )


def _batch_jobs(jobs: Iterator[Job], count: int) -> Iterator[list[Job]]:
    """Enough tasks to share out, but not so many that a cluster's cost for each would tell."""
    while task := list(islice(jobs, min(count // 8 + 1, _MAX_STATIONS_PER_TASK))):
        yield task


def _solve_model_file(model: ModelFile, map_batches: Mapper | None) -> ModelFile:
    """A model with a `[simulation]` table is simulated, and its batches go to `map_batches`."""
    if (spec := model.spec) is None:
        return model
    try:
        if "simulation" not in spec.model_fields_set:
            return ModelFile(model.file, spec, solve(spec))
        from plantrel.models.simulate.simulation import simulate

        result = simulate(spec, map_batches=map_batches)
        return ModelFile(model.file, spec, replace(result, kind=spec.kind, name=spec.name, time_unit=spec.time_unit))
    except PlantrelError as error:
        return refuse_model(model.file, error)
