"""How a file was read, written as the settings that would read it so."""

from __future__ import annotations

import glob
import json
from collections.abc import Sequence
from pathlib import PurePosixPath

from plantrel.ingest.parse.date_order import DECISION
from plantrel.schema.log import TableReading

_MAPPED_LAYOUTS = ("table", "performance")


def files_tables(readings: Sequence[TableReading], files: Sequence[str]) -> str:
    """A `[[files]]` table for each of `files`. One whose sheets or members have different columns can have none."""
    tables = []
    for file in dict.fromkeys(files):
        own = [each for each in readings if each.file == file or each.file.startswith(f"{file}/")]
        if own and all(each.layout in _MAPPED_LAYOUTS and each.columns == own[0].columns for each in own):
            tables.append(_files_table(file, own))
    return "\n\n".join(tables)


def _files_table(file: str, readings: list[TableReading]) -> str:
    lines = ["[[files]]", f"match = {_toml_string(glob.escape(PurePosixPath(file).name))}"]
    orders = {each.decisions[DECISION][:3] for each in readings if DECISION in each.decisions}
    if len(orders) == 1:
        lines.append(f"date_order = {_toml_string(orders.pop())}")
    lines += [f"columns.{field} = {_toml_string(header)}" for field, header in readings[0].columns.items()]
    return "\n".join(lines)


def _toml_string(text: str) -> str:
    """A TOML string, which is JSON's but for escaping the remaining control characters too."""
    return "".join(
        f"\\u{ord(each):04x}" if "\x7f" <= each <= "\x9f" else each for each in json.dumps(text, ensure_ascii=False)
    )
