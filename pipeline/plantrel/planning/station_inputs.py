"""A fitted station with its maintenance plan and its present state: what planning works on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from plantrel.adequacy.fitting import StationFit
from plantrel.classify.taxonomy import SCHEDULED
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text, number
from plantrel.common.maintenance import MaintenanceKeys
from plantrel.common.periods import find_zone
from plantrel.common.types import Row
from plantrel.config.programme import PLANS_FOLDER, Programme
from plantrel.config.programme_files import ProgrammeFile
from plantrel.estimate.windows import Windows
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec
from plantrel.planning.demand import HOURS_PER_WEEK, constant_demand_mw
from plantrel.planning.outlook import Booking, Outlook, outlook
from plantrel.planning.rates import pooled_rates, with_causes

ILLUSTRATIVE = "The jobs, demand and prices are illustrative. The failure and repair rates are the log's."
_SHORT_HISTORY_DAYS = 360


@dataclass(frozen=True)
class StationInputs:
    spec: StationSpec
    """The fitted units without their scheduled outages, with the programme's jobs, rules and demand."""
    programme: Programme
    path: Path | None
    """The programme's file, if the station has one."""
    timezone: str | None
    now: datetime
    fit: StationFit
    windows: Windows

    @property
    def observed_to(self) -> datetime:
        end: datetime = max(self.windows.frame["end"])
        return end

    @property
    def notes(self) -> tuple[str, ...]:
        return planning_notes(self, self.spec)


def build_station_inputs(
    windows: Windows, fit: StationFit | None, saved: ProgrammeFile | None, timezone: str | None, now: datetime
) -> StationInputs:
    """From one station's windows, the model fitted over them, and its file in `plans/` if it has one."""
    station = windows.frame["station"][0]
    if fit is None:
        remedy = "Check `from` and `to` in plantrel.toml."
        raise PlantrelError("The station has no hours in the window", value=station, rule="window", remedy=remedy)
    if not fit.capacities_known:
        remedy = "Set `unit_capacity_mw` for the station, or `capacity_mw` for each unit, in plantrel.toml."
        lacking = list_text(windows.frame.filter(pl.col("capacity_mw").fill_null(0) == 0)["unit"].to_list())
        problem = f"Planning needs every unit's capacity, and these have none: {lacking}"
        raise PlantrelError(problem, rule="capacity", remedy=remedy)
    programme = saved.programme if saved else Programme(station=station)
    today = now.astimezone(find_zone(timezone)).date()
    keys = {key: getattr(programme, key) for key in MaintenanceKeys.model_fields} | {
        "first_day": programme.first_day or today + timedelta(days=-today.weekday() % 7),
        "load_mw": saved.load_mw if saved else (),
        "units": tuple(map(_without_scheduled, fit.spec.units)),
    }
    spec = fit.spec.model_copy(update=keys)
    return StationInputs(spec, programme, saved.path if saved else None, timezone, now, fit, windows)


def _without_scheduled(unit: UnitSpec) -> UnitSpec:
    """Overhauls are in the plan, and would otherwise count twice. The state stays, for a unit that is in it now."""
    never = Duration(rate=0.0)
    causes = (each.model_copy(update={"failure": never}) if each.name == SCHEDULED else each for each in unit.outages)
    return with_causes(unit, tuple(causes))


def planning_notes(inputs: StationInputs, spec: StationSpec) -> tuple[str, ...]:
    """What a reader should know of any figure worked out from `spec`, which may be an edited copy."""
    days = (inputs.observed_to - min(inputs.windows.frame["start"])) / timedelta(days=1)
    brief = f", which rest on only {number(days, 2)} days" if days < _SHORT_HISTORY_DAYS else ""
    model = (
        f"Units fail and are repaired at the log's rates{brief}. The model leaves out deratings and unbooked overhauls."
    )
    notes = *_demand_notes(spec, inputs.fit), model, *inputs.fit.notes
    return (ILLUSTRATIVE, *notes) if inputs.programme.illustrative else notes


