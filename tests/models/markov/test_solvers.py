"""Each solver against closed forms and against the others."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse, special

from plantrel.models.markov import dense, iterative, steady, transient
from plantrel.models.markov.chain import Chain, absorbing_chain, chain_from
from plantrel.models.markov.limits import NotSolved
from plantrel.models.markov.steady import mean_time_to_absorption, steady_state
from plantrel.models.markov.transient import cumulative_expectation, expected_at, survival_probability


def exactly(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=0)


def mean_time_to(chain, down):
    return mean_time_to_absorption(absorbing_chain(chain, ~down))


def survival(chain, up, times):
    return survival_probability(absorbing_chain(chain, up), times)


def chain_of(rates, initial=0):
    moves = sparse.coo_array(rates)
    return chain_from(moves.shape[0], moves.row, moves.col, moves.data, initial)


def birth_and_death(births, deaths):
    return chain_of(sparse.diags_array([births, deaths], offsets=[1, -1]))


def independent(*pairs):
    """The chain of two-state units with these failure and repair rates, and its product-form steady state."""
    rates, probabilities = sparse.csr_array((1, 1)), np.ones(1)
    for failure, repair in pairs:
        rates = sparse.kronsum(rates, sparse.csr_array([[0, failure], [repair, 0]]))
        probabilities = np.kron(np.array([repair, failure]) / (failure + repair), probabilities)
    return chain_of(rates), probabilities


def random_rates(seed, size, decades=2, density=0.3):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-decades, 0, (size, size)) * (random.random((size, size)) < density)
    np.fill_diagonal(rates, 0)
    return rates


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(steady, "MAX_DENSE_STATES", 1)
    monkeypatch.setattr(transient, "ALWAYS_DENSE_STATES", 0)
    monkeypatch.setattr(transient, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(transient, "QUICK_DENSE_STATES", 10**6)


def test_tiny_probabilities_keep_their_digits():
    chain, expected = independent(*[(1e-9 * (1 + place), 10.0**place) for place in range(8)])
    assert expected.min() < 1e-90
    assert steady_state(chain) == exactly(expected, 1e-12)


def test_the_likeliest_state_may_be_far_from_the_first():
    probabilities = steady_state(birth_and_death([1e3] * 199, [1.0] * 199))
    assert probabilities[-3:] == exactly([0.999e-6, 0.999e-3, 0.999])


def test_a_large_chain_is_accurate_in_every_state():
    chain, expected = independent(*[(1e-3 * (1 + place / 7), 0.02 * (1 + place)) for place in range(13)])
    assert steady_state(chain) == exactly(expected)


def test_groups_of_states_that_rarely_trade_are_not_mistaken_for_settled():
    slow = [(3e-15, 1e-14), (1e-8, 2e-8), (5e-5, 1e-5)]
    chain, expected = independent(*slow[:2], *[(0.1 * (1 + place), 2.0) for place in range(10)], slow[2])
    assert steady_state(chain) == exactly(expected, 1e-8)


def test_a_long_slow_chain_is_eliminated_in_its_band():
    expected = 0.9999 ** np.arange(20_000)
    assert steady_state(birth_and_death([0.9999] * 19_999, [1.0] * 19_999)) == exactly(expected / expected.sum(), 1e-8)


def test_a_ring_has_a_steady_state_although_sweeps_go_round_it():
    order, rates = np.random.default_rng(1).permutation(3000), np.linspace(1, 5, 3000)
    probabilities = steady_state(chain_from(3000, order, np.roll(order, -1), rates))
    assert probabilities[order] == exactly(1 / rates / (1 / rates).sum())


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 150), st.sampled_from([1, 6, 12]))
def test_iteration_equals_elimination(seed, size, decades):
    rates = random_rates(seed, size, decades, density=3 / size) + np.roll(np.eye(size), 1, axis=1) * 10.0**-decades
    assert iterative.gauss_seidel_steady_state(chain_of(rates)) == exactly(dense.gth_steady_state(rates), 1e-7)


def test_a_solver_that_does_not_converge_gives_no_number(monkeypatch, as_if_large):
    for limit in ("_QUICK_CYCLES", "_MAX_WORK", "_MAX_DENSE_STATES"):
        monkeypatch.setattr(iterative, limit, 1)
    with pytest.raises(NotSolved, match="did not converge"):
        steady_state(independent((1, 2), (3, 1), (2, 2))[0])


def test_a_wrong_answer_is_caught_by_its_residual(monkeypatch):
    monkeypatch.setattr(dense, "gth_steady_state", lambda rates: np.array([0.5, 0.5]))
    with pytest.raises(NotSolved, match="flows differ"):
        steady_state(independent((1, 2))[0])


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(0, 11))
def test_reducible_chains_end_where_their_initial_state_leads(seed, size, start):
    rates = random_rates(seed, size, decades=1, density=0.15)
    expected = linalg.expm(generator(rates) * 1e5)[start % size]
    assert steady_state(chain_of(rates, start % size)) == pytest.approx(expected, abs=1e-8)


def test_a_large_gamblers_ruin():
    size = 4001
    chain = birth_and_death([0.0] + [1.0] * (size - 2), [1.0] * (size - 2) + [0.0])
    chain = Chain(chain.rates, np.eye(1, size, 1000)[0])
    assert steady_state(chain)[[0, -1]] == exactly([0.75, 0.25], 1e-8)
    assert mean_time_to(chain, np.isin(np.arange(size), [0, size - 1])) == exactly(1000 * 3000 / 2, 1e-8)


def test_the_mttf_of_a_very_reliable_pair():
    failure, repair = 1e-12, 1e3
    chain, down = birth_and_death([2 * failure, failure], [repair, repair]), np.array([False, False, True])
    mttf = (3 * failure + repair) / (2 * failure**2)
    assert mean_time_to(chain, down) == exactly(mttf, 1e-12)
    assert survival(chain, ~down, [mttf, 50 * mttf]) == exactly(np.exp([-1, -50]))


def test_the_mttf_is_undefined_if_failure_may_never_come_and_zero_if_it_has():
    chain = chain_from(4, [0, 0, 3], [1, 2, 3], [1.0, 1.0, 1.0])
    assert mean_time_to(chain, np.array([False, True, False, False])) is None
    assert mean_time_to(chain, np.array([False, True, True, False])) == exactly(0.5)
    assert mean_time_to(chain, np.array([True, False, False, False])) == 0


@pytest.mark.parametrize(("failure", "repair"), [(1e-3, 0.1), (1e-15, 1e6), (1e4, 1e-4)])
def test_one_unit_over_time(failure, repair):
    chain, total, down = independent((failure, repair))[0], failure + repair, np.array([[0.0], [1.0]])
    times = np.array([0, 1e-9, 0.37, 24, 1e7, 1e20])
    assert expected_at(chain, times, down)[:, 0] == exactly(-failure / total * np.expm1(-total * times))
    assert cumulative_expectation(chain, 8760, down)[0] == exactly(
        failure / total * (8760 + math.expm1(-total * 8760) / total)
    )


@pytest.mark.parametrize("stages", [30, 400])
def test_erlang_stages_whose_generator_is_defective(stages):
    chain, last = birth_and_death([2.0] * stages, [0.0] * stages), np.arange(stages + 1) == stages
    times = np.array([0.3, 0.5, 0.8]) * stages
    assert expected_at(chain, times, 1.0 * last[:, None])[:, 0] == exactly(special.gammainc(stages, 2 * times), 1e-7)
    assert survival(chain, ~last, times) == exactly(special.gammaincc(stages, 2 * times), 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_uniformization_equals_the_matrix_exponential(seed, as_if_large):
    rates, times = random_rates(seed, 25), [0, 0.01, 3, 40, 900]
    chain, up, rewards = chain_of(rates), np.arange(25) < 24, np.random.default_rng(seed).random((25, 2))
    expected = [linalg.expm(generator(rates) * time)[0] @ rewards for time in times]
    assert expected_at(chain, times, rewards) == exactly(np.array(expected), 1e-8)
    unfailed = [linalg.expm(generator(rates)[:24, :24] * time)[0].sum() for time in times]
    assert survival(chain, up, times) == exactly(unfailed, 1e-7)
    for time in (3, 1e7):
        assert cumulative_expectation(chain, time, rewards) == exactly(
            dense.cumulative_probabilities(rates, chain.initial, rewards, time), 1e-8
        )


def test_a_stiff_chain_falls_back_to_full_matrices_or_says_that_it_cannot(monkeypatch):
    chain, _ = independent((1e-7, 2e-7), *[(50.0, 100.0 + place) for place in range(7)])
    slow_is_down = 1.0 * (np.arange(256) % 2)[:, None]
    assert expected_at(chain, [1e6], slow_is_down)[0, 0] == exactly(-math.expm1(-0.3) / 3)
    for limit in ("MAX_DENSE_STATES", "MAX_WORK"):
        monkeypatch.setattr(transient, limit, 100)
    with pytest.raises(NotSolved, match="too stiff"):
        expected_at(chain, [1e6], slow_is_down)


def test_a_large_stiff_chain_over_time_keeps_the_digits_of_rare_states():
    pairs = [(1e-5 * (1 + place), 300 / 3**place) for place in range(12)]
    chain, out = independent(*pairs)[0], (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    rewards, times = 1.0 * (out.sum(axis=1)[:, None] >= [1, 7]), np.array([0, 0.5, 400, 8760])
    down = np.array(
        [-failure / (failure + repair) * np.expm1(-(failure + repair) * times) for failure, repair in pairs]
    )
    expected = np.array([np.where(out, each, 1 - each).prod(axis=1) @ rewards for each in down.T])
    assert expected[-1, 1] < 1e-14
    assert expected_at(chain, times, rewards) == exactly(expected, 1e-6)
    failure, total = pairs[-1][0], sum(pairs[-1])
    downtime = failure / total * (8760 + math.expm1(-total * 8760) / total)
    assert cumulative_expectation(chain, 8760, 1.0 * out[:, -1:])[0] == exactly(downtime, 1e-7)
    assert survival(chain, out[:, -1] == 0, [400, 8760]) == exactly(np.exp(-failure * times[2:]), 1e-7)


def test_a_long_chain_whose_end_is_too_unlikely_for_a_float_has_no_mean_time():
    up = np.arange(1600, 0, -1)
    chain = birth_and_death(0.01 * up, 0.1 * up[::-1])
    assert mean_time_to(chain, np.arange(chain.size) == 1600) is None


def test_a_long_slow_chain_is_followed_by_jumps_before_it_is_squared(monkeypatch):
    monkeypatch.setattr(transient, "_projected_at", lambda *_: None)
    monkeypatch.delattr(dense, "transient_probabilities")
    chain = birth_and_death(np.full(799, 1.0), np.arange(1, 800) * 0.004)
    mean_state = expected_at(chain, [1000], np.arange(800.0)[:, None])
    assert mean_state[0, 0] == exactly(-250 * math.expm1(-4))
