"""The standard errors mean what they say."""

import math

import numpy as np
import pytest
from scipy import stats

from plantrel.models.simulate.simulation import simulate
from plantrel.models.solve import solve
from tests.models.simulate.models import assert_within_errors, lee_generator, numbers, station, two_pumps, unit

SEEDS = 200


def coverage(model_with, truths, **options):
    """For each figure, the share of seeds whose 95 % interval holds the truth."""
    hits = dict.fromkeys(truths, 0)
    for seed in range(SEEDS):
        result = simulate(model_with(seed), **options)
        found, errors = dict(numbers(result.as_tree())), dict(numbers(result.standard_error.as_tree()))
        for path, truth in truths.items():
            hits[path] += abs(found[path] - truth) <= 1.96 * errors[path]
    return {path: count / SEEDS for path, count in hits.items()}


def assert_about_95_percent(shares):
    # One share of 200 has a standard deviation of 1.5 %.
    assert all(0.9 <= share <= 0.99 for share in shares.values()), shares
    assert 0.925 <= np.mean(list(shares.values())) <= 0.975, shares


def test_intervals_of_every_study_cover_the_exact_value(monkeypatch):
    monkeypatch.setattr("plantrel.models.simulate.long_run.EVENTS_PER_RUN", 600)

    def model(seed):
        asked = {"times": [40.0], "mission_time": 100.0, "load_mw": [1.0, 2.0, 2.0, 3.0] * 12, "demand_mw": 2.0}
        return station(unit(20, 5, count=3), **asked, simulation={"seed": seed, "histories": 1000})

    exact = dict(numbers(solve(model(0)).as_tree()))
    paths = ["mttf", "incapability_factor", "steady.lolp", "steady.frequency", "steady.mean_down_time"]
    paths += ["transient.0.lolp", "transient.0.expected_deficiency", "transient.0.reliability", "mission.downtime"]
    paths += ["mission.failures", "load.lole_hours", "load.eens_mwh", "load.lolf", "capacity_levels.1.frequency"]
    assert_about_95_percent(coverage(model, {path: exact[path] for path in paths}))


def test_stratified_intervals_cover_when_the_run_stops_on_its_own_error():
    def model(seed):
        return two_pumps(times=[200.0], mission_time=200.0, simulation={"seed": seed, "relative_error": 0.07})

    exact = dict(numbers(solve(model(0)).as_tree()))
    paths = ["transient.0.lolp", "mission.downtime", "mission.failures", "mission.reliability"]
    assert_about_95_percent(coverage(model, {path: exact[path] for path in paths}, long_run=False))


def test_intervals_of_percentiles_cover():
    """A unit that is never repaired is down for what its life leaves of the mission."""

    def model(seed):
        return station(unit(30, {"rate": 0.0}), mission_time=40.0, simulation={"seed": seed, "histories": 1000})

    truths = {f"mission.downtime_p{share}": 40 - stats.expon(scale=30).ppf(1 - share / 100) for share in (50, 90)}
    assert_about_95_percent(coverage(model, truths, long_run=False))


def test_percentiles_of_forced_histories_count_the_history_with_no_failure():
    spec = station(unit(1000, {"rate": 0.0}), mission_time=50.0, simulation={"histories": 50_000})
    result = simulate(spec, long_run=False)
    assert (result.mission.downtime_p50, result.mission.downtime_p90) == (0, 0)
    truth = 50 - stats.expon(scale=1000).ppf(0.01)
    assert_within_errors(result.mission.downtime_p99, result.standard_error.mission.downtime_p99, truth)


def test_percentiles_against_a_load_are_those_of_the_units_that_start_out():
    """Units that hardly ever change state are out for the whole load or not at all: 1 at P90, and 2 at P99."""
    spec = station(unit(1e9, 1e8, 10.0, count=3), load_mw=[25.0] * 24, simulation={"histories": 20_000})
    load = simulate(spec).load
    assert (load.lole_hours_p90, load.eens_mwh_p90, load.eens_mwh_p99) == pytest.approx((24, 5 * 24, 15 * 24))


def test_a_failure_that_was_never_seen_gets_a_bound_that_holds():
    asked = {"mission_time": 100.0, "times": [100.0], "load_mw": [1.0] * 24, "simulation": {"histories": 5000}}
    spec = station(unit(5000, 2, count=4), required_units=1, **asked)
    result = simulate(spec)
    exact, bounds = solve(spec), result.sections["upper_bounds"]
    assert (result.mission.downtime, result.standard_error.mission.downtime) == (0, None)
    assert (result.steady.lolp, result.standard_error.steady.lolp, result.steady.mean_up_time) == (0, None, None)
    assert bounds["transient.0.lolp"] == pytest.approx((1 - math.exp(-400 / 5000)) * (1 - 0.05 ** (1 / 5000)))
    truths = dict(numbers(exact.as_tree()))
    assert all(0 < truths[path] < bounds[path] for path in bounds.keys() & truths.keys())
    assert {"steady.lolp", "mission.downtime", "mission.unreliability", "load.eens_mwh"} <= set(bounds)
    assert result.mttf is None
    assert any("no MTTF" in note for note in result.notes)


def test_a_target_error_is_reached_without_much_more_work_than_it_needs():
    result = simulate(lee_generator(times=[24.0], simulation={"relative_error": 0.004}))
    assert all(study["target_reached"] for study in result.sections["simulation"])
    assert 0.003 < result.standard_error.transient[0].lolp / result.transient[0].lolp <= 0.004


def test_a_target_out_of_reach_stops_at_the_cap_and_says_what_it_reached():
    spec = two_pumps(mission_time=8760.0, simulation={"relative_error": 1e-6, "max_histories": 5000})
    result = simulate(spec, long_run=False)
    (study,) = result.sections["simulation"]
    assert (study["histories"], study["target_reached"]) == (5000, False)
    assert study["relative_error"] == pytest.approx(result.standard_error.mission.downtime / result.mission.downtime)
    assert "stopped at its cap" in result.notes[0]


def test_without_a_cap_of_its_own_a_run_stops_at_the_cap_on_events(monkeypatch):
    monkeypatch.setattr("plantrel.models.simulate.batches.MAX_EVENTS", 1_000_000)
    result = simulate(two_pumps(mission_time=8760.0, simulation={"relative_error": 1e-6}), long_run=False)
    assert 500_000 < result.sections["simulation"][0]["events"] <= 1_000_000
