"""Zip archives and compressed files, unpacked in memory within a size budget."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.ingest.limits import ARCHIVE_DEPTH, MEMBERS, PACKING_RATIO, UNPACKED_BYTES

# Small files may pack to almost nothing, and cannot do harm.
_ALWAYS_ALLOWED_BYTES = 32 * 2**20
_CHUNK_BYTES = 2**22
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}


@dataclass
class _Spent:
    packed_bytes: int = 0
    unpacked_bytes: int = 0
    members: int = 0


@dataclass(frozen=True)
class UnpackBudget:
    """What one file has unpacked so far, through all the archives inside it."""

    depth: int = 0
    spent: _Spent = field(default_factory=_Spent)

    def inner(self, file: str) -> UnpackBudget:
        ARCHIVE_DEPTH.enforce(self.depth + 1, file)
        return UnpackBudget(self.depth + 1, self.spent)

    def spend(self, unpacked_bytes: int, content: bytes, file: str) -> None:
        spent = self.spent
        spent.packed_bytes = spent.packed_bytes or len(content)
        spent.unpacked_bytes += unpacked_bytes
        UNPACKED_BYTES.enforce(spent.unpacked_bytes, file)
        if spent.unpacked_bytes > _ALWAYS_ALLOWED_BYTES:
            PACKING_RATIO.enforce(spent.unpacked_bytes // spent.packed_bytes, file)


@dataclass(frozen=True)
class Member:
    file: str
    archive: zipfile.ZipFile
    entry: zipfile.ZipInfo

    def read(self) -> bytes:
        if self.entry.flag_bits & 1:
            remedy = "Unpack it with its password first."
            raise PlantrelError("The file is encrypted", file=self.file, rule="encrypted", remedy=remedy)
        with refuse_if_damaged(self.file), self.archive.open(self.entry) as stream:
            return stream.read(self.entry.file_size + 1)


@contextmanager
def refuse_if_damaged(file: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        KeyError,
    ) as error:
        problem, remedy = "The file is damaged or cut short", "Copy or download it again."
        raise PlantrelError(problem, file=file, value=str(error) or None, rule="damaged", remedy=remedy) from None


def open_archive(content: bytes, file: str) -> zipfile.ZipFile:
    with refuse_if_damaged(file):
        return zipfile.ZipFile(io.BytesIO(content))


def is_workbook(content: bytes, file: str) -> bool:
    names = set(open_archive(content, file).namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def members(content: bytes, file: str, budget: UnpackBudget) -> list[Member]:
    """The archive's files in name order, without what operating systems leave beside them."""
    archive = open_archive(content, file)
    budget.spent.members += len(archive.infolist())
    MEMBERS.enforce(budget.spent.members, file)
    budget.spend(sum(entry.file_size for entry in archive.infolist()), content, file)
    entries = sorted(
        (entry for entry in archive.infolist() if not _is_system_file(entry)), key=lambda each: each.filename
    )
    return [Member(f"{file}/{entry.filename}", archive, entry) for entry in entries]


def unpack(content: bytes, file: str, budget: UnpackBudget) -> bytes:
    """The content of a gzip, bzip2 or xz file."""
    chunks = []
    with refuse_if_damaged(file), _OPENERS[content[:1]](io.BytesIO(content)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            budget.spend(len(chunk), content, file)
            chunks.append(chunk)
    return b"".join(chunks)


def _is_system_file(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    hidden = path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini")
    return hidden or not path.name or entry.filename.endswith("/") or "__MACOSX" in path.parts
