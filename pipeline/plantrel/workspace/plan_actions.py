"""The actions that need a model solved: a spare that would pay, and overhauls that would be better moved."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.config.programme_files import planned_stations
from plantrel.config.settings import Settings
from plantrel.planning.overhauls import optimise_overhauls
from plantrel.planning.spare_parts import station_case
from plantrel.planning.spares import spares_advice
from plantrel.planning.station_inputs import StationInputs
from plantrel.reports.sections.words import in_energy, in_money, station_name, unit_name
from plantrel.reports.summary.actions import Action

MAX_JOBS = 12
"""A larger plan could hold up every run for half a minute. `plantrel plan` optimises any."""
_MIN_SAVED_SHARE = 0.05
_MIN_SAVED_MWH = 1


def plan_actions(
    settings: Settings, workspace: Path, stations: Iterable[str], inputs_of: Callable[[str], StationInputs]
) -> tuple[Action, ...]:
    """For those of `stations` that have a file in `plans/`. A fault in one is for the planning commands to name."""
    actions = []
    for station in planned_stations(workspace, settings, stations):
        with suppress(PlantrelError):
            inputs = inputs_of(station)
            for advise in (_spare_action, _overhaul_action):
                with suppress(PlantrelError):
                    actions.append(advise(station, inputs))
    return tuple(filter(None, actions))


def _basis(inputs: StationInputs) -> str:
    return "on a made-up plan" if inputs.programme.illustrative else "on the station's plan"


def _spare_action(station: str, inputs: StationInputs) -> Action | None:
    part, prices = inputs.programme.spares, inputs.programme.prices
    if part is None or prices.energy_per_mwh is None or not prices.spare_per_year:
        return None
    advice = spares_advice(station_case(inputs.model, inputs.spec, part), prices, skip_dear=True)
    if advice.best is None or not advice.best.spares:
        return None
    without = min((each for each in advice.choices if not each.spares), key=lambda each: each.cost_per_year or 0)
    saved_mwh = without.lost_mwh_per_year - advice.best.lost_mwh_per_year
    spares = count_text(advice.best.spares, "spare")
    holding = in_money(advice.best.spares * prices.spare_per_year, prices.currency)
    return Action(
        "spare",
        f"Hold {spares} for {part.cause.replace('_', ' ')} failures at {station_name(station)}",
        f"{_basis(inputs)}, the shorter outages are worth more than the {holding} a year of holding",
        mwh_per_year=saved_mwh,
        money_per_year=(without.cost_per_year or 0) - (advice.best.cost_per_year or 0),
        station=station,
        stake="saved",
        is_illustrative=inputs.programme.illustrative,
        details=(advice.verdict, *advice.notes, "plantrel spares compares every number of spares and crews."),
    )


def _overhaul_action(station: str, inputs: StationInputs) -> Action | None:
    """Only for a plan that is booked throughout, and whose jobs are all still to come."""
    spec, jobs = inputs.spec, inputs.spec.maintenance
    weeks = [job.start_week or job.booked_week for job in jobs]
    if not (0 < len(jobs) <= MAX_JOBS and all(weeks) and spec.first_day):
        return None
    if spec.first_day + timedelta(weeks=min(filter(None, weeks)) - 1) < inputs.now.date():
        return None
    plan = optimise_overhauls(spec)
    booked, best = plan.eens_mwh_as_booked or 0, plan.load.eens_mwh
    if best is None or booked - best < max(_MIN_SAVED_SHARE * booked, _MIN_SAVED_MWH):
        return None
    moves = [
        f"{unit_name(job.unit)}, {job.name or 'overhaul'}: "
        f"from week {week} to week {job.start_week}, which begins on {job.first_day}."
        for job, week in zip(plan.schedule, weeks, strict=False)
        if job.start_week != week
    ]
    price = inputs.programme.prices.energy_per_mwh
    return Action(
        "overhauls",
        f"Move {count_text(len(moves), 'coming overhaul')} at {station_name(station)} to better weeks",
        f"{_basis(inputs)}, the demand left unserved would fall from {in_energy(booked)} to {in_energy(best)}",
        mwh_per_year=booked - best,
        money_per_year=None if price is None else (booked - best) * price,
        station=station,
        stake="saved",
        is_illustrative=inputs.programme.illustrative,
        details=(*moves, *inputs.notes, "plantrel plan gives the whole schedule."),
    )
