"""Ushakov's operator for the sum of independent capacities.

Levels are kept as a sorted list while they are few and far apart, and on the grid of their greatest common divisor
once they fill it. Either way equal sums merge exactly.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import (
    QUANTA_PER_MW,
    CapacityDistribution,
    merge_levels,
    quanta,
    stack_distributions,
)

MAX_GRID_POINTS = 3_000_000
MAX_SCATTERED_LEVELS = 600_000
_MAX_ROUNDED_POINTS = 500_000
_SMALL_GRID_CELLS = 20_000
_SCATTER_COST = 16
_WORTH_COMPILING = 4e7


def convolve(parts: Sequence[CapacityDistribution]) -> CapacityDistribution:
    """Compute the distribution of a sum of independent capacities, by Ushakov's parallel operator.

    Args:
        parts: The capacities to add, all with the same layers and times.

    Returns:
        Their sum. Past the limits on levels, each part's loss of capacity is rounded, and `rounded_to_mw` says to what.
    """
    result = _exact_total(parts) or _rounded_total(parts)
    coarsest = max(result.rounded_to_mw, *(part.rounded_to_mw for part in parts))
    return replace(result, rounded_to_mw=coarsest) if coarsest else result


def max_levels(capacities_mw: Sequence[Floats]) -> int:
    """A bound on the levels in the sum of parts with these capacities by state."""
    parts = [sorted(set(quanta(each).tolist())) for each in capacities_mw]
    on_grid = sum(levels[-1] - levels[0] for levels in parts) // _common_step(parts) + 1
    kinds = Counter(map(tuple, parts))
    return min(on_grid, MAX_GRID_POINTS, math.prod(math.comb(n + len(each) - 1, n) for each, n in kinds.items()))


def _common_step(parts: Iterable[list[int]]) -> int:
    return math.gcd(*(level - levels[0] for levels in parts for level in levels)) or 1


def _exact_total(parts: Sequence[CapacityDistribution]) -> CapacityDistribution | None:
    spans = {part: _span(part) for part in set(parts)}
    parts, step = sorted(parts, key=spans.__getitem__), _common_step(part.levels.tolist() for part in spans)
    points = sum(spans[part] for part in parts) // step + 1
    small = points * parts[0].values.shape[1] <= _SMALL_GRID_CELLS
    result = parts[0]
    for done, part in enumerate(parts[1:], 1):
        if points <= MAX_GRID_POINTS and (small or _SCATTER_COST * len(result.levels) > _span(result) // step):
            return _on_grid([result, *parts[done:]], step)
        if len(result.levels) * len(part.levels) > MAX_SCATTERED_LEVELS:
            return _on_grid([result, *parts[done:]], step) if points <= MAX_GRID_POINTS else None
        result = _scattered_sum(result, part)
    return result.reached()


def _rounded_total(parts: Sequence[CapacityDistribution]) -> CapacityDistribution:
    """Losses are rounded, not capacities, so that the full output stays what it is."""
    step_mw = 10.0 ** math.ceil(math.log10(sum(map(_span, parts)) / QUANTA_PER_MW / _MAX_ROUNDED_POINTS))
    step = max(1, round(step_mw * QUANTA_PER_MW))
    tops = [part.levels[-1] for part in parts]
    rounded = [
        merge_levels(top - (top - part.levels + step // 2) // step * step, part.values)
        for top, part in zip(tops, parts, strict=True)
    ]
    return replace(_on_grid(rounded, step), rounded_to_mw=step_mw)


def _span(part: CapacityDistribution) -> int:
    return int(part.levels[-1] - part.levels[0])


def _scattered_sum(first: CapacityDistribution, second: CapacityDistribution) -> CapacityDistribution:
    levels, places = np.unique(np.add.outer(second.levels, first.levels), return_inverse=True)
    values = np.zeros((*first.values.shape[:2], len(levels)))
    for level, row in enumerate(places.reshape(len(second.levels), -1)):
        values[..., row] += stack_distributions(first.values, second.values[..., level : level + 1])
    return CapacityDistribution(levels, values)


def _on_grid(parts: Sequence[CapacityDistribution], step: int) -> CapacityDistribution:
    shifts = {part: ((part.levels - part.levels[0]) // step).tolist() for part in set(parts)}
    first, *others = parts
    layers, times, _ = first.values.shape
    values, width = np.zeros((layers, times, sum(shifts[part][-1] for part in parts) + 1)), shifts[first][-1] + 1
    values[..., shifts[first]] = first.values
    if values.size * sum(len(part.levels) for part in others) / 2 > _WORTH_COMPILING:
        from plantrel.models.lz.kernels import convolve_in_place

        convolve_in_place(values, width, [shifts[part] for part in others], [part.values for part in others])
    else:
        _convolve_in_place(values, width, others, shifts)
    lowest = sum(int(part.levels[0]) for part in parts)
    return CapacityDistribution(lowest + step * np.arange(values.shape[-1]), values).reached()


def _convolve_in_place(
    values: Floats, width: int, parts: Sequence[CapacityDistribution], shifts: Mapping[CapacityDistribution, list[int]]
) -> None:
    """Add the parts to `values[layer, time, point]`, of which the first `width` points are filled."""
    layers = len(values)
    # `stack_distributions` is linear in either side, so each level of a part acts on the layers as a small matrix.
    identity = np.eye(layers)[..., None, None]
    acting = {
        part: stack_distributions(identity, part.values[:, None]).transpose(3, 2, 0, 1).copy() for part in set(parts)
    }
    by_time, product = values.swapaxes(0, 1), np.matmul if layers > 1 else np.multiply
    for part in parts:
        terms = product(acting[part], by_time[..., :width])
        by_time[..., :width] = terms[0]
        for shift, term in zip(shifts[part][1:], terms[1:], strict=True):
            by_time[..., shift : shift + width] += term
        width += shifts[part][-1]
