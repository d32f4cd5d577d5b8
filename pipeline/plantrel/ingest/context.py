"""The working state of one table while it is read: its cells, findings and decisions."""

from __future__ import annotations

from dataclasses import dataclass, field

import polars as pl

from plantrel.common.questions import Choice, Question
from plantrel.config.reading import ReadOptions
from plantrel.ingest.source import Source
from plantrel.schema.findings import Rule


@dataclass(frozen=True)
class RowFlag:
    """A rule that some rows broke, the value that their findings quote, and the status that they get."""

    rule: Rule
    rows: pl.Series
    value: pl.Expr | None
    status: str = "accepted"
    once: bool = False
    """The rows share one finding."""


@dataclass
class TableContext:
    """A table's cells under our field names, with the findings and decisions made so far."""

    cells: pl.DataFrame
    source: Source
    options: ReadOptions
    marks: list[RowFlag] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)
    decisions: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in self.cells.columns

    def text(self, name: str) -> pl.Series:
        """A field's cells as text; all null if the table lacks it."""
        if self.has(name):
            return self.cells[name].cast(pl.String)
        return pl.repeat(None, self.cells.height, dtype=pl.String, eager=True).alias(name)

    def header(self, name: str) -> str:
        return self.source.headers.get(name, "")

    def quoted(self, *names: str) -> pl.Expr:
        """These fields' cells side by side, for a finding's value."""
        present = [pl.col(name).cast(pl.String) for name in names if self.has(name)]
        return pl.concat_str(present, separator=" ", ignore_nulls=True) if present else pl.lit("")

    def mark(
        self, rule: Rule, rows: pl.Series, value: pl.Expr | None = None, status: str = "accepted", *, once: bool = False
    ) -> None:
        """Give each of `rows` a finding, or `once` for all of them, and `status` unless it has a worse one."""
        if rows.any():
            self.marks.append(RowFlag(rule, rows.fill_null(False), value, status, once))

    def note(self, rule: Rule, value: str | None = None, action: str | None = None) -> None:
        """A finding about the whole table."""
        self.findings.append(rule.once(value, action, **self.source.place))

    def ask(self, rule: str, text: str, *choices: Choice, assumed: int = 0, line: int | None = None) -> None:
        """Leave a question open. The table is read by the choice that is `assumed`."""
        self.questions.append(self.source.question(rule, text, *choices, assumed=assumed, line=line))
