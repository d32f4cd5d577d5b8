"""Integrals of curves that are sums of exponentials with very different time constants."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.markov.limits import NotSolved

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def integral(curves: Callable[[Floats], Floats], shortest_time: float, end: float) -> Floats:
    """From 0 to `end` of each column of `curves(times)`, none of which changes much within `shortest_time`.

    Gauss-Legendre on panels that double in length, split further until two results agree. All the times of a pass go
    to the chain solvers in one call, which scipy's integrators cannot do.
    """
    octaves = math.ceil(math.log2(max(end / shortest_time, 1))) + 1
    previous = None
    for panels in (1, 2, 4, 8, 16, 32, 64):
        edges = np.append(0, end * 2.0 ** np.linspace(-octaves, 0, octaves * panels + 1))
        halves = np.diff(edges)[:, None] / 2
        total: Floats = (halves * _WEIGHTS).ravel() @ curves((edges[:-1, None] + halves * (1 + _NODES)).ravel())
        if previous is not None and np.allclose(total, previous, rtol=1e-8, atol=1e-290):
            return total
        previous = total
    raise NotSolved("The integral over time did not converge", rule="not-converged", remedy="Use `--method simulate`.")
