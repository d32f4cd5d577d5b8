"""What `plantrel check` prints."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from plantrel.api.direct_files import Analysis
from plantrel.cli.findings import rows_in_words
from plantrel.cli.output import Format, print_csv, print_json, print_table, printable, say
from plantrel.ingest.tabular.mapping_text import files_tables
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import TableReading
from plantrel.schema.records import COUNTED_STATUSES

_FIRST_RECORDS = 5


def print_check(analysis: Analysis, files: Sequence[str], form: Format) -> None:
    """All of it as text or JSON; as CSV, the findings."""
    findings, counts = analysis.findings, analysis.row_counts
    mapping = files_tables(analysis.log.readings, files)
    if form is Format.JSON:
        rows = {"read": sum(counts.values()), **counts}
        found = {"tables": analysis.log.readings, "mapping": mapping, "rows": rows, "findings": findings}
        print_json(found | {"refused": analysis.refused})
    elif form is Format.CSV:
        say(rows_in_words(counts))
        if findings.is_empty():
            print(",".join(FINDINGS.names))
        print_csv(findings.to_dicts())
    else:
        _print_readings(analysis.log.readings)
        _print_first_records(analysis.timeline.records)
        if mapping:
            print(f"To keep or change this reading, paste into plantrel.toml:\n\n{mapping}\n")
        if analysis.log.performance.height:
            print(f"{analysis.log.performance.height:,} rows of monthly figures read")
        print(rows_in_words(counts) + "\n")
        _print_findings(findings)


def _print_readings(readings: Sequence[TableReading]) -> None:
    """Tables that were read alike, such as a year of daily files, are shown once."""
    alike: dict[str, list[TableReading]] = {}
    for each in readings:
        alike.setdefault(repr((each.layout, each.columns, each.ignored, each.decisions)), []).append(each)
    for first, *others in alike.values():
        name = first.file + (f", sheet {first.sheet}" if first.sheet else "")
        more = f" and {len(others):,} more like it" if others else ""
        print(printable(f"{name}{more}: {first.layout}"))
        for subject, decision in first.decisions.items():
            print(printable(f"  {subject}: {decision}"))
        print()
        used = [{"column": header, "read as": field} for field, header in first.columns.items()]
        print_table(used + [{"column": header, "read as": "(ignored)"} for header in first.ignored])
        print()


def _print_first_records(records: pl.DataFrame) -> None:
    first = records.filter(pl.col("status").is_in(COUNTED_STATUSES)).head(_FIRST_RECORDS)
    shown = first.select(
        "line",
        pl.col("station").replace("", None),
        "unit",
        pl.col("start", "end").dt.strftime("%d %b %Y %H:%M").name.suffix(" (UTC)"),
        ((pl.col("end") - pl.col("start")).dt.total_seconds() / 3600).alias("hours"),
        "type",
        "capacity_mw",
        "available_mw",
        "lost_mw",
        "available_share",
        "lost_share",
        "state",
    )
    if shown.height:
        print_table(shown.select(column for column in shown if column.count()).to_dicts(), title="The first records:")
        print()


def _print_findings(findings: pl.DataFrame) -> None:
    """Print every finding under its rule, the most severe first."""
    if findings.is_empty():
        print("No findings.")
    named = pl.when(pl.col("line").is_null()).then(pl.concat_str("station", "unit", separator=" ", ignore_nulls=True))
    parts = ("file", "sheet", pl.format("line {}", "line"), named.str.strip_chars().replace("", None))
    place = pl.concat_str(parts, separator=", ", ignore_nulls=True).replace("", None)
    ordered = findings.with_columns(where=pl.concat_str(place, "value", separator=": ", ignore_nulls=True))
    ordered = ordered.sort("severity", "rule", descending=[True, False], maintain_order=True)
    for (severity, rule, problem, action), group in ordered.group_by(
        "severity", "rule", "problem", "action", maintain_order=True
    ):
        print(printable(f"{severity} [{rule}] ×{group.height:,}: {problem} {action}"))
        print("\n".join(f"    {printable(where)}" for where in group["where"]))
