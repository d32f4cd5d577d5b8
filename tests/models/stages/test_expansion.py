import pytest

from plantrel.common.errors import PlantrelError
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.stages import StagesSpec
from plantrel.models.stages.expansion import expand

LOGNORMAL = Duration(distribution="lognormal", mean=20, sd=10)
FIXED = Duration(distribution="fixed", mean=8)


def test_exact_durations_need_no_fit():
    durations = {"a": Duration(rate=0.5), "b": Duration(distribution="erlang", mean=6, stages=3), "c": Duration(rate=0)}
    stages = expand(durations)
    assert [stages[duration].exits.tolist() for duration in durations.values()] == [[0.5], [0, 0, 0.5], [0]]
    assert (stages.sections, stages.notes()) == ({}, [])


def test_each_fit_is_reported_in_the_models_time_unit():
    stages = expand({"units[1].repair": LOGNORMAL})
    (row,) = stages.sections["stage_fits"]
    assert stages[LOGNORMAL].moments(2) == pytest.approx([20, 500])
    assert (row["duration"], row["stages"]) == ("units[1].repair", stages[LOGNORMAL].size)
    assert (row["fitted_sd"], stages.notes()) == (pytest.approx(10), [])


def test_a_closer_fit_can_be_asked_for():
    (row,) = expand({"repair": LOGNORMAL}, StagesSpec(largest_gap=5e-4)).sections["stage_fits"]
    assert row["largest_gap"] <= 5e-4


def test_a_large_model_gets_fewer_stages():
    stages = expand({"repair": LOGNORMAL}, state_count=lambda counts: counts[LOGNORMAL] ** 6)
    assert stages[LOGNORMAL].size == 6 < expand({"repair": LOGNORMAL})[LOGNORMAL].size
    assert stages[LOGNORMAL].moments(2) == pytest.approx([20, 500])


def test_a_loose_fit_says_so_and_points_to_simulation():
    (note,) = expand({"installation": FIXED}).notes()
    assert "`installation`" in note
    assert "--method simulate" in note


def test_stages_that_cannot_follow_within_the_state_limit_are_refused():
    with pytest.raises(PlantrelError, match=r"fixed distribution of `installation`.*2,500,000 states.*simulate"):
        expand({"repair": LOGNORMAL, "installation": FIXED}, state_count=lambda counts: counts[FIXED] ** 10)


def test_a_few_stages_that_lose_the_variance_are_refused():
    with pytest.raises(PlantrelError, match=r"lognormal distribution of `repair`.*simulate"):
        expand({"repair": LOGNORMAL}, state_count=lambda counts: counts[LOGNORMAL] ** 15)


@pytest.mark.parametrize("sd", [1e5, 1e30])
def test_an_absurdly_wide_distribution_is_refused(sd):
    with pytest.raises(PlantrelError, match=r"`repair`.*simulate"):
        expand({"repair": Duration(distribution="lognormal", mean=1, sd=sd)})


def test_a_combination_that_cannot_match_the_moments_is_refused():
    with pytest.raises(PlantrelError, match="cannot match the moments of `installation`"):
        expand({"installation": FIXED}, StagesSpec(fit="series-parallel"))


def test_a_note_says_when_an_early_chance_of_failure_is_missed():
    stages = expand({"failure": Duration(distribution="lognormal", mean=1000, sd=400), "repair": LOGNORMAL})
    (note,) = stages.notes([0, 900, 200])
    assert "`failure` by time 200 is 3.4e-5" in note
    assert not stages.notes([0, 900])
