"""Fetching the sources' new and changed files into the workspace's originals."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.config.sources import SourceSettings, as_table
from plantrel.ingest.limits import FILE_BYTES
from plantrel.store.atomic import write_atomically
from plantrel.store.originals import keep_original, original_path
from plantrel.store.places import FILE_CACHE, RAW_DATA
from plantrel.workspace.sources.access import SourceError, StalledError, ask_source, list_source
from plantrel.workspace.sources.files import SourceFile, UnreadableFolder
from plantrel.workspace.sources.local import is_open_for_writing, local_path

_MAX_PAUSE_SECONDS = 5
# A program that keeps its log open for good must not keep it from ever being read.
_MAX_STALL_SECONDS = 600
_FETCH_TRIES = 3
# Windows keeps this on every volume and lets nobody in, so it is no reason to fail.
_SYSTEM_FOLDER = "/System Volume Information"

FileCache = dict[str, tuple[str | None, str]]
"""Each file's stamp and SHA-256 when it was last fetched."""


@dataclass
class Collected:
    present: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file in the sources."""
    waiting: list[str] = field(default_factory=list)
    """Files that are still being written."""
    unreachable: dict[str, str] = field(default_factory=dict)
    """Why each source, folder or file could not be fetched."""
    notes: list[str] = field(default_factory=list)

    def add(self, other: Collected) -> None:
        self.present |= other.present
        self.waiting += [name for name in other.waiting if name not in self.waiting]
        self.unreachable |= other.unreachable
        self.notes += other.notes


def collect(workspace: Path, source: str | SourceSettings, settle_seconds: float) -> Collected:
    """Fetch what has changed in one source. An unchanged file is not opened.

    Raises:
        SourceError: The source failed in a way that may pass.
        PlantrelError: The source is missing, refuses us, or has stalled.
    """
    source = as_table(source)
    known = _read_file_cache(workspace).get(source.label, {})
    with ExitStack() as connections:
        files, unreadable = _list(source, workspace, connections)
        if known and not (files or unreadable or _may_be_empty(source, workspace)):
            remedy = "Check that it is mounted. If its files were taken away on purpose, set `may_be_empty` for it."
            raise PlantrelError("This source had files, and now has none", rule="source", remedy=remedy)
        collected = _name_unreadable(unreadable)
        out_of_sight = tuple(f"{folder.name}/" for folder in unreadable)
        seen = {name: known[name] for name in known if name in files or f"{name}/".startswith(out_of_sight)}
        changed = [file for file in files.values() if not _is_unchanged(file, known, workspace)]
        settled = _wait_until_settled(changed, settle_seconds)
        fetched = {file.name: _fetch(file, source, workspace) for file in settled}
        # A second look shows which files were written to during the pause or the copy.
        now = _list(source, workspace, connections)[0] if any(file.stamp for file in changed) else files
    for file in changed:
        if file.name not in now:
            continue
        if now[file.name].stamp != file.stamp or file.name not in fetched:
            collected.waiting.append(file.name)
        elif isinstance(outcome := fetched[file.name], str):
            seen[file.name] = file.stamp, outcome
        else:
            collected.unreachable[file.name] = _fetch_problem(file.name, outcome)
    if seen != known:
        write_atomically(
            workspace / FILE_CACHE, json.dumps(_read_file_cache(workspace) | {source.label: seen}).encode()
        )
    collected.present = {name: sha256 for name, (_, sha256) in seen.items()}
    return collected


def as_last_seen(workspace: Path, source: SourceSettings, error: Exception) -> Collected:
    """An unreachable source's files as they were last seen, since they have not been moved away."""
    return Collected(last_seen(workspace, [source]), unreachable={source.label: _fetch_problem(source.label, error)})


def last_seen(workspace: Path, sources: Iterable[SourceSettings]) -> dict[str, str]:
    """The SHA-256 of each file that was in the sources at the last look."""
    cache = _read_file_cache(workspace)
    seen = {name: sha256 for source in sources for name, (_, sha256) in cache.get(source.label, {}).items()}
    return {name: sha256 for name, sha256 in seen.items() if original_path(workspace, sha256).exists()}


def _list(
    source: SourceSettings, workspace: Path, connections: ExitStack
) -> tuple[dict[str, SourceFile], list[UnreadableFolder]]:
    try:
        entries = list(list_source(source, workspace, connections))
    except (FileNotFoundError, PermissionError) as error:
        raise _fetch_error(source.label, error) from None
    files = {entry.name: entry for entry in entries if isinstance(entry, SourceFile)}
    return files, [entry for entry in entries if isinstance(entry, UnreadableFolder)]


def _may_be_empty(source: SourceSettings, workspace: Path) -> bool:
    """The workspace's own folder is an in-tray that people clear. An empty share has more likely lost its mount."""
    own = workspace / RAW_DATA
    is_own = local_path(workspace, source.url).is_relative_to(own) and not (own.is_symlink() or os.path.ismount(own))
    return source.may_be_empty or is_own


def _name_unreadable(folders: list[UnreadableFolder]) -> Collected:
    collected = Collected()
    for folder in folders:
        if folder.name.endswith(_SYSTEM_FOLDER):
            collected.notes.append(f"{folder.name} cannot be read, and was left out.")
        else:
            collected.unreachable[folder.name] = _fetch_problem(folder.name, folder.error)
    return collected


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
        and not ((age or 0) < _MAX_STALL_SECONDS and file.local_path and is_open_for_writing(file.local_path))
    ]


def _fetch(file: SourceFile, source: SourceSettings, workspace: Path, tries: int = _FETCH_TRIES) -> str | Exception:
    """The content's SHA-256, or why it could not be had. A fault of the workspace's own disk is raised."""
    try:
        return keep_original(workspace, _read_whole(file, source))
    except StalledError:
        raise
    except SourceError as error:
        return _fetch(file, source, workspace, tries - 1) if tries > 1 else error
    except PlantrelError as error:
        return error


def _read_whole(file: SourceFile, source: SourceSettings) -> Iterator[bytes]:
    FILE_BYTES.enforce(file.size_bytes, file.name)
    received = 0
    try:
        for chunk in ask_source(source, file.read):
            FILE_BYTES.enforce(received := received + len(chunk), file.name)
            yield chunk
    except (FileNotFoundError, PermissionError) as error:
        raise _fetch_error(file.name, error) from None
    if received < file.size_bytes:
        raise SourceError(f"it was cut off after {received:,} of {file.size_bytes:,} bytes")


def _fetch_error(name: str, error: Exception) -> PlantrelError:
    remedy = "Check its permissions and the connection. What was loaded from it before still counts."
    return PlantrelError(f"It cannot be fetched: {error}", file=name, rule="source", remedy=remedy)


def _fetch_problem(name: str, error: Exception) -> str:
    if not isinstance(error, PlantrelError):
        error = _fetch_error(name, error)
    error.file = error.file or name
    return str(error)
