"""Fetching the sources' new and changed files into the workspace's originals."""

from __future__ import annotations

import errno
import json
import os
import signal
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.ingest.limits import FILE_BYTES
from plantrel.store.atomic import write_atomically
from plantrel.store.originals import keep_original, original_path
from plantrel.store.places import FILE_CACHE
from plantrel.workspace.sources import SourceFile, list_source, redact

_MAX_PAUSE_SECONDS = 5
# A program that keeps its log open for good must not keep it from ever being read.
_MAX_STALL_SECONDS = 600

FileCache = dict[str, tuple[str | None, str]]
"""Each file's stamp and SHA-256 when it was last fetched."""


@dataclass
class Collected:
    present: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file in the sources."""
    waiting: list[str] = field(default_factory=list)
    """Files that are still being written."""
    unreachable: dict[str, str] = field(default_factory=dict)
    """Why each source or file could not be fetched."""

    def add(self, other: Collected) -> None:
        self.present |= other.present
        self.waiting += [name for name in other.waiting if name not in self.waiting]
        self.unreachable |= other.unreachable


def collect(workspace: Path, source: str, settle_seconds: float) -> Collected:
    """Fetch what has changed in one source. An unchanged file is not opened."""
    known = _read_file_cache(workspace).get(redact(source), {})
    files = {file.name: file for file in list_source(source, workspace)}
    changed = [file for file in files.values() if not _is_unchanged(file, known, workspace)]
    seen = {name: known[name] for name in files if name in known}
    collected = Collected()
    settled = _wait_until_settled(changed, settle_seconds)
    fetched = {file.name: _fetch(file, workspace, collected) for file in settled}
    # A second look shows which files were written to during the pause or the copy.
    stamps = {file.name: file.stamp for file in list_source(source, workspace)} if changed else {}
    for file in changed:
        if (sha256 := fetched.get(file.name)) and stamps.get(file.name) == file.stamp:
            seen[file.name] = file.stamp, sha256
        elif file.name in stamps and file.name not in collected.unreachable:
            collected.waiting.append(file.name)
    if seen != known:
        write_atomically(
            workspace / FILE_CACHE, json.dumps(_read_file_cache(workspace) | {redact(source): seen}).encode()
        )
    collected.present = {name: sha256 for name, (_, sha256) in seen.items()}
    return collected


def as_last_seen(workspace: Path, source: str, error: Exception) -> Collected:
    """An unreachable source's files as they were last seen, since they have not been moved away."""
    return Collected(
        last_seen(workspace, [source]), unreachable={redact(source): _fetch_problem(redact(source), error)}
    )


def last_seen(workspace: Path, sources: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each file that was in the sources at the last look."""
    cache = _read_file_cache(workspace)
    seen = {name: sha256 for source in sources for name, (_, sha256) in cache.get(redact(source), {}).items()}
    return {name: sha256 for name, sha256 in seen.items() if original_path(workspace, sha256).exists()}


def _read_file_cache(workspace: Path) -> dict[str, FileCache]:
    """Only a cache: without it every file is fetched again, and then known by its content."""
    try:
        sources = json.loads((workspace / FILE_CACHE).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return {source: {name: tuple(seen) for name, seen in files.items()} for source, files in sources.items()}


def _is_unchanged(file: SourceFile, known: FileCache, workspace: Path) -> bool:
    stamp, sha256 = known.get(file.name, (None, ""))
    return stamp is not None and stamp == file.stamp and original_path(workspace, sha256).exists()


def _wait_until_settled(files: list[SourceFile], settle_seconds: float) -> list[SourceFile]:
    """The files that are old enough, after a short pause for those that nearly are."""
    now = time.time()
    # A time in the future comes from another machine's clock, and says nothing of the file's age.
    ages = [now - file.modified if file.modified and file.modified <= now + 1 else None for file in files]
    pauses = [0 if age is None else settle_seconds - max(age, 0) for age in ages]
    time.sleep(max([0, *(pause for pause in pauses if pause <= _MAX_PAUSE_SECONDS)]))
    return [
        file
        for file, age, pause in zip(files, ages, pauses, strict=True)
        if pause <= _MAX_PAUSE_SECONDS
        and not ((age or 0) < _MAX_STALL_SECONDS and file.local_path and _is_open_for_writing(file.local_path))
    ]


def _is_open_for_writing(path: Path) -> bool:
    """Catches a copy that has stalled: Linux grants no read lease on a file that is open for writing."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # Were the lease broken in this instant, the default signal would end the process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        # A network share gives the same answer for a file that nobody is writing.
        return error.errno == errno.EAGAIN and not _is_on_a_share(path)
    return False


def _is_on_a_share(path: Path) -> bool:
    device = path.stat().st_dev
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    kinds = [line.partition(" - ")[2] for line in mounts if line.split()[2] == f"{os.major(device)}:{os.minor(device)}"]
    return any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)


def _fetch(file: SourceFile, workspace: Path, collected: Collected) -> str | None:
    try:
        FILE_BYTES.enforce(file.size_bytes, file.name)
        content = file.open()
    except FileNotFoundError:
        return None
    except (PermissionError, PlantrelError) as error:
        collected.unreachable[file.name] = _fetch_problem(file.name, error)
        return None
    with content:
        return keep_original(workspace, content)


def _fetch_problem(name: str, error: Exception) -> str:
    if isinstance(error, PlantrelError):
        return str(error)
    remedy = "Check its permissions and the connection. What was loaded from it before still counts."
    return str(PlantrelError(f"It cannot be fetched: {redact(str(error))}", file=name, rule="source", remedy=remedy))
