"""The first screen's arithmetic and advice, on invented logs with known faults."""

import numpy as np
import pytest

from plantrel.common.periods import Period
from plantrel.config.reports import Benchmark
from plantrel.config.settings import Settings
from plantrel.reports.data.assessment import estimate_fleet
from plantrel.reports.data.spans import latest_comparison, span_heading
from plantrel.reports.names import Links
from plantrel.reports.sections.alerts import alert_lines
from plantrel.reports.sections.first_screen import assumptions, leading_parts
from plantrel.reports.summary.actions import Action, leading_actions
from plantrel.reports.summary.outliers import find_outliers
from plantrel.reports.summary.peers import find_benchmark, rank_peers
from plantrel.reports.summary.summary import summarise
from plantrel.schema.operations import Alert
from tests.timeline.building import at, observed, record, window

THREE_YEARS = 26_304
START = -THREE_YEARS
OVERHAUL = (START + 9000, START + 10_000)
CAUSES = ("Stator earth fault", "Guide vane jammed", "AVR failure", "Governor hunting", "Buchholz relay trip")
STEADY = [f"Steady {n}" for n in range(30)]


def steady(station, random):
    """Four like units that fail at a constant rate, for causes that are equally likely and equally costly."""
    for unit in "1234":
        time = START + random.exponential(1200)
        while time < -200:
            hours = 0.5 + random.exponential(12)
            cause = CAUSES[random.integers(len(CAUSES))]
            if not OVERHAUL[0] <= time < OVERHAUL[1]:
                yield record(time, time + hours, station=station, unit=unit, cause=cause)
            time += hours + random.exponential(1200)
        yield record(*OVERHAUL, "scheduled", station=station, unit=unit, cause="Overhaul")


def planted(station, starts, hours, cause=None):
    for n, start in enumerate(starts):
        yield record(start, start + hours, station=station, unit="2", cause=cause or CAUSES[n % len(CAUSES)])


@pytest.fixture(scope="module")
def fleet():
    random = np.random.default_rng(15)
    names = [*STEADY, "Seal", "Trips", "Ageing", "Vague"]
    records = [each for name in names for each in steady(name, random)]
    records += planted("Seal", range(START + 500, -500, 3000), 90, "Shaft seal leakage")
    records += planted("Trips", [at + 20 * n for at in range(START + 700, -500, 4000) for n in range(4)], 6)
    records += planted("Ageing", -300 - 7000 * np.linspace(0, 1, 45) ** 1.3, 5)
    records += planted("Vague", range(START + 500, -500, 3000), 90, "xyzzy")
    settings = window(START, 0, capacity_mw=50, reports={"energy_price_per_mwh": 40, "currency": "EUR"})
    with observed(records, settings) as (con, _):
        return estimate_fleet(con, settings)


def actions(fleet, station, kind=None):
    return [each for each in summarise(fleet.reviews.stations[station]).actions if kind in (None, each.kind)]


def test_a_bad_component_becomes_the_first_action_with_its_cost_and_rows(fleet):
    first = actions(fleet, "Seal", "cause")[0]
    assert "shaft seal" in first.task
    assert {row["cause"] for row in first.rows} == {"Shaft seal leakage"}
    # Nine outages of 90 hours at 50 MW in three years, less what other outages already owned.
    assert first.mwh_per_year == pytest.approx(9 * 90 * 50 / 3, rel=0.15)
    assert first.money_per_year == pytest.approx(40 * first.mwh_per_year)


@pytest.mark.parametrize(("station", "kind"), [("Trips", "repeat_trips"), ("Ageing", "worsening")])
def test_a_planted_pattern_becomes_an_action_on_its_unit(fleet, station, kind):
    (action,) = actions(fleet, station, kind)
    assert (action.station, action.unit) == (station, "2")
    assert action.mwh_per_year > 0


def test_a_steady_log_gives_no_action():
    records = [
        record(
            START + 700 * n + 90 * unit,
            START + 700 * n + 90 * unit + 5 + n % 7,
            unit=str(unit),
            cause=CAUSES[(n + unit) % 5],
        )
        for unit in range(1, 5)
        for n in range(37)
    ]
    settings = window(START, 0, capacity_mw=50)
    with observed(records, settings) as (con, _):
        assert summarise(estimate_fleet(con, settings).reviews.fleet).actions == ()


def test_steady_logs_with_random_failures_seldom_give_one(fleet):
    """The tests' levels come to about one station in ten."""
    assert sum(bool(actions(fleet, name)) for name in STEADY) <= len(STEADY) // 10


@pytest.mark.parametrize("sigma", [0.5, 1.5])
def test_equal_causes_seldom_stand_out_however_skewed_their_repairs(sigma):
    random = np.random.default_rng(3)
    trials = [find_outliers([random.lognormal(0, sigma, random.poisson(5)) for _ in range(8)]) for _ in range(100)]
    assert sum(each.any() for each in trials) <= 6


def test_unclassified_and_scheduled_hours_are_never_the_cause_to_attack(fleet):
    assert not actions(fleet, "Vague", "cause")
    assert "classify" in actions(fleet, "Vague", "data")[0].task


