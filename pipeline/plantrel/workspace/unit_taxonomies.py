"""Each unit's taxonomy from all the files in the store, since one file alone may not show what kind of unit it is."""

from __future__ import annotations

import polars as pl

from plantrel.classify.unit_types import TELLING_PATTERN, choose_taxonomies
from plantrel.config.settings import Settings
from plantrel.store.connection import Connection, query
from plantrel.store.rows import unit_id_frame

# Only the causes that can be evidence are fetched, which keeps the frame small. Four characters may be a code.
_EVIDENCE = f"""
    SELECT DISTINCT * REPLACE (
        CASE WHEN length(cause) = 4 OR regexp_matches(cause, '{TELLING_PATTERN}', 'i') THEN cause END AS cause
    )
    FROM (
        SELECT DISTINCT unit_id, station, unit, unit_type, file, type_text, cause, cause_code, taxonomy, version_id
        FROM kept.read_records
        WHERE split_part(unit_id, '/', 1) IN (SELECT split_part(unit_id, '/', 1) FROM changed)
    )"""


def review_taxonomies(con: Connection, settings: Settings, changed_units: set[str]) -> tuple[dict[str, str], set[int]]:
    """The taxonomy of each unit in the stations that changed, and the file versions that were classified by another."""
    if settings.taxonomy or not changed_units:
        return {}, set()
    evidence = query(con, _EVIDENCE, changed=unit_id_frame(changed_units))
    chosen = choose_taxonomies(evidence, settings)
    misclassified = evidence.filter(pl.col("taxonomy") != pl.col("unit_id").replace(chosen))
    return chosen, set(misclassified["version_id"])
