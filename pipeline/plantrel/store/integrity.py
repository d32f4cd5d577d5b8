"""Checking that the store can be read in full, and that each original is there with its hash."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import duckdb

from plantrel.store.connection import Connection, connect
from plantrel.store.originals import compressed_path, expired_originals, has_its_hash, original_path
from plantrel.store.places import STORE


@dataclass(frozen=True)
class Verification:
    store_opens: bool
    records: int = 0
    corrections: int = 0
    originals: int = 0
    """How many have their hash."""
    problems: tuple[str, ...] = ()


def verify_store(workspace: Path) -> Verification:
    """It reads a store of any format, so a backup can come before an upgrade. Hold the writer's lock."""
    if not (workspace / STORE).exists():
        return Verification(False, problems=("There is no store. `plantrel run` makes it, or restores a deleted one.",))
    try:
        with connect(workspace / STORE, read_only=True) as con:
            rows = _read_every_table(con)
            versions = con.execute("SELECT sha256, min(file), bool_and(state = 'replaced') FROM files GROUP BY 1")
            contents = sorted(versions.fetchall(), key=lambda row: row[1])
    except duckdb.Error as error:
        return Verification(False, problems=(f"The store cannot be read: {str(error).splitlines()[0]}",))
    expired, problems, intact = expired_originals(workspace), [], 0
    for sha256, file, is_replaced in contents:
        paths = [
            path for path in (original_path(workspace, sha256), compressed_path(workspace, sha256)) if path.exists()
        ]
        if paths and has_its_hash(paths[0]):
            intact += 1
        elif paths or not (is_replaced and sha256 in expired):
            problems.append(f"The original of {file} ({sha256[:12]}) {'has been altered' if paths else 'is missing'}.")
    return Verification(True, rows["read_records"], rows["corrections"], intact, tuple(problems))


def _read_every_table(con: Connection) -> dict[str, int]:
    """Each table's rows. Reading every value makes DuckDB check the checksum of every block."""
    tables = con.execute("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'kept'").fetchall()
    sql = 'SELECT count(*), max(hash(COLUMNS(*))) FROM kept."{}"'
    return {name: con.execute(sql.format(name)).fetchall()[0][0] for (name,) in tables}
