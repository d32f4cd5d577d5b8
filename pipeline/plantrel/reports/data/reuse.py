"""Working out only the stations whose inputs have changed since the last report, and keeping the rest."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from plantrel.common.digest import digest
from plantrel.common.sql import read_sql
from plantrel.estimate.windows import Windows
from plantrel.store.cache import Cache
from plantrel.store.connection import Connection, query

Value = TypeVar("Value")
Frames = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Reuse:
    """With no `cache`, everything is worked out, and by the same steps."""

    cache: Cache | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
    """For each station, a digest of its windows, its rows in the store, the settings and the code."""

    @classmethod
    def of(cls, con: Connection, windows: Windows, cache: Cache) -> Reuse:
        rows = query(con, read_sql("reports.data", "unit_digests"))
        units = windows.frame.join(rows, on="unit_id", how="left", maintain_order="left")
        return cls(cache, {name: fingerprint(cache.basis, own) for name, own in _row_hashes(units).items()})

    def frames(self, part: str, windows: pl.DataFrame, make: Callable[[pl.DataFrame], Frames]) -> Frames:
        """`make(windows)`, with each frame's rows in the order of the stations.

        `make` is given the rows of the stations that have changed. A station's rows in its result must depend on
        that station alone.
        """
        order = windows["station"].unique(maintain_order=True).to_list()
        if self.cache is None:
            return {name: _in_order([frame], order) for name, frame in make(windows).items()}
        keys = {name: fingerprint(self.keys[name], own) for name, own in _row_hashes(windows).items()}
        kept: tuple[dict[str, str], Frames] = self.cache.get(part) or ({}, {})
        earlier_keys, earlier = kept
        if keys and keys == earlier_keys:
            return {name: _in_order([frame], order) for name, frame in earlier.items()}
        same = [name for name, key in keys.items() if earlier_keys.get(name) == key]
        is_same = pl.col("station").is_in(pl.Series(same, dtype=pl.String).implode())
        frames = {
            name: _in_order([earlier[name].filter(is_same), fresh] if same else [fresh], order)
            for name, fresh in make(windows.filter(~is_same)).items()
        }
        self.cache.put(part, (keys, frames))
        return frames

    def frame(self, part: str, windows: pl.DataFrame, make: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        return self.frames(part, windows, lambda changed: {part: make(changed)})[part]

    def each(
        self,
        part: str,
        inputs: Mapping[str, object],
        make: Callable[[list[str]], Iterable[Value]],
        may_keep: Callable[[str, Value], bool] = lambda station, value: True,
    ) -> Iterator[Value]:
        """A value for each station of `inputs`, in order.

        Args:
            part: What the values are.
            inputs: For each station, all that its value depends on besides what `keys` covers.
            make: Gives the values of some stations, in order.
            may_keep: False for a value that turned out to depend on other stations.
        """
        if (cache := self.cache) is None:
            yield from make(list(inputs))
            return
        files = {name: f"{part}-{fingerprint(self.keys[name], own)}" for name, own in inputs.items()}
        changed = dict.fromkeys(name for name, file in files.items() if not cache.has(file))
        fresh = iter(make(list(changed)) if changed else ())
        for name, file in files.items():
            if name in changed or (value := cache.get(file)) is None:
                (value,) = [next(fresh)] if name in changed else make([name])
                if may_keep(name, value):
                    cache.put(file, value)
            yield value


def fingerprint(*values: object) -> str:
    """The same for equal values in any process. Of a frame only the shape counts."""
    return digest(_plain(values))


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | float | int):
        return value
    if isinstance(value, pl.DataFrame):
        return value.shape
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, set | frozenset):
        return sorted(value)
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, each.name)) for each in dataclasses.fields(value)]
    return value


def _row_hashes(rows: pl.DataFrame) -> dict[str, bytes]:
    hashes = rows.select("station", hash=rows.hash_rows()).group_by("station").agg("hash")
    return {name: own.to_numpy().tobytes() for name, own in zip(hashes["station"], hashes["hash"], strict=True)}


def _in_order(parts: list[pl.DataFrame], stations: list[str]) -> pl.DataFrame:
    rows = pl.concat(parts, how="vertical_relaxed")
    return rows.sort(pl.col("station").cast(pl.Enum(stations)), maintain_order=True).rechunk()
