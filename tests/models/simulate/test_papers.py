"""Hora's Table 1, Lee's chapter 4 and the IEEE RTS, against their exact values."""

import math

import pytest

from plantrel.modelfiles.read import read_model
from plantrel.models.simulate.simulation import simulate
from plantrel.models.solve import solve
from plantrel.models.specs.kinds import spec_from
from plantrel.models.specs.simulation import SimulationSpec
from tests.models.simulate.models import assert_within_errors, lee_generator, two_pumps

YEAR = 8760.0


@pytest.fixture
def example(repository):
    def read(name, **simulation):
        spec = read_model(repository / "pipeline/plantrel/examples/models" / f"{name}.toml")
        return spec.model_copy(update={"simulation": SimulationSpec(**simulation)}) if simulation else spec

    return read


def test_horas_analytic_column_is_the_steady_state_to_a_sixth_of_a_percent():
    steady = solve(two_pumps()).steady
    assert steady.lolp == pytest.approx((9.4 / 104.4) ** 2)
    ours = [steady.frequency * YEAR, steady.mean_up_time, steady.mean_down_time, steady.lolp * YEAR, steady.lolp]
    assert ours == pytest.approx([1.351372, 6429.71, 52.631579, 71.124844, 0.0081192228], rel=1.6e-3)


def test_horas_analytic_reliability_is_an_exponential_and_her_simulated_one_is_right():
    assert math.exp(-1.55528e-4 * YEAR) == pytest.approx(0.256039, abs=2e-6)
    assert solve(two_pumps(mission_time=YEAR)).mission.reliability == pytest.approx(0.2837, abs=1e-4)


def test_horas_simulated_column_is_within_the_error_of_her_ten_thousand_histories():
    spec = two_pumps(mission_time=YEAR, simulation={"seed": 1, "histories": 250_000})
    result = simulate(spec, long_run=False)
    printed = {"failures": 1.3308, "downtime": 70.3656, "reliability": 0.2837}
    exact = {"failures": 1.335288, "downtime": 69.85164, "reliability": 0.2837859}
    for key, truth in exact.items():
        estimate, error = getattr(result.mission, key), getattr(result.standard_error.mission, key)
        assert_within_errors(estimate, error, truth)
        assert abs(printed[key] - estimate) < error * math.sqrt(250_000 / 10_000)


def test_the_transformer_bank_has_lees_table_4_1(example):
    result = simulate(example("transformer-bank-chain", seed=1, histories=100_000))
    names = sorted(result.states, key=lambda name: -result.states[name].probability)
    for name, printed in zip(names, [0.9393253, 0.0548742, 0.0038337, 0.0017148, 0.0002521], strict=True):
        assert_within_errors(result.states[name].probability, result.standard_error.states[name].probability, printed)


@pytest.mark.parametrize(
    ("stages", "unavailability"), [(1, 1.751e-4), (2, 1.400e-4), (3, 1.282e-4), (4, 1.223e-4), (5, 1.188e-4)]
)
def test_restricted_erlang_repair_has_lees_table_4_5(stages, unavailability):
    mode = {"failure": {"rate": 0.008 / 365}, "repair": {"distribution": "erlang", "mean": 182.5, "stages": stages}}
    bank = {"kind": "spares", "components_per_unit": 3, "output_by_failed": [1.0, 0.0], "spares": 1}
    shop = {"repair_crews": 1, "repair_during_installation": False, "installation": {"mean": 0.5}}
    result = simulate(spec_from(bank | shop | {"failure_modes": [mode], "simulation": {"relative_error": 0.015}}))
    assert_within_errors(result.steady.lolp, result.standard_error.steady.lolp, unavailability)


@pytest.mark.parametrize(("sd", "down_at_24_hours"), [(10.0, 0.0116352), (200**0.5, 0.0107759), (20.0, 0.0097563)])
def test_lognormal_repair_has_the_renewal_equations_risk(sd, down_at_24_hours):
    result = simulate(lee_generator(sd, times=[24.0], simulation={"histories": 200_000}), long_run=False)
    assert_within_errors(result.transient[0].lolp, result.standard_error.transient[0].lolp, down_at_24_hours)


def test_the_gain_that_stratified_sampling_reports_is_the_one_measured():
    plain, forced = (
        simulate(lee_generator(times=[24.0], simulation={"histories": 400_000, "sampling": how}), long_run=False)
        for how in ("plain", "auto")
    )
    measured = (plain.standard_error.transient[0].lolp / forced.standard_error.transient[0].lolp) ** 2
    (study,) = forced.sections["simulation"]
    assert study["forced_chance"] == pytest.approx(1 - math.exp(-24 / 1500))
    assert study["variance_gain"] == pytest.approx(measured, rel=0.05)
    assert measured > 200
    assert plain.sections["simulation"][0]["sampling"] == "plain"


def test_the_rts_has_its_published_indices(example):
    result = simulate(example("rts-79", seed=1, histories=20_000), long_run=False)
    for key, truth in {"lole_hours": 9.394175, "lole_days": 1.36886, "eens_mwh": 1176.30, "lolf": 2.02}.items():
        assert_within_errors(getattr(result.load, key), getattr(result.standard_error.load, key), truth)


@pytest.mark.parametrize("name", ["weibull-bank", "wearing-units"])
def test_the_examples_simulate_with_nothing_to_warn_of(example, name):
    result = solve(example(name), "simulate")
    assert result.notes == []
    assert 0 < result.standard_error.steady.lolp < 0.011 * result.steady.lolp
