"""The rules that a table's values must keep, declared once and checked with pandera.

pandera takes a second to import, so it is loaded only when a frame is validated.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.schema.columns import Column, Table
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS

if TYPE_CHECKING:
    import pandera.polars as pa


@dataclass(frozen=True)
class Invariant:
    """A rule across columns. A row for which `holds` is null passes."""

    name: str
    description: str
    holds: pl.Expr


_start, _end = pl.col("start"), pl.col("end")
_set_aside = pl.col("status").is_in(["quarantined", "cancelled", "superseded"])
_IN_ORDER = Invariant("end-after-start", "The end is after the start.", _end > _start)
_RECORD_RULES = (
    Invariant("has-unit", "A record that counts has a unit.", _set_aside | pl.col("unit").is_not_null()),
    Invariant("has-start", "A record that counts has a start.", _set_aside | _start.is_not_null()),
    Invariant(
        "end-after-start",
        "The end of a record that counts is after its start; in a daily report it may be the same.",
        _set_aside | (_end > _start) | (pl.col("relisted") & (_end == _start)),
    ),
    Invariant(
        "subtype-fits-type",
        "A failed start is forced, pumping and condensing are reserve, and planned and maintenance are scheduled.",
        pl.when(pl.col("subtype") == "startup_failure")
        .then(pl.col("type") == "forced")
        .when(pl.col("subtype").is_in(["pumping", "condensing"]))
        .then(pl.col("type") == "reserve")
        .otherwise(pl.col("subtype").is_null() | (pl.col("type") == "scheduled")),
    ),
)
INVARIANTS: dict[str, tuple[Invariant, ...]] = {
    "records": _RECORD_RULES,
    "classified_records": _RECORD_RULES,
    "listings": (
        Invariant("covers-in-order", "The time covered runs forwards.", pl.col("covers_to") >= pl.col("covers_from")),
    ),
    "performance": (
        _IN_ORDER,
        Invariant(
            "starts-attempted",
            "No more starts succeed than are attempted.",
            pl.col("actual_starts") <= pl.col("attempted_starts"),
        ),
    ),
    "spells": (_IN_ORDER,),
    "deratings": (_IN_ORDER,),
}


def validate(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Return `frame` if it has the table's columns, types and ranges and passes its rules; else raise."""
    from pandera.errors import SchemaErrors

    try:
        pandera_schema(table).validate(frame, lazy=True)
    except SchemaErrors as errors:
        raise _contract_error(table, frame, errors.failure_cases) from None
    return frame


def is_sound(table: Table, frame: pl.DataFrame) -> bool:
    """Whether `validate` would pass `frame`, found without importing pandera."""
    if frame.schema != table.schema:
        return False
    rules = [rule.holds for rule in INVARIANTS.get(table.name, ())]
    for column in table.columns:
        values = pl.col(column.name)
        rules += [] if column.nullable else [values.is_not_null()]
        rules += [] if column.minimum is None else [values >= column.minimum]
        rules += [] if column.maximum is None else [values <= column.maximum]
        rules += [values.is_finite()] if column.dtype == pl.Float64 else []
    return all(frame.select(rule.all().alias(str(number)) for number, rule in enumerate(rules)).row(0))


def validate_log(log: Log) -> None:
    """Validate each of a log's tables, as read or with the columns that later steps add."""
    tables = {RECORDS: log.records, LISTINGS: log.listings, PERFORMANCE: log.performance, FINDINGS: log.findings}
    for table, frame in tables.items():
        validate(table, frame.select(table.names))


def pandera_schema(table: Table) -> pa.DataFrameSchema:
    import pandera.polars as pa

    def check(rule: Invariant) -> pa.Check:
        return pa.Check(lambda data: data.lazyframe.select(rule.holds.fill_null(True)), name=rule.name, error=rule.name)

    return pa.DataFrameSchema(
        {column.name: _pandera_column(column) for column in table.columns},
        checks=[check(rule) for rule in INVARIANTS.get(table.name, ())],
        strict=True,
        name=table.name,
        description=table.description,
    )


def _pandera_column(column: Column) -> pa.Column:
    import pandera.polars as pa

    checks = [] if column.minimum is None else [pa.Check.greater_than_or_equal_to(column.minimum)]
    checks += [] if column.maximum is None else [pa.Check.less_than_or_equal_to(column.maximum)]
    if column.dtype == pl.Float64:
        checks.append(pa.Check(lambda data: data.lazyframe.select(pl.col(data.key).is_finite()), error="finite"))
    return pa.Column(column.dtype, checks, nullable=column.nullable, description=column.description)


def _contract_error(table: Table, frame: pl.DataFrame, failures: pl.DataFrame) -> PlantrelError:
    first = failures.sort("index", maintain_order=True).row(0, named=True)
    row: dict[str, Any] = {} if first["index"] is None else frame.row(first["index"], named=True)
    across = {rule.name: rule.description for rule in INVARIANTS.get(table.name, ())}
    broken = across.get(first["check"]) or f"`{first['column']}` should pass {first['check']}"
    return PlantrelError(
        f"The {table.name} break their contract. {broken}",
        file=row.get("file"),
        line=row.get("line"),
        value=None if first["check"] in across else first["failure_case"],
        rule="contract",
        remedy="Correct the row. If it looks right, report this as a fault in plantrel.",
    )
