"""Results kept on disk from one run to the next. Any of them may be deleted at any time, and is then made again."""

from __future__ import annotations

import pickle
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from plantrel.common.packing import from_bytes, to_bytes

_HEADER = struct.Struct("<QI")
"""The length before compression, and the checksum after it."""


class Cache:
    """Values by name, a file each. Hold the writer's lock."""

    def __init__(self, folder: Path, basis: str) -> None:
        """`basis` is a digest of all that the values depend on outside the store, for their users to add to keys."""
        self._folder, self.basis = folder, basis
        self._used: set[str] = set()

    def has(self, name: str) -> bool:
        return (self._folder / name).is_file()

    def get(self, name: str) -> Any:
        """None if it is missing or damaged."""
        import pyarrow as pa

        self._used.add(name)
        with suppress(OSError, struct.error, pickle.UnpicklingError):
            content = memoryview((self._folder / name).read_bytes())
            (size, checksum), packed = _HEADER.unpack_from(content), content[_HEADER.size :]
            if size and zlib.crc32(packed) == checksum:
                return from_bytes(pa.decompress(packed, size, "zstd", asbytes=True))
        return None

    def put(self, name: str, value: object) -> None:
        """A file that a crash or a full disk leaves unfinished fails its checksum, so no care is taken here."""
        import pyarrow as pa

        self._used.add(name)
        content = to_bytes(value)
        packed = pa.compress(content, "zstd")
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with (self._folder / name).open("wb") as file:
                file.writelines([_HEADER.pack(len(content), zlib.crc32(packed)), packed])

    def remove_unused(self) -> None:
        for path in self._folder.glob("*"):
            if path.name not in self._used:
                with suppress(OSError):
                    path.unlink()
