import math

import numpy as np
import pytest
from scipy import integrate, stats

from plantrel.common.errors import PlantrelError
from plantrel.models.solve import solve
from plantrel.models.specs.kinds import spec_from
from tests.models.shipped import example, tables_of

PUMP = {"failure": {"rate": 0.01}, "repair": {"rate": 0.09}}


def diagram(blocks, **keys):
    return spec_from({"kind": "blocks", "system": list(blocks)[-1], "blocks": blocks, **keys})


def unlike_pumps(count):
    return {
        f"pump {at}": {"failure": {"rate": 1e-3 * (1 + at / count)}, "repair": {"rate": 0.1}} for at in range(count)
    }


def test_the_bridge_follows_its_polynomial():
    q, steady = 0.1, solve(example("bridge")).steady
    assert steady.lolp == pytest.approx(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    assert steady.frequency == pytest.approx(0.09 * q * (4 * q + 6 * q**2 - 20 * q**3 + 10 * q**4))


def test_a_bridge_has_the_paths_ac_bd_aed_and_bec():
    a, b, c, d, e = up = [0.9, 0.8, 0.7, 0.6, 0.5]
    lines = {name: {"failure": {"rate": 1 - p}, "repair": {"rate": p}} for name, p in zip("abcde", up, strict=True)}
    result = solve(diagram(lines | {"top": {"structure": "bridge", "members": list("abcde")}}))
    with_e, without_e = (a + b - a * b) * (c + d - c * d), a * c + b * d - a * b * c * d
    assert result.steady.availability == pytest.approx(e * with_e + (1 - e) * without_e)


def test_without_repair_two_pairs_in_parallel_follow_shuklas_formula():
    blocks = {name: {"failure": {"rate": rate}} for name, rate in zip("abcd", [1, 2, 3, 4], strict=True)}
    blocks |= {pair: {"structure": "series", "members": list(pair)} for pair in ("ab", "cd")}
    result = solve(diagram(blocks | {"top": {"structure": "parallel", "members": ["ab", "cd"]}}, times=[0.2]))
    assert result.transient[0].reliability == pytest.approx(1 - (1 - math.exp(-0.6)) * (1 - math.exp(-1.4)))
    assert (result.mttf, result.steady.availability) == pytest.approx((1 / 3 + 1 / 7 - 1 / 10, 0))


def test_a_tiny_probability_keeps_its_digits_and_the_mttf_does_not_hold_it_up():
    pumps = unlike_pumps(40)
    result = solve(diagram(pumps | {"top": {"structure": "parallel", "members": list(pumps)}}, times=[10]))
    down = [1 / (1 + 0.1 / pump["failure"]["rate"]) for pump in pumps.values()]
    assert result.steady.lolp == pytest.approx(math.prod(down), rel=1e-9, abs=0)
    assert result.steady.mean_down_time == pytest.approx(10 / 40)
    assert (result.state_count, result.mttf, result.transient[0].reliability) == (80, None, None)
    assert "past the limit" in result.notes[0]


def test_many_identical_members_are_lumped():
    result = solve(diagram({"pump": PUMP, "top": {"structure": "k-of-n", "members": ["pump"] * 300, "required": 250}}))
    assert result.state_count == 301
    assert result.steady.lolp == pytest.approx(stats.binom.sf(50, 300, 0.1))


def test_a_long_series_of_pairs_needs_no_joint_chain():
    pumps = unlike_pumps(30)
    pairs = {f"{name} pair": {"structure": "parallel", "members": [name, name]} for name in pumps}
    result = solve(diagram(pumps | pairs | {"top": {"structure": "series", "members": list(pairs)}}, times=[500]))
    rates = np.array([pump["failure"]["rate"] for pump in pumps.values()])
    spread = np.sqrt((3 * rates + 0.1) ** 2 - 8 * rates**2)
    slow, fast = (3 * rates + 0.1 - spread) / 2, (3 * rates + 0.1 + spread) / 2

    def reliability(time):
        return np.prod((fast * np.exp(-slow * time) - slow * np.exp(-fast * time)) / (fast - slow))

    assert result.transient[0].reliability == pytest.approx(reliability(500))
    assert result.mttf == pytest.approx(integrate.quad(reliability, 0, 1e5, points=[10, 100, 1e3, 1e4])[0])


def test_with_restoration_only_the_states_that_are_up_are_built():
    pumps = unlike_pumps(40)
    top = {"structure": "k-of-n", "members": list(pumps), "required": 39, "restoration": {"mean": 5}}
    result = solve(diagram(pumps | {"top": top}))
    assert result.state_count == 1 + 40 + 1
    assert (result.steady.mean_up_time, result.steady.mean_down_time) == pytest.approx((result.mttf, 5))


def test_an_uncovered_failure_without_restoration_lasts_one_repair():
    result = solve(diagram({"pump": PUMP, "top": {"structure": "parallel", "members": ["pump"] * 2, "coverage": 0}}))
    assert (result.steady.mean_up_time, result.steady.mean_down_time) == pytest.approx((50, 1 / 0.09))


def test_stages_give_the_mttf_of_a_standby_pair_with_lognormal_repair():
    """MTTF = (1 + 1 / P(a failure comes before the repair ends)) / λ, for any repair time."""
    pump = PUMP | {"repair": {"distribution": "lognormal", "mean": 20, "sd": 40}}
    result = solve(diagram({"pump": pump, "top": {"structure": "standby", "members": ["pump"] * 2}}))
    too_soon = stats.lognorm(math.sqrt(math.log(5)), scale=20 / math.sqrt(5)).expect(lambda t: -math.expm1(-0.01 * t))
    assert (result.method, result.mttf) == ("stages", pytest.approx(100 * (1 + 1 / too_soon), rel=2e-3))


def test_a_chain_past_the_limit_is_refused_by_its_block():
    pumps = unlike_pumps(40)
    with pytest.raises(PlantrelError, match=r"`blocks.top`.*limit.*simulate"):
        solve(diagram(pumps | {"top": {"structure": "standby", "members": list(pumps)}}))


def test_a_block_that_the_system_does_not_hold_is_named():
    assert "`spray`" in solve(example("kozloduy-spray", system="pump")).notes[-1]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"members": ["pump", "pmup", "pump"]}, "`blocks.spray.members` names 'pmup'"),
        ({"members": ["pump", "spray"]}, "cycle: spray → spray"),
        ({"members": []}, "`members` is missing or empty"),
        ({"required": 4}, "`required` is 4"),
        ({"required": None}, "`required` is missing"),
        ({"structure": "parallel"}, "`required` is out of place"),
        ({"structure": "ring"}, "`blocks.spray.structure`"),
        ({"structure": "bridge", "required": None}, "five `members`"),
        ({"coverage": 1.5}, "`blocks.spray.coverage`"),
        ({"repair": {"rate": 1}}, "`repair` is out of place"),
        ({"restoration": {"rate": -1}}, "`blocks.spray.restoration.rate`"),
        ({"bulk_repair": {"maen": 1}}, "`blocks.spray.bulk_repair.maen`"),
        ({"members": ["pump", "valve"], "bulk_repair": True}, "`blocks.spray.bulk_repair` should be a duration"),
        ({"members": ["pump", "valve"], "coverage": 0.9, "restoration": None}, "`blocks.spray.restoration` is missing"),
    ],
)
def test_impossible_diagrams_are_refused_by_name(changes, named):
    blocks = tables_of("kozloduy-spray")["blocks"]
    with pytest.raises(PlantrelError, match=named):
        diagram({"valve": PUMP} | blocks | {"spray": blocks["spray"] | changes})


def test_the_system_must_be_a_block():
    with pytest.raises(PlantrelError, match="`system` names 'sprays'"):
        example("kozloduy-spray", system="sprays")


def test_the_states_of_a_bridge_name_the_places_that_are_down():
    states = solve(example("bridge")).states
    assert len(states) == 32
    assert states["line a down, line e down"].probability == pytest.approx(0.1**2 * 0.9**3)
