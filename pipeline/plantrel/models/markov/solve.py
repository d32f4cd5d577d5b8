"""Solve a model of kind `chain`."""

from __future__ import annotations

import numpy as np

from plantrel.models.markov.analysis import chain_result
from plantrel.models.markov.chain import chain_from
from plantrel.models.markov.limits import check_size
from plantrel.models.result import Result
from plantrel.models.specs.chain import ChainSpec


def solve_chain(spec: ChainSpec) -> Result:
    names = spec.states
    check_size(len(names), len(spec.transitions))
    place = {name: index for index, name in enumerate(names)}
    sources = [place[move.source] for move in spec.transitions]
    targets = [place[move.target] for move in spec.transitions]
    rates = [move.rate for move in spec.transitions]
    up = np.zeros(len(names), bool)
    up[[place[name] for name in spec.up]] = True
    return chain_result(chain_from(len(names), sources, targets, rates, place[spec.initial_state], names), up, spec)
