"""Next year's forced hours as a range, and how such ranges would have fared in past years."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.special import bdtr

from plantrel.common.arrays import Floats
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.intervals import Range, central_range
from plantrel.estimate.stats.repairs import Experience, experience_of
from plantrel.estimate.stats.trend import SIGNIFICANCE
from plantrel.estimate.stats.unit_history import UnitHistory

COVERAGE = 0.9
"""The share of years that a range is meant to hold."""
MAX_YEARS_TESTED = 5
MIN_HISTORY_HOURS = HOURS_PER_YEAR * 0.99
_YEARS_DRAWN = 2000
_MAX_REPAIRS_DRAWN = 100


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


def forecast_forced_hours(
    histories: Sequence[UnitHistory], experience: Sequence[Experience], random: np.random.Generator
) -> list[Forecast]:
    """For each unit, and then for their sum. Empty if the station has no completed repair to go by."""
    if not any(each.repairs for each in experience):
        return []
    years = [yearly_forced_hours(each, random) for each in experience]
    named = [*zip((history.unit for history in histories), years, strict=True), (None, np.sum(years, axis=0))]
    return [Forecast(unit, float(np.median(drawn)), central_range(drawn, COVERAGE)) for unit, drawn in named]


def yearly_forced_hours(experience: Experience, random: np.random.Generator) -> Floats:
    """Possible years. Each draws its own failure rate and scale of repairs, and then its failures and repairs."""
    if experience.repairs is None or experience.unforced_hours <= 0:
        return np.full(_YEARS_DRAWN, HOURS_PER_YEAR if experience.unforced_hours <= 0 else 0.0)
    distribution = experience.repairs.distribution
    rates = random.gamma(experience.failures + 0.5, size=_YEARS_DRAWN) / experience.unforced_hours
    weight = max(experience.repairs.complete * distribution.information, 1.0)
    scales = weight / random.gamma(weight, size=_YEARS_DRAWN)
    # A unit cannot fail while it is out, so long repairs leave fewer hours to fail in.
    mean_repairs = scales * float(distribution.limited_mean(np.array(HOURS_PER_YEAR)))
    counts = random.poisson(rates * HOURS_PER_YEAR / (1 + rates * mean_repairs))
    drawn = np.minimum(counts, _MAX_REPAIRS_DRAWN)
    sums = np.bincount(
        np.repeat(np.arange(_YEARS_DRAWN), drawn), distribution.sample(random, drawn.sum()), _YEARS_DRAWN
    )
    # Where there are more repairs than were drawn, the sum is widened as the central limit theorem says.
    mean = sums.sum() / max(drawn.sum(), 1)
    totals = counts * mean + (sums - drawn * mean) * np.sqrt(counts / np.maximum(drawn, 1))
    return np.asarray(np.where(counts > drawn, totals, sums) * scales).clip(0, HOURS_PER_YEAR)


def backtest_forecasts(histories: Sequence[UnitHistory], random: np.random.Generator) -> Backtest | None:
    """Years are counted back from the window's end. None unless some unit has two years of history."""
    closes = max(history.closes for history in histories)
    trials = []
    for years_back in range(MAX_YEARS_TESTED, 0, -1):
        start, end = closes - years_back * HOURS_PER_YEAR, closes - (years_back - 1) * HOURS_PER_YEAR
        known = [
            history for history in histories if start - history.opens >= MIN_HISTORY_HOURS and history.closes >= end
        ]
        forecasts = forecast_forced_hours(known, experience_of(known, start), random) if known else []
        trials += [
            Trial(_time(start), _time(end), forecast, float(history.forced_by(end) - history.forced_by(start)))
            for history, forecast in zip(known, forecasts, strict=False)
        ]
    return Backtest(tuple(trials)) if trials else None


def _time(hours: float) -> datetime:
    return datetime.fromtimestamp(round(hours * 3600), UTC)
