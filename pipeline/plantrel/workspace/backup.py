"""Backing up a workspace to one zip file, restoring it, and checking either."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.config.secrets import without_secrets
from plantrel.config.settings import SETTINGS_FILE, load_settings
from plantrel.store.atomic import copy_atomically, move_durably, replace_atomically
from plantrel.store.database import open_for_writing, wal_path
from plantrel.store.integrity import Verification, verify_store
from plantrel.store.lock import hold_lock
from plantrel.store.originals import has_its_hash
from plantrel.store.places import BACKUPS, EARLIER_REPORTS, JOURNAL, KEPT, MANIFESTS, ORIGINALS, RAW_DATA, STORE
from plantrel.workspace.create import existing_workspace
from plantrel.workspace.sources.local import local_path

Tell = Callable[[str], None] | None

_COMMENT = b"plantrel backup, format 1"
_PREFIX = "plantrel-backup-"
# The rest of .plantrel is made again when needed: snapshots, caches, locks and Prefect's history.
_IRREPLACEABLE = (STORE, wal_path(STORE), JOURNAL, ORIGINALS, EARLIER_REPORTS, MANIFESTS)


@dataclass(frozen=True)
class Backup:
    path: Path
    verification: Verification
    variables: tuple[str, ...]
    """The environment variables that stand for the secrets which were left out of its settings."""


def back_up(workspace: Path, target: Path | None, wait_seconds: float, tell: Tell = None) -> Backup:
    """Write the workspace to the zip file `target`, or to a new one in that folder. Runs wait meanwhile."""
    workspace, target = existing_workspace(workspace), target or Path()
    if target.is_dir() or not target.suffix:
        target /= f"{_PREFIX}{workspace.name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    if target.exists() and not _is_backup(target):
        raise PlantrelError("This file exists, and is no backup", file=target, rule="backup", remedy="Name another.")
    keys = {local_path(workspace, each.key_file) for each in load_settings(workspace).source_tables if each.key_file}
    settings, variables = without_secrets(_read_text(workspace / SETTINGS_FILE))
    with hold_lock(workspace, "plantrel backup", wait_seconds, tell):
        verification = verify_store(workspace)
        if not verification.store_opens:
            remedy = "No backup was written, since it could not be restored."
            raise PlantrelError(verification.problems[0], file=workspace, rule="backup", remedy=remedy)
        files = [path for path in _files_to_keep(workspace) if path not in (*keys, workspace / SETTINGS_FILE)]
        with (
            replace_atomically(target) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
        ):
            archive.comment = _COMMENT
            archive.writestr(SETTINGS_FILE, settings)
            for path in files:
                try:
                    archive.write(path, path.relative_to(workspace))
                except FileNotFoundError:
                    # People may move their logs at any time. The lock protects all that plantrel keeps.
                    continue
    return Backup(target, verification, tuple(variables))


def _read_text(path: Path) -> str:
    content = path.read_bytes()
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _files_to_keep(workspace: Path) -> Iterator[Path]:
    for root in (workspace, *(workspace / name for name in _IRREPLACEABLE)):
        if root.is_file():
            yield root
        for folder, inner, names in os.walk(root):
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            paths = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
            yield from (path for path in paths if path.is_file() and not _is_backup(path))


def _is_backup(path: Path) -> bool:
    """A zip file ends with its comment."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_COMMENT)))
        return file.read() == _COMMENT


def verify(path: Path, wait_seconds: float, tell: Tell = None) -> Verification:
    """Check a workspace or a backup, and change neither."""
    if path.is_file():
        with tempfile.TemporaryDirectory(prefix="plantrel-") as folder:
            _unpack(path, Path(folder))
            return verify_store(Path(folder))
    workspace = existing_workspace(path)
    with hold_lock(workspace, "plantrel verify", wait_seconds, tell):
        return verify_store(workspace)


def restore(backup: Path, workspace: Path, replace: bool, wait_seconds: float, tell: Tell = None) -> Verification:
    """Put back the store, and each file that the workspace lacks. Its own settings, logs and reports stay.

    A store that is there already is only replaced if `replace` is set, and is then kept in `.plantrel/backups`.
    """
    _check_is_backup(backup)
    workspace.mkdir(parents=True, exist_ok=True)
    with hold_lock(workspace, "plantrel restore", wait_seconds, tell):
        store, staging = workspace / STORE, workspace / KEPT / "restoring"
        if store.exists() and not replace:
            remedy = "Name a new folder, or give --replace to go back to the backup's store."
            raise PlantrelError("This workspace has a store already", file=workspace, rule="restore", remedy=remedy)
        shutil.rmtree(staging, ignore_errors=True)
        try:
            _unpack(backup, staging)
            if not (found := verify_store(staging)).store_opens:
                raise PlantrelError(found.problems[0], file=backup, rule="restore", remedy="Try an earlier backup.")
            # Opening it folds in the write-ahead log, so that the store is one file and can be moved in one step.
            with open_for_writing(staging):
                pass
            _move_missing_files(staging, workspace)
            aside = workspace / BACKUPS / f"store-before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb"
            for path, copy in ((store, aside), (wal_path(store), wal_path(aside))):
                if path.exists():
                    copy_atomically(path, copy)
            wal_path(store).unlink(missing_ok=True)
            move_durably(staging / STORE, store)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        (workspace / RAW_DATA).mkdir(exist_ok=True)
        # This publishes the snapshot.
        with open_for_writing(workspace):
            pass
        return verify_store(workspace)


def _move_missing_files(staging: Path, workspace: Path) -> None:
    for path in list(_files_to_keep(staging)):
        name = path.relative_to(staging)
        target = workspace / name
        is_damaged = name.parent == ORIGINALS and target.exists() and not has_its_hash(target) and has_its_hash(path)
        if name != STORE and (is_damaged or not target.exists()):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, target)


def _check_is_backup(path: Path) -> None:
    if not path.is_file() or not _is_backup(path):
        remedy = "Name a whole file that `plantrel backup` wrote."
        raise PlantrelError("This is no backup, or it is cut short", file=path, rule="backup", remedy=remedy)


def _unpack(backup: Path, folder: Path) -> None:
    """`extract` checks each file's CRC, and keeps every path inside `folder`."""
    _check_is_backup(backup)
    try:
        with zipfile.ZipFile(backup) as archive:
            for member in archive.infolist():
                modified = time.mktime((*member.date_time, 0, 0, -1))
                os.utime(archive.extract(member, folder), (modified, modified))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        remedy = "Try an earlier backup."
        raise PlantrelError(f"The backup is damaged: {error}", file=backup, rule="backup", remedy=remedy) from None
