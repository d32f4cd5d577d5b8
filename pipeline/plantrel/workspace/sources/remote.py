"""Files behind a URL, read through fsspec."""

from __future__ import annotations

from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote, unquote

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import SECRET_KEY, split_chain, split_url
from plantrel.config.secrets import resolve
from plantrel.config.sources import SourceSettings
from plantrel.workspace.sources.files import (
    CHUNK_BYTES,
    Listing,
    SourceFile,
    UnreadableFolder,
    may_be_a_log,
    missing_package,
    missing_source,
    read_chunks,
)

# What fsspec's file systems call the things that change with a file's content.
_TIME_KEYS = ("mtime", "LastModified", "last_modified", "updated", "modify", "created")
_TAG_KEYS = ("ETag", "etag", "md5Hash", "generation", "CRC")
_SFTP, _HTTP = ("sftp", "ssh"), ("http", "https")
_EXTRAS = {"sftp": "sftp", "ssh": "sftp", "s3": "s3", "http": "http", "https": "http"}


def list_remote(source: SourceSettings, url: str, workspace: Path, connections: ExitStack) -> Listing:
    scheme = split_url(url).scheme
    try:
        system, path = _connect(source, url, workspace, connections)
    except (ImportError, ValueError) as error:
        extra = _EXTRAS.get(scheme) if isinstance(error, ImportError) else None
        raise missing_package(source.label, error, extra) from None
    is_glob = "*" in path.partition("?")[0] if scheme in _HTTP else "*" in path
    root = path.split("*")[0].rpartition("/")[0] if is_glob else path.rstrip("/")
    try:
        if is_glob:
            if not (found := system.glob(path, detail=True)) and root:
                system.info(root)
        else:
            info = system.info(path)
            found = {path: info} if info["type"] == "file" else system.find(path, detail=True)
    except FileNotFoundError as error:
        # Over HTTP, fsspec reports every failure as a missing file.
        if scheme in _HTTP and error.__cause__ and getattr(error.__cause__, "status", None) != 404:
            raise error.__cause__ from None
        raise missing_source(source.label) from None
    for folder, fault in getattr(system, "unreadable", {}).items():
        if folder.rstrip("/") == root:
            raise fault
        yield UnreadableFolder(_name(source, root, folder), fault)
    # Small blocks let the time limit tell a slow link from a dead one. Over HTTP, 0 asks for one plain download.
    block_size = 0 if scheme in _HTTP else 4 * CHUNK_BYTES
    for each, info in found.items():
        if info["type"] == "file" and may_be_a_log(each.removeprefix(root) or PurePosixPath(each).name):
            yield _source_file(_name(source, root, each), info, partial(system.open, each, "rb", block_size=block_size))


def _connect(source: SourceSettings, url: str, workspace: Path, connections: ExitStack) -> tuple[Any, str]:
    import fsspec

    link, *containers = map(split_url, split_chain(url))
    if containers and any(each.scheme in _SFTP for each in (link, *containers)):
        remedy = "Give the SFTP address alone: plantrel opens archives itself."
        raise PlantrelError("SFTP cannot be part of a chained URL", file=source.label, rule="source", remedy=remedy)
    if link.scheme in _SFTP:
        from plantrel.workspace.sources.sftp import connect_sftp

        return connect_sftp(source, link, workspace, connections)
    options = _resolve_options(source.options)
    if link.password is not None and not containers:
        user, password = unquote(link.user or ""), unquote(link.password)
        login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if link.scheme in _HTTP else ""
        url = f"{link.scheme}://{login}{link.address}" + (f"?{link.query}" if link.query else "")
        if not login:
            options |= {"username": user, "password": password}
    system, path = fsspec.url_to_fs(url, **{"skip_instance_cache": True, "use_listings_cache": False} | options)
    return system, path


def _resolve_options(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _resolve_options(each, name) for name, each in value.items()}
    return resolve(value, is_secret=bool(SECRET_KEY.search(key))) if isinstance(value, str) else value


def _name(source: SourceSettings, root: str, path: str) -> str:
    """The URL as the user would write it. fsspec's own path may lack the host."""
    address, *containers = split_chain(source.label)
    base = address.split("*")[0].rpartition("/")[0] if "*" in address else address.removesuffix("/")
    inner = path.removeprefix(root).lstrip("/")
    if path.startswith(("http://", "https://")):
        inner = inner.partition("?")[0]
    return "::".join([f"{base}/{inner}" if inner else base, *containers])


def _source_file(name: str, info: dict[str, Any], open_file: Any) -> SourceFile:
    marks = [info[key] for key in (*_TIME_KEYS, *_TAG_KEYS) if info.get(key)]
    times = [mark.timestamp() if isinstance(mark, datetime) else mark for mark in map(info.get, _TIME_KEYS)]
    modified = next((time for time in times if isinstance(time, int | float)), None)
    size = int(info.get("size") or 0)
    stamp = " ".join(map(str, [size, *marks])) if marks else None
    return SourceFile(name, size, stamp, modified, partial(read_chunks, open_file))
