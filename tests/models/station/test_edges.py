"""Stations at the edges: stages, units that never fail or never come back, and sizes past the limits."""

import math

import pytest
from scipy import special

from plantrel.common.errors import PlantrelError
from plantrel.models.solve import solve
from tests.models.station.brute_force import station, two_state


def erlang(mean, stages):
    return {"distribution": "erlang", "mean": mean, "stages": stages}


def test_competing_erlang_causes():
    causes = [
        {"name": "wear", "failure": erlang(100, 3), "repair": erlang(10, 4)},
        {"name": "trip", "failure": {"rate": 0.02}, "repair": {"mean": 2}},
    ]
    result = solve(station({"capacity_mw": 1, "causes": causes}, times=[60]))
    wear_comes_first = (0.03 / 0.05) ** 3
    up_time, down_time = (1 - wear_comes_first) / 0.02, 10 * wear_comes_first + 2 * (1 - wear_comes_first)
    assert result.method == "exact"
    assert (result.steady.mean_up_time, result.steady.mean_down_time) == pytest.approx((up_time, down_time))
    assert result.transient[0].reliability == pytest.approx(special.gammaincc(3, 1.8) * math.exp(-1.2))


def test_an_erlang_repair_begun_at_time_zero():
    unit = {"capacity_mw": 1, "failure": {"rate": 0}, "repair": erlang(10, 4), "initial_state": "down"}
    result = solve(station(unit, times=[7], mission_time=1000))
    assert result.transient[0].availability == pytest.approx(special.gammainc(4, 2.8))
    assert (result.mttf, result.mission.reliability, result.steady.lolp) == (0, 0, 0)
    assert result.mission.downtime == pytest.approx(10)


def test_a_waiting_repair_holds_its_stage_and_resumes():
    first = two_state(1, 0.1, 0.5, initial_mw=0)
    second = {"capacity_mw": 10, "failure": {"rate": 0}, "repair": erlang(6, 3), "initial_mw": 0}
    result = solve(station(first, second, demand_mw=10, repair_crews=1, mission_time=1e4))
    # It waits for the first unit, and then each hour of its work is interrupted 0.1 times for 2 hours.
    assert result.mission.downtime == pytest.approx(2 + 6 * (1 + 0.1 * 2))


def test_the_first_failure_of_identical_units_with_many_stages():
    unit = {"capacity_mw": 1, "count": 3, "failure": {"rate": 0.01}, "repair": erlang(20, 150)}
    survives = (1 + 0.02 * 20 / 150) ** -150
    expected = (1 / 0.03 + (1 - survives) / 0.02) / (1 - survives)
    assert solve(station(unit, required_units=2)).mttf == pytest.approx(expected)


def test_units_that_are_never_repaired():
    result = solve(station(two_state(1, 1e-3, 0, count=2), required_units=1, times=[500]))
    assert (result.steady.lolp, result.steady.frequency, result.steady.mean_down_time) == (1, 0, None)
    assert result.mttf == pytest.approx(1500)
    assert result.transient[0].reliability == pytest.approx(1 - math.expm1(-0.5) ** 2)


@pytest.mark.parametrize("crews", [None, 1])
def test_a_station_that_never_fails_has_no_mttf(crews):
    result = solve(station({"capacity_mw": 3, "causes": []}, two_state(1, 1, 1), demand_mw=3, repair_crews=crews))
    assert (result.steady.lolp, result.steady.mean_up_time, result.mttf) == (0, None, None)
    assert "may never fail" in result.notes[0]


def test_the_mttf_of_many_unlike_units_is_found_while_few_states_are_up():
    rates = [1e-4 * (1 + place / 70) for place in range(70)]
    total, repair = sum(rates), 0.1
    back = [repair / (repair + total - rate) for rate in rates]
    cycle = 1 / total + sum(rate / total * each / repair for rate, each in zip(rates, back, strict=True))
    expected = cycle / sum(rate / total * (1 - each) for rate, each in zip(rates, back, strict=True))
    units = [two_state(1, rate, repair) for rate in rates]
    assert solve(station(*units, required_units=69)).mttf == pytest.approx(expected)
    beyond = solve(station(*units, required_units=60, times=[10]))
    assert (beyond.mttf, beyond.transient[0].reliability) == (None, None)
    assert 0 < beyond.transient[0].lolp < beyond.steady.lolp < 1e-8
    assert "limit" in beyond.notes[0]


def test_too_many_states_are_refused_with_the_ways_round():
    units = [two_state(1, 1e-3 * (1 + place), 0.1) for place in range(40)]
    with pytest.raises(PlantrelError, match=r"1,099,511,627,776 states.*repair_crews.*count.*simulate"):
        solve(station(*units, repair_crews=2))


def test_identical_units_under_crews_are_lumped_into_the_machine_repair_model():
    result = solve(station(two_state(1, 0.01, 1, count=60), required_units=60, repair_crews=1))
    assert result.state_count == 61
    assert result.steady.availability == pytest.approx(1 / sum(math.perm(60, out) * 0.01**out for out in range(61)))


def test_the_exact_method_refuses_what_it_cannot_hold():
    unit = {"capacity_mw": 1, "failure": {"mean": 90}, "repair": {"distribution": "gamma", "mean": 10, "sd": 7}}
    with pytest.raises(PlantrelError, match=r"units\[1\].repair.* gamma"):
        solve(station(unit), "exact")
    with pytest.raises(PlantrelError, match="is for `blocks`"):
        solve(station(unit), "approximate")
    result = solve(station(unit))
    assert (result.method, result.steady.lolp) == ("stages", pytest.approx(0.1))


@pytest.mark.parametrize("crews", [{}, {"repair_crews": 1}])
def test_the_demand_decides_when_required_units_are_given_too(crews):
    units = two_state(10, 0.1, 0.9), two_state(5, 0.1, 0.4)
    result = solve(station(*units, demand_mw=10, required_units=2, **crews))
    assert (result.steady.lolp, result.mttf) == pytest.approx((0.1, 10))
    assert "The demand decides" in result.notes[0]


@pytest.mark.parametrize("crews", [{}, {"repair_crews": 1}])
def test_levels_that_the_long_run_never_holds_are_not_listed(crews):
    result = solve(station(two_state(10, 0.1, 0.9), two_state(3, 0, 0.5), **crews))
    assert [level.capacity for level in result.capacity_levels] == [13, 3]
