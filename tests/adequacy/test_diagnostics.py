import numpy as np
import polars as pl
import pytest

from plantrel.adequacy.diagnostics import diagnose_station
from plantrel.adequacy.fitting import fit_station_model
from plantrel.adequacy.short_term import HOURS, unavailability
from plantrel.config.stations import StationSettings
from plantrel.distributions.families import Distribution
from plantrel.estimate.history import spells_in
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.models.solve import solve
from plantrel.reports.diagnostics.tables import diagnostic_tables
from tests.timeline.building import observed, record, window

YEAR = 8760


def history(random, years, up=lambda time: 500, repair=20, **fields):
    records, time = [], 0
    while (time := time + random.exponential(up(time))) < years * YEAR:
        records.append(record(time, time := time + random.exponential(repair) + 0.01, capacity_mw=10, **fields))
    return records


def studied(records, years, in_depth=True, **need):
    """The fit and evidence of each station, and the unit indices."""
    with observed(records, window(0, years * YEAR)) as (con, windows):
        states, spells, units = state_rates(con, windows), spells_in(con, windows), unit_indices(con, windows)
    found = []
    for (name,), own in windows.frame.partition_by("station", as_dict=True).items():
        parts = own, states.filter(station=name), spells.filter(station=name)
        fit = fit_station_model(*parts[:2], StationSettings(name=name, **need))
        found.append((fit, diagnose_station(fit, *parts, 0.95, in_depth)))
    return found, units


def test_short_term_risk_matches_the_closed_form_and_lees_lognormal():
    exact = 0.01 / 0.21 * (1 - np.exp(-0.21 * HOURS))
    assert unavailability(0.01, Distribution("exponential", 1, 5), HOURS) == pytest.approx(exact, rel=1e-3)
    # Lee (1974), chapter 3: MTTF 1,500 h, and repairs with a mean and a standard deviation of 20 h.
    lognormal = Distribution("lognormal", np.sqrt(np.log(2)), 20 / np.sqrt(2))
    assert unavailability(1 / 1500, lognormal, HOURS)[48] == pytest.approx(0.0097563, rel=2e-5)


def test_station_intervals_and_the_test_of_independence_keep_their_levels():
    random = np.random.default_rng(4)
    logs = [history(random, 1, station=f"S{n}", unit=unit) for n in range(200) for unit in "12"]
    found, _ = studied([each for log in logs for each in log], 1, in_depth=False, required_units=1)
    out = 20.01 / 520.01
    assert 0.91 <= np.mean([each.uncertainty.lolp.holds(out**2) for _, each in found]) <= 0.99
    assert 0.91 <= np.mean([each.uncertainty.unit_availability.holds(1 - out) for _, each in found]) <= 0.99
    assert np.mean([each.dependence.is_significant for _, each in found]) <= 0.06


def test_a_shared_cause_is_found_and_its_model_keeps_each_units_availability():
    random = np.random.default_rng(6)
    shared = history(random, 6, up=lambda time: 3000)
    records = [each | {"unit": unit} for unit in "123" for each in history(random, 6) + shared * (unit != "3")]
    ((fit, evidence),), units = studied(records, 6, required_units=2)
    assert evidence.dependence.p_value < 1e-6
    model = evidence.common_cause
    assert model.spec.common_causes[0].members == ("1", "2")
    assert model.steady.lolp > 1.5 * solve(fit.spec).steady.lolp
    lost = solve(model.spec).incapability_factor
    assert lost == pytest.approx(1 - units["availability"].mean(), rel=1e-3)


def test_multi_state_units_keep_the_observed_shares_and_energy():
    def at_mw(start, end, available_mw):
        return record(start, end, capacity_mw=100, available_mw=available_mw)

    records = [at_mw(100, 200, 80), at_mw(200, 300, 20), at_mw(300, 400, 0), at_mw(900, 1200, 60), at_mw(8000, None, 0)]
    ((_, evidence),), units = studied(records, 1, demand_mw=50)
    (unit,) = evidence.multi_state.spec.units
    assert unit.levels_mw == (100, 65, 20, 0)
    assert unit.rates[1] == pytest.approx((1 / 400, 0, 1 / 400, 0))
    assert evidence.multi_state.steady.lolp == pytest.approx((100 + 100 + 760) / YEAR)
    assert solve(evidence.multi_state.spec).incapability_factor == pytest.approx(
        1 - units["equivalent_availability"][0]
    )


def test_the_backtest_holds_for_steady_units_and_says_so_when_it_does_not():
    random = np.random.default_rng(8)
    ((_, steady),), _ = studied([each for unit in range(24) for each in history(random, 8, unit=str(unit))], 8)
    assert steady.backtest.held / len(steady.backtest.trials) == pytest.approx(0.9, abs=0.06)
    assert not steady.backtest.is_poor
    assert steady.forecasts[-1].median_hours == pytest.approx(24 * YEAR * 20 / 520, rel=0.06)

    def wearing(time):
        return 1000 * 0.45 ** (time / YEAR)

    ((_, worse),), _ = studied([each for unit in "12" for each in history(random, 5, wearing, 2, unit=unit)], 5)
    assert worse.backtest.is_poor
    assert [unit.unit for unit in worse.worsening] == ["1", "2"]
    tables = diagnostic_tables({"S": worse})
    assert tables["backtest"].filter(~pl.col("held")).height == len(worse.backtest.trials) - worse.backtest.held


def test_an_unfinished_repair_is_censored_and_reserve_is_no_up_time():
    records = [record(100, 110), record(200, 700, "reserve"), record(1000, 1030), record(YEAR - 60, None)]
    ((_, evidence),), units = studied(records, 1)
    (unit,) = evidence.units
    assert (unit.repair.complete, unit.repair.censored, unit.repair.law.mean) == (2, 1, pytest.approx(50))
    assert unit.up.law.mean == pytest.approx(units["mttf_hours"][0])


def test_a_unit_that_never_failed_still_has_an_upper_bound():
    ((_, evidence),), _ = studied([record(100, 110), record(5, 6, unit="2", withdrawn=True)], 1, required_units=1)
    assert evidence.uncertainty.lolp.low == 0 < evidence.uncertainty.lolp.high
