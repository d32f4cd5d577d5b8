"""The simulator and the exact solvers share no rules in code, so their agreement on random models tests both."""

import numpy as np
import pytest

from plantrel.models.simulate.simulation import simulate
from plantrel.models.solve import solve
from plantrel.models.specs.kinds import spec_from
from tests.models.simulate.models import scores


def random_duration(random, low, high, stages=(1, 1, 2)):
    mean, count = float(random.uniform(low, high)), int(random.choice(stages))
    return {"mean": mean} if count == 1 else {"distribution": "erlang", "mean": mean, "stages": count}


def random_pair(random):
    return {"failure": random_duration(random, 8, 30, (1, 1, 1, 2)), "repair": random_duration(random, 1, 5)}


def random_chain(random):
    size = int(random.integers(3, 7))
    pairs = [(state, (state + 1) % size) for state in range(size)]
    pairs += [random.choice(size, 2, replace=False) for _ in range(size)]
    moves = [{"from": f"s{a}", "to": f"s{b}", "rate": float(random.uniform(0.05, 1))} for a, b in pairs]
    up = [f"s{state}" for state in random.choice(size, size - 2, replace=False)]
    return {"kind": "chain", "transitions": moves, "up": up, "initial": f"s{random.integers(size)}"}


def random_unit(random, name):
    form, capacity = random.integers(4), float(random.choice([6.8, 10, 13.6]))
    if form == 0:
        rates = random.uniform(0.02, 0.08, (3, 3)) + np.tril(random.uniform(0, 0.4, (3, 3)))
        start = {"initial_mw": 3.4} if random.random() < 0.3 else {}
        return {"name": name, "levels_mw": [capacity, 3.4, 0.0], "rates": rates.tolist(), **start}
    if form == 1:
        causes = [{"name": f"c{left}", "remaining_mw": left, **random_pair(random)} for left in (0.0, 3.4)]
        return {"name": name, "capacity_mw": capacity, "causes": causes}
    return {"name": name, "capacity_mw": capacity, "count": int(form - 1), **random_pair(random)}


def random_station(random):
    model = {"kind": "station", "units": [random_unit(random, name) for name in "abc"]}
    model |= {"required_units": 2} if random.random() < 0.4 else {"demand_mw": 17.0}
    if random.random() < 0.5:
        model["repair_crews"] = int(random.integers(1, 3))
    if random.random() < 0.4:
        model["limits"] = [{"name": "transformer", "members": ["a", "b"], "capacity_mw": 15.0, **random_pair(random)}]
    if random.random() < 0.4:
        model["common_causes"] = [{"name": "flood", "members": ["b", "c"], **random_pair(random)}]
    if random.random() < 0.3:
        ageing = {"doubling_time": 10.0, "power": float(random.choice([0.5, 2]))}
        model["units"][2] = {"name": "c", "capacity_mw": 10.0, "ageing": ageing}
        model["units"][2] |= {"failure": {"mean": 20.0}, "repair": {"mean": 2.0}}
    return model | {
        "load_mw": random.choice([0, 6.8, 12.5, 17, 20.4], 30).tolist(),
        "time_unit": str(random.choice(["hour", "day"])),
    }


def random_spares(random):
    def mode(in_place):
        failure = random_duration(random, 40, 90, (1, 1, 1, 1, 2))
        return {"failure": failure, "repair": random_duration(random, 2, 8), "in_place": in_place}

    units = int(random.integers(1, 4))
    modes = [mode(False), *([mode(bool(random.integers(2)))] if random.random() < 0.6 else [])]
    for each in modes if units > 1 else []:
        each["failure"] = random_duration(random, 30, 60, (1,))
    model = {
        "kind": "spares",
        "units": units,
        "components_per_unit": int(random.integers(2, 4)),
        "output_by_failed": [1.0, 0.75, 0.0] if random.random() < 0.7 else [200.0, 0.0],
        "spares": [0, 1, 2, "unlimited"][random.integers(4)],
        "installation": random_duration(random, 0.5, 2, (1, 2) if units == 1 else (1,)),
        "repair_during_installation": bool(random.integers(2)),
        "failure_modes": modes,
    }
    if random.random() < 0.6:
        model["repair_crews"] = int(random.integers(1, 3))
    if random.random() < 0.5:
        model["priority"] = [{"missing": 1, "installing": 0}]
    return model


def random_structure(random, members):
    structure = str(random.choice(["series", "parallel", "standby", "k-of-n"]))
    block = {"structure": structure, "members": members}
    if structure == "k-of-n":
        block["required"] = max(1, len(members) - 1)
    if random.random() < 0.5:
        block["restoration"] = random_duration(random, 2, 6)
        if structure != "series":
            block["coverage"] = float(random.choice([1, 0.8]))
    if random.random() < 0.3:
        block["bulk_repair"] = random_duration(random, 2, 6)
    return block


def random_blocks(random):
    blocks = {name: random_pair(random) for name in "ab"}
    blocks["inner"] = random_structure(random, ["a", "b", "b"][: random.integers(2, 4)])
    blocks["top"] = random_structure(random, random.permutation(["inner", "a"]).tolist())
    if random.random() < 0.2:
        blocks["top"] = {"structure": "bridge", "members": ["a", "b", "b", "a", "inner"]}
    return {"kind": "blocks", "system": "top", "blocks": blocks}


MAKERS = {"chain": random_chain, "station": random_station, "spares": random_spares, "blocks": random_blocks}


def random_scores(kind, seed, histories=20_000):
    simulation = {"seed": seed, "histories": histories, "sampling": ["auto", "stratified"][seed % 2]}
    asked = {"times": [0.0, 6.0, 2.5], "mission_time": [15.0, 4.0][seed % 3 == 0], "simulation": simulation}
    spec = spec_from(MAKERS[kind](np.random.default_rng(seed)) | asked)
    return scores(simulate(spec), solve(spec))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", MAKERS)
def test_a_random_model_agrees_with_its_exact_solution(kind, seed):
    found = random_scores(kind, seed)
    assert len(found) >= 8
    assert {path: score for path, score in found.items() if abs(score) > 4.5} == {}
