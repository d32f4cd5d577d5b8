"""Slow, plain chains to check the lumped ones against: one Python tuple for each state."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest

from plantrel.models.markov.chain import chain_from
from plantrel.models.markov.limits import TooLarge


def explored(initial, moves, max_states=1200):
    """The states and the chain, from (state, chance) pairs and a function from a state to (state, rate) pairs."""
    start = defaultdict(float)
    for state, chance in initial:
        start[state] += chance
    states = list(start)
    places, edges = {state: place for place, state in enumerate(states)}, [(0, 0, 0.0)]
    for source, state in enumerate(states):
        for target, rate in moves(state):
            if rate and target not in places:
                places[target] = len(states)
                states.append(target)
            if rate:
                edges.append((source, places[target], rate))
        if len(states) > max_states:
            raise TooLarge("too many states for a quick test")
    chances = np.array([start.get(state, 0.0) for state in states])
    return states, chain_from(len(states), *zip(*edges, strict=True), initial=chances)


def starts(time):
    return [(stage, chance) for stage, chance in enumerate(time.start) if chance]


def steps(time, stage):
    return [(onward, rate) for onward, rate in enumerate(time.rates[stage]) if rate]


def combinations(choices):
    """Every way of taking one (item, chance) pair from each list, with its chance."""
    return [(tuple(item for item, _ in way), math.prod(chance for _, chance in way)) for way in product(*choices)]


def changed(items, place, item):
    return (*items[:place], item, *items[place + 1 :])


def random_duration(rng, mean, plain_share=0.7):
    """Exponential, Erlang, or a wide gamma, whose two stages can both be entered first."""
    mean *= rng.uniform(0.5, 2)
    if rng.random() < plain_share:
        return {"mean": mean}
    erlang, gamma = {"distribution": "erlang", "stages": 2}, {"distribution": "gamma", "sd": 1.2 * mean}
    return {"mean": mean, **rng.choice([erlang, gamma])}


def assert_same_figures(result, expected):
    assert _numbers(result) == pytest.approx(_numbers(expected), rel=1e-7, abs=1e-20)


def _numbers(result):
    tree = result.as_tree()
    tables = {key: [tree.get(key, {})] for key in ("steady", "mission")}
    tables |= {key: tree.get(key, []) for key in ("transient", "capacity_levels")}
    tables["top"] = [{key: tree[key] for key in ("mttf", "incapability_factor")}]
    return {
        (table, place, key): value
        for table, rows in tables.items()
        for place, row in enumerate(rows)
        for key, value in row.items()
        if value is not None
    }
