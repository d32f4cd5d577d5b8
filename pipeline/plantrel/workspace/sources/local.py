"""A folder, file or glob on this machine or on a mounted share."""

from __future__ import annotations

import errno
import glob
import os
import signal
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePath

from plantrel.store.places import REPORTS
from plantrel.workspace.sources.files import (
    Listing,
    SourceFile,
    UnreadableFolder,
    is_hidden_folder,
    may_be_a_log,
    missing_source,
    read_chunks,
)


def local_path(workspace: Path, setting: str) -> Path:
    return Path(os.path.normpath(workspace / os.path.expanduser(setting)))  # noqa: PTH111 (Path's raises on ~nobody)


def list_local(location: str, workspace: Path) -> Listing:
    seen: set[Path] = set()
    if (path := local_path(workspace, location)).exists():
        _check_readable(path)
        yield from _walk(path, workspace, seen)
        return
    parts = PurePath(os.path.expanduser(location)).parts  # noqa: PTH111
    first_wild = next((place for place, part in enumerate(parts) if glob.has_magic(part)), None)
    if first_wild is None or not (base := workspace.joinpath(*parts[:first_wild])).is_dir():
        raise missing_source(location)
    _check_readable(base)
    # `glob` passes over a folder that it cannot read, and says nothing.
    for depth in range(first_wild + 1, len(parts)):
        for folder in _glob(workspace, parts[:depth], os.sep):
            try:
                _check_readable(folder)
            except OSError as error:
                yield UnreadableFolder(_name(folder, workspace), error)
    for match in _glob(workspace, parts):
        yield from _walk(match, workspace, seen)


def _glob(workspace: Path, parts: tuple[str, ...], ending: str = "") -> Iterator[Path]:
    for match in glob.iglob(f"{PurePath(*parts)}{ending}", root_dir=workspace, recursive=True):  # noqa: PTH207
        if not any(part.lower() == "$recycle.bin" for part in PurePath(match).parts):
            yield Path(os.path.normpath(workspace / match))


def _check_readable(path: Path) -> None:
    if path.is_dir():
        os.scandir(path).close()


def _walk(path: Path, workspace: Path, seen: set[Path]) -> Listing:
    """Links to folders are followed, each folder once."""
    try:
        if not path.is_dir():
            if may_be_a_log(path.name) and not path.is_relative_to(workspace / REPORTS) and path.is_file():
                yield _source_file(path, workspace)
        elif (real := path.resolve()) not in seen:
            seen.add(real)
            for inner in sorted(path.iterdir()):
                if not is_hidden_folder(inner.name):
                    yield from _walk(inner, workspace, seen)
    except FileNotFoundError:
        return
    except OSError as error:
        yield UnreadableFolder(_name(path, workspace), error)


def _name(path: Path, workspace: Path) -> str:
    place = path.relative_to(workspace) if path.is_relative_to(workspace) else path
    return os.fsencode(place.as_posix()).decode(errors="backslashreplace")


def _source_file(path: Path, workspace: Path) -> SourceFile:
    stat = path.stat()
    # The change time catches an edit that keeps the size and puts the modification time back.
    stamp = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
    read = partial(read_chunks, lambda: path.open("rb"))
    return SourceFile(_name(path, workspace), stat.st_size, stamp, stat.st_mtime, read, path)


def is_open_for_writing(path: Path) -> bool:
    """Catches a copy that has stalled: Linux grants no read lease on a file that is open for writing."""
    if sys.platform == "linux":
        import fcntl

        try:
            with path.open("rb") as file:
                # Were the lease broken in this instant, the default signal would end the process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            # A network share gives the same answer for a file that nobody is writing.
            if error.errno == errno.EAGAIN:
                device = path.stat().st_dev
                return not _is_share(f"{os.major(device)}:{os.minor(device)}")
    return False


def _is_share(device: str) -> bool:
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    kinds = [line.partition(" - ")[2] for line in mounts if line.split()[2] == device]
    return any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)
