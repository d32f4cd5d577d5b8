"""Resolve overlapping records into spells that never overlap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from plantrel.schema.spells import DERATINGS, SPELL_KIND, SPELLS
from plantrel.timeline.axis import HOUR, MINUTE, STRIDE, Integers, Pieces, is_new, is_open, time_at
from plantrel.timeline.deratings import derating_portions
from plantrel.timeline.precedence import precedence_order

IS_OUTAGE = ~pl.col("is_derating") & pl.col("type").is_in(["forced", "scheduled", "untyped"])
_KINDS = SPELL_KIND.categories.to_list()


@dataclass(frozen=True)
class Sweep:
    """`placed` records and the owner of each piece of time: a position in `placed`, or -1 for none."""

    placed: pl.DataFrame
    pieces: Pieces
    owner: Integers
    portions: pl.DataFrame


def resolve_overlaps(placed: pl.DataFrame) -> Sweep:
    """Give each piece of time to one record: inactive time first, then outages, then reserve."""
    pieces = Pieces.cut(placed["start"].to_numpy(), placed["end"].to_numpy())
    claims = precedence_order(placed, pieces)
    # Inactive time hides everything, and an outage hides reserve and deratings.
    layer = pl.when(pl.col("is_derating")).then(3).when(IS_OUTAGE).then(1).when(pl.col("type") == "inactive").then(0)
    layers = placed.select(layer.otherwise(2).cast(pl.Int8)).to_series().to_numpy()[claims]
    inactive, outages, reserve, deratings = (claims[layers == each] for each in range(4))
    whole = np.concatenate([inactive, outages, reserve])
    rank = pieces.lowest_cover(whole, np.arange(len(whole)), none=len(whole))
    visible = rank >= len(inactive) + len(outages)
    return Sweep(placed, pieces, np.append(whole, -1)[rank], derating_portions(placed, deratings, pieces, visible))


def build_deratings(sweep: Sweep, unit_ids: pl.Series) -> pl.DataFrame:
    piece = sweep.portions["piece"].to_numpy()
    starts = sweep.pieces.edges[piece]
    # Only reserve can own derated time, and pumping and condensing are the kinds of it that have a subtype.
    is_reserve_shutdown = sweep.placed["subtype"].is_null().to_numpy()
    rows = sweep.placed.select("type", "subtype", "state", "component", "record_id")[sweep.portions["position"]]
    return DERATINGS.conform(
        rows.with_columns(
            sweep.portions.select("lost_share", "lost_mw"),
            unit_id=unit_ids.gather(starts // STRIDE),
            start=time_at(starts),
            end=time_at(sweep.pieces.edges[piece + 1]),
            in_reserve=np.append(is_reserve_shutdown, False)[sweep.owner[piece]],
        )
    )


def build_spells(sweep: Sweep, unit_ids: pl.Series) -> pl.DataFrame:
    derated = _loss_by_piece(sweep.portions)
    derated_pieces = derated["piece"].to_numpy()
    owner = sweep.owner.copy()
    owner[derated_pieces] = np.where(owner[derated_pieces] < 0, derated["position"], owner[derated_pieces])
    # Neighbouring pieces of one owner are one spell, unless their losses may differ.
    cut = is_new(owner)
    cut[derated_pieces] = cut[derated_pieces + 1] = True
    cuts = np.flatnonzero(cut)
    owned = np.flatnonzero(owner[cuts] >= 0)
    first, stop = cuts[owned], cuts[owned + 1]
    starts, ends = sweep.pieces.edges[first], sweep.pieces.edges[stop]

    rows = sweep.placed.select(
        "record_id", "type", "subtype", "state", "component", "is_derating", capacity_mw="measured_mw"
    )
    rows = rows[owner[first]].with_columns(
        kind=pl.when("is_derating")
        .then(pl.lit("derated", SPELL_KIND))
        .otherwise(pl.col("type").cast(SPELL_KIND, strict=False)),
        lost_share=pl.when(IS_OUTAGE).then(1.0).otherwise(0.0),
        lost_mw=pl.when(IS_OUTAGE).then("capacity_mw").otherwise(0.0),
    )
    with_loss = np.searchsorted(first, derated_pieces)
    return SPELLS.conform(
        rows.with_columns(
            *(rows[name].scatter(with_loss, derated[name]) for name in ("lost_share", "lost_mw")),
            **_mark_stretches(rows, starts, ends),
            unit_id=unit_ids.gather(starts // STRIDE),
            start=time_at(starts),
            end=time_at(ends),
        )
    )


def _loss_by_piece(parts: pl.DataFrame) -> pl.DataFrame:
    """The first derating of each piece and the sum of all; a sum with an unknown part is unknown."""
    firsts = np.flatnonzero(is_new(parts["piece"].to_numpy()))
    sums = {name: np.add.reduceat(parts[name].to_numpy(), firsts) for name in ("lost_share", "lost_mw")}
    return parts[firsts].with_columns(**sums).fill_nan(None).with_columns(pl.col("lost_share").clip(0, 1))


def _mark_stretches(rows: pl.DataFrame, starts: Integers, ends: Integers) -> dict[str, pl.Series]:
    """Spells of one kind at most a minute apart are one stretch. A forced stretch is a failure, with one state."""
    kinds = rows["kind"].to_physical().to_numpy()
    begins, finishes = np.ones((2, rows.height), dtype=bool)
    stretch_end, length = np.empty((2, rows.height), dtype=np.int64)
    state_from = np.arange(rows.height)
    for kind, name in enumerate(_KINDS):
        at = np.flatnonzero(kinds == kind)
        begins[at[1:]] = finishes[at[:-1]] = starts[at[1:]] - ends[at[:-1]] > MINUTE
        firsts = np.flatnonzero(begins[at])
        stretch = np.cumsum(begins[at]) - 1
        stretch_end[at] = ends[at[finishes[at]]][stretch]
        length[at] = np.add.reduceat(ends[at] - starts[at], firsts)[stretch]
        if name == "forced":
            state_from[at] = at[firsts][stretch]

    stopped = np.flatnonzero(kinds != _KINDS.index("derated"))
    enters_service = np.zeros(rows.height, dtype=bool)
    enters_service[stopped] = ~is_open(ends[stopped])
    enters_service[stopped[:-1]] &= starts[stopped[1:]] - ends[stopped[:-1]] > MINUTE
    has_cause = rows["kind"].is_in(["forced", "derated"])
    return {
        "state": rows["state"].gather(state_from).zip_with(has_cause, rows["kind"].cast(pl.Categorical)),
        "component": rows["component"].gather(state_from),
        "begins": pl.Series(begins),
        "ends": pl.Series(finishes & ~is_open(ends)),
        "stretch_end": time_at(stretch_end),
        "stretch_hours": pl.Series(np.where(is_open(stretch_end), np.nan, length / HOUR), nan_to_null=True),
        "enters_service": pl.Series(enters_service),
    }
