"""Planning from a model file or from a workspace: what `plan`, `outlook`, `spares` and `attack` do.

The store and its libraries are imported only for a workspace, so that a model file is answered quickly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantrel.api.models import load_model
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.maintenance import MaintenanceKeys
from plantrel.common.periods import Moment, Period, parse_moment, to_instant
from plantrel.common.strict import validate_tables
from plantrel.common.types import Location, no_progress
from plantrel.config.programme import PLANS_FOLDER, Prices, SparePart
from plantrel.config.settings import Settings, load_settings
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.specs.station import StationSpec
from plantrel.planning.outlook import Outlook, outlook
from plantrel.planning.overhauls import Plan, evaluate_booked_overhauls, optimise_overhauls
from plantrel.planning.spares import USUAL_CREWS, USUAL_SPARES, SparesAdvice, SparesCase, spares_advice, station_case

if TYPE_CHECKING:
    from plantrel.planning.station_inputs import StationInputs
    from plantrel.store.connection import Connection

Source = Location | Mapping[str, Any]
"""A workspace's folder, a model file, the name of a shipped example, or a dict with a model file's keys."""


def plan_overhauls(
    source: Source,
    station: str | None = None,
    *,
    first_day: date | str | None = None,
    optimise: bool = True,
    progress: Callable[[str, float], None] | None = None,
) -> Plan:
    """The best schedule for the jobs; or without `optimise`, the risk with the jobs where they are booked."""
    notes: tuple[str, ...] = ()
    if _is_workspace(source):
        with _station_in(source, station) as (_, _, inputs):
            spec, notes, file = inputs.spec, inputs.notes, inputs.path or source
    else:
        spec, file = _station_model(source, station), source
    with _faults_in(file):
        if not spec.maintenance:
            where = f"the station's file in {PLANS_FOLDER}/" if _is_workspace(source) else "the model"
            remedy = f"Add a [[maintenance]] table with `unit` and `weeks` to {where}."
            raise PlantrelError("There is no job to place", rule="job", remedy=remedy)
        day = validate_tables(MaintenanceKeys, {"first_day": first_day or spec.first_day}).first_day
        spec = spec.model_copy(update={"first_day": day})
        plan = optimise_overhauls(spec, progress or no_progress) if optimise else evaluate_booked_overhauls(spec)
    return replace(plan, notes=plan.notes + notes)


def risk_outlook(source: Source, station: str | None = None, *, at: str | Moment | None = None) -> Outlook:
    """The risk from the present, or from `at`. A model's units start in their initial states."""
    if not _is_workspace(source):
        spec = _station_model(source, station)
        with _faults_in(source):
            return outlook(spec, to_instant(parse_moment(at), None) if at else None)
    from plantrel.workspace.planning import station_outlook

    with _station_in(source, station, at) as (con, settings, inputs), _faults_in(inputs.path):
        return station_outlook(con, settings, inputs)


def advise_spares(
    source: Source,
    station: str | None = None,
    *,
    energy_per_mwh: float | None = None,
    spare_per_year: float | None = None,
    crew_per_year: float | None = None,
    unit_mw: float | None = None,
    cause: str | None = None,
    installation_hours: float | None = None,
    repair_hours: float | None = None,
    most_spares: int = USUAL_SPARES,
    most_crews: int = USUAL_CREWS,
) -> SparesAdvice:
    """For a `spares` model, whose units give `unit_mw`; or for one cause of a station, whose programme has defaults."""
    priced = _given(energy_per_mwh=energy_per_mwh, spare_per_year=spare_per_year, crew_per_year=crew_per_year)
    part = _given(cause=cause, installation_hours=installation_hours, repair_hours=repair_hours)
    if not _is_workspace(source):
        case = _model_case(_model(source, station), unit_mw, part)
        return spares_advice(case, validate_tables(Prices, priced), most_spares, most_crews)
    with _station_in(source, station) as (_, _, inputs):
        saved = inputs.programme.spares
    if saved and cause in (None, saved.cause):
        part = saved.model_dump() | part
    if unit_mw or not {"cause", "installation_hours"} <= part.keys():
        remedy = f"Give --cause and --installation-hours, or a [spares] table in {PLANS_FOLDER}/; and no --unit-mw."
        raise PlantrelError("Spares for a station are for one of its parts", rule="spares", remedy=remedy)
    case = station_case(inputs.spec, validate_tables(SparePart, part))
    prices = validate_tables(Prices, inputs.programme.prices.model_dump() | priced)
    return spares_advice(replace(case, notes=case.notes + inputs.notes), prices, most_spares, most_crews)


