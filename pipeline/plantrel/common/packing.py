"""Data as bytes, which can be read back without running any code."""

from __future__ import annotations

import dataclasses
import io
import pickle
import sys
import zlib
from typing import Any, Generic, TypeVar, cast
from zoneinfo import ZoneInfo

from pydantic import BaseModel

Value = TypeVar("Value")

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
    """A workspace may come from anybody, so its bytes can name only data classes, and never code to run."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN_DATA.get(module, ()):
            return super().find_class(module, name)
        found = (
            vars(sys.modules[module]).get(name) if module.startswith("plantrel.") and module in sys.modules else None
        )
        if isinstance(found, type) and (dataclasses.is_dataclass(found) or issubclass(found, BaseModel | tuple)):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


def to_bytes(value: object) -> bytes:
    _DataPickler(written := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return written.getvalue()


def from_bytes(content: bytes) -> Any:
    """Raises `pickle.UnpicklingError` if they hold anything but data."""
    return _DataUnpickler(io.BytesIO(content)).load()


@dataclasses.dataclass(frozen=True)
class Packed(Generic[Value]):
    """A large value that is held for long and seldom read, in a fraction of its memory."""

    content: bytes

    @classmethod
    def of(cls, value: Value) -> Packed[Value]:
        return cls(zlib.compress(to_bytes(value), level=1))

    def unpack(self) -> Value:
        return cast(Value, from_bytes(zlib.decompress(self.content)))
