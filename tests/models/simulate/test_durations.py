"""Durations that are not exponential, against scipy's distributions and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from plantrel.common.errors import PlantrelError
from plantrel.models.simulate.simulation import simulate
from plantrel.models.specs.kinds import spec_from
from tests.models.simulate.models import assert_within_errors, station, unit

MEAN, SD = 20.0, 14.0
_WEIBULL_SHAPE = optimize.brentq(lambda c: stats.weibull_min(c).std() / stats.weibull_min(c).mean() - SD / MEAN, 0.5, 5)
_LOG_VARIANCE = math.log(1 + (SD / MEAN) ** 2)
DISTRIBUTIONS = {
    "lognormal": stats.lognorm(math.sqrt(_LOG_VARIANCE), scale=MEAN * math.exp(-_LOG_VARIANCE / 2)),
    "weibull": stats.weibull_min(_WEIBULL_SHAPE, scale=MEAN / math.gamma(1 + 1 / _WEIBULL_SHAPE)),
    "gamma": stats.gamma((MEAN / SD) ** 2, scale=SD**2 / MEAN),
}


def spread(name):
    return {"distribution": name, "mean": MEAN, "sd": SD}


def fixed(time):
    return {"distribution": "fixed", "mean": float(time)}


@pytest.mark.parametrize("sampling", ["plain", "stratified"])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_two_lives_in_series_survive_as_the_square_of_one(name, sampling):
    times = [12.0, 4.0, 8.0]
    spec = station(unit(spread(name), 1, count=2), times=times, simulation={"histories": 30_000, "sampling": sampling})
    result = simulate(spec, long_run=False)
    for time, found, error in zip(times, result.transient, result.standard_error.transient, strict=True):
        assert_within_errors(found.reliability, error.reliability, DISTRIBUTIONS[name].sf(time) ** 2)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_against_a_load_a_unit_is_in_its_steady_state_from_the_first_hour(name):
    """A unit that started its repair afresh at time 0 would be down too long, and fail too seldom."""
    spec = station(unit(spread(name), spread(name)), load_mw=[1.0] * 10, simulation={"histories": 40_000})
    result = simulate(spec)
    assert_within_errors(result.load.lole_hours, result.standard_error.load.lole_hours, 5)
    assert_within_errors(result.load.lolf, result.standard_error.load.lolf, 10 / (2 * MEAN))


def test_causes_with_a_memory_compete():
    causes = [{"name": name, "failure": spread(name), "repair": {"mean": 5.0}} for name in DISTRIBUTIONS]
    up_time, _ = integrate.quad(
        lambda time: np.prod([distribution.sf(time) for distribution in DISTRIBUTIONS.values()]), 0, 200
    )
    keys = {"demand_mw": 1.0, "load_mw": [1.0] * 5, "simulation": {"histories": 20_000}}
    result = simulate(station({"capacity_mw": 1.0, "causes": causes}, **keys))
    errors = result.standard_error
    assert_within_errors(result.mttf, errors.mttf, up_time)
    assert_within_errors(result.steady.lolp, errors.steady.lolp, 5 / (up_time + 5))
    assert_within_errors(result.load.lole_hours, errors.load.lole_hours, 25 / (up_time + 5))


def test_a_crew_that_is_called_away_resumes_where_it_left_off():
    """The second unit fails at 8 and has 2 of its 5 hours of repair before the first takes the crew from 10 to 13."""
    times = [9.0, 12.9, 15.9, 16.1]
    spec = station(unit(fixed(10), fixed(3), 1.0), unit(fixed(8), fixed(5), 2.0), repair_crews=1, times=times)
    assert [each.expected_deficiency for each in simulate(spec, long_run=False).transient] == pytest.approx(
        [2, 3, 2, 0]
    )


def test_a_repair_that_ends_just_as_another_unit_fails_leaves_no_shortage():
    units = unit(fixed(10), fixed(1)), unit(fixed(5), fixed(5))
    spec = station(*units, required_units=1, mission_time=14.0, simulation={"histories": 10})
    assert simulate(spec, long_run=False).mission.failures == 0


def test_a_standby_member_does_not_age_while_it_waits():
    blocks = {"pump": {"failure": spread("weibull")}, "pair": {"structure": "standby", "members": ["pump"] * 3}}
    result = simulate(spec_from({"kind": "blocks", "system": "pair", "blocks": blocks}))
    assert_within_errors(result.mttf, result.standard_error.mttf, 3 * MEAN)
    assert result.steady.lolp == 1
    assert result.sections["upper_bounds"]["steady.availability"] > 0


def test_a_weibull_repair_with_one_spare_has_the_closed_form():
    """Each cycle is an installation and then the longer of a repair and the next life."""
    mode = {"failure": {"mean": 90.0}, "repair": spread("weibull")}
    bank = {"kind": "spares", "components_per_unit": 3, "output_by_failed": [1.0, 0.0], "spares": 1}
    shop = {"repair_crews": 1, "repair_during_installation": False, "installation": fixed(2)}
    result = simulate(spec_from(bank | shop | {"failure_modes": [mode], "simulation": {"relative_error": 0.003}}))
    wait, _ = integrate.quad(lambda time: DISTRIBUTIONS["weibull"].sf(time) * stats.expon(scale=30).cdf(time), 0, 500)
    assert_within_errors(result.steady.lolp, result.standard_error.steady.lolp, (2 + wait) / (32 + wait))


def test_a_spread_that_no_sample_would_show_is_refused_by_name():
    with pytest.raises(PlantrelError, match=r"units\[1\]\.repair.*100 times"):
        simulate(station(unit(100, {"distribution": "weibull", "mean": 1.0, "sd": 1e6})))


def test_capacities_that_do_not_round_evenly_still_meet_their_sum():
    asked = {"demand_mw": 3 * math.pi, "load_mw": [3 * math.pi] * 4, "simulation": {"histories": 5000}}
    result = simulate(station(unit(9, fixed(1), math.pi, count=3), **asked))
    assert_within_errors(result.steady.lolp, result.standard_error.steady.lolp, 1 - 0.9**3)
    assert_within_errors(result.load.lole_hours, result.standard_error.load.lole_hours, 4 * (1 - 0.9**3))


def test_the_demand_decides_when_required_units_are_given_too():
    result = simulate(station(unit(9, fixed(1), 5.0, count=2), demand_mw=5, required_units=2))
    assert result.steady.lolp == pytest.approx(0.1**2, abs=4 * result.standard_error.steady.lolp)
    assert "The demand decides" in result.notes[0]
