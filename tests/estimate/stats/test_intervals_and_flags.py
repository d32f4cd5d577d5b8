"""Intervals and flags on awkward but realistic processes: heavy-tailed repairs, repeat trips and logs of dates."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from plantrel.estimate.history import spells_in
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.estimate.stats.dependence import assess_dependence
from plantrel.estimate.stats.intervals import RepairSums, bounds_the_mttr, mttr_interval
from plantrel.estimate.stats.trend import Trend, assess_trend, worsening_in_fleet
from plantrel.estimate.stats.unit_history import unit_histories
from tests.timeline.building import observed, record, window

HOURS = 5 * 8760


def sums_of(repairs):
    logs = np.log(repairs)
    return RepairSums(*(each.sum(axis=1) for each in (np.ones_like(logs), repairs, repairs**2, logs, logs**2)))


def repeat_trips(random):
    """Failure times, 1,400 h apart on average, of which 35 % follow the last by about a day."""
    times = np.cumsum(random.exponential(np.where(random.random(120) < 0.35, 24, (1400 - 0.35 * 24) / 0.65)))
    return times[times < HOURS]


@pytest.mark.parametrize("truth", [stats.expon(), stats.lognorm(1.75), stats.weibull_min(0.6)])
def test_the_mttr_interval_holds_whatever_the_shape_of_the_repairs(truth):
    repairs = truth.rvs((3000, 30), random_state=1)
    low, high = mttr_interval(repairs.mean(axis=1), sums_of(repairs), 0.95)
    assert np.mean((low < truth.mean()) & (truth.mean() < high)) > 0.92


def test_the_choice_of_the_lognormal_agrees_with_scipys_likelihoods():
    repairs = np.random.default_rng(2).gamma(0.8, 10, (40, 25))
    leads = [
        stats.lognorm.logpdf(row, *stats.lognorm.fit(row, floc=0)).sum()
        - stats.gamma.logpdf(row, *stats.gamma.fit(row, floc=0)).sum()
        for row in repairs
    ]
    chosen = sums_of(repairs).may_be_lognormal
    assert 5 < chosen.sum() < 35
    assert chosen.tolist() == [lead > -2 for lead in leads]


@pytest.mark.parametrize(("hours", "is_bounded"), [([0.02, 5000.0], False), ([7.0], False), ([24.0] * 6, True)])
def test_few_or_equal_repairs_give_finite_bounds_round_the_estimate(hours, is_bounded):
    repairs = np.array([hours])
    (low,), (high,) = mttr_interval(repairs.mean(axis=1), sums_of(repairs), 0.95)
    assert 0 <= low < repairs.mean() < high < np.inf
    assert bounds_the_mttr(low, high) == is_bounded


def test_the_rate_interval_is_quasi_poisson_on_service_hours():
    starts = [100, 111, 122, 3000, 3011, 8000]
    records = [record(start, start + 1) for start in starts] + [record(4000, 6000, type="scheduled")]
    with observed(records, window(0, 8760)) as (con, windows):
        (unit,), states = unit_indices(con, windows).to_dicts(), state_rates(con, windows)
    spread = stats.variation([10, 10, 2877, 10, 2988], ddof=1) ** 2
    upper = spread * stats.chi2.ppf(0.975, 2 * 6 / spread + 2) / (2 * 6754)
    assert unit["failure_rate_high_per_hour"] == pytest.approx(upper)
    assert states.filter(pl.col("hours") == 6)["failure_rate_high_per_hour"].item() == pytest.approx(upper)


def test_repeat_trips_are_no_trend():
    random = np.random.default_rng(3)
    trends = [assess_trend(repeat_trips(random), HOURS) for _ in range(1500)]
    assert np.mean([trend.laplace_p < 0.05 for trend in trends]) > 0.13
    assert np.mean([trend.verdict != "no trend" for trend in trends]) < 0.07


def test_a_fleets_alerts_are_those_of_benjamini_and_hochberg():
    scores = np.random.default_rng(4).normal(np.repeat([0.0, 4.0], [980, 20]))
    trends = [Trend(30, "no trend", lewis_robinson=score) for score in scores]
    *found, untested = worsening_in_fleet([*trends, Trend(2, "too few failures")])
    assert found == (stats.false_discovery_control(stats.norm.sf(scores)) < 0.025).tolist()
    assert sum(found[:980]) <= 1 < 10 < sum(found[980:])
    assert not untested
    assert worsening_in_fleet([]) == []


def dependence_of(records):
    with observed(records, window(0, HOURS)) as (con, windows):
        histories = unit_histories(windows.frame, spells_in(con, windows))
    return [assess_dependence(histories[first : first + 2]) for first in range(0, len(histories), 2)]


def test_a_log_of_dates_does_not_make_units_fail_together():
    random = np.random.default_rng(5)
    records = [
        record(24 * int(day), 24 * int(day) + 10, station=f"S{station}", unit=unit)
        for station in range(60)
        for unit in "12"
        for day in random.choice(HOURS // 24, 60, replace=False)
    ]
    found = dependence_of(records)
    assert sum(each.is_significant for each in found) <= 4
    assert np.mean([each.at_once.expected for each in found]) == pytest.approx(60 * 60 / 1825, rel=0.05)


def test_coincidences_are_counted_as_by_hand():
    spans = {"1": [(100, 110), (500, 600), (900, 910)], "2": [(100, 105), (550, 560), (910, 920), (2000, 2001)]}
    (found,) = dependence_of([record(*span, unit=unit) for unit, own in spans.items() for span in own])
    assert (found.at_once.observed, found.while_out.observed) == (1, 2)