def rank_causes(workspace: Location, station: str | None = None, *, period: str | None = None) -> list[dict[str, Any]]:
    """What halving each cause would win back in a year, for every station or one."""
    from plantrel.adequacy.fitting import station_windows
    from plantrel.estimate.windows import unit_windows
    from plantrel.store.snapshot import open_snapshot
    from plantrel.workspace.planning import causes_to_attack

    settings = load_settings(Path(workspace))
    with open_snapshot(Path(workspace)) as con:
        windows = unit_windows(
            con, settings, Period.parse(period, settings.fiscal_year_start_month) if period else None
        )
        return causes_to_attack(
            con, settings, windows if station is None else station_windows(windows, settings, station)
        )


def _is_workspace(source: Source) -> bool:
    return not isinstance(source, Mapping) and Path(source).is_dir()


def _given(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}


def _model(source: Source, station: str | None) -> ModelSpec:
    if station is not None:
        raise PlantrelError("A model is one station already", rule="station", remedy="Leave out --station.")
    return load_model(source)


def _station_model(source: Source, station: str | None) -> StationSpec:
    spec = _model(source, station)
    if not isinstance(spec, StationSpec):
        with _faults_in(source):
            raise PlantrelError(
                "This needs a model of kind `station`", value=spec.kind, rule="kind", remedy="Give one."
            )
    return spec


def _model_case(spec: ModelSpec, unit_mw: float | None, part: dict[str, object]) -> SparesCase:
    if not isinstance(spec, SparesSpec) or part:
        remedy = "Give a model of kind `spares` with no --cause or hours, or a workspace."
        raise PlantrelError("A model file must describe its spares itself", rule="kind", remedy=remedy)
    if unit_mw is None or not 0 < unit_mw <= 1e7:
        remedy = "Give a unit's full output with --unit-mw."
        raise PlantrelError("Energy needs the size of a unit in MW", value=unit_mw, rule="capacity", remedy=remedy)
    return SparesCase(spec, unit_mw / spec.output_by_failed[0])


@contextmanager
def _station_in(
    folder: Any, station: str | None, at: str | Moment | None = None
) -> Iterator[tuple[Connection, Settings, StationInputs]]:
    from plantrel.adequacy.fitting import fit_station_model, station_windows
    from plantrel.config.programme_files import programme_stations
    from plantrel.estimate.states import state_rates
    from plantrel.estimate.windows import unit_windows
    from plantrel.store.snapshot import open_snapshot
    from plantrel.workspace.planning import station_inputs

    workspace = Path(folder)
    settings = load_settings(workspace)
    with open_snapshot(workspace) as con:
        windows = unit_windows(con, settings)
        if station is None:
            names = windows.frame["station"].unique(maintain_order=True).to_list()
            planned = names if len(names) == 1 else list(programme_stations(workspace).values())
            if len(planned) != 1:
                raise PlantrelError(
                    "Name one station with --station", rule="station", remedy=f"Here: {list_text(names)}."
                )
            station = planned[0]
        now = to_instant(parse_moment(at), settings.timezone_of(station)) if at else None
        own = station_windows(windows, settings, station)
        fit = fit_station_model(own.frame, state_rates(con, own, settings.confidence), settings.station(station))
        yield con, settings, station_inputs(settings, workspace, own, fit, now)


@contextmanager
def _faults_in(source: Source | None) -> Iterator[None]:
    """Planning knows no files, so its errors get theirs here."""
    try:
        yield
    except PlantrelError as error:
        error.file = error.file or (None if source is None or isinstance(source, Mapping) else str(source))
        raise
