"""The contracts as JSON Schemas, for people who feed or read the pipeline.

`python -m plantrel.contracts.export schemas` writes them.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.contracts.columns import Column, Table
from plantrel.contracts.findings import FINDINGS
from plantrel.contracts.programme import Programme
from plantrel.contracts.records import CLASSIFIED, LISTINGS, PERFORMANCE, RECORDS
from plantrel.contracts.settings import Settings
from plantrel.contracts.specs.kinds import KINDS, spec_class
from plantrel.contracts.spells import DERATINGS, SPELLS, UNITS
from plantrel.contracts.validation import INVARIANTS

TABLES = (RECORDS, CLASSIFIED, LISTINGS, PERFORMANCE, FINDINGS, UNITS, SPELLS, DERATINGS)
_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def schemas() -> dict[str, str]:
    """Each schema's text, by its path in the folder."""
    found = {f"tables/{table.name}": _row_schema(table) for table in TABLES}
    found |= {f"models/{kind}": spec_class(kind).model_json_schema() for kind in KINDS}
    found["settings"] = Settings.model_json_schema()
    found["programme"] = Programme.model_json_schema()
    return {
        f"{name}.schema.json": json.dumps(_DIALECT | schema, indent=2, ensure_ascii=False) + "\n"
        for name, schema in found.items()
    }


def write_schemas(folder: Path) -> None:
    for name, text in schemas().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _row_schema(table: Table) -> dict[str, Any]:
    """One row of the table. JSON Schema cannot compare columns, so those rules are given in words."""
    return {
        "title": table.name,
        "description": table.description,
        "type": "object",
        "properties": {column.name: _value_schema(column) for column in table.columns},
        "required": [column.name for column in table.columns if not column.nullable],
        "additionalProperties": False,
        "x-rules": {rule.name: rule.description for rule in INVARIANTS.get(table.name, ())},
    }


def _value_schema(column: Column) -> dict[str, Any]:
    dtype, or_null = column.dtype, [None] * column.nullable
    kind = (
        "boolean"
        if dtype == pl.Boolean
        else "integer"
        if dtype.is_integer()
        else "number"
        if dtype.is_float()
        else "string"
    )
    said = {
        "description": column.description,
        "type": [kind, "null"] if column.nullable else kind,
        "format": "date-time" if dtype == pl.Datetime else None,
        "enum": [*dtype.categories, *or_null] if isinstance(dtype, pl.Enum) else None,
        "minimum": column.minimum,
        "maximum": column.maximum,
    }
    return {key: value for key, value in said.items() if value is not None}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m plantrel.contracts.export FOLDER")
    write_schemas(Path(sys.argv[1]))
