"""The figures of docs/validation/shukla.md."""

import math

import numpy as np
import pytest

from plantrel.models.solve import solve
from plantrel.models.specs.chain import ChainSpec
from tests.reports.data.assessing import assess, example, settings_of, station_of
from tests.timeline.building import record


@pytest.fixture(scope="module")
def stations(repository):
    with example(repository) as (con, settings):
        return {station.name: station for station in assess(con, settings, None).stations}


@pytest.mark.parametrize(
    ("name", "failures", "hours"),
    [("Pathri", [20, 16, 32], [1256.50, 417.08, 293.58]), ("Chilla", [9, 18, 9, 3], [15.58, 51.33, 27.50, 16.98])],
)
def test_units(stations, name, failures, hours):
    units = stations[name].facts.units
    assert units["failures"].to_list() == failures
    assert units["forced_outage_hours"].to_list() == pytest.approx(hours, abs=0.005)


@pytest.mark.parametrize(
    ("name", "all_up", "lolp", "modelled", "happened"),
    [("Pathri", 0.955663, 5.244767e-4, 22.9973, 39.08), ("Chilla", 0.997164, 1.105719e-9, 4.33884e-5, 0)],
)
def test_stations_that_need_two_units(stations, name, all_up, lolp, modelled, happened):
    row = stations[name].indices
    assert row["all_up_probability"] == pytest.approx(all_up, abs=5e-7)
    assert row["lolp"] == pytest.approx(lolp, rel=1e-6, abs=0)
    assert row["expected_short_hours"] == pytest.approx(modelled, rel=1e-5)
    assert row["observed_short_hours"] == pytest.approx(happened, abs=0.005)


def test_chilla_needing_three(stations):
    chilla = stations["Chilla"]
    assert chilla.model.k_of_n[3].lolp == pytest.approx(2.753811e-6, rel=1e-6)
    assert chilla.expected.hours_short_of[3] == pytest.approx(0.108, abs=5e-4)
    assert chilla.facts.observed.hours_short_of(3) == pytest.approx(2.75)


def test_joint_states_are_products_of_the_observed_shares(stations):
    for station in stations.values():
        shares = station.facts.units["availability"].to_list()
        assert len(station.model.joint_states) == 2 ** len(shares)
        for state in station.model.joint_states:
            chances = [share if mw else 1 - share for share, mw in zip(shares, state.capacities_mw, strict=True)]
            assert state.probability == pytest.approx(math.prod(chances), rel=1e-9, abs=0)


def test_the_lz_curves_equal_those_of_the_full_joint_chain(stations):
    """Every combination of the three units' own states, solved as one chain with no Lz-transform."""
    pathri = stations["Pathri"]
    units = pathri.facts.fit.spec.units
    joint = list(np.ndindex(*(1 + len(unit.causes) for unit in units)))
    moves = []
    for state in (each for each in joint if not all(each)):
        for place in (at for at, own in enumerate(state) if own == 0):
            for number, cause in enumerate(units[place].causes, 1):
                down = str((*state[:place], number, *state[place + 1 :]))
                moves.append({"from": str(state), "to": down, "rate": cause.failure.rate})
                moves.append({"from": down, "to": str(state), "rate": cause.repair.rate})
    curves = pathri.model.curves
    up = [str(state) for state in joint if state.count(0) >= 2]
    result = solve(ChainSpec(transitions=moves, initial=str(joint[0]), up=up, times=curves.hours[5::7].tolist()))
    assert curves.lolp[5::7] == pytest.approx([each.lolp for each in result.transient], rel=1e-6)
    assert pathri.model.steady.frequency == pytest.approx(result.steady.frequency, rel=1e-8)


def test_the_thesis_own_counts_give_its_mttr_and_mtbf():
    records = [record(100 * n, 100 * n + 54.2 / 11, cause="turbine bearing") for n in range(1, 12)]
    turbine = (
        station_of(records, settings_of([6.8], end=43_848)).facts.states.filter(state="turbine").row(0, named=True)
    )
    assert turbine["mttr_hours"] == pytest.approx(4.927, abs=5e-4)
    assert turbine["mtbf_hours"] == pytest.approx(3986.18, abs=5e-3)
