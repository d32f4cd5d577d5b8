import numpy as np
import pytest
from scipy import stats

from plantrel.estimate.stats.forecast import ForcedYears, forecast_stations
from plantrel.estimate.stats.repairs import still_out


def unit(name, hours, unit_type="steam", age=0.0):
    """`hours` has the latest year first."""
    ages = np.append(age, np.zeros(len(hours)))
    return ForcedYears(str(name), unit_type, 480_000.0, np.array(hours, float), (True,) * len(hours), ages)


def forecast(*units):
    return forecast_stations({"S": units})["S"]


def test_ranges_hold_nine_years_in_ten_and_the_backtest_says_when_they_do_not():
    random = np.random.default_rng(1)
    hours = np.exp(random.normal(6, 0.6, (200, 1)) + random.normal(0, 0.7, (200, 6))).clip(24, 8760) - 24
    steady = forecast(*map(unit, range(200), hours))
    assert len(steady.forecasts) == 201
    assert steady.backtest.held / len(steady.backtest.trials) == pytest.approx(0.9, abs=0.03)
    assert steady.forecasts[-1].hours.holds(hours.sum() / 6)
    assert forecast(*(unit(name, [3000, 900, 200, 30, 20, 25]) for name in range(9))).backtest.is_poor


def test_a_new_unit_takes_after_its_like_in_other_stations():
    fleet = {
        "Steam": [unit(name, [400, 500, 600]) for name in range(9)],
        "Hydro": [unit(name, [4, 5, 6], "hydro") for name in range(9)],
        "New": [unit("1", [np.nan])],
        "Alone": [unit("1", [np.nan], "wind")],
    }
    found = forecast_stations(fleet)
    assert found["New"].forecasts[0].median_hours == pytest.approx(495, abs=5)
    assert "Alone" not in found


def test_one_year_of_one_unit_gives_a_wide_range_and_an_open_outage_widens_it():
    ends = forecast(unit("1", [100])).forecasts[0].hours
    assert ends.low == 0 and ends.high > 2000
    closed, opened = (forecast(unit("1", [50] * 9, age=age)).forecasts[0].hours for age in (0, 300))
    assert opened.high == pytest.approx(closed.high + 300)


def test_an_outage_goes_on_by_the_repair_distribution_given_its_age():
    repair = stats.lognorm(1.2, scale=15)
    seen, ahead = repair.ppf((np.arange(400) + 0.5) / 400), np.array([24.0, 168.0])
    assert still_out(seen, np.empty(0), 100, ahead) == pytest.approx(repair.sf(100 + ahead) / repair.sf(100), rel=0.03)


@pytest.mark.parametrize("count", [0, 3, 50])
def test_a_unit_out_for_two_weeks_is_not_back_tomorrow_however_short_its_other_repairs(count):
    assert still_out(np.linspace(2, 6, count), np.empty(0), 336, np.array([24.0]))[0] > 0.8
