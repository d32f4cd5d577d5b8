"""The order of precedence among overlapping records."""

from __future__ import annotations

import numpy as np
import polars as pl

from plantrel.timeline.axis import MINUTE, STRIDE, Integers, Pieces, point
from plantrel.timeline.reconcile import SIZE_COLUMNS

_SAME_EVENT = ("type", *SIZE_COLUMNS, "cause", "cause_code")
_NEEDED = ("row", "record_id", "type", "subtype", "measured_mw", "share", "mw", "is_floor", "is_derating")


def place_on_axis(rows: pl.DataFrame) -> pl.DataFrame:
    """The sized records with times as axis points. Records with the same `event` hash may continue each other."""
    placed = rows.lazy().select(
        *_NEEDED,
        "is_gads",
        "dominant",
        pl.col("state", "component").cast(pl.Categorical),
        start=point("start"),
        end=point("end"),
        event=pl.struct(_SAME_EVENT).hash(),
    )
    return placed.collect()


def sort_by_start(placed: pl.DataFrame) -> pl.DataFrame:
    """Sort by start, then forced before other types, then as listed. Records of no length are dropped."""
    starts, ends = placed["start"].to_numpy(), placed["end"].to_numpy()
    keys = 2 * starts.astype(np.uint64) + (placed["type"] != "forced").to_numpy()
    # Logs mostly run in order of time, so a quick radix sort by unit leaves the full sort little to do.
    order = np.argsort((starts // STRIDE).astype(np.uint16), kind="stable")
    order = order[np.argsort(keys[order], kind="stable")]
    return placed[order[(starts < ends)[order]]]


def precedence_order(placed: pl.DataFrame, pieces: Pieces) -> Integers:
    """Positions in `placed`, highest precedence first. A record that continues another inherits its precedence."""
    return np.argsort(_find_chain_heads(placed, pieces), kind="stable")


def _find_chain_heads(placed: pl.DataFrame, pieces: Pieces) -> Integers:
    """For each record, the position of the first record in the chain of continuations that leads to it."""
    head = np.arange(placed.height)
    starts = placed["start"].to_numpy()
    low = np.searchsorted(pieces.edges, starts - MINUTE)
    high = np.searchsorted(pieces.edges, starts + MINUTE, side="right")
    # Most starts have no other edge within a minute and no end on their own, and need no closer look.
    is_end = np.zeros(len(pieces.edges), dtype=bool)
    is_end[pieces.stop] = True
    followers = np.flatnonzero((high - low > 1) | is_end[pieces.first])
    near = np.cumsum(
        np.bincount(low[followers], minlength=len(is_end) + 1) - np.bincount(high[followers], minlength=len(is_end) + 1)
    )
    leaders = np.flatnonzero(near[pieces.stop] > 0)
    if not len(leaders):
        return head

    events = placed["event"].gather(np.concatenate([followers, leaders])).rank("dense").to_numpy().astype(np.int64)
    follower_base, leader_base = np.split(events * (len(pieces.edges) + 1), [len(followers)])
    leader_keys = leader_base + pieces.stop[leaders]
    by_end = np.argsort(leader_keys)
    leaders, leader_keys = leaders[by_end], leader_keys[by_end]
    ranges = np.searchsorted(leader_keys, follower_base[:, None] + np.column_stack([low, high])[followers])
    found = np.flatnonzero(ranges[:, 0] < ranges[:, 1])
    found = found[np.argsort(ranges[found, 0])]
    followers, bounds = followers[found], ranges[found].ravel()
    while len(followers):
        # Taking the head of one's head doubles the length of chain covered in each round.
        earliest = head[np.minimum.reduceat(np.append(head[leaders], 0), bounds)[::2]]
        if (earliest >= head[followers]).all():
            break
        head[followers] = np.minimum(head[followers], earliest)
    return head
