"""The store's format, and the steps that bring an older store up to it.

To change the format: change the schema, add a step here, and add a store of the new format to the tests.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.store.connection import Connection, connect
from plantrel.store.rows import get_fact, set_fact
from plantrel.store.schema import create_schema, create_views


def _add_missing_tables_and_columns(con: Connection) -> None:
    """New columns start empty. The next load fills them, since new code has every file read again."""
    sql = """SELECT table_name, column_name, data_type FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
             WHERE schema_name = 'kept' ORDER BY table_name, column_index"""
    with connect() as new:
        create_schema(new)
        wanted = new.execute(sql).fetchall()
    for table, column, data_type in wanted:
        con.execute(f'CREATE TABLE IF NOT EXISTS kept.{table} ("{column}" {data_type})')
        con.execute(f'ALTER TABLE kept.{table} ADD COLUMN IF NOT EXISTS "{column}" {data_type}')


STEPS: list[Callable[[Connection], None]] = [_add_missing_tables_and_columns]
"""The first takes format 1 to format 2, and so on."""


def current_format() -> int:
    return len(STEPS) + 1


def known_format(con: Connection, path: Path) -> int:
    """The store's format, unless it is newer than this plantrel's."""
    found = int(get_fact(con, "format") or 0)
    if found > current_format():
        problem = f"The store is in a newer format than this plantrel reads ({current_format()}), and was left as it is"
        remedy = "Upgrade plantrel, or restore a backup from before the upgrade."
        raise PlantrelError(problem, file=path, value=found, rule="store-format", remedy=remedy)
    return found


def migrate(con: Connection, from_format: int) -> None:
    """Take every step, within the caller's transaction."""
    for step in STEPS[from_format - 1 :]:
        step(con)
    create_views(con)
    set_fact(con, "format", str(current_format()))
