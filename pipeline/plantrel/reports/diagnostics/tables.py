"""The evidence as tables for CSV."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

import polars as pl

from plantrel.adequacy.diagnostics import Diagnostics
from plantrel.adequacy.station_log import LEVELS
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.fits import DurationFit
from plantrel.estimate.stats.forecast import Forecast

Rows = Iterator[dict[str, Any]]


def diagnostic_tables(of_stations: Mapping[str, Diagnostics]) -> dict[str, pl.DataFrame]:
    """By file name without its ending. A table that would have no rows is left out."""
    makers: dict[str, Callable[[Diagnostics], Rows]] = {
        "station_risk": _risk,
        "risk_record": _record,
        "trends": _trends,
        "fits": _fits,
        "station_uncertainty": _uncertainty,
        "forecasts": _forecasts,
        "backtest": _backtest,
        "unit_levels": _levels,
    }
    rows = {
        name: [{"station": station, **row} for station, evidence in of_stations.items() for row in make(evidence)]
        for name, make in makers.items()
    }
    return {name: pl.DataFrame(each, infer_schema_length=None) for name, each in rows.items() if each}


def _trends(evidence: Diagnostics) -> Rows:
    return ({"unit": unit.unit, **asdict(unit.trend)} for unit in evidence.units)


def _fits(evidence: Diagnostics) -> Rows:
    for unit in evidence.units:
        yield from _candidates(unit.up, "up", unit=unit.unit)
        yield from _candidates(unit.repair, "repair", unit=unit.unit)
    yield from _candidates(evidence.pooled_up, "up")
    yield from _candidates(evidence.pooled_repair, "repair")
    for state, fit in evidence.repair_by_state.items():
        yield from _candidates(fit, "repair", state=state)


def _candidates(fit: DurationFit | None, times: str, unit: str | None = None, state: str | None = None) -> Rows:
    if fit is None:
        return
    for place, candidate in enumerate(fit.candidates):
        chosen = place == 0 and not fit.too_few
        yield {
            "unit": unit,
            "state": state,
            "times": times,
            "complete": fit.complete,
            "censored": fit.censored,
            "distribution": candidate.law.family,
            "chosen": chosen,
            "shape": candidate.law.shape,
            "scale_hours": candidate.law.scale,
            "mean_hours": candidate.law.mean,
            "sd_hours": candidate.law.sd,
            "log_likelihood": candidate.log_likelihood,
            "aicc": candidate.aicc,
            "anderson_darling": fit.anderson_darling if chosen else None,
            "fits": fit.fits if chosen else None,
        }


def _uncertainty(evidence: Diagnostics) -> Rows:
    sure = evidence.uncertainty
    ranges = {"unit_availability": sure.unit_availability, "availability": sure.availability, "lolp": sure.lolp}
    yield {
        **{f"{name}_{end}": value for name, ends in ranges.items() for end, value in asdict(ends).items()},
        "independence_p": evidence.dependence and evidence.dependence.p_value,
        "common_cause_lolp": evidence.risk.steady.lolp if evidence.fails_together else None,
        "multi_state_demand_mw": evidence.risk.demand_mw,
        "multi_state_lolp": evidence.risk.steady.lolp,
    }


def _range(forecast: Forecast) -> dict[str, Any]:
    ends = {"low_hours": forecast.hours.low, "high_hours": forecast.hours.high}
    return {"unit": forecast.unit, "median_hours": forecast.median_hours, **ends}


def _forecasts(evidence: Diagnostics) -> Rows:
    return map(_range, evidence.next_year.forecasts if evidence.next_year else ())


def _backtest(evidence: Diagnostics) -> Rows:
    backtest = evidence.next_year and evidence.next_year.backtest
    for trial in backtest.trials if backtest else ():
        observed = {"observed_hours": trial.observed_hours, "held": trial.held}
        yield {"start": trial.start, "end": trial.end, **_range(trial.forecast), **observed}


def _levels(evidence: Diagnostics) -> Rows:
    for level in evidence.risk.levels:
        yield {
            **{name: getattr(level, name) for name in ("unit", "level", "level_mw", "hours")},
            **{f"rate_to_{to.replace(' ', '_')}_per_hour": level.rates_per_hour.get(to) for to in LEVELS},
            "probability": level.probability,
        }


def _risk(evidence: Diagnostics) -> Rows:
    risk, steady = evidence.risk, evidence.risk.steady
    yield {
        "required_units": risk.required_units,
        "demand_mw": risk.demand_mw,
        "common_stress": risk.common_stress,
        "lolp": steady.lolp,
        "lole_hours_per_year": steady.lolp * HOURS_PER_YEAR,
        "eens_mwh_per_year": steady.expected_deficiency and steady.expected_deficiency * HOURS_PER_YEAR,
        "shortages_per_year": steady.frequency and steady.frequency * HOURS_PER_YEAR,
        "not_enough_data": risk.too_little_data,
    }


def _record(evidence: Diagnostics) -> Rows:
    for year in evidence.risk.record.years if evidence.risk.record else ():
        yield {**vars(year), "verdict": year.verdict}
