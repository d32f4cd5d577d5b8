"""A spec written back as a model file that a person can read and edit."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import tomli_w

from plantrel.models.specs.common import ModelSpec

_WIDTH = 116
_DURATION_KEYS = {"rate", "mean"}


def model_text(spec: ModelSpec, comment: str = "") -> str:
    """TOML that reads back as `spec`, under `comment`. A load that came from a file stays in that file."""
    tables = {"kind": spec.kind, "name": spec.name} | spec.model_dump(by_alias=True, exclude_defaults=True)
    if tables.keys() & {"load", "load_shape"}:
        tables.pop("load_mw", None)
    printable = [re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in comment.splitlines()]
    remarks = [f"# {part}".rstrip() for line in printable for part in textwrap.wrap(line, _WIDTH) or [""]]
    return "\n".join([*remarks, *_table(tables, "")]) + "\n"


def _table(table: Mapping[str, Any], path: str) -> Iterator[str]:
    headed = {key: value for key, value in table.items() if _needs_a_heading(key, value)}
    yield from (f"{_key(key)} = {_value(value)}" for key, value in table.items() if key not in headed)
    for key, value in headed.items():
        inner = path + _key(key)
        for each in [value] if isinstance(value, Mapping) else value:
            yield from ("", f"[{inner}]" if each is value else f"[[{inner}]]")
            yield from _table(each, f"{inner}.")


def _needs_a_heading(key: str, value: Any) -> bool:
    if isinstance(value, Mapping):
        return not _DURATION_KEYS & value.keys() and key != "ageing"
    return key != "transitions" and isinstance(value, list | tuple) and bool(value) and isinstance(value[0], Mapping)


@lru_cache
def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if not isinstance(value, list | tuple):
        return tomli_w.dumps({"_": value}).removeprefix("_ = ").rstrip("\n")
    items = [_value(each) for each in value]
    if sum(map(len, items)) + 2 * len(items) < _WIDTH - 20:
        return f"[{', '.join(items)}]"
    lines = [f"{item}," for item in items]
    if isinstance(value[0], int | float):
        lines = textwrap.wrap(" ".join(lines), _WIDTH, break_on_hyphens=False)
    return "[\n" + "".join(f"  {line}\n" for line in lines) + "]"
