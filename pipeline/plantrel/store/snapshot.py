"""Read-only copies of the store. A reader in another process would block DuckDB's writer, so readers get these."""

from __future__ import annotations

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import duckdb

from plantrel.common.errors import PlantrelError
from plantrel.store.atomic import copy_atomically, write_atomically
from plantrel.store.connection import Connection, connect
from plantrel.store.lock import hold_lock
from plantrel.store.migrations import current_format, known_format
from plantrel.store.places import SNAPSHOTS, STORE
from plantrel.store.rows import literal

# Past this DuckDB spills to disk. Left alone it would take most of the machine's memory.
MEMORY_LIMIT = "1GB"
_UPGRADE_WAIT_SECONDS = 20
_POINTER = SNAPSHOTS / "current"


def snapshot_path(workspace: Path) -> Path | None:
    """The latest snapshot, which has a new name whenever the store has changed; None before the first run."""
    try:
        return workspace / SNAPSHOTS / (workspace / _POINTER).read_text(encoding="utf-8")
    except (FileNotFoundError, NotADirectoryError):
        return None


def open_snapshot(workspace: Path) -> Connection:
    """A read-only connection to the store as the last load left it. It stays the same until it is closed."""
    path = snapshot_path(workspace)
    if path is None:
        raise PlantrelError("Nothing has been loaded yet", file=workspace, rule="store", remedy="Run `plantrel run`.")
    try:
        con = connect(path, read_only=True)
    except duckdb.IOException as error:
        if snapshot_path(workspace) != path:
            return open_snapshot(workspace)
        remedy = f"Delete {workspace / SNAPSHOTS} and run `plantrel run`, which makes a new one."
        raise PlantrelError("The snapshot cannot be opened", file=path, rule="store", remedy=remedy) from error
    if known_format(con, path) < current_format():
        con.close()
        _upgrade(workspace)
        return open_snapshot(workspace)
    _limit_memory(con, path)
    return con


def _upgrade(workspace: Path) -> None:
    """A program that only reads a workspace must go on working after plantrel is upgraded, with no run between."""
    # Imported here, since `database` publishes through this module.
    from plantrel.store.database import mark_changed, open_for_writing, transaction

    if not os.access(workspace / STORE, os.W_OK):
        remedy = "Run `plantrel run` as a user who may write there. It backs the store up and upgrades it."
        raise PlantrelError("The store is in an older format", file=workspace, rule="store-format", remedy=remedy)
    with (
        hold_lock(workspace, "an upgrade of the store", _UPGRADE_WAIT_SECONDS),
        open_for_writing(workspace) as con,
        transaction(con),
    ):
        mark_changed(con)


def _limit_memory(con: Connection, path: Path) -> None:
    con.execute(f"SET memory_limit = '{MEMORY_LIMIT}'")
    # Processes that read the same file would otherwise spill into the same folder.
    home = path.parent if os.access(path.parent, os.W_OK) else Path(tempfile.gettempdir())
    spill = home / f"{path.stem}.{os.getpid()}.tmp"
    if con.execute("SELECT current_setting('temp_directory')").fetchall() != [(str(spill),)]:
        con.execute(f"SET temp_directory = {literal(spill)}")


def empty_cache(con: Connection) -> None:
    """DuckDB keeps the blocks that it has read until it meets its limit. No other query may be running meanwhile."""
    with suppress(duckdb.OutOfMemoryException):
        con.execute("SET memory_limit = '64MB'")
    con.execute(f"SET memory_limit = '{MEMORY_LIMIT}'")


def publish(workspace: Path, revision: str) -> None:
    """Make the closed store the current snapshot, unless it is so already."""
    path, previous = workspace / SNAPSHOTS / f"snapshot_{revision}.duckdb", snapshot_path(workspace)
    if path == previous and path.exists():
        return
    # The previous one stays for a reader who has just followed the pointer to it.
    _remove_all_but(workspace, previous)
    copy_atomically(workspace / STORE, path)
    write_atomically(workspace / _POINTER, path.name.encode())


def _remove_all_but(workspace: Path, kept: Path | None) -> None:
    for old in (workspace / SNAPSHOTS).glob("*snapshot_*"):
        if kept is None or not old.name.startswith(kept.stem):
            # Windows keeps a file that is being read; a later publication removes it.
            with suppress(OSError):
                shutil.rmtree(old) if old.is_dir() else old.unlink()