def _demand_notes(spec: StationSpec, fit: StationFit) -> tuple[str, ...]:
    if spec.load_mw or spec.demand_profile_mw:
        return ()
    why = "as plantrel.toml sets it" if fit.need_is_set else "the station's whole capacity"
    demand = f"The demand is {number(constant_demand_mw(spec))} MW all year, {why}."
    return (f"{demand} A seasonal profile or a load in {PLANS_FOLDER}/ would tell the weeks apart.",)


def outlook_from_spells(inputs: StationInputs, spells: pl.DataFrame) -> Outlook:
    """A failed unit comes back at its cause's repair rate. Scheduled outages and deratings hold until their ends."""
    places = {unit_id: place for place, unit_id in enumerate(inputs.fit.standing)}
    units, bookings, notes = list(inputs.spec.units), [], []
    for spell in spells.iter_rows(named=True):
        place = places.get(spell["unit_id"])
        if place is None:
            continue
        is_failure = spell["kind"] in ("forced", "untyped") or (spell["kind"] == "scheduled" and not spell["end"])
        if spell["is_now"] and is_failure:
            units[place] = _starting_in(units[place], spell["state"], inputs.spec)
        elif spell["is_now"] or spell["kind"] in ("scheduled", "inactive") or spell["state"] == SCHEDULED:
            bookings.append(_booking(spell, place, units[place].full_mw))
        if spell["is_now"]:
            notes.append(_describe_present_state(spell, units[place], is_failure))
    spec = inputs.spec.model_copy(update={"units": tuple(units)})
    found = outlook(spec, inputs.now, inputs.timezone, bookings)
    notes = notes or ["Every unit is available at the start."]
    if inputs.now - inputs.observed_to > timedelta(days=1):
        last_day = inputs.observed_to.astimezone(find_zone(inputs.timezone)).date()
        notes.append(f"The log ends on {last_day}, and the units are taken to stand as it left them.")
    return replace(found, notes=(*notes, *found.notes, *inputs.notes))


def _starting_in(unit: UnitSpec, state: str, station: StationSpec) -> UnitSpec:
    """Where the unit has never come back from this state, it takes the station's repair time for it, or for any."""
    if not any(cause.name == state and cause.repair.mean_rate for cause in unit.outages):
        known = pooled_rates(station, state.__eq__) or pooled_rates(station, lambda cause: True)
        repair = Duration(rate=1 / known.mean_hours if known else 0.0)
        others = (cause for cause in unit.outages if cause.name != state)
        unit = with_causes(unit, (*others, CauseSpec(name=state, failure=Duration(rate=0.0), repair=repair)))
    return unit.model_copy(update={"initial_state": state})


def _booking(spell: Row, place: int, capacity_mw: float) -> Booking:
    """A derating with no end is taken to last a week, and a retirement for good."""
    start_hour = max((spell["start"] - spell["now"]) / timedelta(hours=1), 0.0)
    is_derating = spell["kind"] == "derated"
    if spell["end"]:
        end_hour = (spell["end"] - spell["now"]) / timedelta(hours=1)
    else:
        end_hour = start_hour + HOURS_PER_WEEK if is_derating else math.inf
    available_mw = capacity_mw * (1 - (spell["lost_share"] or 0)) if is_derating else 0.0
    return Booking(place, start_hour, end_hour, available_mw)


def _describe_present_state(spell: Row, unit: UnitSpec, is_failure: bool) -> str:
    what = f"Unit {spell['unit']} is {'derated' if spell['kind'] == 'derated' else 'out'} ({spell['state']})"
    if is_failure:
        hours = next(cause.repair.mean_time for cause in unit.outages if cause.name == spell["state"])
        if math.isinf(hours):
            return f"{what}, and stays out: the log has no repair to judge by."
        return f"{what}, and is expected back in {number(hours, 3)} h."
    if spell["end"]:
        return f"{what} until {spell['end'].astimezone(find_zone(spell['timezone'])):%Y-%m-%d %H:%M}."
    return f"{what} with no end given, and is taken to stay so{(' for a week' if spell['kind'] == 'derated' else '')}."
