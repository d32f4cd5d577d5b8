"""Every content that ever arrived, byte for byte, under its SHA-256. One that has been replaced is gzipped."""

from __future__ import annotations

import gzip
import hashlib
import shutil
import zlib
from collections.abc import Iterable
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.store.atomic import move_durably, replace_atomically
from plantrel.store.places import ORIGINALS

_EXPIRED = ORIGINALS / "expired.txt"


class DamagedOriginalError(PlantrelError):
    """An original no longer had its hash, and has been set aside so that it can be fetched again."""


def original_path(workspace: Path, sha256: str) -> Path:
    return workspace / ORIGINALS / sha256


def compressed_path(workspace: Path, sha256: str) -> Path:
    return workspace / ORIGINALS / f"{sha256}.gz"


def keep_original(workspace: Path, chunks: Iterable[bytes]) -> str:
    """Copy a content in and give its SHA-256. It is this copy that is read, so a source may change meanwhile."""
    draft = workspace / ORIGINALS / ".draft"
    draft.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    try:
        with draft.open("wb") as copy:
            for chunk in chunks:
                digest.update(chunk)
                copy.write(chunk)
        move_durably(draft, original_path(workspace, digest.hexdigest()))
    finally:
        draft.unlink(missing_ok=True)
    return digest.hexdigest()


def has_its_hash(path: Path) -> bool:
    """Whether an original, plain or compressed, still has the content that its name promises."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest() == path.stem
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False


def verified_original(workspace: Path, sha256: str, file: str) -> Path:
    """The path of `file`'s original, once its hash has been checked."""
    path, compressed = original_path(workspace, sha256), compressed_path(workspace, sha256)
    if not path.exists() and compressed.exists() and has_its_hash(compressed):
        with gzip.open(compressed) as content, replace_atomically(path) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(content, copy)
    remedy = "Put the file back in its source and run again, restore a backup, or withdraw the file."
    if not path.exists():
        fate = "has been altered" if path.with_suffix(".damaged").exists() else "is missing"
        problem = f"The stored original of {file} {fate}, and must be read again"
        raise PlantrelError(problem, file=path, rule="original", remedy=remedy)
    if not has_its_hash(path):
        path.replace(path.with_suffix(".damaged"))
        problem = f"The stored original of {file} has been altered"
        raise DamagedOriginalError(problem, file=path, rule="original", remedy=remedy)
    return path


def compress_original(workspace: Path, sha256: str) -> None:
    path = original_path(workspace, sha256)
    with (
        replace_atomically(compressed_path(workspace, sha256)) as draft,
        path.open("rb") as content,
        gzip.GzipFile(draft, "wb", compresslevel=6) as copy,
    ):
        shutil.copyfileobj(content, copy)
    path.unlink()


def expire_original(workspace: Path, sha256: str) -> None:
    """Delete a compressed original, with a note that tells this from a loss."""
    with (workspace / _EXPIRED).open("a", encoding="ascii") as expired:
        expired.write(f"{sha256}\n")
    compressed_path(workspace, sha256).unlink()


def expired_originals(workspace: Path) -> set[str]:
    path = workspace / _EXPIRED
    return set(path.read_text(encoding="ascii", errors="replace").split()) if path.exists() else set()
