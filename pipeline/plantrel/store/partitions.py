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


def deal_out(con: Connection, rows: str, batches: Sequence[Sequence[str]], folder: Path) -> None:
    """Write the result of the query `rows` to files in `folder`, by the batch that each row's `unit_id` is in."""
    wanted = pl.DataFrame({"unit_id": [*map(list, batches)]}).with_row_index("batch").explode("unit_id")
    # By default DuckDB gathers so many rows before it writes that each costs more the more batches there are.
    con.execute("SET partitioned_write_flush_threshold = 10000")
    options = "FORMAT parquet, COMPRESSION lz4, PARTITION_BY batch"
    query(con, f"COPY (FROM ({rows}) JOIN wanted USING (unit_id)) TO {literal(folder)} ({options})", wanted=wanted)


def read_batch(folder: Path, number: int) -> list[pl.DataFrame]:
    """A batch with no rows has no parts."""
    files = sorted((folder / f"batch={number}").glob("*"))
    return [pl.read_parquet(file, glob=False, hive_partitioning=False) for file in files]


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
                    parts = read_batch(folder / table, number)
                    expose(cursor, table, pl.concat(parts or [query(con, f"FROM {table} LIMIT 0")]))
                yield cursor

    def _deal(self, con: Connection, batches: tuple[tuple[str, ...], ...]) -> Path:
        if batches not in self._folders:
            # Beside DuckDB's own spill and named after it, so that what a killed run leaves is cleared with that.
            spill = Path(query(con, "SELECT current_setting('temp_directory')").item())
            folder = Path(tempfile.mkdtemp(prefix=spill.name, dir=spill.parent))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            for table, rows in _TABLES.items():
                deal_out(con, rows, batches, folder / table)
            self._folders[batches] = folder
        return self._folders[batches]
