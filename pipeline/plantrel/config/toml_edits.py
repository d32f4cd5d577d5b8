"""Changing the values in a TOML document while its comments and layout stay as a person wrote them."""

from __future__ import annotations

import codecs
import hashlib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable

from plantrel.common.errors import PlantrelError

_FIRST_TABLE = re.compile(r"^[# ]*\[|\Z", re.MULTILINE)
_LINE_BEFORE_A_TABLE = re.compile(r"^(\w+ = .*\n)(?=\[)", re.MULTILINE)


def space_tables(text: str) -> str:
    """Put an empty line before each table that directly follows a key."""
    return _LINE_BEFORE_A_TABLE.sub(r"\1\n", text)


def files_version(*paths: Path | None) -> str:
    """A short hash of the files, by which an editor can tell that somebody else has changed one."""
    contents = [path.read_bytes() if path and path.exists() else b"" for path in paths]
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:12]


def refuse_if_changed(what: str, opened: str, present: str) -> None:
    """`opened` is the version on which the edit was made."""
    if opened != present:
        remedy = "Nothing was saved. Open them anew, and make your changes again."
        raise PlantrelError(f"Somebody changed {what} while you were editing", rule="changed", remedy=remedy)


def edit_toml(path: Path, wanted: Mapping[str, Any]) -> bytes:
    """The content that makes the file read as `wanted`. Only the values that differ are touched; nothing is written.

    Raises:
        PlantrelError: If the new content would read back as anything else.
    """
    content = path.read_bytes() if path.exists() else b""
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n")
    present = tomllib.loads(text)
    for key, value in wanted.items():
        if key not in present and not isinstance(value, dict | list):
            text = _open_place_for(key, text)
    with suppress(TOMLKitError, ValueError):
        document = tomlkit.parse(text)
        _update_table(document, wanted, is_top=True)
        text = tomlkit.dumps(document)
        for candidate in (space_tables(text), text):
            if tomllib.loads(candidate) == wanted:
                return candidate.encode()
    remedy = "Nothing was saved. Remove any control characters from what you entered, or edit the file itself."
    raise PlantrelError("These values cannot be written safely", file=path.name, rule="settings", remedy=remedy)


def _open_place_for(key: str, text: str) -> str:
    """A new top-level key goes under its commented-out example, if the file has one, so that it is by its comment."""
    top = _FIRST_TABLE.search(text)
    example = re.search(rf"^# ?{re.escape(key)} = .*\n", text[: top.start() if top else 0], re.MULTILINE)
    return f'{text[: example.end()]}{key} = ""\n{text[example.end() :]}' if example else text


def _update_table(table: Any, wanted: Mapping[str, Any], is_top: bool = False) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        present = table.get(key)
        if present == value and isinstance(present, bool) == isinstance(value, bool):
            continue
        if isinstance(present, dict) and isinstance(value, dict):
            _update_table(present, value)
        elif _is_list_of_tables(present) and _is_list_of_tables(value):
            _update_tables(present, value)
        elif is_top and _is_list_of_tables(value):
            table[key] = tomlkit.aot()
            _update_tables(table[key], value)
        else:
            table[key] = value if is_top else _inline(value)


def _update_tables(tables: Any, wanted: list[dict[str, Any]]) -> None:
    """Tables keep their order, so one that stands before the next unchanged or like-named table was removed."""

    def is_same(table: Any, values: dict[str, Any]) -> bool:
        return table == values or ("name" in values and table.get("name") == values["name"])

    for place, values in enumerate(wanted):
        for _ in range(next((at for at, table in enumerate(tables[place:]) if is_same(table, values)), 0)):
            del tables[place]
        if place == len(tables):
            tables.append(tomlkit.table() if isinstance(tables, AoT) else tomlkit.inline_table())
        _update_table(tables[place], values)
    while len(tables) > len(wanted):
        del tables[-1]


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _inline(value: Any) -> Any:
    """Inner tables are written on their key's line, as the manual writes them."""
    if isinstance(value, dict):
        table: InlineTable = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if _is_list_of_tables(value):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(True)
    return value
