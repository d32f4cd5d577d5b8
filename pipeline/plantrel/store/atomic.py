"""Replacing files so that a reader, or a crash, finds the old one or the new one and never a part."""

from __future__ import annotations

import errno
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

# Windows refuses to replace a file while a reader, a virus scanner or an indexer has it open.
_RETRY_DELAYS_SECONDS = (0.05, 0.25, 1.0)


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
    if replace_files({draft: path}):
        raise PermissionError(errno.EACCES, "It is open in another program, or may not be changed", str(path))
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def replace_files(moves: Mapping[Path, Path]) -> dict[Path, Path]:
    """Rename each file to its target, in order, and give the moves that are still denied after some retries."""
    denied = dict(moves)
    for delay in (0, *_RETRY_DELAYS_SECONDS):
        if denied and delay:
            time.sleep(delay)
        for source, target in list(denied.items()):
            with suppress(PermissionError):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                del denied[source]
    return denied
