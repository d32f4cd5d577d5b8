"""Opening DuckDB, and passing frames in and out of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection


def connect(path: Path | str = ":memory:", read_only: bool = False) -> Connection:
    """A connection that works in UTC and never fetches an extension."""
    offline: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    con = duckdb.connect(str(path), read_only=read_only, config=offline)
    con.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false; SET python_enable_replacements = false")
    return con


@dataclass(frozen=True)
class _Stream:
    """A frame as a bare Arrow stream. Given the frame itself, DuckDB would lose 0.1 s loading pyarrow."""

    frame: pl.DataFrame

    def __arrow_c_schema__(self) -> object:
        """Spares DuckDB asking for the stream, which copies a frame of several chunks, only to see its types."""
        return self.frame.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def expose(con: Connection, name: str, frame: pl.DataFrame) -> None:
    """Let this connection's queries read `frame` as `name`, without a copy."""
    con.register(name, _Stream(frame))


def query(
    con: Connection, sql: str, parameters: Mapping[str, Any] | None = None, **frames: pl.DataFrame
) -> pl.DataFrame:
    """The result of `sql`, which may read each of `frames` by its name."""
    for name, frame in frames.items():
        expose(con, name, frame)
    try:
        return pl.DataFrame(con.sql(sql, params=parameters))
    finally:
        for name in frames:
            con.unregister(name)
