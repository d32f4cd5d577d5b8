"""The steps from classified records to a timeline, in order."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import Settings
from plantrel.schema.findings import FINDINGS
from plantrel.timeline.axis import MAX_UNITS, STRIDE
from plantrel.timeline.capacity import with_capacity
from plantrel.timeline.checks import open_ends, overlaps
from plantrel.timeline.daily_reports import close_unlisted_outages
from plantrel.timeline.identity import unit_table
from plantrel.timeline.precedence import by_beginning, on_axis
from plantrel.timeline.reconcile import STANDS, in_listed_order, reconcile_records, with_status
from plantrel.timeline.sizes import with_sizes
from plantrel.timeline.sweep import deratings_of, resolve_overlaps, spells_of

_RECORDS_PER_PART = 150_000


@dataclass(frozen=True)
class Timeline:
    units: pl.DataFrame
    """Those of the records and listings given, and all those in the settings."""
    records: pl.DataFrame
    """The records given, with their final `status`, and the `end` that a later daily report gave them."""
    spells: pl.DataFrame
    deratings: pl.DataFrame
    findings: pl.DataFrame


def build_timeline(records: pl.DataFrame, listings: pl.DataFrame, settings: Settings) -> Timeline:
    """No unit depends on another or on a window, so any subset of units can be built alone."""
    listed, of_reconciling = reconcile_records(in_listed_order(records))
    listed, of_daily_reports = _with_delisted_ended(listed, listings)
    standing = listed.filter(STANDS & (pl.col("type") != "no_effect"))
    units, of_capacity = with_capacity(unit_table(listed, listings, settings), standing, settings)
    if units.height > MAX_UNITS:
        remedy = "Check which column was read as the unit."
        raise PlantrelError(f"There are over {MAX_UNITS:,} units", value=units.height, rule="limit", remedy=remedy)

    rows, of_sizes = with_sizes(standing, units, settings)
    forgotten, of_open_ends = open_ends(rows)
    listed = with_status(listed, forgotten, "quarantined")
    has_effect = (pl.col("share") > 0).fill_null(True) & ~pl.col("row").is_in(forgotten.implode())
    spells, deratings, of_overlaps = _swept_in_parts(on_axis(rows).filter(has_effect), listed, units["unit_id"])
    findings = [of_reconciling, of_daily_reports, of_capacity, of_sizes, of_open_ends, of_overlaps]
    return Timeline(units, listed.select(records.columns), spells, deratings, FINDINGS.concat(findings))


def _swept_in_parts(placed: pl.DataFrame, records: pl.DataFrame, unit_ids: pl.Series) -> list[pl.DataFrame]:
    """The spells, deratings and overlaps. Parts of whole units fit the processor's cache, and share out its cores."""

    def sweep_part(part: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
        sweep = resolve_overlaps(by_beginning(part))
        return spells_of(sweep, unit_ids), deratings_of(sweep, unit_ids), overlaps(sweep, records)

    count = placed.height // _RECORDS_PER_PART + 1
    numbered = placed.with_columns(part=pl.col("start") // STRIDE * count // max(len(unit_ids), 1))
    parts = numbered.partition_by("part", as_dict=True, include_key=False)
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        results = pool.map(sweep_part, [parts[key] for key in sorted(parts)] or [placed])
    return [pl.concat(frames) for frames in zip(*results, strict=True)]


def _with_delisted_ended(records: pl.DataFrame, listings: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not records["relisted"].any():
        return records, FINDINGS.empty()
    ended, findings = close_unlisted_outages(records.filter(STANDS), listings)
    return pl.concat([ended.select(records.columns), records.filter(~STANDS)]).sort("row"), findings
