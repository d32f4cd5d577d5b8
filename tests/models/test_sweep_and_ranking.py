import pytest

from plantrel.common.errors import PlantrelError
from plantrel.modelfiles.read import examples, read_model
from plantrel.models.ranking import rank
from plantrel.models.solve import solve
from plantrel.models.sweep import sweep, with_overrides
from tests.models.station.brute_force import station, two_state

PAIR = station(two_state(5, 1, 9, name="G.1"), two_state(5, 1, 4, name="G.2"), required_units=1)


def lolp(spec):
    return solve(spec).steady.lolp


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"units.G.1.repair.mean": 1}, 0.5 * 0.2),
        ({"units[2].failure.rate": 4}, 0.1 * 0.5),
        ({"units.*.repair": {"rate": 3}}, 0.25 * 0.25),
        ({"demand_mw": 10}, 1 - 0.9 * 0.8),
        ({"units.G.2.count": 2}, 0.1 * 0.2 * 0.2),
    ],
)
def test_any_parameter_can_be_changed(values, expected):
    assert lolp(with_overrides(PAIR, values)) == pytest.approx(expected)
    assert lolp(PAIR) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"units.G3.count": 2}, "G.1, G.2"),
        ({"units[3].count": 2}, r"units\[3\].count"),
        ({"demand": 2}, "demand_mw"),
        ({"required_units.x": 2}, "required_units.x"),
        ({"units.G.1.failure.rate": -1}, r"units\[1\].failure.rate"),
    ],
)
def test_a_wrong_key_or_value_is_named(values, named):
    with pytest.raises(PlantrelError, match=named):
        with_overrides(PAIR, values)


def test_a_sweep_solves_every_combination():
    points = sweep(PAIR, {"units[1].repair.rate": [1, 3], "required_units": [1, 2]})
    assert [tuple(point.values.values()) for point in points] == [(1, 1), (1, 2), (3, 1), (3, 2)]
    assert [point.result.steady.lolp for point in points] == pytest.approx([0.1, 0.6, 0.05, 0.4])


def test_sweeping_the_spares_gives_lees_table():
    points = sweep(read_model(examples()["lee-pumps"]), {"spares": [0, 1, 2]})
    factors = [point.result.incapability_factor for point in points]
    assert factors == pytest.approx([0.0197501, 0.0042537, 0.0022519], abs=1e-7)


def test_a_new_peak_gives_a_new_load():
    assert max(with_overrides(read_model(examples()["rts-79"]), {"load_shape.peak_mw": 3000}).load_mw) == 3000


def test_a_unit_that_is_out_for_good_stays_out_when_another_cause_is_removed():
    stuck = {"name": "stuck", "failure": {"rate": 0}, "repair": {"rate": 0}}
    trip = {"name": "trip", "failure": {"rate": 1}, "repair": {"rate": 3}}
    units = {"capacity_mw": 1, "causes": [stuck], "initial_state": "stuck"}, {"capacity_mw": 1, "causes": [trip]}
    causes = rank(station(*units, required_units=2)).causes
    assert {each.name: each.risk_without for each in causes} == {"stuck": pytest.approx(0.25), "trip": 1}


def test_units_in_series_are_ranked_by_what_their_outages_cost():
    ranking = rank(with_overrides(PAIR, {"required_units": 2}))
    assert (ranking.measure, ranking.risk) == ("lolp", pytest.approx(0.28))
    assert [(each.name, each.risk_without) for each in ranking.units] == [
        ("G.2", pytest.approx(0.1)),
        ("G.1", pytest.approx(0.2)),
    ]
    assert [each.share for each in ranking.units] == pytest.approx([18 / 26, 8 / 26])
    assert [each.importance for each in ranking.units] == pytest.approx([18 / 28, 8 / 28])


def test_causes_are_ranked_across_units_with_the_common_causes():
    causes = [{"name": name, "failure": {"rate": rate}, "repair": {"rate": 1}} for name, rate in (("a", 1), ("b", 2))]
    flood = {"name": "flood", "failure": {"rate": 1}, "repair": {"rate": 9}}
    ranking = rank(station({"capacity_mw": 1, "count": 2, "causes": causes}, required_units=1, common_causes=[flood]))
    without = {"b": 0.1 + 0.9 * (1 / 2) ** 2, "a": 0.1 + 0.9 * (2 / 3) ** 2, "flood": (3 / 4) ** 2}
    assert [each.name for each in ranking.causes] == list(without)
    assert [each.risk_without for each in ranking.causes] == pytest.approx(list(without.values()))


def test_against_a_load_the_risk_is_the_energy_not_served():
    ranking = rank(with_overrides(PAIR, {"load_mw": [10, 10]}))
    assert (ranking.measure, ranking.risk) == ("eens_mwh", pytest.approx(2 * 5 * 0.3))
    assert [each.share for each in ranking.units] == pytest.approx([2 / 3, 1 / 3])


def test_other_kinds_rank_their_components_or_modes():
    modes = rank(read_model(examples()["lee-pumps-mixed-modes"])).causes
    assert [each.name for each in modes] == ["permanent", "temporary"]
    assert modes[1].risk_without == pytest.approx(0.0042537, abs=1e-7)
    assert [(each.name, each.importance) for each in rank(read_model(examples()["kozloduy-spray"])).units] == [
        ("pump", 1)
    ]
    with pytest.raises(PlantrelError, match="no units or causes"):
        rank(read_model(examples()["transformer-bank-chain"]))
