"""Planning from a model file or from a workspace: what `plan`, `outlook`, `spares` and `attack` do.

The store and its libraries are imported only for a workspace, so that a model file is answered quickly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantrel.api.models import load_model
from plantrel.api.planning_results import CauseRanking, Outlook, Plan, SparesAdvice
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
from plantrel.planning.outlook import outlook
from plantrel.planning.overhauls import evaluate_booked_overhauls, optimise_overhauls
from plantrel.planning.spares import USUAL_CREWS, USUAL_SPARES, SparesCase, spares_advice

if TYPE_CHECKING:
    from plantrel.adequacy.fitting import StationFit
    from plantrel.adequacy.risk_model import RiskModel
    from plantrel.estimate.windows import Windows
    from plantrel.planning.station_inputs import StationInputs
    from plantrel.store.connection import Connection

Source = ModelSpec | Location | Mapping[str, Any]
"""A workspace's folder, a model, its file, the name of a shipped example, or a dict with a model file's keys."""


def plan_overhauls(
    source: Source,
    station: str | None = None,
    *,
    first_day: date | str | None = None,
    optimise: bool = True,
    progress: Callable[[str, float], None] | None = None,
) -> Plan:
    """Schedule a station's overhauls so that the expected energy not served (EENS) is least.

    Small problems are solved exactly as a mixed-integer program, and larger ones by local search. See docs/planning.md.

    Args:
        source: A workspace folder that has been run, or a `Station` model: the object, its file, an example's name or
            a dict.
        station: The station's name, for a workspace. Optional if it is the only one, or the only one with a programme.
        first_day: The date on which week 1 begins. By default, the programme's or the model's.
        optimise: If false, move nothing and give the risk with the jobs where they are booked.
        progress: Called with the name of each stage and the share of the work done, from 0 to 1.

    Returns:
        A `Plan`: the `schedule`, the `method` that found it, the totals in `load` (`eens_mwh`, `lole_hours`,
        `lole_days`, `lolf`), each of the `weeks`, the EENS of other schedules for comparison, and `notes`.

    Raises:
        PlantrelError: If there is no job, or the jobs cannot all be placed within the rules.
    """
    notes: tuple[str, ...] = ()
    if _is_workspace(source):
        with _open_station(source, station) as (_, _, inputs):
            spec, notes, file = inputs.spec, inputs.notes, inputs.path or source
    else:
        spec, file = _station_model(source, station), source
    with _errors_naming(file):
        if not spec.maintenance:
            where = f"the station's file in {PLANS_FOLDER}/" if _is_workspace(source) else "the model"
            remedy = f"Add a [[maintenance]] table with `unit` and `weeks` to {where}."
            raise PlantrelError("There is no job to place", rule="job", remedy=remedy)
        day = validate_tables(MaintenanceKeys, {"first_day": first_day or spec.first_day}).first_day
        spec = spec.model_copy(update={"first_day": day})
        plan = optimise_overhauls(spec, progress or no_progress) if optimise else evaluate_booked_overhauls(spec)
    return Plan(**vars(replace(plan, notes=plan.notes + notes)))


def risk_outlook(source: Source, station: str | None = None, *, at: str | Moment | None = None) -> Outlook:
    """Forecast a station's loss-of-load risk for the next week by the hour, and for the next year by the week.

    Each unit is followed from its present state, or a model's initial one, with booked outages taken out, and the
    Lz-transform gives the station's capacity. See docs/planning.md.

    Args:
        source: A workspace folder that has been run, or a `Station` model: the object, its file, an example's name or
            a dict.
        station: The station's name, for a workspace. Optional if it is the only one, or the only one with a programme.
        at: The time to start from. By default the present, or the end of the station's window if that has passed.

    Returns:
        An `Outlook`: 168 `hours` (`demand_mw`, `lolp`, `expected_deficiency_mw`), 52 `weeks` (`lolp`, `lole_hours`,
        `eens_mwh`, the units `away`), its `start`, and `notes` on what was assumed.
    """
    if not _is_workspace(source):
        spec = _station_model(source, station)
        with _errors_naming(source):
            return Outlook(**vars(outlook(spec, to_instant(parse_moment(at), None) if at else None)))
    from plantrel.workspace.planning import station_outlook

    with _open_station(source, station, at) as (con, settings, inputs), _errors_naming(inputs.path):
        return Outlook(**vars(station_outlook(con, settings, inputs)))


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
    """Compare the energy lost and the yearly cost with each number of spares and repair crews.

    Prices and the part default to those in the station's programme. See docs/planning.md.

    Args:
        source: A workspace folder that has been run, or a `Spares` model: the object, its file, an example's name or
            a dict.
        station: The station's name, for a workspace with several.
        energy_per_mwh: The cost of one MWh not delivered. Without it there are no costs and no best choice.
        spare_per_year: The cost of holding one spare for a year.
        crew_per_year: The cost of keeping one crew for a year.
        unit_mw: A unit's full output in MW. For a model only, and required there.
        cause: The state, or the component, whose failures need the part. For a workspace only.
        installation_hours: The time to install a spare that is at hand. For a workspace only.
        repair_hours: The time to repair the failed part. For a workspace only; by default, from the log.
        most_spares: Compare from none to this many spares, and further while more are cheaper.
        most_crews: Compare from one to this many crews, likewise.

    Returns:
        A `SparesAdvice`: the `choices` (`spares`, `crews`, `incapability_factor`, `lost_mwh_per_year` and the costs),
        the `best` of them, a `verdict` in words, and `notes`.
    """
    priced = _without_none(energy_per_mwh=energy_per_mwh, spare_per_year=spare_per_year, crew_per_year=crew_per_year)
    part = _without_none(cause=cause, installation_hours=installation_hours, repair_hours=repair_hours)
    if not _is_workspace(source):
        case = _model_case(_model(source, station), unit_mw, part)
        return SparesAdvice(**vars(spares_advice(case, validate_tables(Prices, priced), most_spares, most_crews)))
    with _open_station(source, station) as (_, _, inputs):
        saved = inputs.programme.spares
    if saved and cause in (None, saved.cause):
        part = saved.model_dump() | part
    if unit_mw or not {"cause", "installation_hours"} <= part.keys():
        remedy = f"Give --cause and --installation-hours, or a [spares] table in {PLANS_FOLDER}/; and no --unit-mw."
        raise PlantrelError("Spares for a station are for one of its parts", rule="spares", remedy=remedy)
    from plantrel.planning.spare_parts import station_case

    case = station_case(inputs.model, inputs.spec, validate_tables(SparePart, part))
    prices = validate_tables(Prices, inputs.programme.prices.model_dump() | priced)
    advice = spares_advice(replace(case, notes=case.notes + inputs.notes), prices, most_spares, most_crews)
    return SparesAdvice(**vars(advice))


def rank_causes(workspace: Location, station: str | None = None, *, period: str | None = None) -> CauseRanking:
    """Rank causes of forced outages by what halving their rate, or their repair time, would win back in a year.

    The intervals are Fay and Feuer's (1997) gamma intervals. docs/planning.md gives the formula for the gain.

    Args:
        workspace: A workspace folder that has been run.
        station: Only this station. By default, all.
        period: Only this period, such as "2008", "2008-Q3" or "2008-07". By default, the whole window.

    Returns:
        A dict for each station and state, the largest gain first within a station: `station`, `state`, `events`,
        `hours_lost_per_year`, `hours_won_per_year` and `mwh_won_per_year` (with bounds such as `mwh_won_low` and
        `mwh_won_high`), `events_avoided_per_year` and `largest_cause`. Energy is None without capacities.
        The list's `to_pandas()` and `to_polars()` give it as a frame.
    """
    from plantrel.adequacy.fitting import station_windows
    from plantrel.estimate.windows import unit_windows
    from plantrel.store.snapshot import open_snapshot
    from plantrel.workspace.planning import causes_to_attack

    settings = load_settings(Path(workspace))
    with open_snapshot(Path(workspace)) as con:
        windows = unit_windows(
            con, settings, Period.parse(period, settings.fiscal_year_start_month) if period else None
        )
        chosen = windows if station is None else station_windows(windows, settings, station)
        return CauseRanking(causes_to_attack(con, settings, chosen))


def _is_workspace(source: Source) -> bool:
    return isinstance(source, str | PathLike) and Path(source).is_dir()


def _without_none(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}


def _model(source: Source, station: str | None) -> ModelSpec:
    if station is not None:
        raise PlantrelError("A model is one station already", rule="station", remedy="Leave out --station.")
    return load_model(source)


def _station_model(source: Source, station: str | None) -> StationSpec:
    spec = _model(source, station)
    if not isinstance(spec, StationSpec):
        with _errors_naming(source):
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
def _open_station(
    folder: Any, station: str | None, at: str | Moment | None = None
) -> Iterator[tuple[Connection, Settings, StationInputs]]:
    from plantrel.estimate.windows import unit_windows
    from plantrel.store.snapshot import open_snapshot
    from plantrel.workspace.planning import station_inputs

    workspace = Path(folder)
    settings = load_settings(workspace)
    with open_snapshot(workspace) as con:
        own, fit, model = fit_station(con, settings, unit_windows(con, settings), workspace, station)
        now = to_instant(parse_moment(at), settings.timezone_of(own.frame["station"][0])) if at else None
        yield con, settings, station_inputs(settings, workspace, own, fit, model, now)


def fit_station(
    con: Connection, settings: Settings, windows: Windows, workspace: Path | None, station: str | None
) -> tuple[Windows, StationFit | None, RiskModel | None]:
    """One station's windows and the models fitted over them: by default the only station, or the only one planned."""
    from plantrel.adequacy.fitting import fit_station_model, station_windows
    from plantrel.config.programme_files import programme_stations
    from plantrel.estimate.history import spells_in
    from plantrel.estimate.states import state_rates
    from plantrel.workspace.planning import station_risk_model

    if station is None:
        names = windows.frame["station"].unique(maintain_order=True).to_list()
        planned = list(programme_stations(workspace).values()) if workspace and len(names) != 1 else names
        if len(planned) != 1:
            raise PlantrelError("Name one station with --station", rule="station", remedy=f"Here: {list_text(names)}.")
        station = planned[0]
    own = station_windows(windows, settings, station)
    states = state_rates(con, own, settings.confidence)
    fit = fit_station_model(own.frame, states, settings.station(station))
    return own, fit, station_risk_model(con, settings, fit, own, states, spells_in(con, own)) if fit else None


@contextmanager
def _errors_naming(source: Source | None) -> Iterator[None]:
    """Add the file's name to errors from the planning package, which does no I/O."""
    try:
        yield
    except PlantrelError as error:
        error.file = error.file or (str(source) if isinstance(source, str | PathLike) else None)
        raise
