"""How a file was read, written as the settings that would read it so."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from plantrel.common.questions import scope_of, toml_lines
from plantrel.ingest.parse.date_order import DECISION
from plantrel.schema.log import TableReading


def files_tables(readings: Sequence[TableReading], files: Sequence[str]) -> str:
    """A `[[files]]` table for each of `files`, or for each layout in a file whose sheets or members differ."""
    tables = []
    for file in dict.fromkeys(files):
        own = [each for each in readings if (each.file == file or each.file.startswith(f"{file}/")) and each.settings]
        layouts = {each.headers: each for each in own}
        for headers, reading in layouts.items():
            scope = scope_of(file) | (scope_of(file, headers) if len(layouts) > 1 else {})
            alike = [each for each in own if each.headers == headers]
            tables.append("\n".join(["[[files]]", *toml_lines(scope | _date_order(alike) | reading.settings)]))
    return "\n\n".join(tables)


def _date_order(readings: list[TableReading]) -> dict[str, Any]:
    orders = {each.decisions[DECISION][:3] for each in readings if DECISION in each.decisions}
    return {"date_order": orders.pop()} if len(orders) == 1 else {}
