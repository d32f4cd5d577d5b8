import numpy as np
import pytest

from plantrel.adequacy.fitting import fit_station_model
from plantrel.adequacy.risk_model import fit_risk_model
from plantrel.config.stations import StationSettings
from plantrel.estimate.history import spells_in
from plantrel.estimate.states import state_rates
from plantrel.models.solve import solve
from tests.timeline.building import observed, record, window

YEAR = 8760


def fitted(records, years=1, **criterion):
    with observed(records, window(0, years * YEAR)) as (con, windows):
        states, spells = state_rates(con, windows), spells_in(con, windows)
    settings = StationSettings(name="S", **criterion)
    return fit_risk_model(fit_station_model(windows.frame, states, settings), windows.frame, states, spells, settings)


def at_mw(start, end, available_mw, type="forced", **fields):
    return record(start, end, type, capacity_mw=100, available_mw=available_mw, **fields)


def test_levels_keep_the_observed_shares_energy_and_frequency():
    spec = fitted(
        [at_mw(100, 200, 80), at_mw(300, 400, 20), at_mw(500, 600, 0), at_mw(900, 1200, 60)], demand_mw=50
    ).spec
    assert set(spec.units[0].state_capacities_mw) == {100, 65, 20, 0}
    solved = solve(spec)
    assert (solved.steady.lolp, solved.steady.frequency) == pytest.approx((200 / YEAR, 2 / YEAR))
    assert solved.incapability_factor == pytest.approx((20 + 80 + 100 + 120) / YEAR)


def test_reserve_overhauls_and_planned_deratings_are_no_failures_and_no_successes():
    records = [at_mw(0, 50, 0), record(1000, 8000, "reserve"), at_mw(8000, 8760, 0, "scheduled")]
    spec = fitted([*records, at_mw(500, 600, 50, "scheduled")]).spec
    assert solve(spec).steady.lolp == pytest.approx(50 / 1000)


def test_each_year_weighs_half_as_much_as_the_next():
    spec = fitted([at_mw(10, 410, 0), at_mw(2 * YEAR + 10, 2 * YEAR + 20, 0)], years=3).spec
    assert solve(spec).steady.lolp == pytest.approx((400 / 4 + 10) / (1.75 * YEAR))


def test_a_unit_that_never_failed_borrows_from_its_like_and_is_given_their_capacity():
    model = fitted([at_mw(0, 876, 0), record(5, 6, unit="2", withdrawn=True)], demand_mw=150)
    assert model.estimates.probabilities[:, -1] == pytest.approx([0.09, 0.01])
    assert (model.spec.units[1].full_mw, model.spec.demand_mw) == (100, 150)
    assert "unit 2" in model.notes[0]


@pytest.mark.parametrize("stress", [0.0, 0.5])
def test_the_stress_of_a_simulated_station_is_recovered_although_all_units_idle_together(stress):
    random = np.random.default_rng(3)
    scores = np.sqrt(stress) * random.standard_normal((1095, 1)) + np.sqrt(1 - stress) * random.standard_normal(
        (1095, 6)
    )
    shifts = [(shift, unit) for shift, unit in np.argwhere(scores > 1).tolist() if shift < 800]
    records = [
        at_mw(8 * shift, 8 * shift + 8, 0 if scores[shift, unit] > 1.5 else 70, unit=str(unit))
        for shift, unit in shifts
    ]
    idle = [record(6400, YEAR, "reserve", unit=str(unit)) for unit in range(6)]
    assert fitted(records + idle).spec.common_stress == pytest.approx(stress, abs=0.06)
