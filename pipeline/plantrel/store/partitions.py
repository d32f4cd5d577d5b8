"""The store's long tables dealt out by batch of units, in one pass. A pass for each batch would be quadratic."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from plantrel.store.connection import Connection, expose, query
from plantrel.store.rows import literal

# A record's text as written is long, and is shown only where the record was not accepted.
_TABLES = {
    "records": "SELECT * REPLACE (CASE WHEN status <> 'accepted' THEN raw END AS raw) FROM records",
    "spells": "FROM spells",
    "deratings": "FROM deratings",
}


class Partitions:
    """Holds each deal in temporary files, for as long as it lives. It serves one unchanging store."""

    def __init__(self) -> None:
        self._folders: dict[tuple[tuple[str, ...], ...], Path] = {}

    def connections(self, con: Connection, batches: Sequence[Sequence[str]]) -> Iterator[Connection]:
        """For each batch of `unit_id`s, a connection whose records, spells and deratings include those units'."""
        if len(batches) == 1:
            yield con
            return
        folder = self._deal(con, tuple(map(tuple, batches)))
        for number in range(len(batches)):
            with con.cursor() as cursor:
                for table in _TABLES:
                    files = sorted((folder / table / f"batch={number}").glob("*"))
                    parts = [pl.read_parquet(file, glob=False, hive_partitioning=False) for file in files]
                    expose(cursor, table, pl.concat(parts or [query(con, f"FROM {table} LIMIT 0")]))
                yield cursor

    def _deal(self, con: Connection, batches: tuple[tuple[str, ...], ...]) -> Path:
        if batches not in self._folders:
            # Beside DuckDB's own spill and named after it, so that what a killed run leaves is cleared with that.
            spill = Path(query(con, "SELECT current_setting('temp_directory')").item())
            folder = Path(tempfile.mkdtemp(prefix=spill.name, dir=spill.parent))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            wanted = pl.DataFrame({"unit_id": [*map(list, batches)]}).with_row_index("batch").explode("unit_id")
            for table, rows in _TABLES.items():
                sql = f"FROM ({rows}) JOIN wanted USING (unit_id)"
                options = "FORMAT parquet, COMPRESSION lz4, PARTITION_BY batch"
                query(con, f"COPY ({sql}) TO {literal(folder / table)} ({options})", wanted=wanted)
            self._folders[batches] = folder
        return self._folders[batches]
