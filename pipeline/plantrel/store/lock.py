"""One writer at a time. The system frees a lock when its process ends, however it ends."""

from __future__ import annotations

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from plantrel.common.errors import PlantrelError
from plantrel.store.places import WRITER_LOCK

# `is_held` takes a free lock for an instant, so a wait this short is not announced.
_QUIET_WAIT_SECONDS = 0.3


@contextmanager
def hold_lock(
    workspace: Path,
    purpose: str,
    wait_seconds: float,
    tell: Callable[[str], None] | None = None,
    lock_file: Path = WRITER_LOCK,
) -> Iterator[None]:
    """Hold the lock for `purpose`. If another has it, `tell` who, wait, and in the end refuse."""
    path = workspace / lock_file
    path.parent.mkdir(exist_ok=True)
    lock = FileLock(path)
    if not _try_acquire(lock, _QUIET_WAIT_SECONDS):
        if tell and wait_seconds:
            tell(f"Waiting for {_holder(path)}.")
        if not _try_acquire(lock, wait_seconds):
            remedy = "Try again when it has finished."
            raise PlantrelError(f"The workspace is held by {_holder(path)}", file=workspace, rule="busy", remedy=remedy)
    try:
        who = f"process {os.getpid()} on {socket.gethostname()}, since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
        with suppress(OSError):
            path.with_suffix(".holder").write_text(f"{purpose} ({who})", encoding="utf-8")
        yield
    finally:
        lock.release()


def is_held(workspace: Path, lock_file: Path = WRITER_LOCK) -> bool:
    if not (workspace / lock_file).parent.is_dir():
        return False
    lock = FileLock(workspace / lock_file)
    try:
        return not _try_acquire(lock, 0)
    except OSError:
        # Someone who may only read the workspace cannot try the lock, and must take the journal's word.
        return True
    finally:
        lock.release()


def _try_acquire(lock: FileLock, wait_seconds: float) -> bool:
    try:
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        return False
    return True


def _holder(path: Path) -> str:
    note = path.with_suffix(".holder")
    return (note.read_text(encoding="utf-8") if note.exists() else "") or "another process"
