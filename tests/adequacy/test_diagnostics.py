import numpy as np
import pytest

from plantrel.adequacy.diagnostics import diagnose_station
from plantrel.adequacy.fitting import fit_station_model
from plantrel.adequacy.risk_model import fit_risk_model
from plantrel.adequacy.short_term import HOURS, unavailability
from plantrel.config.stations import StationSettings
from plantrel.distributions.families import Distribution
from plantrel.estimate.history import spells_in
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.models.solve import solve
from plantrel.reports.diagnostics.risk import risk_blocks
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
        settings = StationSettings(name=name, **need)
        fit = fit_station_model(*parts[:2], settings)
        found.append((fit, diagnose_station(fit, fit_risk_model(fit, *parts, settings), *parts, 0.95, in_depth)))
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


def test_an_unfinished_repair_is_censored_and_reserve_is_no_up_time():
    records = [record(100, 110), record(200, 700, "reserve"), record(1000, 1030), record(YEAR - 60, None)]
    ((_, evidence),), units = studied(records, 1)
    (unit,) = evidence.units
    assert (unit.repair.complete, unit.repair.censored, unit.repair.law.mean) == (2, 1, pytest.approx(50))
    assert unit.up.law.mean == pytest.approx(units["mttf_hours"][0])


def test_a_unit_that_never_failed_still_has_an_upper_bound():
    ((_, evidence),), _ = studied([record(100, 110), record(5, 6, unit="2", withdrawn=True)], 1, required_units=1)
    assert evidence.uncertainty.lolp.low == 0 < evidence.uncertainty.lolp.high


def test_a_shared_cause_is_found_and_raises_the_fitted_risk_to_what_was_observed():
    random = np.random.default_rng(6)
    shared = history(random, 6, up=lambda time: 1000)
    records = [each | {"unit": unit} for unit in "123" for each in history(random, 6) + shared]
    ((fit, evidence),), _ = studied(records, 6, in_depth=False, required_units=2)
    assert evidence.fails_together
    assert evidence.models["common-cause"] == evidence.models["multi-state"] == evidence.risk.spec.unpack()
    observed = evidence.risk.record.observed_hours / (5 * YEAR)
    assert solve(fit.spec).steady.lolp < observed / 2
    assert observed / 1.2 < evidence.risk.steady.lolp < 2 * observed
    assert evidence.risk.steady.lolp == pytest.approx(solve(evidence.risk.spec.unpack()).steady.lolp)


def test_a_poor_record_is_called_poor():
    records = [record(year * YEAR + 100 * k, year * YEAR + 100 * k + 10) for year in range(3) for k in range(1, 4)]
    ((_, evidence),), _ = studied([*records, record(2.5 * YEAR, 2.5 * YEAR + 900)], 3, in_depth=False, required_units=1)
    table = diagnostic_tables({"S": evidence})["risk_record"]
    assert table["forecast_hours"].to_list() == pytest.approx([30, 30])
    assert table["observed_hours"].to_list() == pytest.approx([30, 930])
    assert table["verdict"].to_list() == ["near", "understated"]
    assert any(getattr(each, "lead", "") == "The model's record is poor." for each in risk_blocks(evidence.risk, "UTC"))


def test_too_little_history_gives_the_reason_and_no_figure():
    ((_, evidence),), _ = studied([record(100, 110)], 1, in_depth=False, required_units=1)
    (text,) = risk_blocks(evidence.risk, "UTC")
    assert (text.lead, "1 forced event" in text.text) == ("Not enough data.", True)
