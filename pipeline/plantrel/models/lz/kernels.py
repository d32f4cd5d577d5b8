"""The compiled convolution for large stations and many times. One time's grid stays in the processor's cache."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.compiled import compiled

_NEGLIGIBLE = 1e-280
"""The ends of the grid are dropped below this, since arithmetic below the normal range of a float is very slow."""


def convolve_in_place(values: Floats, width: int, shifts: Sequence[list[int]], parts: Sequence[Floats]) -> None:
    """Add the parts to `values[layer, time, point]`, of which the first `width` points are filled."""
    starts = np.cumsum([0, *map(len, shifts)])
    arguments = values, width, starts, np.concatenate(shifts), np.concatenate(parts, axis=-1)
    threads = min(os.cpu_count() or 1, values.shape[1])
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda first: _convolve(*arguments, first, threads), range(threads)))


# Plain loops throughout: assigning to slices would take numba ten times as long to compile.


@compiled
def _convolve(values: Floats, width: int, starts: Ints, shifts: Ints, parts: Floats, first: int, every: int) -> None:
    layers, times, points = values.shape
    old, new = np.empty((layers, points)), np.empty((layers, points))
    for time in range(first, times, every):
        low, high = 0, width
        for layer in range(layers):
            _set_scaled(old[layer, :width], values[layer, time, :width], 1.0)
        for part in range(len(starts) - 1):
            reach = shifts[starts[part + 1] - 1]
            for layer in range(layers):
                _set_scaled(new[layer, low : high + reach], old[layer, low:high], parts[0, time, starts[part]])
                for level in range(starts[part], starts[part + 1]):
                    into = new[layer, low + shifts[level] : high + shifts[level]]
                    if level > starts[part]:
                        _add_scaled(into, old[layer, low:high], parts[0, time, level])
                    if layer:
                        _add_scaled(into, old[0, low:high], parts[layer, time, level])
            old, new = new, old
            low, high = _trim(old, low, high + reach)
        for layer in range(layers):
            _set_scaled(values[layer, time, :low], old[layer, :0], 0.0)
            _set_scaled(values[layer, time, low:], old[layer, low:high], 1.0)


@compiled
def _set_scaled(into: Floats, terms: Floats, factor: float) -> None:
    """The rest of `into` becomes 0."""
    for point in range(len(terms)):
        into[point] = factor * terms[point]
    rest = into[len(terms) :]
    for point in range(len(rest)):
        rest[point] = 0.0


@compiled
def _add_scaled(into: Floats, terms: Floats, factor: float) -> None:
    for point in range(len(terms)):
        into[point] += factor * terms[point]


@compiled
def _trim(grid: Floats, low: int, high: int) -> tuple[int, int]:
    """The flows count too, since a level may have a flow into it before it has any probability."""
    flows = min(len(grid) - 1, 1)
    while high - low > 1 and grid[0, low] + abs(grid[flows, low]) < _NEGLIGIBLE:
        low += 1
    while high - low > 1 and grid[0, high - 1] + abs(grid[flows, high - 1]) < _NEGLIGIBLE:
        high -= 1
    return low, high
