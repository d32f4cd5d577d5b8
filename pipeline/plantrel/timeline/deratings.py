"""What each of several deratings adds to the loss at one time."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from plantrel.common.errors import PlantrelError
from plantrel.timeline.axis import Integers, Pieces, is_new

MAX_OVERLAPS = 30_000_000


def derating_portions(
    placed: pl.DataFrame, deratings: Integers, pieces: Pieces, visible: NDArray[np.bool_]
) -> pl.DataFrame:
    """The `lost_share` and `lost_mw` that the derating at each `position` adds in each visible `piece`.

    `deratings` come in order of precedence. Losses add up, to the capacity at most, while a floor only raises
    the total to its own share. With C the running sum of the losses, the total after any record is therefore
    C plus the most by which a floor so far exceeded C. A dominant derating hides all that are not.
    """
    piece, position = _pair_pieces_with_deratings(deratings, pieces, visible)
    if placed["dominant"].any():
        is_dominant = placed["dominant"].to_numpy()[position]
        shown = is_dominant | ~np.isin(piece, piece[is_dominant])
        piece, position = piece[shown], position[shown]
    pairs = placed.select("share", "mw", "is_floor", "measured_mw")[position].with_columns(
        piece=piece, position=position
    )
    alone = is_new(piece) & np.roll(is_new(piece), -1)
    share, is_floor = pl.col("share").fill_null(0), pl.col("is_floor")
    losses = pl.when(is_floor).then(0).otherwise(share).cum_sum()
    total = (losses + pl.when(is_floor).then(share - losses).otherwise(0).clip(0).cum_max()).clip(0, 1)
    added = (total - total.shift(fill_value=0)).over("piece").clip(0)
    shared = pairs.filter(~alone).select(added).to_series()
    lost_share = pairs["share"].scatter(np.flatnonzero(~alone), shared)
    return (
        pairs.with_columns(lost_share=pl.when(pl.col("share").is_not_null()).then(lost_share))
        .with_columns(lost_mw=pl.coalesce(pl.col("lost_share") * pl.col("measured_mw"), "mw"))
        .filter((pl.col("lost_share") > 1e-12).fill_null(True))
        .select("piece", "position", "lost_share", "lost_mw")
    )


def _pair_pieces_with_deratings(
    deratings: Integers, pieces: Pieces, visible: NDArray[np.bool_]
) -> tuple[Integers, Integers]:
    """Each visible piece with each derating that covers it, by piece and then by precedence."""
    visible_before = np.concatenate([[0], np.cumsum(visible)])
    first = visible_before[pieces.first[deratings]]
    counts = visible_before[pieces.stop[deratings]] - first
    if counts.sum() > MAX_OVERLAPS + 4 * len(deratings):
        raise PlantrelError(
            f"Deratings overlap each other more than {MAX_OVERLAPS:,} times",
            rule="limit",
            remedy="Check that the unit column is mapped, and that the records have their ends.",
        )
    nth = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    by_piece = np.argsort(nth, kind="stable")
    return np.flatnonzero(visible)[nth[by_piece]], np.repeat(deratings, counts)[by_piece]
