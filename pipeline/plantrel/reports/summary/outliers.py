"""Which causes, or units, lose more than chance would give them if all were alike."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from plantrel.common.arrays import Bools, Floats

MIN_EVENTS = 3
TIMES_THE_MEDIAN = 1.5
_SHUFFLES = 200
_EXCEEDED_BY_CHANCE = 0.02
_SEED = 762


def find_outliers(groups: Sequence[Floats], exposures: Sequence[float] | None = None) -> Bools:
    """Find the groups whose losses stand out, by a Monte Carlo test on the largest of the groups.

    The events are dealt to the groups at random, many times. A group stands out if it has more events, or more loss
    without its largest event, than the highest of all the groups has in 98 % of the deals. One long outage may be bad
    luck, which is why the largest is left out. It must also have three events, and lose half as much again as the
    median group for its exposure.

    Args:
        groups: The loss of each event, for each group. A group may have none.
        exposures: The hours for which each group was observed. By default they are alike.

    Returns:
        Whether each group stands out. The only group does if it has three events.
    """
    counts = np.array([len(each) for each in groups])
    shares = np.ones(len(groups)) if exposures is None else np.array(exposures, float)
    shares /= shares.sum()
    rates = np.array([each.sum() for each in groups]) / shares
    candidates = counts >= MIN_EVENTS
    if len(groups) > 1:
        candidates &= rates > TIMES_THE_MEDIAN * np.quantile(rates, 0.5, method="lower")
    if len(groups) == 1 or not candidates.any():
        return candidates
    sizes = np.concatenate(groups)
    order = np.argsort(sizes, kind="stable")
    sizes, labels = sizes[order], np.repeat(np.arange(len(groups)), counts)[order]
    expected = np.outer([len(sizes), sizes.sum()], shares)

    def excess(dealt: NDArray[np.intp]) -> Floats:
        largest = np.zeros(len(groups))
        np.maximum.at(largest, dealt, sizes)
        found = np.bincount(dealt, minlength=len(groups)), np.bincount(dealt, sizes, len(groups)) - largest
        return np.asarray(np.array(found) - expected, float)

    random, edges = np.random.default_rng(_SEED), np.cumsum(shares)[:-1]
    # Most draws find their group in a table, which is several times as quick as a search.
    guide = np.searchsorted(edges, np.arange(steps := 16 * len(groups)) / steps)
    limit = np.append(edges, np.inf)[guide]

    def deal() -> NDArray[np.intp]:
        draws = random.random(len(sizes))
        cells = (draws * steps).astype(np.intp)
        dealt, past = guide[cells], np.flatnonzero(draws > limit[cells])
        dealt[past] = np.searchsorted(edges, draws[past])
        return dealt

    highest = [excess(deal()).max(axis=1) for _ in range(_SHUFFLES)]
    limits = np.quantile(highest, 1 - _EXCEEDED_BY_CHANCE, axis=0, method="higher")
    return np.asarray(candidates & (excess(labels) > limits[:, None] + 1e-9).any(axis=0))
