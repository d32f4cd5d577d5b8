"""Who runs the batches, and how many there are, changes nothing but the time."""

import pickle
import threading
import tracemalloc

import numba
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.models.simulate import compiling
from plantrel.models.simulate.simulation import simulate
from plantrel.models.specs.kinds import spec_from
from tests.models.simulate.models import assert_within_errors, station, two_pumps, unit


def elsewhere_and_backwards(function, items):
    """A map that sends its work as a cluster would, and does it in the wrong order."""
    results = [pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(item))) for item in list(items)[::-1]]
    return pickle.loads(pickle.dumps(results[::-1]))


@pytest.mark.parametrize("effort", [{"histories": 60_000}, {"relative_error": 0.005}])
def test_one_seed_gives_one_result(effort, monkeypatch):
    spec = two_pumps(mission_time=8760.0, load_mw=[1.0, 2.0] * 500, simulation={"seed": 7, **effort})
    batches = []

    def counting(function, items):
        batches.extend(items)
        return elsewhere_and_backwards(function, items)

    expected = simulate(spec, map_batches=counting).as_tree()
    assert len(batches) > 4
    for threads in ("1", "5"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        assert simulate(spec).as_tree() == expected


def test_another_seed_gives_another_result():
    first, second = (simulate(two_pumps(simulation={"seed": seed, "histories": 100})) for seed in (1, 2))
    assert first.steady.lolp != second.steady.lolp


def test_memory_does_not_grow_with_the_histories():
    def peak_bytes(histories):
        spec = two_pumps(mission_time=100.0, simulation={"histories": histories})
        tracemalloc.start()
        simulate(spec, map_batches=map, long_run=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    simulate(two_pumps(mission_time=100.0, simulation={"histories": 2}), long_run=False)
    assert peak_bytes(2_000_000) < 1.5 * peak_bytes(200_000)


def test_progress_rises_to_the_whole():
    shares = []
    spec = two_pumps(mission_time=8760.0, simulation={"histories": 100_000})
    simulate(spec, progress=lambda doing, done: shares.append(done), long_run=False)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1], len(shares) > 4) == (0, 1, True)


def test_ctrl_c_ends_a_run_of_days_and_leaves_no_thread(monkeypatch):
    monkeypatch.setattr("plantrel.models.simulate.batches._BATCH_EVENTS", (100_000, 100_000))

    def interrupt(doing, done):
        if done:
            raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        simulate(two_pumps(mission_time=8760.0, simulation={"histories": 10**11}), progress=interrupt)
    assert threading.active_count() == threads


def test_a_history_without_end_is_refused():
    with pytest.raises(PlantrelError, match="One history takes more than 50,000,000 events"):
        simulate(station(unit(1, 1), mission_time=1e15))


def test_a_model_with_too_many_clocks_is_refused_before_it_is_built():
    blocks = {"0": {"failure": {"rate": 1.0}}}
    blocks |= {str(depth): {"structure": "parallel", "members": [str(depth - 1)] * 2} for depth in range(1, 40)}
    with pytest.raises(PlantrelError, match="past the simulator's limit"):
        simulate(spec_from({"kind": "blocks", "system": "39", "blocks": blocks}))


def test_a_chain_with_two_ends_reaches_each_by_its_chance():
    moves = [{"from": "new", "to": "sound", "rate": 3.0}, {"from": "new", "to": "scrapped", "rate": 1.0}]
    result = simulate(spec_from({"kind": "chain", "transitions": moves, "up": ["new", "sound"]}))
    assert_within_errors(result.steady.lolp, result.standard_error.steady.lolp, 0.25)
    assert result.mttf is None


def test_a_station_in_which_nothing_happens_ends_at_once():
    result = simulate(station({"capacity_mw": 5.0, "causes": []}, mission_time=10.0))
    assert (result.mission.downtime, result.standard_error.mission.downtime, result.steady.lolp) == (0, 0, 0)


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    def total(pair):
        return pair[0] + pair[1]

    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert compiling.kernel(total, tuple, frozenset(["SHAPES"]))((1, 2)) == 3


def test_kernels_without_the_unused_features_give_the_same_digits(monkeypatch):
    fixed = unit(200, {"distribution": "fixed", "mean": 30.0})
    stepped = {"levels_mw": [2.0, 1.0, 0.0], "rates": [[0, 0.01, 0.002], [0.1, 0, 0.01], [0.05, 0, 0]]}
    spec = station(fixed, stepped, demand_mw=2.0, mission_time=100.0, simulation={"histories": 2000})
    asked = set()

    def without_unused(loop, parts_type, unused):
        asked.add(unused)
        return compiling._compiled(loop, parts_type, unused)

    monkeypatch.setattr(compiling, "_soonest_ready", without_unused)
    lean = simulate(spec).as_tree()
    monkeypatch.setattr(compiling, "_soonest_ready", lambda loop, kind, _: compiling._compiled(loop, kind, frozenset()))
    assert simulate(spec).as_tree() == lean
    assert asked == {frozenset(["COUPLING", "SHAPES"])}
