"""A finding says what was not accepted as written, and what was done about it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import polars as pl

from plantrel.schema.columns import Column, Table
from plantrel.schema.records import PLACE

Severity = Literal["note", "warning", "error"]
SEVERITY = pl.Enum(["note", "warning", "error"])

FINDINGS = Table(
    "findings",
    "One row for each thing that was not accepted as written.",
    (
        Column("file", pl.String, "The file; null if the finding is about none."),
        *PLACE[1:],
        Column("station", pl.String, "The station concerned."),
        Column("unit", pl.String, "The unit concerned."),
        Column("rule", pl.String, "The rule's short name.", nullable=False),
        Column("severity", SEVERITY, "An error leaves data out or casts doubt on a figure.", nullable=False),
        Column("problem", pl.String, "What the rule found, in the same words for all its findings.", nullable=False),
        Column("value", pl.String, "The value found."),
        Column("action", pl.String, "What was done, and what the user can do.", nullable=False),
    ),
)


@dataclass(frozen=True)
class Rule:
    """A kind of finding. Each is declared beside the code that applies it."""

    name: str
    severity: Severity
    problem: str
    action: str

    def at_rows(self, rows: pl.DataFrame, value: pl.Expr | None = None, action: pl.Expr | None = None) -> pl.DataFrame:
        """One finding for each row, placed by whichever of file, sheet, line, station and unit the rows have."""
        if rows.is_empty():
            return FINDINGS.empty()
        return FINDINGS.conform(
            rows.with_columns(
                value=pl.lit(None) if value is None else value,
                action=pl.lit(self.action) if action is None else action,
                rule=pl.lit(self.name),
                severity=pl.lit(self.severity),
                problem=pl.lit(self.problem),
            )
        )

    def once(self, value: str | None = None, action: str | None = None, **place: str | int | None) -> pl.DataFrame:
        """A single finding; `place` takes file, sheet, line, station and unit."""
        said = {"rule": self.name, "severity": self.severity, "problem": self.problem, "value": value}
        return FINDINGS.from_rows([{**place, **said, "action": action or self.action}])
