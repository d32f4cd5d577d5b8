"""The tables as JSON Schemas, for people who feed or read the pipeline."""

from __future__ import annotations

from typing import Any

import polars as pl

from plantrel.schema.columns import Column, Table
from plantrel.schema.findings import FINDINGS
from plantrel.schema.records import CLASSIFIED, LISTINGS, PERFORMANCE, RECORDS
from plantrel.schema.spells import DERATINGS, SPELLS, UNITS
from plantrel.schema.validation import INVARIANTS

TABLES = (RECORDS, CLASSIFIED, LISTINGS, PERFORMANCE, FINDINGS, UNITS, SPELLS, DERATINGS)


def row_schema(table: Table) -> dict[str, Any]:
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
    dtype, or_null = column.dtype, ([None] if column.nullable else [])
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
