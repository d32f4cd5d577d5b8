"""The versions of each file, and the rows that the loaded ones brought."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass

import polars as pl

from plantrel.schema.log import Log
from plantrel.schema.operations import FileVersion
from plantrel.store.connection import Connection, query
from plantrel.store.questions import question_rows
from plantrel.store.rows import distinct, get_fact, insert, set_fact


@dataclass(frozen=True)
class Version(FileVersion):
    recipe: str | None = None
    """The cache key of the settings, rules and code with which it was last read."""
    was_loaded: bool = False
    quarantined: int = 0
    dropped: int = 0
    """How many of the previous version's records it lacks."""
    stations: tuple[str, ...] = ()


def file_versions(con: Connection) -> list[Version]:
    """Every version that ever arrived, the oldest first."""
    rows = query(con, "FROM kept.file_versions ORDER BY version_id").to_dicts()
    return [Version(stations=tuple(row.pop("stations")), **row) for row in rows]


def save_versions(con: Connection, versions: Iterable[Version]) -> None:
    rows = [asdict(version) | {"stations": list(version.stations)} for version in versions]
    if rows:
        frame = pl.DataFrame(rows, schema=query(con, "FROM kept.file_versions LIMIT 0").schema)
        query(con, "DELETE FROM kept.file_versions WHERE version_id IN (SELECT version_id FROM saved)", saved=frame)
        insert(con, "file_versions", frame)


def add_rows(con: Connection, version_id: int, log: Log) -> set[str]:
    """Store a prepared log whose record ids start at 0, and give the units that it mentions."""
    # An id is never used twice, so one that a person noted cannot come to mean another record.
    first_id = int(get_fact(con, "next_record_id") or 1)
    set_fact(con, "next_record_id", str(first_id + log.records.height))
    tables = {
        "read_records": log.records.with_columns(pl.col("record_id") + first_id),
        "listings": log.listings,
        "performance": log.performance,
        "findings": log.findings,
        "questions": question_rows(log.questions),
    }
    for table, frame in tables.items():
        insert(con, table, frame.with_columns(version_id=pl.lit(version_id)))
    return {*log.records["unit_id"].drop_nulls().unique(), *log.listings["unit_id"].unique()}


def remove_rows(con: Connection, version_id: int) -> set[str]:
    """Take out what a version brought, and give the units that it mentioned."""
    its = f"WHERE version_id = {version_id:d}"
    units = distinct(con, f"SELECT unit_id FROM kept.read_records {its} UNION SELECT unit_id FROM kept.listings {its}")
    for table in ("read_records", "listings", "performance", "findings", "questions"):
        con.execute(f"DELETE FROM kept.{table} {its}")
    return units


def records_lacking(con: Connection, version_id: int, records: pl.DataFrame) -> int:
    """How many of a version's records have no successor among `records`: none with their start, or their row."""
    sql = f"""SELECT count(*) FROM kept.read_records
              ANTI JOIN successors AS by_start USING (unit_id, start) ANTI JOIN successors AS by_row USING (raw)
              WHERE version_id = {version_id:d} AND start IS NOT NULL"""
    return int(query(con, sql, successors=records.select("unit_id", "start", "raw")).item())


def refused_parts(con: Connection) -> dict[tuple[int, str], str]:
    """Why sheets or archive members of loaded files were refused, by the file's version and the part's name."""
    sql = """SELECT version_id, concat_ws(' / ', file, sheet) AS part, value FROM kept.findings
             WHERE rule = 'refused' AND version_id IS NOT NULL ORDER BY part"""
    return {(version_id, part): why for version_id, part, why in con.execute(sql).fetchall()}
