"""Next year's forced outage hours as a range, and how such ranges would have fared in past years."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from plantrel.common.arrays import Floats
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.intervals import Range, central_range
from plantrel.estimate.stats.trend import SIGNIFICANCE
from plantrel.estimate.stats.unit_history import UnitHistory, time_at

COVERAGE = 0.9
"""The share of years that a range is meant to hold."""
MAX_YEARS_TESTED = 5
MIN_UNIT_YEARS = 10
"""With fewer among the like units, the assumed spread has a marked say in the range."""
_OFFSET_HOURS = 24.0
# log(hours + 24) varies from year to year with a standard deviation of 0.8 to 1.0 in public GADS fleets.
_ASSUMED_VARIANCE, _ASSUMED_YEARS = 1.0, 2
_MIN_UNITS_TO_SHRINK = 3
_YEARS_DRAWN, _SEED = 2000, 762
_Z = float(ndtri((1 + COVERAGE) / 2))


@dataclass(frozen=True)
class ForcedYears:
    """A unit's forced outage hours in each year counted back from `closes`, the latest first."""

    unit: str
    unit_type: str
    closes: float
    hours: Floats
    """Scaled to a whole year where the unit was there for half of it or more; otherwise NaN."""
    is_whole: tuple[bool, ...]
    outage_ages: Floats
    """At each year's end, the hours for which the unit had been on forced outage; 0 if it was not."""


@dataclass(frozen=True)
class Forecast:
    unit: str | None
    """None for the sum over the station's units."""
    median_hours: float
    hours: Range


@dataclass(frozen=True)
class Trial:
    """A past year of one unit, forecast from the years before it alone."""

    start: datetime
    end: datetime
    forecast: Forecast
    observed_hours: float

    @property
    def held(self) -> bool:
        return self.forecast.hours.holds(round(self.observed_hours, 6))


@dataclass(frozen=True)
class Backtest:
    trials: tuple[Trial, ...]

    @property
    def held(self) -> int:
        return sum(trial.held for trial in self.trials)

    @property
    def is_poor(self) -> bool:
        """Whether ranges that were right would seldom miss this often."""
        return bool(bdtr(self.held, len(self.trials), COVERAGE) < SIGNIFICANCE)


@dataclass(frozen=True)
class NextYear:
    forecasts: tuple[Forecast, ...]
    """Of each unit that has one, and then of their sum if all do."""
    backtest: Backtest | None
    unit_years: int
    """The fewest years of like units behind any of the forecasts."""


def forced_years(history: UnitHistory, unit_type: str) -> ForcedYears:
    count = math.ceil((history.closes - history.opens) / HOURS_PER_YEAR)
    edges = np.maximum(history.closes - np.arange(count + 1) * HOURS_PER_YEAR, history.opens)
    present = -np.diff(edges) / HOURS_PER_YEAR
    hours = np.where(present >= 0.5, -np.diff(history.forced_by(edges)) / np.maximum(present, 0.5), np.nan)
    starts, ends = np.append(-np.inf, history.failures.starts), np.append(-np.inf, history.failures.ends)
    latest = np.searchsorted(starts, edges) - 1
    ages = np.where(ends[latest] >= edges, edges - starts[latest], 0.0)
    return ForcedYears(history.unit, unit_type, history.closes, hours, tuple(present >= 0.99), ages)


def forecast_stations(
    stations: Mapping[str, Sequence[ForcedYears]], stresses: Mapping[str, float]
) -> dict[str, NextYear]:
    """Forecast every unit from all the like units of the workspace, and backtest that on the last five years.

    Args:
        stations: The units of each station.
        stresses: Each station's common stress, which stands for the correlation of its units in their sum.

    Returns:
        By station. One whose units have no like with half a year of history is left out.
    """
    units = [unit for own in stations.values() for unit in own]
    logs = np.full((len(units), max((len(unit.hours) for unit in units), default=0) + MAX_YEARS_TESTED), np.nan)
    for row, unit in zip(logs, units, strict=True):
        row[: len(unit.hours)] = np.log(unit.hours.clip(0) + _OFFSET_HOURS)
    types = np.array([unit.unit_type for unit in units])
    # By [years back, centre or reach, unit].
    predictions, unit_years = np.full((MAX_YEARS_TESTED + 1, 2, len(units)), np.nan), np.zeros(len(units), int)
    for unit_type in set(types):
        alike = types == unit_type
        unit_years[alike] = np.isfinite(logs[alike]).sum()
        for back, prediction in enumerate(predictions):
            prediction[:, alike] = shrink_log_hours(logs[alike, back:])
    found, first = {}, 0
    for name, own in stations.items():
        places = slice(first, first := first + len(own))
        if forecasts := _forecasts(own, predictions[0, :, places], stresses[name]):
            fewest = min(count for count in unit_years[places].tolist() if count)
            found[name] = NextYear(forecasts, _backtest(own, predictions[..., places]), fewest)
    return found


