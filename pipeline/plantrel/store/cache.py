"""Results kept on disk from one run to the next. Any of them may be deleted at any time, and is then made again."""

from __future__ import annotations

import dataclasses
import io
import pickle
import struct
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

_HEADER = struct.Struct("<QI")
"""The length before compression, and the checksum after it."""
_PLAIN_DATA = {
    "datetime": {"date", "datetime", "timedelta", "timezone"},
    "zoneinfo": {"ZoneInfo"},
    "numpy": {"dtype"},
    "numpy._core.multiarray": {"scalar"},
    "numpy._core.numeric": {"_frombuffer"},
    "polars.dataframe.frame": {"DataFrame"},
}


class _DataPickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """A zone would name `getattr`, which can reach any code."""
        return (ZoneInfo, (value.key,)) if isinstance(value, ZoneInfo) else NotImplemented


class _DataUnpickler(pickle.Unpickler):
    """A workspace may come from anybody, so a file here can name only data classes, and never code to run."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN_DATA.get(module, ()):
            return super().find_class(module, name)
        found = (
            vars(sys.modules[module]).get(name) if module.startswith("plantrel.") and module in sys.modules else None
        )
        if isinstance(found, type) and (dataclasses.is_dataclass(found) or issubclass(found, BaseModel | tuple)):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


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
                return _DataUnpickler(io.BytesIO(pa.decompress(packed, size, "zstd", asbytes=True))).load()
        return None

    def put(self, name: str, value: object) -> None:
        """A file that a crash or a full disk leaves unfinished fails its checksum, so no care is taken here."""
        import pyarrow as pa

        self._used.add(name)
        _DataPickler(written := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        content = written.getbuffer()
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
