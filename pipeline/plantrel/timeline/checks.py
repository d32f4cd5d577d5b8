"""Checks that compare a unit's records with each other: missing ends and suspicious overlaps."""

from __future__ import annotations

from datetime import UTC, datetime

import numpy as np
import polars as pl

from plantrel.schema.findings import FINDINGS, Rule
from plantrel.timeline.axis import HOUR, MINUTE, STRIDE, Integers, is_new, is_open
from plantrel.timeline.reconcile import place
from plantrel.timeline.sweep import IS_OUTAGE, Sweep

FORGOTTEN_END = Rule(
    "forgotten-end",
    "error",
    "The record has no end, but a later outage of the unit has begun and ended.",
    "It was quarantined. Give its end or its duration.",
)
STILL_OUT = Rule("still-out", "note", "The record has no end.", "It runs to the end of the window.")
OVERLAP = Rule(
    "overlap",
    "note",
    "The outage overlaps another of the same unit.",
    "The shared hours count once, for the one that began first; this one is kept as a contributing cause.",
)
SWALLOWS = Rule(
    "swallows-outages",
    "error",
    "The outage may have a wrong date, since three or more separate outages of the same unit lie inside it.",
    "It was counted as written. Check the year of its start and end.",
)
MANY_AT_ONCE = Rule(
    "many-outages-at-once",
    "warning",
    "The unit has many full outages at once, so it may be a whole plant.",
    "The shared hours count once. If these are different units, map the column that tells them apart.",
)
_MIN_CONCURRENT_OUTAGES = 4
_PLACE = ("file", "sheet", "line", "station", "unit")


def check_open_ends(rows: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """The `row` of each sized record whose end was forgotten, and a finding for every record with no end."""
    unended = rows.filter(pl.col("end").is_null())
    if unended.is_empty():
        return unended["row"], FINDINGS.empty()
    # An outage that is only booked has not ended, and says nothing of whether the unit came back.
    over = rows.lazy().filter(~pl.col("is_derating"), pl.col("end") <= datetime.now(UTC))
    latest = over.group_by("unit_number").agg(latest_start=pl.col("start").max()).collect()
    unended = unended.join(latest, on="unit_number", how="left", maintain_order="left")
    is_forgotten = ((pl.col("start") < pl.col("latest_start")) & ~pl.col("relisted")).fill_null(False)
    forgotten = unended.filter(is_forgotten)
    began = pl.col("start").dt.strftime("began %Y-%m-%d %H:%M UTC")
    findings = [FORGOTTEN_END.at_rows(forgotten, began), STILL_OUT.at_rows(unended.filter(~is_forgotten), began)]
    return forgotten["row"], FINDINGS.concat(findings)


def check_overlaps(sweep: Sweep, records: pl.DataFrame) -> pl.DataFrame:
    """Findings on outages that share hours. `records` are in the order of their `row`."""
    outages = np.flatnonzero(sweep.placed.select(IS_OUTAGE).to_series().to_numpy())
    starts, ends = (sweep.placed[edge].to_numpy()[outages] for edge in ("start", "end"))
    places = records.select(_PLACE)
    row = sweep.placed["row"].to_numpy()[outages]

    # Outages are in order of start, so one overlaps an earlier one if it starts before the furthest end so far.
    reach = np.maximum.accumulate(ends)
    holder = np.maximum.accumulate(np.where(is_new(reach), np.arange(len(reach)), 0))
    late = np.flatnonzero(starts[1:] < reach[:-1]) + 1
    over = holder[late - 1]
    shared_until = np.minimum(ends[late], ends[over])
    shared = np.where(is_open(shared_until), np.nan, (shared_until - starts[late]) / HOUR).round(2)
    overlapping = places[row[late]].with_columns(
        places[row[over]].select(other_file="file", other_line="line"), hours=pl.Series(shared, nan_to_null=True)
    )
    length = pl.format("{} h shared", "hours").fill_null("shared from its start")

    inside = ends[late] <= ends[over]
    swallower, count = _find_enclosing_outages(over[inside], starts[late][inside], ends[late][inside])
    crowded, depth = _find_concurrent_outages(starts, ends, late)
    return FINDINGS.concat(
        [
            OVERLAP.at_rows(overlapping, pl.format("{} with {}", length, place("other_"))),
            SWALLOWS.at_rows(places[row[swallower]].with_columns(count=count), pl.format("{} outages", "count")),
            MANY_AT_ONCE.at_rows(places[row[crowded]].with_columns(depth=depth), pl.format("{} at once", "depth")),
        ]
    )


def _find_enclosing_outages(holder: Integers, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """The outages that enclose three or more separate ones, and how many. `holder` gives each inner one's outer one."""
    separate = is_new(holder)
    separate[1:] |= starts[1:] > np.maximum.accumulate(ends)[:-1] + MINUTE
    holders, counts = np.unique(holder[separate], return_counts=True)
    return holders[counts >= 3], counts[counts >= 3]


def _find_concurrent_outages(starts: Integers, ends: Integers, late: Integers) -> tuple[Integers, Integers]:
    """For each unit with many concurrent outages, the outage that begins the peak, and the number at that peak."""
    depth = late + 1 - np.searchsorted(np.sort(ends, kind="stable"), starts[late], side="right")
    crowded, depth = late[depth >= _MIN_CONCURRENT_OUTAGES], depth[depth >= _MIN_CONCURRENT_OUTAGES]
    unit = starts[crowded] // STRIDE
    order = np.lexsort((-depth, unit))
    deepest = order[is_new(unit[order])]
    return crowded[deepest], depth[deepest]
