"""The result of reading a file: its records, findings, listings and monthly figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from plantrel.common.questions import Question
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS

OPEN_QUESTION = "A question about how to read the file is open, so the figures that rest on it are provisional."
"""The `problem` of the one finding that each open question has."""


@dataclass(frozen=True)
class TableReading:
    """How one table (a file, sheet or archive member) was understood."""

    file: str
    sheet: str | None
    layout: str
    columns: dict[str, str] = field(default_factory=dict)
    """Our field, to the file's own header."""
    ignored: tuple[str, ...] = ()
    decisions: dict[str, str] = field(default_factory=dict)
    """What else was worked out, such as the encoding or the date order."""
    headers: tuple[str, ...] = ()
    """All of the table's headers, in order."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The `[[files]]` keys that read it this way; empty for a layout that needs none."""


@dataclass(frozen=True)
class Log:
    records: pl.DataFrame = field(default_factory=RECORDS.empty)
    findings: pl.DataFrame = field(default_factory=FINDINGS.empty)
    listings: pl.DataFrame = field(default_factory=LISTINGS.empty)
    performance: pl.DataFrame = field(default_factory=PERFORMANCE.empty)
    readings: tuple[TableReading, ...] = ()
    questions: tuple[Question, ...] = ()
    unit_codes: tuple[tuple[str, str], ...] = ()
    """Each document's file, and the publisher's lasting code for the one unit that it is about."""


def merge_logs(logs: list[Log]) -> Log:
    return Log(
        RECORDS.concat([log.records for log in logs]),
        FINDINGS.concat([log.findings for log in logs]),
        LISTINGS.concat([log.listings for log in logs]),
        PERFORMANCE.concat([log.performance for log in logs]),
        tuple(reading for log in logs for reading in log.readings),
        tuple(question for log in logs for question in log.questions),
        tuple(pair for log in logs for pair in log.unit_codes),
    )


def with_questions(log: Log, questions: Sequence[Question]) -> Log:
    """`log` with these as its questions, and with one finding for each that leaves figures provisional."""
    findings = [
        Rule(each.rule, "warning", OPEN_QUESTION, "Answer it in a [[files]] table; `plantrel check` shows how.").once(
            each.text, file=each.file, sheet=each.sheet, line=each.line
        )
        for each in questions
        if each.assumed is not None
    ]
    others = log.findings.filter(pl.col("problem") != OPEN_QUESTION)
    return replace(log, questions=tuple(questions), findings=FINDINGS.concat([*findings, others]))
