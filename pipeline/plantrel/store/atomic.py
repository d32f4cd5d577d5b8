"""Replacing files and folders so that a reader, or a crash, finds the old one or the new one and never a part."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is safely on disk.

    The draft's name is fixed, so what a killed writer left is overwritten by the next. Hold the writer's lock.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    draft.unlink(missing_ok=True)
    try:
        yield draft
        move_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with replace_atomically(path) as draft:
        draft.write_bytes(content)


def copy_atomically(source: Path, path: Path) -> None:
    with replace_atomically(path) as draft:
        shutil.copyfile(source, draft)


def move_durably(draft: Path, path: Path) -> None:
    """Rename a file such that even a power cut cannot leave the new name on missing content."""
    with draft.open("rb+") as written:
        os.fsync(written.fileno())
    draft.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def swap_in(draft: Path, path: Path) -> None:
    """Put the file or folder `draft` at `path`. A folder that was there is left at `draft`."""
    if not path.is_dir():
        draft.replace(path)
    elif not _exchange_folders(draft, path):
        aside = draft.with_name(f"{draft.name}.aside")
        path.rename(aside)
        draft.rename(path)
        aside.rename(draft)


def _exchange_folders(one: Path, other: Path) -> bool:
    """Linux can swap two folders in one step; elsewhere there is an instant with neither."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return exchange is not None and not exchange(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE)
