"""The textbook model of a station: independent units that are up or out, at the constant rates of the whole window."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from plantrel.classify.taxonomy import RESERVE
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text, number
from plantrel.common.names import station_key
from plantrel.common.types import Row
from plantrel.config.settings import Settings
from plantrel.config.stations import StationSettings
from plantrel.estimate.states import UP
from plantrel.estimate.windows import Windows
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec

_MAX_NAMES_IN_A_NOTE = 6


@dataclass(frozen=True)
class StationFit:
    spec: StationSpec
    """The units not retired by the end of the window, with the demand or the number of units required."""
    units: Mapping[str, UnitSpec]
    """By `unit_id`, every unit with hours in the window, retired ones too."""
    standing: tuple[str, ...]
    """The `unit_id` of each of the spec's units."""
    capacities_known: bool
    """If not, each unit stands in the spec as 1 MW, and only counts of units mean anything."""
    need_is_set: bool
    """If not, the station is taken to need all its units."""
    notes: tuple[str, ...]

    @property
    def demand_mw(self) -> float | None:
        """The demand; or the one that the required units amount to, if no other mix of units would meet it."""
        capacities = [unit.full_mw for unit in self.spec.units]
        required = self.spec.required_units
        if required is None or not self.capacities_known:
            return self.spec.demand_mw
        if required == len(capacities) or len(set(capacities)) == 1:
            return round(sum(capacities[:required]), 6)
        return None


def station_windows(windows: Windows, settings: Settings, station: str) -> Windows:
    names = windows.frame["station"].unique(maintain_order=True).to_list()
    wanted = station_key(settings.station(station).name)
    for name in names:
        if station_key(name) == wanted:
            return windows.where(station=name)
    remedy = f"The stations are: {list_text(names, _MAX_NAMES_IN_A_NOTE)}."
    raise PlantrelError("There is no such station", value=station, rule="station", remedy=remedy)


def fit_station_model(windows: pl.DataFrame, states: pl.DataFrame, station: StationSettings) -> StationFit | None:
    """From one station's windows and state rates. None if none of its units has any hours."""
    states_of: dict[str, list[Row]] = defaultdict(list)
    for state in states.iter_rows(named=True):
        if state["hours"] > 0:
            states_of[state["unit_id"]].append(state)
    observed = [unit for unit in windows.iter_rows(named=True) if unit["unit_id"] in states_of]
    if not observed:
        return None
    known = all(unit["capacity_mw"] for unit in observed)
    units = {
        unit["unit_id"]: _unit_spec(unit["unit"], unit["capacity_mw"] if known else 1.0, states_of[unit["unit_id"]])
        for unit in observed
    }
    end = max(unit["end"] for unit in observed)
    # A status series that merely stops a little sooner than its neighbours has not been retired.
    retired = {unit["unit_id"] for unit in observed if unit["end"] < end and not unit["untyped"]}
    standing = tuple(unit_id for unit_id in units if unit_id not in retired)
    demand_mw = station.demand_mw if known else None
    spec = StationSpec(
        name=observed[0]["station"],
        demand_mw=demand_mw,
        required_units=None if demand_mw else min(station.required_units or len(standing), len(standing)),
        units=tuple(units[unit_id] for unit_id in standing),
    )
    notes = _unit_notes(observed, states_of, retired) + _demand_notes(spec, station, known)
    return StationFit(spec, units, standing, known, bool(demand_mw or station.required_units), tuple(notes))


def _unit_spec(name: str, capacity_mw: float, states: Sequence[Row]) -> UnitSpec:
    """The unit's Markov model. A unit that never ran has its reserve hours as its up state; with none, it stays out."""
    up = next((state for wanted in (UP, RESERVE) for state in states if state["state"] == wanted), None)
    if up is None:
        never = Duration(rate=0.0)
        cause = CauseSpec(name=states[0]["state"], failure=never, repair=never)
        return UnitSpec(name=name, capacity_mw=capacity_mw, causes=(cause,), initial_state=cause.name)
    causes = tuple(_cause(state, up["hours"], capacity_mw) for state in states if state is not up)
    return UnitSpec(name=name, capacity_mw=capacity_mw, causes=causes)


def _cause(state: Row, up_hours: float, capacity_mw: float) -> CauseSpec:
    failure_rate, repair_rate = state["failure_rate_per_hour"], state["repair_rate_per_hour"]
    if state["from_observed_share"]:
        # With as many ends as beginnings, λ/μ is the state's hours over the up hours: its observed share.
        stretches = max(state["occurrences"], state["repairs"], 1)
        failure_rate, repair_rate = stretches / up_hours, stretches / state["hours"]
    return CauseSpec(
        name=state["state"],
        failure=Duration(rate=failure_rate),
        repair=Duration(rate=repair_rate),
        remaining_mw=capacity_mw if state["state"] == RESERVE else 0.0,
    )


def _unit_notes(units: Sequence[Row], states_of: Mapping[str, Sequence[Row]], retired: set[str]) -> list[str]:
    cut = {unit_id for unit_id, states in states_of.items() if any(state["from_observed_share"] for state in states)}
    sentences = [
        (
            "A state that has hours but no beginning or no end in the window has no rate of its own, so the textbook "
            "model uses its observed share of the time, and frequencies are rough ({}).",
            cut,
        ),
        ("The model leaves out what was retired before the window's end ({}).", retired),
        (
            "Without all capacities the textbook model counts units, not MW. Set capacity_mw in plantrel.toml ({}).",
            {unit["unit_id"] for unit in units if not unit["capacity_mw"]},
        ),
    ]
    named = ((sentence, [unit["unit"] for unit in units if unit["unit_id"] in ids]) for sentence, ids in sentences)
    return [sentence.format(unit_list(names)) for sentence, names in named if names]


def _demand_notes(spec: StationSpec, station: StationSettings, capacities_known: bool) -> list[str]:
    count, full_mw = len(spec.units), sum(unit.full_mw for unit in spec.units)
    notes = []
    if station.demand_mw and not capacities_known:
        notes.append(f"The demand of {number(station.demand_mw)} MW cannot be used without the units' capacities.")
    if spec.demand_mw and station.required_units:
        notes.append("Both demand_mw and required_units are set. The demand decides when the station is short.")
    if spec.demand_mw and spec.demand_mw > round(full_mw, 6):
        notes.append(f"The demand is above the {number(full_mw)} MW installed, so the station is always short.")
    if not spec.demand_mw and (station.required_units or 0) > count:
        notes.append(
            f"The station has fewer than the {station.required_units} units required, so it needs all {count}."
        )
    return notes


def unit_list(names: Sequence[str]) -> str:
    return f"unit{('s' if len(names) > 1 else '')} {list_text(names, _MAX_NAMES_IN_A_NOTE)}"
