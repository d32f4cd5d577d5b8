"""Opening the store for its one writer, and changing it all at once or not at all."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from plantrel.common.errors import PlantrelError
from plantrel.store.atomic import copy_atomically, replace_atomically
from plantrel.store.connection import Connection, connect
from plantrel.store.journal import note_repair, read_journal
from plantrel.store.migrations import current_format, known_format, migrate
from plantrel.store.places import BACKUPS, SNAPSHOTS, STORE
from plantrel.store.rows import get_fact, set_fact
from plantrel.store.schema import create_schema
from plantrel.store.snapshot import MEMORY_LIMIT, publish, snapshot_path

_DISK_FAULTS = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


@contextmanager
def open_for_writing(workspace: Path) -> Iterator[Connection]:
    """The store, made or migrated as needed; afterwards, readers get a snapshot of it. Hold the writer's lock."""
    path = workspace / STORE
    if "?" in str(path.absolute()):
        problem = "DuckDB cannot keep a store under a path with a question mark"
        raise PlantrelError(problem, file=workspace, rule="store", remedy="Rename the folder.")
    try:
        if not path.exists():
            _restore_or_create(workspace)
        with _open_and_migrate(workspace) as con:
            yield con
            revision = get_fact(con, "revision")
            con.execute("CHECKPOINT")
    except _DISK_FAULTS as error:
        raise _store_error(error, path) from error
    if revision:
        publish(workspace, revision)


@contextmanager
def transaction(con: Connection) -> Iterator[None]:
    con.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            con.rollback()
        raise
    con.commit()


def mark_changed(con: Connection) -> str:
    """Give the store a new revision, which gets a snapshot. It is random, so a restored store cannot reuse one."""
    revision = uuid.uuid4().hex
    set_fact(con, "revision", revision)
    return revision


def _restore_or_create(workspace: Path) -> None:
    """An empty store in place of a lost one would drop corrections, reported figures and moved logs in silence."""
    path, journal = workspace / STORE, read_journal(workspace)
    snapshots = sorted((workspace / SNAPSHOTS).glob("snapshot_*.duckdb"), key=lambda each: each.stat().st_mtime)
    if not snapshots and (journal.editions or any(run.outcome in ("done", "files_refused") for run in journal.runs)):
        remedy = "Bring back a backup with `plantrel restore`. To start afresh without them, delete .plantrel."
        problem = "The store and its snapshots are missing, and with them the corrections and the reported figures"
        raise PlantrelError(problem, file=path, rule="store", remedy=remedy)
    wal_path(path).unlink(missing_ok=True)
    if not snapshots:
        _create(path)
        return
    last = current if (current := snapshot_path(workspace)) in snapshots and current else snapshots[-1]
    made_at = datetime.fromtimestamp(last.stat().st_mtime, UTC)
    note_repair(
        workspace, f"The store was missing, and was restored from its snapshot of {made_at:%Y-%m-%d %H:%M} UTC."
    )
    copy_atomically(last, path)


def _create(path: Path) -> None:
    with replace_atomically(path) as draft:
        wal_path(draft).unlink(missing_ok=True)
        with connect(draft) as con:
            with transaction(con):
                create_schema(con)
                set_fact(con, "format", str(current_format()))
            con.execute("CHECKPOINT")


def wal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _open_store(path: Path) -> Connection:
    # What a killed run spilled to disk.
    shutil.rmtree(path.with_name(f"{path.name}.tmp"), ignore_errors=True)
    try:
        con = connect(path)
        con.execute(f"SET memory_limit = '{MEMORY_LIMIT}'; SELECT 1 FROM kept.facts")
    except (duckdb.CatalogException, duckdb.SerializationException) as error:
        raise _store_error(error, path) from error
    return con


def _open_and_migrate(workspace: Path) -> Connection:
    path = workspace / STORE
    with ExitStack() as unless_current:
        con = unless_current.enter_context(_open_store(path))
        if (found := known_format(con, path)) == current_format():
            unless_current.pop_all()
            return con
        con.execute("CHECKPOINT")
    copy_atomically(path, workspace / BACKUPS / f"store-format-{found}-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb")
    with _open_store(path) as con, transaction(con):
        migrate(con, found)
        mark_changed(con)
    return _open_store(path)


def _store_error(error: duckdb.Error, path: Path) -> PlantrelError:
    # After the first fault every statement fails, with a message that only says so.
    while isinstance(error.__context__, duckdb.Error):
        error = error.__context__
    said = str(error).partition("\n")[0]
    if "lock" in said.lower().split():
        remedy = "Close the program that has it open. `plantrel sql` reads a snapshot, and blocks nothing."
    elif any(word in said for word in ("space", "too large", "quota", "not write", "Permission", "Read-only")):
        remedy = "Check the disk's free space and permissions, and run again: nothing is lost."
    else:
        remedy = "If it is damaged, move it away and run again to use its last snapshot, or use `plantrel restore`."
    return PlantrelError(f"The store cannot be used: {said}", file=path, rule="store", remedy=remedy)
