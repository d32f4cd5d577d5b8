"""From a log as read to one that the timeline and the store can take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from plantrel.classify.records import classify_records
from plantrel.config.settings import Settings
from plantrel.schema.log import Log
from plantrel.schema.records import CLASSIFIED
from plantrel.timeline.identity import with_unit_ids


def prepare_log(
    log: Log,
    settings: Settings,
    workspace: Path | None,
    first_record_id: int = 0,
    taxonomies: Mapping[str, str] | None = None,
) -> Log:
    """`log` with a `unit_id` on its records, listings and performance, and its records numbered and classified."""
    records = classify_records(with_unit_ids(log.records, settings), settings, workspace, taxonomies)
    numbered = records.with_columns(record_id=pl.int_range(pl.len(), dtype=pl.Int64) + first_record_id)
    return replace(
        log,
        records=CLASSIFIED.conform(numbered),
        listings=with_unit_ids(log.listings, settings),
        performance=with_unit_ids(log.performance, settings),
    )