def shrink_log_hours(logs: Floats) -> tuple[Floats, Floats]:
    """Predict next year by empirical Bayes in the one-way random-effects model (Bühlmann and Straub, 1970).

    A unit's mean over its n years is drawn toward the fleet's, keeping the share τ² / (τ² + σ²/n), where σ² is the
    variance between years and τ² that between units. σ² includes two years' worth of an assumed variance, and the range
    uses Student's t, so that few years give a wide range. With under three units τ² is unknown, and nothing is shrunk.

    Args:
        logs: log(hours + 24) of like units by `[unit, year]`, NaN where there is none.

    Returns:
        Each unit's centre, and the half-width of its 90 % range, on the same scale. NaN if there is no year at all.
    """
    years = np.isfinite(logs).sum(axis=1)
    if not (known := years > 0).any():
        return np.full(len(logs), np.nan), np.full(len(logs), np.nan)
    means = np.nansum(logs, axis=1) / np.maximum(years, 1)
    freedom = (years[known] - 1).sum() + _ASSUMED_YEARS
    noise = (np.nansum((logs - means[:, None]) ** 2) + _ASSUMED_YEARS * _ASSUMED_VARIANCE) / freedom
    if known.sum() < _MIN_UNITS_TO_SHRINK:
        kept, doubt = 1.0 * known, np.where(known, noise / np.maximum(years, 1), noise + _ASSUMED_VARIANCE)
    else:
        spread = means[known].var(ddof=1)
        between = max(spread - np.mean(noise / years[known]), 0.0)
        kept = between * years / (between * years + noise)
        doubt = between * (1 - kept) + (1 - kept) ** 2 * (between + np.mean(noise / years[known])) / known.sum()
    fleet = means[known].mean()
    return fleet + kept * (means - fleet), stdtrit(freedom, (1 + COVERAGE) / 2) * np.sqrt(noise + doubt)


def _to_hours(logs: Floats) -> Floats:
    return np.asarray((np.exp(logs) - _OFFSET_HOURS).clip(0, HOURS_PER_YEAR))


def _unit_forecast(unit: ForcedYears, years_back: int, centre: float, reach: float) -> Forecast:
    """An outage under way may well last as long again, so its age is added to the upper limit."""
    low, median, high = _to_hours(centre + reach * np.array([-1, 0, 1])).round(6).tolist()
    return Forecast(unit.unit, median, Range(low, min(high + float(unit.outage_ages[years_back]), HOURS_PER_YEAR)))


def _forecasts(units: Sequence[ForcedYears], prediction: Floats, stress: float) -> tuple[Forecast, ...]:
    each = [_unit_forecast(unit, 0, *own) for unit, own in zip(units, prediction.T, strict=True) if np.isfinite(own[0])]
    if not each or len(each) < len(units):
        return tuple(each)
    if len(each) == 1:
        return each[0], Forecast(None, each[0].median_hours, each[0].hours)
    random, sums = np.random.default_rng(_SEED), np.zeros(_YEARS_DRAWN)
    shared = math.sqrt(stress) * random.standard_normal(_YEARS_DRAWN)
    for centre, reach in prediction.T:
        sums += _to_hours(centre + reach / _Z * (shared + math.sqrt(1 - stress) * random.standard_normal(_YEARS_DRAWN)))
    ends, longest_age = central_range(sums, COVERAGE), max(float(unit.outage_ages[0]) for unit in units)
    high = min(ends.high + min(longest_age, HOURS_PER_YEAR), len(units) * HOURS_PER_YEAR)
    return *each, Forecast(None, float(np.median(sums)), Range(ends.low, high))


def _backtest(units: Sequence[ForcedYears], predictions: Floats) -> Backtest | None:
    trials = tuple(
        Trial(
            time_at(unit.closes - back * HOURS_PER_YEAR),
            time_at(unit.closes - (back - 1) * HOURS_PER_YEAR),
            _unit_forecast(unit, back, *predictions[back, :, place]),
            max(float(unit.hours[back - 1]), 0.0),
        )
        for back in range(MAX_YEARS_TESTED, 0, -1)
        for place, unit in enumerate(units)
        if back < len(unit.is_whole) and unit.is_whole[back]
    )
    return Backtest(trials) if trials else None
