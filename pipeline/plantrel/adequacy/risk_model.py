"""The fitted risk model of a station, which the report, the outlook, the plan, what-if and spares all use.

Unlike the textbook model of `fitting`, it has deratings and a common stress, and counts only the hours wanted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from plantrel.adequacy.fitting import StationFit, unit_list
from plantrel.adequacy.level_shares import LevelShares, LikeUnits, estimate_level_shares, estimate_stress
from plantrel.adequacy.station_log import FULL, LEVELS, OUT, StationLog, YearWeights, build_station_log
from plantrel.common.arrays import Floats, Ints
from plantrel.common.formatting import count_text, number
from plantrel.config.stations import StationSettings
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec

MIN_EVENTS = 5
MIN_DAYS = 90
_NEGLIGIBLE_SHARE = 1e-9


@dataclass(frozen=True)
class RiskModel:
    spec: StationSpec
    """The standing units. With neither a demand nor required units set, the demand is their whole capacity."""
    log: StationLog
    standing: Ints
    """The place in the log of each of the spec's units."""
    capacities_mw: Floats
    """Of each unit of the log, assumed where unknown."""
    has_capacities: bool
    """If not, no unit's is known, and each stands as 1 MW."""
    estimates: LevelShares
    too_little_data: str | None
    """The reason, if the history is too short to give a risk."""
    notes: tuple[str, ...]

    @property
    def unit_ids(self) -> list[str]:
        """Of each of the spec's units."""
        return [self.log.unit_ids[place] for place in self.standing]


def fit_risk_model(
    fit: StationFit,
    windows: pl.DataFrame,
    states: pl.DataFrame,
    spells: pl.DataFrame,
    station: StationSettings,
    like_units: LikeUnits | None = None,
) -> RiskModel:
    """Fit multi-state units under a common stress to one station's log. docs/station-risk.md gives the method.

    Args:
        fit: The textbook model of the same windows, which says what units stand.
        windows: The station's `Windows.frame`.
        states: Its `state_rates`, for the service hours.
        spells: Its `spells_in`.
        station: Its settings, for the demand or the required units.
        like_units: What to borrow from, if the station's own history is too short.

    Returns:
        The model, with rates per hour wanted, and notes on what it assumes.
    """
    log = build_station_log(windows, states, spells)
    if (too_little := _too_little(log)) and like_units:
        log = build_station_log(windows, states, spells, like_units.states)
    places = {unit_id: place for place, unit_id in enumerate(log.unit_ids)}
    standing, names = np.array([places[unit_id] for unit_id in fit.standing]), windows["unit"].to_list()
    given_mw = windows["capacity_mw"].fill_null(0).to_numpy()
    has_capacities = bool(given_mw.any())
    assumed_mw = float(np.median(given_mw[given_mw > 0])) if has_capacities else 1.0
    capacities_mw = np.where(given_mw > 0, given_mw, assumed_mw)

    weights = YearWeights.between(log.opens.min(), log.closes.max())
    estimates = estimate_level_shares(log, weights, like_units if too_little else None)
    outputs_mw = level_outputs_mw(estimates, capacities_mw)
    demand_mw = station.demand_mw if has_capacities else None
    required = station.required_units or (None if has_capacities else len(standing))
    spec = StationSpec(
        name=fit.spec.name,
        demand_mw=demand_mw,
        required_units=min(required, len(standing)) if required and not demand_mw else None,
        common_stress=estimate_stress(log, weights, capacities_mw),
        units=tuple(_unit_spec(names[place], place, outputs_mw[place], estimates, log) for place in standing),
    )
    notes = []
    if has_capacities and (lacking := [names[place] for place in standing if not given_mw[place]]):
        notes.append(
            f"No capacity is known for {unit_list(lacking)}, so the fitted model assumes {number(assumed_mw)} MW, "
            "the median of the other units. Set capacity_mw in plantrel.toml."
        )
    if too_little and like_units:
        notes.append("With so little history, the fitted model borrows from like units at other stations.")
    if log.unsized_deratings:
        notes.append(f"The fitted model leaves out {count_text(log.unsized_deratings, 'derating')} of unknown size.")
    if windows["untyped"].any():
        notes.append("A status series does not say which outages were planned, so all of them count as failures.")
    return RiskModel(spec, log, standing, capacities_mw, has_capacities, estimates, too_little, tuple(notes))


def level_outputs_mw(estimates: LevelShares, capacities_mw: Floats) -> Floats:
    """By `[unit, level]`. A derating is rounded to 1 % of a typical unit or finer, to keep the sums on a grid."""
    step_mw = 10.0 ** math.floor(math.log10(np.median(capacities_mw) / 100))
    full_mw = capacities_mw[:, None]
    lost_mw = np.maximum(np.rint(estimates.lost_shares * full_mw / step_mw), 1) * step_mw
    # Rounding must not turn a derating into an outage.
    outputs_mw = np.where(lost_mw < full_mw * (1 - 1e-9), full_mw - lost_mw, full_mw * (1 - estimates.lost_shares))
    outputs_mw = np.minimum(outputs_mw.round(9), full_mw)
    outputs_mw[:, FULL], outputs_mw[:, OUT] = capacities_mw, 0.0
    return outputs_mw


def _unit_spec(name: str, place: int, outputs_mw: Floats, estimates: LevelShares, log: StationLog) -> UnitSpec:
    """A cause for each state and level. With f events an hour and a share p, λ = f / P(full) and μ = f / p."""
    shares, frequencies = estimates.shares[place], estimates.events_per_hour[place]
    at_full = max(1 - shares.sum(), _NEGLIGIBLE_SHARE)
    causes = tuple(
        CauseSpec(
            name=log.states[state] if level == OUT else f"{log.states[state]} ({LEVELS[level]})",
            failure=Duration(rate=_digits(frequencies[level, state] / at_full)),
            repair=Duration(rate=_digits(frequencies[level, state] / shares[level, state])),
            remaining_mw=float(outputs_mw[level]),
        )
        for level, state in np.argwhere(shares > _NEGLIGIBLE_SHARE)[::-1].tolist()
    )
    return UnitSpec(name=name, capacity_mw=float(outputs_mw[FULL]), causes=causes)


def _digits(rate: float) -> float:
    """Short enough to read in the model file."""
    return float(f"{rate:.7g}")


def must_borrow(windows: pl.DataFrame, states: pl.DataFrame, spells: pl.DataFrame) -> bool:
    """Whether the station's history is so short that its model would draw on like units."""
    return _too_little(build_station_log(windows, states, spells)) is not None


def _too_little(log: StationLog) -> str | None:
    events, days = int((log.level[log.first_spells] > FULL).sum()), (log.closes.max() - log.opens.min()) / 24
    if days < MIN_DAYS:
        return f"the window covers {number(days, 2)} days, and a risk takes at least {MIN_DAYS}"
    if events < MIN_EVENTS:
        return f"the window has {count_text(events, 'forced event')}, and a risk takes at least {MIN_EVENTS}"
    return None
