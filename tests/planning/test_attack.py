import numpy as np
import pytest
from scipy.stats import chi2

from plantrel.planning.attack import Exposure, Loss, estimate_gains

YEAR = {"u": Exposure(period_hours=8760, available_hours=8000)}


def test_the_gain_is_that_of_the_markov_model_with_the_cause_halved():
    losses = [Loss("u", "governor", 20, 200)] * 8 + [Loss("u", "turbine", 300, 3000)] * 2
    found = estimate_gains(losses, YEAR, 0.95)
    halved = 1 / (1 + 600 / 8000 / 2 + 160 / 8000)
    assert list(found) == ["turbine", "governor"]
    assert found["turbine"].hours_won_per_year == pytest.approx(8760 * halved - 8000)
    assert found["turbine"].mwh_won_per_year == pytest.approx(10 * (8760 * halved - 8000))


def test_outages_of_one_length_get_the_exact_poisson_interval():
    gain = estimate_gains([Loss("u", "turbine", 20, None)] * 8, YEAR, 0.9)["turbine"]
    ends = np.array([gain.hours_won_low, gain.hours_won_high]) / gain.hours_won_per_year * 8
    assert ends == pytest.approx([chi2.ppf(0.05, 16) / 2, chi2.ppf(0.95, 18) / 2])
    assert gain.mwh_won_per_year is None


def test_the_interval_covers_the_truth_when_a_few_repairs_are_very_long():
    chance, truth, covered = np.random.default_rng(1), 15 * np.exp(0.5) / 2, []
    for _ in range(1500):
        losses = [Loss("u", "x", hours, None, False) for hours in chance.lognormal(0, 1, chance.poisson(15))]
        gain = estimate_gains(losses, YEAR, 0.95)["x"]
        covered.append(gain.hours_won_low <= truth <= gain.hours_won_high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)
