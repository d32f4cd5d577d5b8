"""Least squares within bounds, for a few dozen unknowns.

scipy's solvers take one point at a time, and importing them takes longer than a whole fit. Here all the points of a
Jacobian are evaluated in one call.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from plantrel.common.arrays import Floats

_NUDGE = 1e-7
_MAX_STEPS = 60
_MAX_DAMPING = 1e6


def least_squares(
    residuals: Callable[[Floats], Floats], point: Floats, bounds: tuple[Floats, Floats], enough: float
) -> Floats:
    """Levenberg-Marquardt from `point`, until no residual is above `enough` or progress stalls.

    `residuals` takes points in rows, and gives a row for each.
    """
    point, damping, costs = np.clip(point, *bounds), 1e-2, []
    for _ in range(_MAX_STEPS):
        values = residuals(np.vstack([point + _NUDGE * np.eye(len(point)), point]))
        here, slopes = values[-1], (values[:-1] - values[-1]).T / _NUDGE
        costs.append(here @ here)
        if np.abs(here).max() < enough or (len(costs) > 4 and costs[-1] > 0.93 * costs[-5]):
            break
        while damping < _MAX_DAMPING:
            trial = _step(point, here, slopes, damping, bounds)
            if np.square(residuals(trial[None])).sum() < costs[-1]:
                point, damping = trial, max(damping / 5, 1e-10)
                break
            damping *= 4
        else:
            break
    return point


def _step(point: Floats, here: Floats, slopes: Floats, damping: float, bounds: tuple[Floats, Floats]) -> Floats:
    """A damped Gauss-Newton step. An unknown that would pass its bound is held there, and the rest are solved again."""
    gradient = slopes.T @ here
    free = ~((point <= bounds[0]) & (gradient > 0) | (point >= bounds[1]) & (gradient < 0))
    step = np.zeros(len(point))
    while True:
        stacked = np.vstack([slopes[:, free], np.sqrt(damping) * np.eye(free.sum())])
        wanted = np.concatenate([here + slopes[:, ~free] @ step[~free], np.zeros(free.sum())])
        step[free] = -np.linalg.lstsq(stacked, wanted)[0]
        trial: Floats = np.clip(point + step, *bounds)
        held = free & (trial != point + step)
        if not held.any():
            return trial
        step[held], free = (trial - point)[held], free & ~held
