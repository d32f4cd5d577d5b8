"""The result of reading a file: its records, findings, listings and monthly figures."""

from __future__ import annotations

from dataclasses import dataclass, field

import polars as pl

from plantrel.schema.findings import FINDINGS
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS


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


@dataclass(frozen=True)
class Log:
    records: pl.DataFrame = field(default_factory=RECORDS.empty)
    findings: pl.DataFrame = field(default_factory=FINDINGS.empty)
    listings: pl.DataFrame = field(default_factory=LISTINGS.empty)
    performance: pl.DataFrame = field(default_factory=PERFORMANCE.empty)
    readings: tuple[TableReading, ...] = ()


def merge_logs(logs: list[Log]) -> Log:
    return Log(
        RECORDS.concat([log.records for log in logs]),
        FINDINGS.concat([log.findings for log in logs]),
        LISTINGS.concat([log.listings for log in logs]),
        PERFORMANCE.concat([log.performance for log in logs]),
        tuple(reading for log in logs for reading in log.readings),
    )
