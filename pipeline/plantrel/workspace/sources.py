"""The files that a source holds now: a folder, a file, a glob or an fsspec URL."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, BinaryIO

from plantrel.common.errors import PlantrelError
from plantrel.store.places import REPORTS

# Hidden files, editors' and copiers' work in progress, and what is plainly about the logs rather than one of them.
_NOT_A_LOG = re.compile(
    r"[.~].*|readme(\..*)?|thumbs\.db|desktop\.ini|.*(~|\.(part|partial|filepart|crdownload|tmp|swp|toml))",
    re.IGNORECASE | re.DOTALL,
)
# What fsspec's file systems call the things that change with a file's content.
_TIME_KEYS = ("mtime", "LastModified", "last_modified", "updated", "modify", "created")
_TAG_KEYS = ("ETag", "etag", "md5Hash", "generation", "CRC")


@dataclass(frozen=True)
class SourceFile:
    name: str
    size_bytes: int
    stamp: str | None
    """Changes whenever the content does; None where the source cannot tell without fetching it."""
    modified: float | None
    """In seconds since 1970."""
    open: Callable[[], BinaryIO]
    local_path: Path | None = None


def redact(source: str) -> str:
    """A source, or a message about one, without the passwords and signed queries of its URLs."""
    return re.sub(r"(://[^\s?]*)\?[^\s'\"]*", r"\1", re.sub(r"://[^/\s]*@", "://", source))


def list_source(source: str, workspace: Path) -> list[SourceFile]:
    """Raises OSError where another try may help, and PlantrelError where it cannot."""
    if "://" in source:
        return _remote_files(source)
    files = (_local_file(path, workspace) for path in _local_paths(source, workspace))
    return [file for file in files if file]


def _local_paths(source: str, workspace: Path) -> Iterator[Path]:
    pattern = os.path.expanduser(source)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if (workspace / pattern).exists():
        matches = [pattern]
    elif glob.has_magic(pattern):
        matches = glob.glob(pattern, root_dir=workspace, recursive=True)  # noqa: PTH207 (patterns may be absolute)
    else:
        raise _missing_source(source)
    for match in matches:
        path = Path(os.path.normpath(workspace / match))
        yield from _walk(path, set()) if path.is_dir() else [path]


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Links to folders are followed, each folder once."""
    if (real := folder.resolve()) not in seen:
        seen.add(real)
        for path in sorted(folder.iterdir()):
            if not path.name.startswith(".") and path.name != "lost+found":
                yield from _walk(path, seen) if path.is_dir() else [path]


def _local_file(path: Path, workspace: Path) -> SourceFile | None:
    if _NOT_A_LOG.fullmatch(path.name) or path.is_relative_to(workspace / REPORTS) or not path.is_file():
        return None
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    place: PurePath = path.relative_to(workspace) if path.is_relative_to(workspace) else path
    name = os.fsencode(place.as_posix()).decode(errors="backslashreplace")
    # The change time catches an edit that keeps the size and puts the modification time back.
    stamp = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
    return SourceFile(name, stat.st_size, stamp, stat.st_mtime, lambda: path.open("rb"), path)


def _remote_files(source: str) -> list[SourceFile]:
    import fsspec

    try:
        system, path = fsspec.url_to_fs(source, skip_instance_cache=True, use_listings_cache=False)
        if "*" in path:
            found = system.glob(path, detail=True)
        else:
            info = system.info(path)
            found = {path: info} if info["type"] == "file" else system.find(path, detail=True)
    except (ImportError, ValueError) as error:
        remedy = "Check the URL, and install the package that fsspec needs for it, such as s3fs for s3://."
        problem = f"The source cannot be opened: {redact(str(error))}"
        raise PlantrelError(problem, file=redact(source), rule="source", remedy=remedy) from None
    except FileNotFoundError:
        raise _missing_source(source) from None
    except Exception as error:
        # Each storage library has errors of its own, and most of them are about the connection.
        raise OSError(redact(str(error))) from error
    root = re.split(r"[*]", path)[0].rpartition("/")[0] if "*" in path else path.rstrip("/")
    return [
        _remote_file(_remote_name(source, root, each), info, partial(system.open, each, "rb"))
        for each, info in found.items()
        if info["type"] == "file" and may_be_a_log(each.removeprefix(root) or PurePosixPath(each).name)
    ]


def _remote_name(source: str, root: str, path: str) -> str:
    """The URL as the user would write it. fsspec's own path may lack the host."""
    address, chained, container = redact(source).partition("::")
    base = address.split("*")[0].rpartition("/")[0] if "*" in address else address.removesuffix("/")
    inner = path.removeprefix(root).lstrip("/")
    return (f"{base}/{inner}" if inner else base) + chained + container


def may_be_a_log(inner_path: str) -> bool:
    *folders, name = inner_path.split("/")
    return not _NOT_A_LOG.fullmatch(name) and not any(folder.startswith(".") for folder in folders)


def _remote_file(name: str, info: dict[str, Any], opener: Callable[[], BinaryIO]) -> SourceFile:
    marks = [info[key] for key in (*_TIME_KEYS, *_TAG_KEYS) if info.get(key)]
    times = [mark.timestamp() if isinstance(mark, datetime) else mark for mark in map(info.get, _TIME_KEYS)]
    modified = next((time for time in times if isinstance(time, int | float)), None)
    size = int(info.get("size") or 0)
    return SourceFile(name, size, " ".join(map(str, [size, *marks])) if marks else None, modified, opener)


def _missing_source(source: str) -> PlantrelError:
    remedy = "Make or mount it, or correct `sources` in plantrel.toml."
    return PlantrelError("This source does not exist", file=redact(source), rule="source", remedy=remedy)
