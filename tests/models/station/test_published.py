"""The shipped examples against published and independently recomputed values."""

import numpy as np
import pytest

from plantrel.modelfiles.read import examples, read_model
from plantrel.models.lz.unit import probabilities_at, steady_probabilities
from plantrel.models.solve import solve
from plantrel.models.station.plant import station_from
from tests.models.station.brute_force import BruteForce, station, two_state


def example(name):
    return read_model(examples()[name])


def test_kuttiady():
    result = solve(example("kuttiady"))
    expected = [0.99931847, 0.99522380, 0.98384093, 0.97342186, 0.97262519]
    assert [moment.availability for moment in result.transient] == pytest.approx(expected, abs=1e-8)
    assert result.steady.availability == pytest.approx(0.97261155, abs=1e-8)
    assert result.steady.expected_deficiency == pytest.approx(0.38991213, abs=1e-8)
    assert [level.capacity for level in result.capacity_levels] == [225 - 12.5 * step for step in range(19)]
    joint = BruteForce(example("kuttiady"))
    assert result.mttf == pytest.approx(joint.mttf)
    at_five = [row["probability"] for row in result.sections["capacity_over_time"] if row["time"] == 5]
    assert at_five == pytest.approx(np.bincount((joint.capacities / 12.5).astype(int), joint.at(5))[::-1])


def test_kuttiadys_first_unit_has_the_printed_exponents_but_not_the_printed_limit():
    unit = station_from(example("kuttiady")).units[0]
    limit = steady_probabilities([unit])[unit]
    assert limit == pytest.approx([0.0423906, 0.5012654, 0.456344], abs=1e-6)
    times = np.array([0, 5, 20, 60.0])
    exponents = np.sort(np.linalg.eigvals(np.diag(unit.rates.sum(axis=1)) - unit.rates))[1:]
    assert exponents == pytest.approx([0.0743, 0.134], abs=5e-5)
    decays = np.exp(-np.outer(times, exponents))
    gaps = probabilities_at([unit], times)[unit] - limit
    assert decays @ np.linalg.solve(decays[:2], gaps[:2]) == pytest.approx(gaps, abs=1e-12)


def test_rts_79():
    load = solve(example("rts-79")).load
    assert (load.lole_hours, load.lole_days) == pytest.approx((9.394175, 1.36886), abs=5e-6)
    assert (load.eens_mwh, load.lolf) == pytest.approx((1176.30, 2.02), abs=5e-3)


def test_horas_two_pumps():
    result = solve(example("two-pumps"))
    steady, mission = result.steady, result.mission
    assert (steady.lolp, steady.frequency * 8760) == pytest.approx((0.00810690, 1.349312), rel=1e-6)
    assert (steady.mean_up_time, steady.mean_down_time, result.mttf) == pytest.approx((6439.565, 52.631579, 6971.480))
    assert (mission.downtime, mission.failures, mission.reliability) == pytest.approx((69.85164, 1.335288, 0.28378594))


def test_lees_transformer_bank_as_a_chain():
    states = solve(example("transformer-bank-chain")).states
    printed = [0.9393253, 0.0548742, 0.0038337, 0.0017148, 0.0002521]
    assert sorted((state.probability for state in states.values()), reverse=True) == pytest.approx(printed, abs=1e-7)


def test_seventeen_units_with_two_crews():
    units = [two_state(10, 5e-4 * (1 + place / 8), 0.02 + 0.005 * (place % 5)) for place in range(17)]
    result = solve(station(*units, required_units=14, repair_crews=2))
    assert result.state_count == 131_072
    assert result.steady.lolp == pytest.approx(0.008020690636, rel=1e-8)
