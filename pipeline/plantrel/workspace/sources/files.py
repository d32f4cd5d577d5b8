"""What every kind of source gives."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from plantrel.common.errors import PlantrelError

CHUNK_BYTES = 2**18
# Hidden files, editors' and copiers' work in progress, and what is plainly about the logs rather than one of them.
_NOT_A_LOG = re.compile(
    r"[.~].*|readme(\..*)?|thumbs\.db|desktop\.ini|plantrel-backup-.*"
    r"|.*(~|\.(part|partial|filepart|crdownload|tmp|swp|toml))",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class SourceFile:
    name: str
    size_bytes: int
    """0 where the source does not say."""
    stamp: str | None
    """Changes whenever the content does; None where the source cannot tell without fetching it."""
    modified: float | None
    """In seconds since 1970."""
    read: Callable[[], Iterator[bytes]]
    local_path: Path | None = None


@dataclass(frozen=True)
class UnreadableFolder:
    name: str
    error: OSError


Listing = Iterator[SourceFile | UnreadableFolder]


def may_be_a_log(inner_path: str) -> bool:
    *folders, name = inner_path.split("/")
    return not _NOT_A_LOG.fullmatch(name) and not any(map(is_hidden_folder, folders))


def is_hidden_folder(name: str) -> bool:
    return name.startswith(".") or name.lower() in ("lost+found", "$recycle.bin")


def read_chunks(open_file: Callable[[], BinaryIO]) -> Iterator[bytes]:
    with open_file() as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def missing_source(label: str) -> PlantrelError:
    remedy = "Make or mount it, or correct `sources` in plantrel.toml."
    return PlantrelError("This source does not exist", file=label, rule="source", remedy=remedy)


def missing_package(label: str, error: Exception, extra: str | None) -> PlantrelError:
    remedy = (
        f"Install plantrel's `{extra}` extra." if extra else "Check the URL, and install the package that it needs."
    )
    return PlantrelError(f"The source cannot be opened: {error}", file=label, rule="source", remedy=remedy)
