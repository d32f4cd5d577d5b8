"""Ushakov's sum by each of its routes, against enumeration and closed forms."""

import itertools
import math
from collections import defaultdict
from dataclasses import astuple
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from plantrel.models.lz import sums
from plantrel.models.lz.distribution import WITH_FREQUENCIES, capacity_distribution
from plantrel.models.solve import solve
from plantrel.models.station.capacity import distribution_at
from plantrel.models.station.outage_table import outage_table
from plantrel.models.station.plant import station_from
from plantrel.models.station.tables import k_of_n
from tests.models.station.brute_force import station, two_state

LEVELS = st.lists(
    st.sampled_from(["0", "0.1", "0.2", "0.3", "6.8", "20.4", "100/3", "100", "412.345678"]), min_size=1, max_size=3
)


@settings(max_examples=60)
@given(st.lists(LEVELS, min_size=1, max_size=5))
def test_equal_levels_merge_exactly(parts):
    expected = defaultdict(float)
    for choice in itertools.product(*parts):
        expected[sum(map(Fraction, choice))] += 1 / math.prod(map(len, parts))
    evenly = [
        capacity_distribution([float(Fraction(each)) for each in part], [1 / len(part)] * len(part)) for part in parts
    ]
    found = sums.convolve(evenly)
    assert list(found.capacities_mw) == [float(level) for level in sorted(expected)]
    assert list(found.probabilities[0]) == pytest.approx([expected[level] for level in sorted(expected)])


@pytest.mark.parametrize(("capacity", "demand"), [(6.8, 20.4), (0.1, 0.1 + 0.1 + 0.1), (math.pi, 3 * math.pi)])
def test_three_units_meet_three_times_their_capacity_and_no_more(capacity, demand):
    unit = two_state(capacity, 1, 9, count=3)
    assert solve(station(unit, demand_mw=demand)).steady.availability == pytest.approx(0.9**3)
    assert solve(station(unit, demand_mw=demand + 1e-5)).steady.availability == 0


def test_k_of_n_is_binomial_far_into_the_tail():
    failure, repair, count = 1e-3, 0.099, 100
    by_k = k_of_n(station_from(station(two_state(50, failure, repair, count=count))))
    for k in (1, 40, 88, 97, 100):
        assert by_k[k].lolp == pytest.approx(stats.binom.sf(count - k, count, 0.01), rel=1e-10, abs=0)
        on_the_edge = stats.binom.pmf(count - k, count, 0.01)
        assert by_k[k].frequency == pytest.approx(on_the_edge * k * failure, rel=1e-10, abs=0)
    assert by_k[1].mean_down_time == pytest.approx(1 / (count * repair))


def test_the_compiled_convolution_equals_the_plain_one(monkeypatch):
    random = np.random.default_rng(3)
    units = [{"levels_mw": [0, size, 3 * size], "rates": random.random((3, 3)).tolist()} for size in range(1, 13)]
    plant, times = station_from(station(*units)), [0, 0.1, 2, 50]
    plain = distribution_at(plant, times, WITH_FREQUENCIES)
    monkeypatch.setattr(sums, "_WORTH_COMPILING", 0)
    compiled = distribution_at(plant, times, WITH_FREQUENCIES)
    assert np.array_equal(compiled.levels, plain.levels)
    assert np.allclose(compiled.values, plain.values, rtol=1e-10, atol=1e-17)
    assert plain.probabilities.sum(axis=1) == pytest.approx(1)


def test_too_many_levels_are_rounded_with_a_note_and_the_full_output_kept():
    capacities = np.random.default_rng(5).uniform(5, 900, 30).tolist()
    result = solve(station(*(two_state(each, 1, 19) for each in capacities), demand_mw=sum(capacities)))
    assert any("rounded to 0.1 MW" in note for note in result.notes)
    assert result.steady.availability == pytest.approx(0.95**30)
    assert result.steady.expected_deficiency == pytest.approx(0.05 * sum(capacities), abs=0.05 * 30 * 0.05)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from([2.5, 6, 40]), st.floats(0, 0.5), st.integers(3, 5)), min_size=3, max_size=4))
def test_the_outage_table_equals_the_lz_transform(entries):
    units = [two_state(capacity, round(rate, 6), 1.5, count=count) for capacity, rate, count in entries]
    spec = station(*units, load_mw=[0, 2.5, 17.3, 30, 29, 120, 5000], time_unit="day")
    assert outage_table(spec, 20_000) is not None
    quick, general = solve(spec), solve(spec.model_copy(update={"repair_crews": 100}))
    assert astuple(quick.load) == pytest.approx(astuple(general.load))
    assert quick.state_count == general.state_count
    assert quick.incapability_factor == pytest.approx(general.incapability_factor, rel=1e-9)
    for level, same in zip(quick.capacity_levels, general.capacity_levels, strict=True):
        assert astuple(level)[:3] == pytest.approx(astuple(same)[:3], rel=1e-9, abs=0)
