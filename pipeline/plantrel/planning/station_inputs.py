"""A fitted station with its programme: what planning works on."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from plantrel.adequacy.capacity import constant_demand_mw
from plantrel.adequacy.fitting import StationFit, unit_list
from plantrel.adequacy.risk_model import RiskModel
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, number
from plantrel.common.maintenance import MaintenanceKeys
from plantrel.common.periods import find_zone
from plantrel.config.programme import PLANS_FOLDER, Programme
from plantrel.config.programme_files import ProgrammeFile
from plantrel.estimate.windows import Windows
from plantrel.models.specs.station import StationSpec

ILLUSTRATIVE = "The jobs, demand and prices are illustrative. The failure and repair rates are the log's."
_SHORT_HISTORY_DAYS = 360


@dataclass(frozen=True)
class StationInputs:
    spec: StationSpec
    """The fitted risk model's units, with the programme's jobs, rules and demand."""
    programme: Programme
    path: Path | None
    """The programme's file, if the station has one."""
    timezone: str | None
    now: datetime
    fit: StationFit
    model: RiskModel
    windows: Windows

    @property
    def observed_to(self) -> datetime:
        end: datetime = max(self.windows.frame["end"])
        return end

    @property
    def notes(self) -> tuple[str, ...]:
        return planning_notes(self, self.spec)


def build_station_inputs(
    windows: Windows,
    fit: StationFit | None,
    model: RiskModel | None,
    saved: ProgrammeFile | None,
    timezone: str | None,
    now: datetime,
) -> StationInputs:
    """From one station's windows, the models fitted over them, and its file in `plans/` if it has one."""
    station = windows.frame["station"][0]
    if fit is None or model is None:
        remedy = "Check `from` and `to` in plantrel.toml."
        raise PlantrelError("The station has no hours in the window", value=station, rule="window", remedy=remedy)
    if not model.has_capacities:
        remedy = "Set `unit_capacity_mw` for the station, or `capacity_mw` for each unit, in plantrel.toml."
        raise PlantrelError(
            "Planning needs a capacity, and none of the station's units has one",
            value=station,
            rule="capacity",
            remedy=remedy,
        )
    programme = saved.programme if saved else Programme(station=station)
    today = now.astimezone(find_zone(timezone)).date()
    keys = {key: getattr(programme, key) for key in MaintenanceKeys.model_fields} | {
        "first_day": programme.first_day or today + timedelta(days=-today.weekday() % 7),
        "load_mw": saved.load_mw if saved else (),
    }
    spec = model.spec.model_copy(update=keys)
    return StationInputs(spec, programme, saved.path if saved else None, timezone, now, fit, model, windows)


def planning_notes(inputs: StationInputs, spec: StationSpec) -> tuple[str, ...]:
    """What a reader should know of any figure worked out from `spec`, which may be an edited copy."""
    model, days = inputs.model, (inputs.observed_to - min(inputs.windows.frame["start"])) / timedelta(days=1)
    brief = f", which has only {number(days, 2)} days" if days < _SHORT_HISTORY_DAYS else ""
    about = (
        f"These figures are from the model fitted to the log{brief}: forced outages and deratings per hour wanted, "
        f"with recent years weighing more, and a common stress of {spec.common_stress:g}. "
        "Unbooked overhauls are left out."
    )
    notes = [*_demand_notes(spec), about, *model.notes]
    if retired := [unit.name for unit_id, unit in inputs.fit.units.items() if unit_id not in inputs.fit.standing]:
        notes.append(f"The model leaves out what was retired before the window's end ({unit_list(retired)}).")
    if model.too_little_data:
        notes.insert(0, f"Not enough data: {model.too_little_data}. The true risk may be many times these figures.")
    return (ILLUSTRATIVE, *notes) if inputs.programme.illustrative else tuple(notes)


def _demand_notes(spec: StationSpec) -> tuple[str, ...]:
    if spec.load_mw or spec.demand_profile_mw:
        return ()
    demand_mw = constant_demand_mw(spec)
    if spec.required_units:
        demand = (
            f"The station needs {spec.required_units} of its {count_text(len(spec.units), 'unit')}, whatever their "
            f"sizes or deratings. Each unit short counts as {number(demand_mw / spec.required_units)} MW."
        )
    else:
        why = "as plantrel.toml sets it" if spec.demand_mw else "the station's whole capacity"
        demand = f"The demand is {number(demand_mw)} MW all year, {why}."
    if demand_mw > round(sum(unit.full_mw for unit in spec.units), 6) + 1e-6:
        demand += " That is above the installed capacity, so the station is always short."
    return (f"{demand} A seasonal profile or a load in {PLANS_FOLDER}/ would tell the weeks apart.",)
