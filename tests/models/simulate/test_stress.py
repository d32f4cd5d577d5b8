"""Common stress and load uncertainty: against closed forms, the independent model, and simulation."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from plantrel.common.errors import PlantrelError
from plantrel.modelfiles.read import examples, read_model
from plantrel.models.lz.stress import conditional_probabilities, stress_nodes
from plantrel.models.solve import solve
from plantrel.models.sweep import with_overrides
from tests.models.simulate.models import scores, station, unit

DERATED = {"levels_mw": [0.0, 6.0, 10.0], "rates": [[0, 0.01, 0.04], [0.01, 0, 0.05], [0.002, 0.006, 0]]}
WEARING = {"distribution": "weibull", "mean": 200.0, "sd": 150.0}
CAUSES = [
    {"name": "boiler", "failure": WEARING, "repair": {"mean": 20.0}},
    {"name": "mill", "failure": {"mean": 300.0}, "repair": {"mean": 30.0}, "remaining_mw": 4.0},
]
LOAD = [12.0, 18.0, 25.0, 21.0] * 24


def mixed(**keys):
    return station({**DERATED, "count": 2}, unit(150, 20, 15.0), **keys)


def chance_of_too_many_out(count, allowed, out, correlation):
    def given(score):
        each = stats.norm.cdf((stats.norm.ppf(out) + correlation**0.5 * score) / (1 - correlation) ** 0.5)
        return stats.binom.sf(allowed, count, each) * stats.norm.pdf(score)

    return integrate.quad(given, -9, 9, points=[1, 2, 3], epsabs=0)[0]


@pytest.mark.parametrize(("count", "allowed", "correlation"), [(2, 1, 0.3), (12, 5, 0.05), (12, 2, 0.9), (60, 9, 0.6)])
def test_like_units_match_the_integral_over_the_stress(count, allowed, correlation):
    keys = {"required_units": count - allowed, "common_stress": correlation, "times": [0.0, 10.0]}
    result = solve(station(unit(950, 50, count=count), **keys))
    early = 0.05 * -np.expm1(-10 * (1 / 950 + 1 / 50))

    assert result.steady.lolp == pytest.approx(chance_of_too_many_out(count, allowed, 0.05, correlation), rel=1e-5)
    assert [each.lolp for each in result.transient] == pytest.approx(
        [0, chance_of_too_many_out(count, allowed, early, correlation)], rel=1e-5
    )
    assert result.incapability_factor == pytest.approx(0.05, rel=1e-6)
    assert result.mttf is None
    nodes, weights = stress_nodes(correlation, count, coarse=True)
    out = conditional_probabilities(np.array([0.05, 0.95]), correlation, nodes)[:, 0]
    assert weights @ stats.binom.sf(allowed, count, out) == pytest.approx(result.steady.lolp, rel=3e-3)


def test_outages_keep_their_length_so_two_out_together_end_at_twice_the_repair_rate():
    result = solve(station(unit(950, 50, count=2), required_units=1, common_stress=0.5))
    assert result.steady.mean_down_time == pytest.approx(25)
    assert result.states["unit 1 1 out, unit 1 2 out"].probability == pytest.approx(result.steady.lolp)
    assert result.states["unit 1 1 out, unit 1 2 out"].mean_duration == pytest.approx(25)


def test_a_vanishing_stress_gives_the_independent_model():
    keys = {"demand_mw": 21.0, "load_mw": LOAD, "times": [5.0], "mission_time": 100.0}
    plain, zero, slight = (
        solve(mixed(**keys, **more)) for more in ({}, {"common_stress": 0.0}, {"common_stress": 1e-9})
    )

    def figures(result):
        totals = result.load.lole_hours, result.load.lolf, result.mission.downtime
        return result.steady.lolp, result.steady.frequency, result.transient[0].lolp, *totals

    assert zero == plain
    assert figures(slight) == pytest.approx(figures(plain), rel=1e-6)


@pytest.mark.parametrize(
    "spec",
    [
        mixed(common_stress=0.4, demand_mw=21.0, load_mw=LOAD, load_uncertainty_percent=10.0, times=[0.0, 8.0, 300.0]),
        mixed(common_stress=0.85, required_units=2, mission_time=200.0),
        station(
            {"name": "G", "count": 3, "capacity_mw": 10.0, "causes": CAUSES},
            common_stress=0.5,
            demand_mw=18.0,
            times=[40.0],
            limits=[{"name": "transformer", "members": ["G"], **unit(900, 10, 26.0)}],
        ),
    ],
)
def test_simulation_agrees(spec):
    spec = with_overrides(spec, {"simulation.histories": 60_000})
    simulated, exact = solve(spec, "simulate"), solve(spec)
    found = scores(simulated, exact)
    assert {"steady.lolp", "steady.frequency"} <= found.keys()
    assert any(path.startswith(("transient", "mission")) for path in found)
    assert not spec.load_mw or "load.lolf" in found
    assert max(map(abs, found.values())) < 4, found


def test_required_units_counts_a_derated_unit_whatever_its_size():
    own = solve(station(DERATED)).capacity_levels[-1].probability
    outs = [own, own, 20 / 170]
    expected = sum(
        np.prod([out if is_out else 1 - out for out, is_out in zip(outs, pattern, strict=True)])
        for pattern in itertools.product([False, True], repeat=3)
        if sum(pattern) > 1
    )
    assert solve(mixed(required_units=2)).steady.lolp == pytest.approx(expected)


def test_load_uncertainty_gives_the_published_rts_79_figure():
    spec = with_overrides(read_model(examples()["rts-79"]), {"load_uncertainty_percent": 5})
    assert solve(spec).load.lole_days == pytest.approx(1.91130, abs=2e-5)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"common_stress": 1.0}, "common_stress"),
        ({"common_stress": 0.3, "repair_crews": 1}, "repair_crews"),
        ({"load_uncertainty_percent": 5.0}, "needs a load"),
    ],
)
def test_impossible_keys_are_refused_by_name(keys, named):
    with pytest.raises(PlantrelError, match=named):
        mixed(**keys)
