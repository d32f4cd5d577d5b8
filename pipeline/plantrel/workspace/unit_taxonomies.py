"""Each unit's taxonomy from all the files in the store, since one file alone may not show what kind of unit it is."""

from __future__ import annotations

import polars as pl

from plantrel.classify.unit_types import TELLING_PATTERN, choose_taxonomies
from plantrel.config.settings import Settings
from plantrel.store.connection import Connection, query
from plantrel.store.rows import distinct, unit_id_frame

# Only the causes that can be evidence are fetched, which keeps the frame small. Four characters may be a code.
_EVIDENCE = f"""
    SELECT DISTINCT unit_id, station, unit, unit_type, file, type_text, cause_code, taxonomy, version_id,
        CASE WHEN strlen(cause) = 4 OR regexp_matches(cause, '{TELLING_PATTERN}', 'i') THEN cause END AS cause
    FROM kept.read_records WHERE unit_id IN (FROM wanted)"""
# Whether a file's codes are NERC's is judged on all of them, those of other stations too.
_CODES_OF_FILES = """
    SELECT DISTINCT file, type_text, cause_code, CASE WHEN strlen(cause) = 4 THEN cause END AS cause
    FROM kept.read_records
    WHERE version_id IN (FROM wanted) AND unit_id NOT NULL AND (cause_code NOT NULL OR strlen(cause) = 4)"""


def review_taxonomies(con: Connection, settings: Settings, changed_units: set[str]) -> tuple[dict[str, str], set[int]]:
    """The taxonomy of each unit in the stations that changed, and the file versions that were classified by another."""
    if settings.taxonomy or not changed_units:
        return {}, set()
    units = distinct(con, "SELECT DISTINCT unit_id FROM kept.read_records")
    stations = {unit.partition("/")[0] for unit in changed_units}
    neighbours = {unit for unit in units if unit.partition("/")[0] in stations}
    chosen, versions = _review(con, settings, neighbours)
    # A file that is read again may hold other stations too, whose units must keep their taxonomies.
    return _review(con, settings, units) if versions and neighbours != units else (chosen, versions)


def _review(con: Connection, settings: Settings, units: set[str]) -> tuple[dict[str, str], set[int]]:
    evidence = query(con, _EVIDENCE, wanted=unit_id_frame(units))
    codes = query(con, _CODES_OF_FILES, wanted=evidence.select("version_id").unique())
    chosen = choose_taxonomies(pl.concat([evidence, codes], how="diagonal"), settings)
    misclassified = evidence.filter(pl.col("taxonomy") != pl.col("unit_id").replace(chosen))
    return chosen, set(misclassified["version_id"])
