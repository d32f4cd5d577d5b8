"""Next year's forced outage hours as a range, and how such ranges would have fared in past years."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.special import bdtr, stdtrit

from plantrel.common.arrays import Floats, Ints
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.intervals import Range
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
_FLEET_YEARS_PER_STATION = 3
_MIN_UNITS_TO_SHRINK = 3
_LIKE_SIZE_FACTOR = 10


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
    """Of each unit that has one, and then of the station's total."""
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


def forecast_stations(stations: Mapping[str, Sequence[ForcedYears]]) -> dict[str, NextYear]:
    """Forecast every unit from all the like units of the workspace, and backtest that on the last five years.

    A station's total is forecast in the same way, from its average unit and those of like stations. Adding up the
    units' own distributions gives too narrow a range, since their bad years coincide.

    Args:
        stations: The units of each station.

    Returns:
        By station. One whose units have no like with half a year of history is left out.
    """
    stations = {name: own for name, own in stations.items() if own}
    counts = [len(own) for own in stations.values()]
    units, averages = [unit for own in stations.values() for unit in own], [*map(_average_unit, stations.values())]
    predictions, unit_years = _predict(units, np.repeat(np.arange(len(counts)), counts), MAX_YEARS_TESTED)
    of_averages = _predict(averages, np.arange(len(counts)), 0)[0][0].T
    found, first = {}, 0
    for (name, own), average, of_average in zip(stations.items(), averages, of_averages, strict=True):
        places = slice(first, first := first + len(own))
        latest = zip(own, predictions[0, :, places].T, strict=True)
        forecasts = [_unit_forecast(unit, 0, *prediction) for unit, prediction in latest if np.isfinite(prediction[0])]
        if not forecasts:
            continue
        if len(own) == 1 or np.isfinite(of_average[0]):
            mean = forecasts[0] if len(own) == 1 else _unit_forecast(average, 0, *of_average)
            ends = Range(len(own) * mean.hours.low, len(own) * mean.hours.high)
            forecasts.append(Forecast(None, len(own) * mean.median_hours, ends))
        fewest = min(count for count in unit_years[places].tolist() if count)
        found[name] = NextYear(tuple(forecasts), _backtest(own, predictions[..., places]), fewest)
    return found


def _padded_hours(units: Sequence[ForcedYears], more_years: int = 0) -> Floats:
    """By `[unit, years back]`."""
    hours = np.full((len(units), max((len(unit.hours) for unit in units), default=0) + more_years), np.nan)
    for row, unit in zip(hours, units, strict=True):
        row[: len(unit.hours)] = unit.hours.clip(0)
    return hours


def _average_unit(units: Sequence[ForcedYears]) -> ForcedYears:
    """Stations are alike if they have the same types of unit, and about as many units."""
    hours = _padded_hours(units)
    present = np.isfinite(hours).sum(axis=0)
    means = np.where(present, np.nansum(hours, axis=0) / np.maximum(present, 1), np.nan)
    kind = f"{sorted({unit.unit_type for unit in units})} {int(math.log(len(units), _LIKE_SIZE_FACTOR))}"
    return ForcedYears("", kind, units[0].closes, means, (), np.mean([unit.outage_ages[:1] for unit in units], axis=0))


def _predict(units: Sequence[ForcedYears], station_of: Ints, years_back: int) -> tuple[Floats, Ints]:
    """`shrink_log_hours` by `[years back, centre or reach, unit]`, and the years of like units behind each unit."""
    logs, types = np.log(_padded_hours(units, years_back) + _OFFSET_HOURS), np.array([u.unit_type for u in units])
    predictions, unit_years = np.full((years_back + 1, 2, len(units)), np.nan), np.zeros(len(units), int)
    for unit_type in set(types):
        alike = types == unit_type
        unit_years[alike] = np.isfinite(logs[alike]).sum()
        for back, prediction in enumerate(predictions):
            prediction[:, alike] = shrink_log_hours(logs[alike, back:], station_of[alike])
    return predictions, unit_years


def shrink_log_hours(logs: Floats, station_of: Ints) -> tuple[Floats, Floats]:
    """Predict next year by empirical Bayes in the one-way random-effects model (Bühlmann and Straub, 1970).

    A unit's mean over its n years is drawn toward the fleet's, keeping the share τ² / (τ² + σ²/n), where σ² is the
    variance between years and τ² that between units. σ² includes two years' worth of an assumed variance, and the range
    uses Student's t, so that few years give a wide range. With under three units τ² is unknown, and nothing is shrunk.
    In the range, each station has its own σ², drawn toward the fleet's the more, the more stations there are.

    Args:
        logs: log(hours + 24) of like units by `[unit, year]`, NaN where there is none.
        station_of: A number for each unit's station.

    Returns:
        Each unit's centre, and the half-width of its 90 % range, on the same scale. NaN if there is no year at all.
    """
    years = np.isfinite(logs).sum(axis=1)
    if not (known := years > 0).any():
        return np.full(len(logs), np.nan), np.full(len(logs), np.nan)
    means = np.nansum(logs, axis=1) / np.maximum(years, 1)
    squares, spare_years = np.nansum((logs - means[:, None]) ** 2, axis=1), np.maximum(years - 1, 0)
    freedom = spare_years.sum() + _ASSUMED_YEARS
    noise = (squares.sum() + _ASSUMED_YEARS * _ASSUMED_VARIANCE) / freedom
    fleet_years = _FLEET_YEARS_PER_STATION * len(np.unique(station_of))
    own_years = np.bincount(station_of, spare_years)
    own_noise = (np.bincount(station_of, squares) + fleet_years * noise) / (own_years + fleet_years)
    if known.sum() < _MIN_UNITS_TO_SHRINK:
        kept, doubt = 1.0 * known, np.where(known, noise / np.maximum(years, 1), noise + _ASSUMED_VARIANCE)
    else:
        between = max(means[known].var(ddof=1) - np.mean(noise / years[known]), 0.0)
        kept = between * years / (between * years + noise)
        doubt = between * (1 - kept) + (1 - kept) ** 2 * (between + np.mean(noise / years[known])) / known.sum()
    fleet = means[known].mean()
    return fleet + kept * (means - fleet), stdtrit(freedom, (1 + COVERAGE) / 2) * np.sqrt(own_noise[station_of] + doubt)


def _to_hours(logs: Floats) -> Floats:
    return np.asarray((np.exp(logs) - _OFFSET_HOURS).clip(0, HOURS_PER_YEAR))


def _unit_forecast(unit: ForcedYears, years_back: int, centre: float, reach: float) -> Forecast:
    """An outage under way may well last as long again, so its age is added to the upper limit."""
    low, median, high = _to_hours(centre + reach * np.array([-1, 0, 1])).round(6).tolist()
    return Forecast(unit.unit, median, Range(low, min(high + float(unit.outage_ages[years_back]), HOURS_PER_YEAR)))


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
