"""A station's diagnostics: trends, intervals, dependence, distribution fits and forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from plantrel.adequacy.fitted_risk import FittedRisk, solve_risk_model
from plantrel.adequacy.fitting import StationFit
from plantrel.adequacy.risk_model import RiskModel
from plantrel.adequacy.short_term import ShortTerm, short_term_risk, with_fitted_repairs
from plantrel.adequacy.station_log import unit_types
from plantrel.adequacy.uncertainty import Uncertainty, estimate_uncertainty
from plantrel.estimate.stats.dependence import Dependence, assess_dependence
from plantrel.estimate.stats.fits import DurationFit
from plantrel.estimate.stats.forecast import ForcedYears, NextYear, forced_years
from plantrel.estimate.stats.repairs import experience_of, pooled_fit
from plantrel.estimate.stats.trend import Trend, assess_trend
from plantrel.estimate.stats.unit_history import UnitHistory, unit_histories
from plantrel.models.specs.station import StationSpec

MAX_UNITS_PER_STATION = 40
"""A larger "station" is a fleet whose files name no stations. It gets no joint study of its units' dependence."""
_SEED = 762
_MAX_PLOTTED = 150


@dataclass(frozen=True)
class UnitDiagnostics:
    unit_id: str
    unit: str
    trend: Trend
    up: DurationFit | None = None
    repair: DurationFit | None = None
    failures_by_service_hours: tuple[tuple[float, int], ...] = ()
    """Points of the cumulative count of failures, from the window's start to its end."""


@dataclass(frozen=True)
class Diagnostics:
    units: tuple[UnitDiagnostics, ...]
    """Those with forced indices; a status series without types has none."""
    uncertainty: Uncertainty
    dependence: Dependence | None
    risk: FittedRisk
    forced_years: tuple[ForcedYears, ...]
    """Of the standing units that have forced indices."""
    criterion_is_set: bool
    """Whether a demand or a number of units is set, without which a shortage means little."""
    in_depth: bool
    """If false, no distribution was fitted."""
    next_year: NextYear | None = None
    """It draws on the whole workspace, and so is filled in once every station is assessed."""
    pooled_up: DurationFit | None = None
    pooled_repair: DurationFit | None = None
    repair_by_state: dict[str, DurationFit] = field(default_factory=dict)
    short_term: ShortTerm | None = None
    fitted_repairs: StationSpec | None = None

    @property
    def worsening(self) -> tuple[UnitDiagnostics, ...]:
        return tuple(unit for unit in self.units if unit.trend.verdict == "worsening")

    @property
    def fails_together(self) -> bool:
        return bool(self.dependence and self.dependence.is_significant)

    @property
    def models(self) -> dict[str, StationSpec]:
        """The further models of the station, by the ending of their file names."""
        fitted = self.risk.spec.unpack()
        found = {
            "multi-state": fitted,
            "common-cause": fitted if self.fails_together else None,
            "fitted-repairs": self.fitted_repairs,
        }
        return {name: spec for name, spec in found.items() if spec}


def diagnose_station(
    fit: StationFit,
    model: RiskModel,
    windows: pl.DataFrame,
    states: pl.DataFrame,
    spells: pl.DataFrame,
    confidence: float,
    in_depth: bool = True,
) -> Diagnostics:
    """From one station's `Windows.frame`, `state_rates` and `spells_in`. The same history gives the same result."""
    random = np.random.default_rng(_SEED)
    histories = {
        history.unit_id: history for history in unit_histories(windows, spells) if history.unit_id in fit.units
    }
    untyped = set(windows.filter("untyped")["unit_id"])
    typed = [history for history in histories.values() if history.unit_id not in untyped]
    standing = [histories[unit_id] for unit_id in fit.standing]
    jointly = not untyped and len(standing) <= MAX_UNITS_PER_STATION
    dependence = assess_dependence(standing) if jointly else None
    types = dict(zip(windows["unit_id"], unit_types(windows), strict=True))
    diagnostics = Diagnostics(
        tuple(_diagnose_unit(history, in_depth) for history in typed),
        estimate_uncertainty(fit.spec, fit.standing, states, confidence, random),
        dependence,
        solve_risk_model(model),
        tuple(forced_years(each, types[each.unit_id]) for each in standing if each.unit_id not in untyped),
        fit.need_is_set,
        in_depth,
    )
    if not in_depth:
        return diagnostics
    if typed:
        diagnostics = _with_pooled_fits(diagnostics, typed)
    return diagnostics if untyped else _with_short_term(diagnostics, fit, standing)


def _diagnose_unit(history: UnitHistory, in_depth: bool) -> UnitDiagnostics:
    failed_at = history.failure_service_hours
    diagnostics = UnitDiagnostics(history.unit_id, history.unit, assess_trend(failed_at, history.service_hours))
    if not in_depth:
        return diagnostics
    counted = list(zip(failed_at.tolist(), range(1, len(failed_at) + 1), strict=True))
    points = ((0.0, 0), *counted[:: len(counted) // _MAX_PLOTTED + 1], (history.service_hours, len(counted)))
    up, repair = pooled_fit([history.up_times()]), pooled_fit([history.repair_times()])
    return replace(diagnostics, up=up, repair=repair, failures_by_service_hours=points)


def _with_pooled_fits(diagnostics: Diagnostics, histories: Sequence[UnitHistory]) -> Diagnostics:
    states = sorted({state for history in histories for state in history.failures.states})
    by_state = {state: pooled_fit(history.repair_times(state) for history in histories) for state in states}
    return replace(
        diagnostics,
        pooled_up=pooled_fit(history.up_times() for history in histories),
        pooled_repair=pooled_fit(history.repair_times() for history in histories),
        repair_by_state={state: found for state, found in by_state.items() if found},
    )


def _with_short_term(diagnostics: Diagnostics, fit: StationFit, histories: Sequence[UnitHistory]) -> Diagnostics:
    experience = experience_of(histories)
    if short_term := short_term_risk(fit.spec, experience):
        return replace(diagnostics, short_term=short_term, fitted_repairs=with_fitted_repairs(fit.spec, experience))
    return diagnostics
