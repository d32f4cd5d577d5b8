"""Change any parameter of a model by its key, and solve the model for each of a range of values."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.model_part import ALTERNATIVE_KEYS, without_arrays
from plantrel.common.types import Progress
from plantrel.models.result import Result
from plantrel.models.solve import solve
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.kinds import spec_from, tables_of

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Point:
    values: Mapping[str, Any]
    """By the key that was swept."""
    result: Result


def with_overrides(spec: ModelSpec, values: Mapping[str, Any]) -> ModelSpec:
    """`spec` with new values, checked as a file is.

    A key is a dotted path. In a list it takes an entry's name, its place from 1 in brackets, or `*` for all:
    `units.G1.repair.mean`, `transitions[3].rate`, `units.*.failure.rate`.
    """
    if not values:
        return spec
    tables = tables_of(spec)
    for key, value in values.items():
        if key == "load" or key.endswith("from_log"):
            raise PlantrelError(f"`{key}` is read with the file", rule="wrong-value", remedy="Change it in the file.")
        for holder, place in list(_places(tables, key, key)):
            for rival in ALTERNATIVE_KEYS.get(str(place), ()):
                holder.pop(rival, None)
            holder[place] = without_arrays(value)
    return spec_from(tables)


def sweep(
    spec: ModelSpec, ranges: Mapping[str, Sequence[Any]], method: str | None = None, progress: Progress | None = None
) -> list[Point]:
    """Solve the model at every combination of the values. All are checked before the first is solved."""
    if (count := math.prod(map(len, ranges.values()))) > MAX_POINTS:
        raise PlantrelError(
            f"The sweep has {count:,} points, past the limit of {MAX_POINTS:,}", rule="limit", remedy="Take fewer."
        )
    combinations = [dict(zip(ranges, each, strict=True)) for each in itertools.product(*ranges.values())]
    points: list[Point] = []
    for values, variant in [(values, with_overrides(spec, values)) for values in combinations]:
        if progress:
            progress(", ".join(f"{key} = {value}" for key, value in values.items()), len(points) / count)
        points.append(Point(values, solve(variant, method)))
    return points


def _places(holder: Any, path: str, key: str) -> Iterator[tuple[Any, str | int]]:
    """Each table or list, with the place in it, that `path` leads to from `holder`."""
    for place, rest in _next_steps(holder, path, key):
        if not rest:
            yield holder, place
        else:
            inner = holder.setdefault(place, {}) if isinstance(holder, dict) else holder[place]
            yield from _places(inner, rest.removeprefix("."), key)


def _next_steps(holder: Any, path: str, key: str) -> list[tuple[str | int, str]]:
    """The places that the start of `path` names, each with the rest of the path. Names may hold dots."""
    names: dict[str, str | int] = {}
    if isinstance(holder, list):
        names = {f"[{at + 1}]": at for at in range(len(holder))}
        names |= {each["name"]: at for at, each in enumerate(holder) if isinstance(each, dict) and each.get("name")}
    elif isinstance(holder, dict):
        names = {name: name for name in holder}
    if path.startswith("*") and names:
        return [(place, path[1:]) for place in _entries_with(holder, path[2:])]
    for name in sorted(names, key=len, reverse=True):
        if path.startswith(name) and path[len(name) : len(name) + 1] in ("", ".", "["):
            return [(names[name], path[len(name) :])]
    if isinstance(holder, dict) and (new := re.match(r"[^.\[]+", path)):
        return [(new.group(), path[new.end() :])]
    choices = [name for name in names if not name.startswith("[")] or list(names)
    remedy = f"There you can name: {', '.join(choices[:12])}." if choices else "Check the key against the file."
    raise PlantrelError(f"`{key}` is not in the model: there is no `{path}`", rule="unknown-key", remedy=remedy)


def _entries_with(holder: Any, path: str) -> list[str | int]:
    """For `*`: the entries that have the first key of `path`, or all of them if none has."""
    entries = dict(enumerate(holder)) if isinstance(holder, list) else holder
    first = re.split(r"[.\[]", path)[0]
    return [place for place, each in entries.items() if isinstance(each, dict) and first in each] or list(entries)
