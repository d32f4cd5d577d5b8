"""Compiled loops for large chains. Only they import numba, so a small model never waits for it."""

from __future__ import annotations

import math

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.compiled import compiled

FLOOR = 1e-280
"""Smaller probabilities are held at this, since arithmetic below the normal range of a float is very slow."""


@compiled
def sweep(starts: Ints, sources: Ints, rates: Floats, exits: Floats, probabilities: Floats, backward: bool) -> None:
    """One Gauss-Seidel pass in place, ending at state 0: each state takes the probability that balances its inflow."""
    size = len(exits)
    for turn in range(1, size + 1):
        state = size - turn if backward or turn == size else turn
        inflow = 0.0
        for entry in range(np.uint32(starts[state]), np.uint32(starts[state + 1])):
            inflow += rates[entry] * probabilities[np.uint32(sources[entry])]
        probabilities[state] = max(inflow / exits[state], FLOOR)


@compiled
def strongest_targets(starts: Ints, targets: Ints, rates: Floats) -> Ints:
    """Where each state most likely goes next."""
    best = np.empty(len(starts) - 1, np.int32)
    for state in range(len(best)):
        strongest = starts[state]
        for entry in range(starts[state], starts[state + 1]):
            if rates[entry] > rates[strongest]:
                strongest = entry
        best[state] = targets[strongest]
    return best


@compiled
def eliminate_in_band(band: Floats) -> None:
    """Fold each state into those before it without subtracting; `band[i, width + j - i]` is the rate from i to j."""
    size, width = band.shape[0], band.shape[1] // 2
    for state in range(size - 1, 0, -1):
        reach = min(width, state)
        onward, leaving = band[state, width - reach : width], 0.0
        for place in range(reach):
            leaving += onward[place]
        for gap in range(1, reach + 1):
            row = band[state - gap, width + gap - reach : width + gap + 1]
            share = row[reach] = row[reach] / leaving
            for place in range(reach):
                row[place] += share * onward[place]


@compiled
def substitute_in_band(band: Floats, logs: Floats) -> None:
    """The logarithms of the steady state from an eliminated band: along a long chain it may span any range."""
    width = band.shape[1] // 2
    for state in range(1, len(logs)):
        inflow = 0.0
        for gap in range(1, min(width, state) + 1):
            inflow += math.exp(logs[state - gap] - logs[state - 1]) * band[state - gap, width + gap]
        logs[state] = logs[state - 1] + math.log(inflow)
