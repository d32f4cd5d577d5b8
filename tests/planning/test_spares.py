import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.programme import Prices
from plantrel.models.specs.spares import SparesSpec
from plantrel.planning.spares import SparesCase, spares_advice
from plantrel.planning.what_if import Changes, compare_scenario
from tests.planning.stations import station, unit

PUMPS = SparesSpec(
    time_unit="year",
    units=4,
    components_per_unit=4,
    output_by_failed=[1.0, 0.75, 0.0],
    installation={"rate": 292.0},
    failure_modes=[{"failure": {"rate": 0.6}, "repair": {"rate": 35.04}}],
)


def test_the_energy_lost_is_lees_incapability_of_the_full_output():
    advice = spares_advice(SparesCase(PUMPS, 500), Prices(), most_spares=2, most_crews=1)
    expected = [factor * 2000 * 8760 for factor in (0.0263175, 0.0086241, 0.0038440)]
    assert [each.lost_mwh_per_year for each in advice.choices] == pytest.approx(expected, rel=2e-5)
    assert advice.best is None
    assert advice.choices[0].cost_per_year is None


def test_the_best_is_found_beyond_the_numbers_asked_for():
    prices = Prices(energy_per_mwh=30, spare_per_year=50_000, crew_per_year=90_000)
    narrow, wide = (spares_advice(SparesCase(PUMPS, 500), prices, *most) for most in ((0, 1), (6, 3)))
    assert narrow.best == wide.best
    assert wide.best.cost_per_year == min(each.cost_per_year for each in wide.choices)
    assert wide.best.cost_per_year == pytest.approx(30 * wide.best.lost_mwh_per_year + 3 * 50_000 + 2 * 90_000)


@pytest.mark.parametrize(("spare", "crew"), [(50_000, 90_000), (5_000_000, 400_000), (20_000_000, 0)])
def test_skipping_the_dear_stocks_changes_no_advice(spare, crew):
    prices = Prices(energy_per_mwh=30, spare_per_year=spare, crew_per_year=crew)
    every, few = (spares_advice(SparesCase(PUMPS, 500), prices, 4, 2, skip_dear=skip) for skip in (False, True))
    assert (few.best, few.notes) == (every.best, every.notes)
    assert set(few.choices) < set(every.choices)


def test_a_case_too_large_is_refused_before_any_is_solved():
    with pytest.raises(PlantrelError, match="past the limit"):
        spares_advice(SparesCase(PUMPS.model_copy(update={"units": 500}), 1), Prices())


def test_a_what_if_changes_only_what_it_names():
    spec = station([unit("A", 10), unit("B", 10)], demand_mw=10.0)
    found = compare_scenario(spec, Changes(unit="A", rate_percent=50, demand_percent=200))
    assert found.today.lolp == pytest.approx(0.01)
    assert found.changed.lolp == pytest.approx(1 - 0.9 * 1800 / 1900)


def test_a_what_if_with_one_crew_is_the_machine_repair_queue():
    found = compare_scenario(station([unit("A", 10, count=2)], demand_mw=10.0), Changes(repair_crews=1))
    assert found.changed.lolp == pytest.approx(2 / 81 / (1 + 2 / 9 + 2 / 81))


def test_a_what_if_too_large_is_refused():
    with pytest.raises(PlantrelError, match="too many to solve here"):
        compare_scenario(station([unit(f"G{n}", 10) for n in range(40)]), Changes(repair_crews=2))
