"""The store's tables and views. Tables are in the schema `kept` and may change with the format; views are for users."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.schema.columns import INSTANT, Table
from plantrel.schema.findings import FINDINGS
from plantrel.schema.records import CLASSIFIED, LISTINGS, PERFORMANCE
from plantrel.schema.spells import DERATINGS, SPELLS, UNITS
from plantrel.store.connection import Connection

VIEWS = (
    "units",
    "records",
    "spells",
    "deratings",
    "performance",
    "findings",
    "files",
    "corrections",
    "reported",
    "questions",
)

# Each contract's table, with the columns that the store adds to it.
_CONTRACT_TABLES: dict[str, tuple[Table, tuple[str, ...]]] = {
    "read_records": (CLASSIFIED, ("version_id BIGINT",)),
    "corrected_records": (CLASSIFIED, ()),
    "listings": (LISTINGS, ("unit_id VARCHAR", "version_id BIGINT")),
    "performance": (PERFORMANCE, ("unit_id VARCHAR", "version_id BIGINT")),
    # A reader's finding has a version, the timeline's a unit, and a correction's neither.
    "findings": (FINDINGS, ("unit_id VARCHAR", "version_id BIGINT")),
    "units": (UNITS, ("rebuild_at TIMESTAMPTZ",)),
    "spells": (SPELLS, ("digest UBIGINT",)),
    "deratings": (DERATINGS, ()),
}
_SQL_TYPES = ((INSTANT, "TIMESTAMPTZ"), (pl.Int64, "BIGINT"), (pl.Float64, "DOUBLE"), (pl.Boolean, "BOOLEAN"))


def create_schema(con: Connection) -> None:
    con.execute("CREATE SCHEMA kept")
    for name, (table, added) in _CONTRACT_TABLES.items():
        columns = [f'"{column.name}" {_sql_type(column.dtype)}' for column in table.columns]
        con.execute(f"CREATE TABLE kept.{name} ({', '.join([*columns, *added])})")
    con.execute(read_sql("store", "tables"))
    create_views(con)


def create_views(con: Connection) -> None:
    con.execute(read_sql("store", "views"))


def _sql_type(dtype: pl.DataType | type[pl.DataType]) -> str:
    if isinstance(dtype, pl.Enum) or dtype == pl.String:
        return "VARCHAR"
    return next(name for known, name in _SQL_TYPES if dtype == known)
