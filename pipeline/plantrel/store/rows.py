"""Helpers for reading and writing the store's tables."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from plantrel.store.connection import Connection, query


def unit_id_frame(values: Iterable[str]) -> pl.DataFrame:
    """A frame for `IN (FROM name)`."""
    return pl.DataFrame({"value": list(values)}, schema={"value": pl.String})


def literal(path: Path) -> str:
    """A path for the statements that take no parameters."""
    return "'{}'".format(str(path).replace("'", "''"))


def insert(con: Connection, table: str, frame: pl.DataFrame) -> None:
    if frame.height:
        lent = frame.clone()
        query(con, f"INSERT INTO kept.{table} BY NAME FROM new_rows", new_rows=lent)
        # DuckDB holds on to a frame until the transaction ends, which would keep a whole load in memory.
        for column in lent.columns:
            lent.drop_in_place(column)


def distinct(con: Connection, sql: str) -> set[str]:
    """The values of a query of one text column, but for null."""
    return {value for (value,) in con.execute(sql).fetchall() if value is not None}


def get_fact(con: Connection, name: str) -> str | None:
    facts: dict[str, str] = dict(con.execute("SELECT name, value FROM kept.facts").fetchall())
    return facts.get(name)


def set_fact(con: Connection, name: str, value: str) -> None:
    row = pl.DataFrame({"name": [name], "value": [value]})
    query(con, "DELETE FROM kept.facts WHERE name IN (SELECT name FROM fact)", fact=row)
    insert(con, "facts", row)
