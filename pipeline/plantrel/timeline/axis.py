"""All units' time on one integer axis, so that a single sort or scan serves every unit at once.

Each unit has a stretch of its own, far from its neighbours': a point is unit number × STRIDE + milliseconds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from plantrel.schema.columns import INSTANT

Integers = NDArray[np.int64]

MINUTE = 60_000
HOUR = 3_600_000
STRIDE = 2**45
MAX_UNITS = 250_000
_ORIGIN_MS = -(2**43)  # the year 1691
_OPEN = STRIDE - 2**40  # the year 2771: no end yet


def point(time: str) -> pl.Expr:
    """The place on the axis of a time column; a null is an open end."""
    offset = (pl.col(time).dt.epoch("ms") - _ORIGIN_MS).clip(0, _OPEN).fill_null(_OPEN)
    return pl.col("unit_number").cast(pl.Int64) * STRIDE + offset


def time_at(points: Integers) -> pl.Series:
    offset = points & (STRIDE - 1)
    return pl.Series((offset + _ORIGIN_MS) * 1000).cast(INSTANT).scatter(np.flatnonzero(offset == _OPEN), None)


def is_open(points: Integers) -> NDArray[np.bool_]:
    return np.asarray(points & (STRIDE - 1) == _OPEN)


@dataclass(frozen=True)
class Pieces:
    """The axis cut at every start and end. Record i covers the pieces from `first[i]` up to `stop[i]`."""

    edges: Integers
    first: Integers
    stop: Integers

    @classmethod
    def cut(cls, starts: Integers, ends: Integers) -> Pieces:
        # Both halves are nearly in order already, which the stable sort exploits.
        points = np.sort(np.concatenate([starts, ends]), kind="stable")
        edges = points[is_new(points)]
        return cls(edges, np.searchsorted(edges, starts), np.searchsorted(edges, ends))

    def lowest_cover(self, records: Integers, ranks: Integers, none: int) -> Integers:
        """For each piece, the lowest rank among the `records` that cover it.

        Any range is two overlapping blocks whose length is a power of two. Ranks are written on those blocks and
        handed down from long blocks to short ones, so the cost does not depend on how deeply records overlap.
        """
        first, stop = self.first[records], self.stop[records]
        powers = np.frexp(stop - first)[1] - 1
        lowest = np.full(len(self.edges), none, dtype=np.int32)
        for power in range(powers.max(initial=0), -1, -1):
            length = 1 << power
            lowest[length:] = np.minimum(lowest[length:], lowest[:-length])
            chosen = np.flatnonzero(powers == power)
            written = ranks[chosen].astype(np.int32)
            np.minimum.at(lowest, first[chosen], written)
            np.minimum.at(lowest, stop[chosen] - length, written)
        return lowest.astype(np.int64)


def is_new(values: NDArray[np.generic]) -> NDArray[np.bool_]:
    """Where a value differs from the one before it."""
    new = np.ones(len(values), dtype=bool)
    new[1:] = values[1:] != values[:-1]
    return new
