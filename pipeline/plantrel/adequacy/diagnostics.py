"""All the evidence on one station, gathered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from plantrel.adequacy.fitting import StationFit
from plantrel.adequacy.short_term import ShortTerm, short_term_risk
from plantrel.adequacy.uncertainty import Uncertainty, estimate_uncertainty
from plantrel.adequacy.variants import (
    CommonCause,
    MultiState,
    fit_common_cause,
    fit_multi_state,
    with_fitted_repairs,
)
from plantrel.estimate.stats.dependence import Dependence, assess_dependence
from plantrel.estimate.stats.fits import DurationFit
from plantrel.estimate.stats.forecast import (
    MIN_HISTORY_HOURS,
    Backtest,
    Forecast,
    backtest_forecasts,
    forecast_forced_hours,
)
from plantrel.estimate.stats.repairs import experience_of, pooled_fit
from plantrel.estimate.stats.trend import Trend, assess_trend
from plantrel.estimate.stats.unit_history import UnitHistory, unit_histories
from plantrel.models.specs.station import StationSpec

MAX_UNITS_PER_STATION = 40
"""A larger "station" is a fleet whose files name no stations. It gets no joint study of its units' dependence."""
_SEED = 762
_MAX_PLOTTED = 150
_MODEL_HOURS = (1.0, 4.0, 12.0, 24.0, 48.0)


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
    multi_state: MultiState | None
    common_cause: CommonCause | None
    in_depth: bool
    """If not, the rest was not worked out."""
    pooled_up: DurationFit | None = None
    pooled_repair: DurationFit | None = None
    repair_by_state: dict[str, DurationFit] = field(default_factory=dict)
    short_term: ShortTerm | None = None
    forecasts: tuple[Forecast, ...] = ()
    backtest: Backtest | None = None
    fitted_repairs: StationSpec | None = None

    @property
    def worsening(self) -> tuple[UnitDiagnostics, ...]:
        return tuple(unit for unit in self.units if unit.trend.verdict == "worsening")

    @property
    def models(self) -> dict[str, StationSpec]:
        """The further models of the station, by the ending of their file names."""
        found = {
            "multi-state": self.multi_state and self.multi_state.spec,
            "common-cause": self.common_cause and self.common_cause.spec,
            "fitted-repairs": self.fitted_repairs,
        }
        return {name: spec for name, spec in found.items() if spec}


def diagnose_station(
    fit: StationFit,
    windows: pl.DataFrame,
    states: pl.DataFrame,
    spells: pl.DataFrame,
    confidence: float,
    in_depth: bool = True,
) -> Diagnostics:
    """From one station's `Windows.frame`, `state_rates` and `spells_in`. The same history gives the same result."""
    random = np.random.default_rng(_SEED)
    lives = {life.unit_id: life for life in unit_histories(windows, spells) if life.unit_id in fit.units}
    untyped = set(windows.filter("untyped")["unit_id"])
    typed = [life for life in lives.values() if life.unit_id not in untyped]
    standing = [lives[unit_id] for unit_id in fit.standing]
    jointly = not untyped and len(standing) <= MAX_UNITS_PER_STATION
    dependence = assess_dependence(standing) if jointly else None
    evidence = Diagnostics(
        tuple(_of_unit(life, in_depth) for life in typed),
        estimate_uncertainty(fit.spec, fit.standing, states, confidence, random),
        dependence,
        fit_multi_state(fit, standing),
        fit_common_cause(fit, standing, dependence) if dependence and dependence.is_significant else None,
        in_depth,
    )
    if not in_depth:
        return evidence
    if typed:
        evidence = _with_pooled_fits(evidence, typed)
    return evidence if untyped else _with_forecasts(evidence, fit, standing, random)


def _of_unit(life: UnitHistory, in_depth: bool) -> UnitDiagnostics:
    failed_at = life.failure_service_hours
    evidence = UnitDiagnostics(life.unit_id, life.unit, assess_trend(failed_at, life.service_hours))
    if not in_depth:
        return evidence
    counted = list(zip(failed_at.tolist(), range(1, len(failed_at) + 1), strict=True))
    points = ((0.0, 0), *counted[:: len(counted) // _MAX_PLOTTED + 1], (life.service_hours, len(counted)))
    up, repair = pooled_fit([life.up_times()]), pooled_fit([life.repair_times()])
    return replace(evidence, up=up, repair=repair, failures_by_service_hours=points)


def _with_pooled_fits(evidence: Diagnostics, lives: Sequence[UnitHistory]) -> Diagnostics:
    states = sorted({state for life in lives for state in life.failures.states})
    by_state = {state: pooled_fit(life.repair_times(state) for life in lives) for state in states}
    return replace(
        evidence,
        pooled_up=pooled_fit(life.up_times() for life in lives),
        pooled_repair=pooled_fit(life.repair_times() for life in lives),
        repair_by_state={state: found for state, found in by_state.items() if found},
    )


def _with_forecasts(
    evidence: Diagnostics, fit: StationFit, lives: Sequence[UnitHistory], random: np.random.Generator
) -> Diagnostics:
    opens, closes = min(life.opens for life in lives), max(life.closes for life in lives)
    experience = experience_of(lives, closes)
    if short_term := short_term_risk(fit.spec, experience):
        evidence = replace(
            evidence, short_term=short_term, fitted_repairs=with_fitted_repairs(fit, experience, _MODEL_HOURS)
        )
    # A week or a season says too little of a year.
    if closes - opens < MIN_HISTORY_HOURS:
        return evidence
    forecasts = tuple(forecast_forced_hours(lives, experience, random))
    return replace(evidence, forecasts=forecasts, backtest=backtest_forecasts(lives, random))
