"""Where NERC GADS counts differently: the size of overlapping deratings, and extensions of scheduled outages."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.timeline.axis import MINUTE, is_new

_MAX_CONCURRENT_DERATINGS = 200


def _has_code(pattern: str, records: pl.DataFrame) -> pl.Expr:
    """Whether the type as written has one of these codes, as in `D1` or `Forced derating (D1)`."""
    written = records["type_text"].drop_nulls().unique()
    return pl.col("type_text").is_in(written.filter(written.str.contains(pattern)).implode()).fill_null(False)


def is_gads_derating(records: pl.DataFrame) -> pl.Expr:
    """Whether a record follows GADS, as its code or a column that only GADS has shows."""
    coded = _has_code(r"^(?i:D[1-4MPE]|PD)$|^(?:D[1-4MPE]|PD)\b|\((?:D[1-4MPE]|PD)\)$", records)
    return coded | pl.col("dependable_mw").is_not_null() | pl.col("dominant").fill_null(False)


def with_extended_subtypes(rows: pl.DataFrame) -> pl.DataFrame:
    """Make each scheduled extension (SE, DE) planned or maintenance, like the last scheduled event before it."""
    is_extension = _has_code(r"^(?i:[SD]E)$|^[SD]E\b|\([SD]E\)$", rows) & (pl.col("type") == "scheduled")
    if not rows.select(is_extension.any()).item():
        return rows
    own = pl.when((pl.col("type") == "scheduled") & ~is_extension).then(pl.col("subtype").fill_null("planned"))
    extended = own.forward_fill().over("unit_number", "is_derating", order_by="start")
    return rows.with_columns(subtype=pl.when(is_extension).then(pl.coalesce(extended, "subtype")).otherwise("subtype"))


@dataclass(frozen=True, slots=True)
class _Derating:
    end: int
    event: int
    share: float
    is_floor: bool
    dominant: bool


def fix_derating_sizes(placed: pl.DataFrame) -> pl.DataFrame:
    """Turn each GADS derating's available capacity into a size that it keeps until it ends.

    The size is what was available as it began, less its own net available capacity, and sizes then add up. A dominant
    derating is measured from the dependable capacity instead. Source: NERC, GADS Data Reporting Instructions,
    Appendix G, known at second hand.

    Args:
        placed: Sized records on the axis, in order of start. A derating's `share` is measured from the dependable
            capacity, as if it were alone.

    Returns:
        `placed`, with `share` and `is_floor` changed where GADS deratings overlap.
    """
    deratings = np.flatnonzero(
        placed.select(pl.col("is_gads") & pl.col("is_derating") & pl.col("share").is_not_null()).to_series().to_numpy()
    )
    if not placed["is_floor"].gather(deratings).any():
        return placed
    starts, ends = (placed[edge].to_numpy()[deratings] for edge in ("start", "end"))
    # Most deratings touch no other, and need no walk through time.
    cluster = np.cumsum(np.append(True, starts[1:] > np.maximum.accumulate(ends)[:-1] + MINUTE))
    touching = deratings[~(is_new(cluster) & np.roll(is_new(cluster), -1))]
    rows = placed.select("start", "end", "event", "share", "is_floor", "dominant")[touching]
    sized = _walk(rows)
    return placed.with_columns(
        placed["share"].clone().scatter(touching, pl.Series([each.share for each in sized], dtype=pl.Float64)),
        placed["is_floor"].clone().scatter(touching, pl.Series([each.is_floor for each in sized], dtype=pl.Boolean)),
    )


def _walk(rows: pl.DataFrame) -> list[_Derating]:
    sized: list[_Derating] = []
    recent: list[_Derating] = []
    for start, end, event, share, is_floor, dominant in rows.iter_rows():
        recent = [each for each in recent if each.end >= start - MINUTE]
        if len(recent) > _MAX_CONCURRENT_DERATINGS:
            remedy = "Check that the unit column is mapped, and that the records have their ends."
            problem = f"A unit has over {_MAX_CONCURRENT_DERATINGS} GADS deratings at once"
            raise PlantrelError(problem, rule="limit", remedy=remedy)
        continued = next((each for each in recent if each.event == event and each.end <= start + MINUTE), None)
        if continued:
            derating = _Derating(end, event, continued.share, continued.is_floor, dominant)
            recent[recent.index(continued)] = derating
        else:
            # One that leaves more than was available has no size of its own, and stays a level that holds.
            added = share - _lost_share([each for each in recent if each.end > start + MINUTE])
            is_fixed = is_floor and not dominant and added > -1e-12
            derating = _Derating(end, event, max(added, 0) if is_fixed else share, is_floor and not is_fixed, dominant)
            recent.append(derating)
        sized.append(derating)
    return sized


def _lost_share(active: list[_Derating]) -> float:
    lost = 0.0
    for each in [each for each in active if each.dominant] or active:
        lost = max(lost, each.share) if each.is_floor else lost + each.share
    return lost
