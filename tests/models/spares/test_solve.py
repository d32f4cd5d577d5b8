import math

import numpy as np
import pytest
from scipy import integrate

import plantrel
from plantrel.common.errors import PlantrelError
from plantrel.models.markov.steady import steady_state
from plantrel.models.solve import solve
from plantrel.models.spares.plant import plant_of
from plantrel.models.specs.durations import Duration
from plantrel.models.stages.expansion import expand
from plantrel.models.stages.shapes import Shape
from tests.models.shipped import example


def pumps(**changes):
    return example("lee-pumps", **{"further_spares": 0} | changes)


def test_with_unlimited_spares_units_are_independent():
    one, many = (solve(pumps(units=units, spares="unlimited")) for units in (1, 30))
    assert many.incapability_factor == pytest.approx(one.incapability_factor)
    assert many.steady.availability == pytest.approx(one.steady.availability**30)


def test_a_mode_repaired_in_place_needs_no_installation():
    modes = [{"failure": {"rate": 1}, "repair": {"rate": 9}, "in_place": True}]
    result = solve(
        pumps(units=3, components_per_unit=1, output_by_failed=[6.8, 0], installation=None, failure_modes=modes)
    )
    assert [level.probability for level in result.capacity_levels] == pytest.approx([0.729, 0.243, 0.027, 0.001])
    assert result.steady.availability == pytest.approx(0.729)


def test_three_times_6_8_meets_a_demand_of_20_4():
    spec = pumps(units=3, output_by_failed=[6.8, 5.1, 0])
    assert solve(spec.model_copy(update={"demand": 20.4})).steady.lolp == solve(spec).steady.lolp < 1


def test_components_that_never_fail():
    result = solve(pumps(failure_modes=[{"failure": {"rate": 0}, "repair": {"rate": 1}}]))
    assert (result.state_count, result.steady.lolp, result.incapability_factor, result.mttf) == (1, 0, 0, None)


def test_spares_that_are_never_repaired_run_out():
    modes = [{"failure": {"rate": 0.25}, "repair": {"rate": 0}}]
    result = solve(example("lee-transformer-bank", failure_modes=modes))
    assert (result.steady.lolp, result.mttf) == pytest.approx((1, 1 / 0.75))


@pytest.mark.parametrize("changes", [{}, {"repair_crews": 1}, {"repair_crews": 1, "spares": 2}, {"spares": 3}])
def test_truncation_reports_about_the_probability_that_it_leaves_out(changes):
    whole = pumps(**changes)
    plant = plant_of(whole, expand(whole.durations()))
    beyond = steady_state(plant.chain)[plant.total(plant.unit.out) > 4].sum()
    result = solve(pumps(most_components_out=4, **changes))
    assert result.state_count < plant.chain.size
    assert result.sections["truncation"]["probability_left_out"] == pytest.approx(beyond, rel=0.3)
    assert any("Truncation" in note for note in result.notes)


def test_truncation_brings_a_large_station_within_reach():
    one = solve(pumps(units=1, spares="unlimited"))
    result = solve(pumps(units=200, spares="unlimited", most_components_out=16))
    assert result.sections["truncation"]["probability_left_out"] < 1e-10
    assert result.incapability_factor == pytest.approx(one.incapability_factor, rel=1e-8)


def test_a_truncation_that_cuts_off_the_likely_states_is_refused():
    with pytest.raises(PlantrelError, match="most_components_out"):
        solve(pumps(units=200, most_components_out=2))


@pytest.mark.parametrize(
    "changes",
    [
        {"units": 60},
        {"units": 2000},
        {"units": 2000, "most_components_out": 900},
        {"units": 40, "spares": 1000, "components_per_unit": 1000, "output_by_failed": [1] * 500},
    ],
)
def test_too_many_states_are_refused_with_the_ways_round(changes):
    with pytest.raises(PlantrelError, match=r"limit of 2,500,000.*most_components_out.*simulate"):
        solve(pumps(**changes))


@pytest.mark.parametrize(
    "repair",
    [{"distribution": "weibull", "sd": 0.7}, {"distribution": "lognormal", "sd": 0.25}, {"distribution": "fixed"}],
)
def test_stages_follow_the_renewal_solution_of_the_restricted_bank(repair):
    """A cycle starts with each repair. The bank then waits for E[(repair − failure)⁺], and for one installation."""
    rate, mean, installation = 0.24, 0.5, 1 / 730
    shape = Shape.of(Duration(mean=mean, **repair))

    def waiting_at(time):
        return shape.survival(np.array([time / mean]))[0] * -math.expm1(-rate * time)

    down = installation + integrate.quad(waiting_at, 0, 60, points=[mean, 5])[0]
    modes = [{"failure": {"rate": rate / 3}, "repair": {"mean": mean, **repair}}]
    result = solve(example("lee-transformer-bank-erlang", failure_modes=modes, further_spares=0))
    assert result.method == "stages"
    assert result.steady.lolp == pytest.approx(down / (down + 1 / rate), rel=2e-3 if "sd" in repair else 5e-3)
    assert [row["duration"] for row in result.sections["stage_fits"]] == ["failure_modes[1].repair"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"spares": -1}, "`spares`"),
        ({"spares": "many"}, "unlimited"),
        ({"spare": 1}, "Did you mean `spares`"),
        ({"units": 0}, "`units`"),
        ({"repair_crews": 0}, "`repair_crews`"),
        ({"output_by_failed": [1.0]}, "`output_by_failed`"),
        ({"output_by_failed": [0.5, 1.0, 0.0]}, "never rise"),
        ({"components_per_unit": 1}, "`components_per_unit` is 1"),
        ({"installation": None}, "`installation` is missing"),
        ({"installation": {"rate": -1}}, r"`installation.rate`"),
        ({"failure_modes": []}, "`failure_modes`"),
        ({"priority": [{"missing": 2, "installing": 1}]}, r"`priority\[1\]` fits no unit"),
        ({"priority": [{"missing": 1}, {"missing": 1}]}, r"`priority\[2\]` repeats"),
    ],
)
def test_impossible_values_are_refused_by_name(changes, named):
    with pytest.raises(PlantrelError, match=named):
        pumps(**changes)


def test_a_fixed_installation_with_no_room_for_its_stages_is_solved_where_the_long_run_is_insensitive():
    changes = {"spares": 1, "further_spares": 0, "installation": {"distribution": "fixed", "mean": 1 / 292}}
    changes["simulation.relative_error"] = 0.002
    staged, simulated = (plantrel.solve("lee-pumps", method, changes=changes) for method in ("stages", "simulate"))
    assert staged.incapability_factor == pytest.approx(simulated.incapability_factor, rel=0.01)
    assert "hardly depends" in staged.notes[-1]
