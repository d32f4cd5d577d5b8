"""Users' own reading of the store: SQL on the documented views, and Parquet files of them."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path

import duckdb
import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.schema.columns import INSTANT
from plantrel.store.atomic import replace_atomically
from plantrel.store.connection import Connection, expose
from plantrel.store.journal import read_journal
from plantrel.store.schema import VIEWS
from plantrel.store.snapshot import open_snapshot

_RUNS = pl.Schema({"started_at": INSTANT, "finished_at": INSTANT, "outcome": pl.String(), "detail": pl.String()})


def run_sql(workspace: Path, sql: str) -> pl.DataFrame:
    """The result of `sql` on the latest snapshot, which it cannot change."""
    with _with_runs(workspace) as con:
        try:
            result = con.sql(sql)
            return pl.DataFrame() if result is None else _as_frame(result)
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            remedy = f"The store is read-only here, and its views are {', '.join(VIEWS)} and runs."
            raise PlantrelError(str(error).partition("\n\nLINE")[0].strip(), rule="sql", remedy=remedy) from None


def export_parquet(workspace: Path, folder: Path) -> list[Path]:
    """Write each view as a Parquet file in `folder`. All come from one snapshot, so they agree."""
    paths = [folder / f"{view}.parquet" for view in (*VIEWS, "runs")]
    with _with_runs(workspace) as con:
        for path in paths:
            try:
                with replace_atomically(path) as draft:
                    con.table(path.stem).write_parquet(str(draft.absolute()), compression="zstd")
            except duckdb.IOException as error:
                remedy = "Check the folder's permissions and free space."
                raise PlantrelError(str(error), file=path, rule="export", remedy=remedy) from None
    return paths


def _with_runs(workspace: Path) -> Connection:
    con = open_snapshot(workspace)
    expose(con, "runs", pl.DataFrame([asdict(run) for run in read_journal(workspace).runs], schema=_RUNS))
    return con


def _as_frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Sums of integers and decimals become plain numbers, and types that JSON and CSV lack become text."""
    plain_types = ("int", "float", "double", "boolean", "varchar", "date", "timestamp")
    casts = {"hugeint": "BIGINT", "decimal": "DOUBLE", "interval": "VARCHAR"}
    columns = []
    for position, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), start=1):
        cast = casts.get(kind.id) or (kind if any(word in kind.id for word in plain_types) else "VARCHAR")
        # A join may give two columns one name.
        unique = f"{name}_{position}" if name in result.columns[: position - 1] else name
        quoted = unique.replace('"', '""')
        columns.append(f'#{position}::{cast} AS "{quoted}"')
    return pl.DataFrame(result.project(", ".join(columns)))
