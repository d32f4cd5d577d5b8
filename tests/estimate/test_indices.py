from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period
from plantrel.config.settings import Settings
from plantrel.estimate.history import cause_hours, failures, spells_in, station_steps
from plantrel.estimate.hours import spread_sums
from plantrel.estimate.indices import indices_by_period, pool_indices, unit_indices
from plantrel.estimate.performance import performance_findings
from plantrel.estimate.states import state_rates
from plantrel.estimate.stats.intervals import effective_repairs, mean_interval, rate_interval
from tests.timeline.building import at, indices, observed, only_unit, record, window

PEAKER = [
    record(0, 300, "reserve"),
    record(280, 320, capacity_mw=100, available_mw=50),
    record(400, 420, capacity_mw=100),
    record(420, 700, "reserve"),
    record(700, 710, subtype="startup_failure", cause="Grid failure"),
    record(800, 850, "scheduled", subtype="maintenance"),
    record(900, 930, "scheduled"),
]


def test_every_index_against_a_calculation_on_paper():
    row = only_unit(PEAKER)
    service, forced, reserve, starts = 310, 30, 580, 4
    wanted = 1 / 15 + (starts + 1) / reserve
    f = wanted / (wanted + starts / service)
    expected = {
        "service_hours": service,
        "availability": 0.89,
        "equivalent_availability": 0.87,
        "failure_rate_per_hour": 2 / service,
        "mttf_hours": 155,
        "mtbf_hours": 500,
        "mttr_hours": 15,
        "for": forced / (forced + service),
        "efor": (forced + 20) / (forced + service + 10),
        "eford": (f * forced + 10) / (service + f * forced),
        "for_excluding_external": 20 / (20 + service),
        "efor_excluding_external": (20 + 20) / (20 + service + 10),
        "planned_outage_factor": 0.03,
        "maintenance_outage_factor": 0.05,
        "lost_mwh": (30 + 80 + 20) * 100,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_without_reserve_eford_is_efor():
    row = only_unit([record(0, 10, capacity_mw=10), record(50, 70, lost_mw=5)])
    assert row["eford"] == pytest.approx(row["efor"]) == pytest.approx(20 / 1000)


def test_performance_data_replaces_service_hours_and_starts():
    january = {"file": "p.csv", "station": "S", "unit": "1", "start": at(0), "end": at(744)}
    stated = [january | {"service_hours": 200, "actual_starts": 20, "attempted_starts": 22}]
    with observed([record(100, 144), record(800, 810)], performance=stated) as (con, windows):
        (row,) = unit_indices(con, windows).to_dicts()
        states = state_rates(con, windows)
        assert performance_findings(con, windows).is_empty()
    assert (row["service_hours"], row["reserve_shutdown_hours"]) == (200 + 246, 500)
    assert (row["actual_starts"], row["attempted_starts"]) == (21, 23)
    assert states["probability"].to_list() == pytest.approx([0.446, 0.5, 0.054])
    with observed([record(100, 144)], performance=[january | {"service_hours": 740}]) as (con, windows):
        assert performance_findings(con, windows)["rule"].to_list() == ["performance-hours-differ"]


def test_pooling_adds_hours_and_weighs_by_capacity():
    records = [record(0, 100, capacity_mw=300), record(0, 10, unit="2", capacity_mw=100), record(50, 60, unit="2")]
    with observed(records) as (con, windows):
        units = unit_indices(con, windows)
    for level in ("station", "fleet"):
        (row,) = pool_indices(units, level).to_dicts()
        assert (row["units"], row["capacity_mw"], row["mttr_hours"]) == (2, 400, 40)
        assert row["failure_rate_per_hour"] == pytest.approx(3 / 1880)
        assert row["weighted_availability"] == pytest.approx((300 * 900 + 100 * 980) / 400_000)


@pytest.mark.parametrize("grain", ["month", "quarter", "year"])
def test_periods_add_up_to_the_window(grain):
    settings = window(5, 30_000, timezone="Europe/Oslo", fiscal_year_start_month=4)
    records = [*PEAKER, record(740, 743), record(2000, 9000, capacity_mw=100), record(29_000, None, capacity_mw=100)]
    with observed(records, settings) as (con, windows):
        whole, parts = unit_indices(con, windows), indices_by_period(con, windows, settings, grain)
    for name in ("period_hours", "forced_outage_hours", "failures", "repairs", "actual_starts", "lost_mwh"):
        assert parts[name].sum() == pytest.approx(whole[name].item())


def test_a_rolling_year_equals_a_window_of_those_twelve_months():
    settings, records = window(0, 14_000), [*PEAKER, record(8700, 9000, capacity_mw=100)]
    with observed(records, settings) as (con, windows):
        rolling = indices_by_period(con, windows, settings, "rolling-year")
    direct = only_unit(records, Settings(start=date(2024, 2, 1), end=date(2025, 1, 31)))
    assert rolling["period"][0] == "2024-12"
    found = rolling.row(by_predicate=pl.col("period") == "2025-01", named=True)
    for name in ("period_hours", "availability", "eford", "mttr_hours"):
        assert found[name] == pytest.approx(direct[name])


def test_a_unit_has_no_hours_outside_its_life():
    units = [{"name": 1, "commissioned": at(100), "retired": at(600)}, {"name": 2, "retired": at(-5)}]
    first, second = indices([record(50, 150)], window(stations=[{"name": "S", "units": units}]))
    assert (first["period_hours"], first["forced_outage_hours"], first["failures"]) == (500, 50, 0)
    assert (second["period_hours"], second["availability"]) == (0, None)


def test_with_no_window_the_span_of_the_records_is_used_with_a_warning():
    with observed([record(10, 20), record(90, 110, unit="2")], Settings()) as (con, windows):
        assert unit_indices(con, windows)["period_hours"].to_list() == [100, 100]
        assert windows.findings["rule"].to_list() == ["no-window"]
    with pytest.raises(PlantrelError, match="--to"):
        indices([record(10, None)], Settings())


def test_an_outage_booked_far_ahead_does_not_stretch_the_window_past_today():
    row = only_unit([record(0, 10), record(20, 8760 * 200, "scheduled")], Settings())
    assert row["end"] <= datetime.now(UTC)


def test_a_period_before_the_first_record_is_not_taken_for_perfect_service():
    assert only_unit([record(3000, 3010)], Settings(), period=Period.parse("2023"))["availability"] is None
    assert only_unit([record(3000, 3010)], Settings(), period=Period.parse("2024-Q2"))["period_hours"] == 91 * 24


def test_a_status_series_leaves_forced_indices_undefined_and_counts_only_its_readings():
    covered = {
        "file": "s.csv",
        "station": "S",
        "unit": "1",
        "covers_from": at(0),
        "covers_to": at(100),
        "untyped": True,
    }
    records = [record(10, 20, "untyped", available_share=0.0), record(20, 40, "untyped", available_share=0.5)]
    row = only_unit(records, listings=[covered])
    assert (row["period_hours"], row["availability"], row["equivalent_availability"]) == (100, 0.9, 0.8)
    assert row["failures"] is row["for"] is row["failure_rate_high_per_hour"] is None


def test_a_state_cut_by_the_window_uses_its_observed_share():
    with observed([record(-10, 100, "scheduled"), record(500, 510, cause="Governor hunting")]) as (con, windows):
        up, scheduled, governor = state_rates(con, windows).to_dicts()
    assert (scheduled["failure_rate_per_hour"], scheduled["from_observed_share"]) == (None, True)
    assert [row["probability"] for row in (up, scheduled, governor)] == pytest.approx([0.89, 0.1, 0.01])
    assert governor["frequency_per_hour"] == pytest.approx(1 / 1000)


def test_the_history_behind_the_figures():
    records = [record(-5, 10, cause="a", capacity_mw=10), record(5, 20, unit="2", cause="b", capacity_mw=30)]
    with observed([*records, record(990, None, cause="a")]) as (con, windows):
        assert spells_in(con, windows)["hours"].to_list() == [10, 10, 15]
        listed = failures(con, windows).select("hours", "begun_in_window", "completed").rows()
        assert listed == [(15, False, True), (10, True, False), (15, True, True)]
        assert cause_hours(con, windows).select("cause", "hours", "lost_mwh").rows() == [("a", 20, 200), ("b", 15, 450)]
        steps = station_steps(con, windows).select("hours", "units_out", "available_mw").rows()
    assert steps == [(5, 1, 30), (5, 2, 0), (10, 1, 10), (970, 0, 40), (10, 1, 30)]


def test_intervals_match_the_tables():
    # Garwood's 95 % limits for 0 and 3 events; χ² with 6 degrees of freedom is 1.2373 and 14.449.
    low, high = rate_interval(np.array([0.0, 3.0]), np.array([1.0, 1.0]), 0.95)
    assert [*low, *high] == pytest.approx([0, 0.6187, 3.6889, 8.7673], abs=1e-4)
    assert mean_interval(np.array(10.0), np.array(3.0), 0.95) == pytest.approx((60 / 14.449, 60 / 1.2373), rel=1e-4)


def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    random = np.random.default_rng(1)
    low, high = rate_interval(random.poisson(40, 4000).astype(float), np.array(1.0), 0.95)
    assert 0.94 < np.mean((low < 40) & (high > 40)) < 0.975

    def coverage(repairs, mean):
        count = effective_repairs(np.full(len(repairs), 20.0), repairs.sum(axis=1), (repairs**2).sum(axis=1))
        low, high = mean_interval(repairs.mean(axis=1), count, 0.95)
        return np.mean((low < mean) & (mean < high))

    assert 0.94 < coverage(random.exponential(5, (4000, 20)), 5) < 0.975
    assert coverage(random.lognormal(0, 1.2, (4000, 20)), np.exp(0.72)) > 0.85


def test_spread_sums_against_a_calculation_on_paper():
    # Unit 1 serves 90 h between its first two failures, and 130 h between the next two, beside 50 h in reserve.
    ones = [record(100, 110), record(200, 220), record(300, 350, "reserve"), record(400, None)]
    with observed([*ones, record(0, 5, unit="2"), record(50, 51, unit="2")]) as (con, _):
        spans = [("s/1", 0, 1000), ("s/1", 0, 200), ("s/1", 200, 220), ("s/1", 220, 400), ("s/2", 0, 1000)]
        rows = [{"unit_id": unit, "start": at(start), "end": at(end)} for unit, start, end in spans]
        sums = spread_sums(con, pl.DataFrame(rows))
    assert sums["up_times"].to_list() == [2, 0, 1, 0, 1]
    assert sums["up_hours_sum"].to_list() == [220, 0, 90, 0, 45]
    assert sums["up_hours_squared_sum"].to_list() == [90**2 + 130**2, 0, 90**2, 0, 45**2]
    logs = [np.log(hours) for hours in ([10, 20], [10], [20], [], [5, 1])]
    assert sums["repair_log_sum"].to_list() == pytest.approx([each.sum() for each in logs], abs=1e-5)
    assert sums["repair_log_squared_sum"].to_list() == pytest.approx([each @ each for each in logs], abs=1e-5)