def test_the_parts_of_a_change_add_up_when_units_join_and_derate():
    records = [
        record(100, 300, cause="Stator earth fault"),
        record(700, 800, "scheduled", unit="2"),
        record(900, 1000, lost_mw=5.0, cause="Guide vane jammed"),
        record(1100, 1130, station="T", cause="Stator earth fault"),
    ]
    stations = [{"name": "T", "units": [{"name": "1", "commissioned": "2024-02-10"}]}]
    settings = window(end=1440, capacity_mw=10, stations=stations)
    with observed(records, settings) as (con, _):
        main, monthly = (estimate_fleet(con, settings, period) for period in (None, Period.parse("2024-02")))
    january, february = 2 * 744, 2 * 696 + 480
    for estimates in (main, monthly):
        change = summarise(estimates.reviews.fleet).change
        assert (change.latest, change.before) == ("2024-02", "2024-01")
        assert change.total == pytest.approx(244 / january - (56 + 50 + 30) / february)
        for parts in change.parts.values():
            assert sum(part.share for part in parts) == pytest.approx(change.total, abs=1e-12)
        by_cause = {part.name: part.share for part in change.parts["cause"]}
        assert by_cause["Generator"] == pytest.approx(200 / january - 30 / february)
        assert by_cause["Scheduled work"] == pytest.approx(44 / january - 56 / february)


def test_the_parts_still_add_up_when_the_small_ones_are_put_together(fleet):
    change = summarise(fleet.reviews.fleet).change
    shown = leading_parts(change.parts["unit"])
    assert len(shown) == 5 < len(change.parts["unit"])
    assert sum(part.share for part in shown) == pytest.approx(change.total, abs=1e-12)


def test_a_short_window_explains_the_gap_to_full_output_and_is_not_scaled_to_a_year():
    records = [record(30 * n, 30 * n + 10, cause="Shaft seal leakage") for n in range(5)]
    settings = window(end=200, capacity_mw=10)
    with observed(records, settings) as (con, _):
        summary = summarise(estimate_fleet(con, settings).reviews.fleet)
    assert (summary.change.before, summary.change.total) == ("", pytest.approx(-50 / 200))
    assert (summary.review.trend_grain, summary.review.trend.height) == ("day", 9)
    assert summary.actions[0].mwh_per_year == pytest.approx(500)


@pytest.mark.parametrize(
    ("days", "headings"),
    [
        (40, []),
        (91, ["2024-03", "2024-02"]),
        (460, ["2025-Q1", "2024-Q4", "2024-Q1"]),
        (730, ["2025", "2024"]),
        (900, ["Year to May 2026", "Year to May 2025"]),
    ],
)
def test_a_window_compares_its_latest_whole_periods(days, headings):
    compared = latest_comparison(at(5), at(24 * days), "UTC", 1)
    assert [span_heading(each) for each in (compared.periods if compared else ())] == headings


def test_a_period_is_not_compared_with_a_time_before_the_log():
    settings = Settings(capacity_mw=10)
    with observed([record(1000, 1010), record(1100, 1150)], settings) as (con, _):
        summary = summarise(estimate_fleet(con, settings, Period.parse("2024-02")).reviews.fleet)
    assert (summary.review.compared, summary.change.before) == ({}, "")
    assert "covers only 11 Feb 2024 to 17 Feb 2024" in assumptions(summary.review, Links())[0].text


def test_the_first_five_actions_are_not_all_of_one_kind():
    ranked = [Action("cause", str(n), "") for n in range(6)] + [Action("data", "6", "")]
    assert [each.task for each in leading_actions(ranked)] == ["0", "1", "2", "3", "6"]


def test_units_are_ranked_among_their_own_type_beside_their_class():
    records = [record(0, 100 * n, unit=str(n)) for n in range(1, 5)]
    units = [{"name": str(n), "type": "hydro" if n < 4 else "diesel", "capacity_mw": 40} for n in range(1, 5)]
    settings = window(stations=[{"name": "S", "units": units}])
    with observed(records, settings) as (con, _):
        peers = rank_peers(estimate_fleet(con, settings).units, ())
    assert peers["efor_rank", "peers", "benchmark_efor"].rows() == [
        *((rank, 3, 0.0621) for rank in (1, 2, 3)),
        (1, 1, 0.1677),
    ]
    assert peers["efor_peer_median"][0] == pytest.approx(0.2)
    assert "not checked" in peers["benchmark_source"][0]


def test_a_users_benchmark_comes_first_and_nercs_needs_a_type():
    own = [Benchmark(name="Ours", type="hydro", below_mw=10, efor=0.03)]
    found = [find_benchmark(*unit, own) for unit in (("hydro", 5), ("hydro", 29.9), ("hydro", None), (None, 5))]
    assert [each and each.name for each in found] == ["Ours", "NERC Hydro under 30 MW", "NERC Hydro of all sizes", None]


def test_the_terminal_gets_ten_alerts_at_most_and_every_kind():
    alerts = [Alert("worsening_trend", str(n), f"Unit {n}.") for n in range(40)] + [
        Alert("failed_run", "", "Ouch.")
    ] * 2
    lines = alert_lines(alerts)
    assert len(lines) == 10
    assert (lines[0], lines[-1]) == ("Alert: Unit 0.", "Alert: Ouch.")
    assert "31 more" in lines[8]
