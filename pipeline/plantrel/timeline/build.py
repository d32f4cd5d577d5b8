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
from plantrel.timeline.checks import check_open_ends, check_overlaps
from plantrel.timeline.daily_reports import close_unlisted_outages
from plantrel.timeline.file_order import in_listed_order
from plantrel.timeline.gads import fix_derating_sizes, with_extended_subtypes
from plantrel.timeline.plants import spread_plant_records
from plantrel.timeline.precedence import place_on_axis, sort_by_start
from plantrel.timeline.reconcile import STANDS, reconcile_records, with_status
from plantrel.timeline.sizes import with_sizes
from plantrel.timeline.sweep import build_deratings, build_spells, resolve_overlaps
from plantrel.timeline.units import unit_table

_RECORDS_PER_PART = 150_000
_HOURS_PER_MONTH = 730


@dataclass(frozen=True)
class Timeline:
    units: pl.DataFrame
    """Every unit named in the records, the listings or the settings."""
    records: pl.DataFrame
    """The records given, with their final `status`, and the `end` that a later daily report gave them."""
    spells: pl.DataFrame
    deratings: pl.DataFrame
    findings: pl.DataFrame


def build_timeline(records: pl.DataFrame, listings: pl.DataFrame, settings: Settings) -> Timeline:
    """Reconcile the records, size them, and resolve their overlaps.

    Nothing depends on a window. Units can be built apart, unless they share a message, a daily report or a plant.

    Args:
        records: Classified records (`CLASSIFIED`), of any status.
        listings: Units that the files name apart from their records (`LISTINGS`), with their `unit_id`.
        settings: Supplies capacities and the units that no file names.
    """
    listed, of_reconciling = reconcile_records(in_listed_order(records))
    listed, of_daily_reports = _close_delisted(listed, listings)
    standing = listed.filter(STANDS & (pl.col("type") != "no_effect"))
    units, of_capacity = with_capacity(unit_table(listed, listings, settings), standing, settings)
    if units.height > MAX_UNITS:
        remedy = "Check which column was read as the unit."
        raise PlantrelError(f"There are over {MAX_UNITS:,} units", value=units.height, rule="limit", remedy=remedy)

    standing, units, of_plants = spread_plant_records(standing, units, settings)
    rows, of_sizes = with_sizes(standing, units, settings)
    forgotten, of_open_ends = check_open_ends(rows)
    listed = with_status(listed, forgotten, "quarantined")
    has_effect = (pl.col("share") > 0).fill_null(True) & ~pl.col("row").is_in(forgotten.implode())
    spells, deratings, of_overlaps = _resolve_in_parts(
        place_on_axis(with_extended_subtypes(rows)).filter(has_effect), listed, units["unit_id"]
    )
    findings = [of_reconciling, of_daily_reports, of_capacity, of_plants, of_sizes, of_open_ends, of_overlaps]
    return Timeline(
        _count_continued_once(units, spells),
        listed.select(records.columns),
        spells,
        deratings,
        FINDINGS.concat(findings),
    )


def _count_continued_once(units: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """One outage that a log lists day by day must not pass for a high rate of records.

    A stretch counts once, and once more for each month that it lasts, since a monthly report lists it again.
    """
    weight = 1 + (pl.col("stretch_hours").fill_null(0) // _HOURS_PER_MONTH).cast(pl.Int64)
    stretches = spells.lazy().filter("begins").group_by("unit_id").agg(stretches=weight.sum()).collect()
    counted = units.join(stretches, on="unit_id", how="left", maintain_order="left")
    return counted.with_columns(record_count=pl.min_horizontal("record_count", "stretches")).drop("stretches")


def _resolve_in_parts(placed: pl.DataFrame, records: pl.DataFrame, unit_ids: pl.Series) -> list[pl.DataFrame]:
    """Spells, deratings and overlap findings, built in batches of whole units to fit the cache and run in parallel."""

    def sweep_part(part: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
        sweep = resolve_overlaps(fix_derating_sizes(sort_by_start(part)))
        return build_spells(sweep, unit_ids), build_deratings(sweep, unit_ids), check_overlaps(sweep, records)

    count = placed.height // _RECORDS_PER_PART + 1
    numbered = placed.with_columns(part=pl.col("start") // STRIDE * count // max(len(unit_ids), 1))
    parts = numbered.partition_by("part", as_dict=True, include_key=False)
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        results = pool.map(sweep_part, [parts[key] for key in sorted(parts)] or [placed])
    return [pl.concat(frames) for frames in zip(*results, strict=True)]


def _close_delisted(records: pl.DataFrame, listings: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not records["relisted"].any():
        return records, FINDINGS.empty()
    ended, findings = close_unlisted_outages(records.filter(STANDS), listings)
    return pl.concat([ended.select(records.columns), records.filter(~STANDS)]).sort("row"), findings
