"""What `plantrel check` prints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import polars as pl

from plantrel.api.direct_files import Analysis
from plantrel.cli.findings import questions_in_words, rows_in_words
from plantrel.cli.output import Format, print_csv, print_json, print_table, printable, say
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Question, toml_lines
from plantrel.ingest.tabular.mapping_text import files_tables
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import OPEN_QUESTION, TableReading
from plantrel.schema.records import COUNTED_STATUSES, STATUS

_FIRST_RECORDS = 5


def print_check(analysis: Analysis, files: Sequence[str], form: Format) -> None:
    """All of it as text or JSON; as CSV, the findings."""
    findings, counts = analysis.findings, analysis.row_counts
    mapping = files_tables(analysis.log.readings, files)
    if form is Format.JSON:
        rows = {"read": sum(counts.values()), **counts}
        found = {"tables": analysis.log.readings, "mapping": mapping, "rows": rows, "findings": findings}
        print_json(found | {"refused": analysis.refused, "questions": _question_objects(analysis.questions)})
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
        _print_findings(findings.filter(pl.col("problem") != OPEN_QUESTION))
        if analysis.questions:
            print("\nTo answer a question, add its setting to the file's [[files]] table in plantrel.toml.")
            print("\n".join(map(printable, questions_in_words(analysis.questions))))


def print_refusal_as_json(error: PlantrelError) -> None:
    """The object that `print_check` gives, for when no file could be read."""
    rows = dict.fromkeys(("read", *STATUS.categories), 0)
    nothing = {"tables": [], "mapping": "", "rows": rows, "findings": []}
    print_json(nothing | {"refused": [error.summary], "questions": _question_objects(error.questions)})


def _question_objects(questions: Sequence[Question]) -> list[dict[str, object]]:
    """Each choice also has `toml`: the whole `[[files]]` table that gives that answer."""
    objects = [asdict(question) for question in questions]
    for question, fields in zip(questions, objects, strict=True):
        for index, choice in enumerate(fields["choices"]):
            choice["toml"] = "\n".join(["[[files]]", *toml_lines(question.answer(index))])
    return objects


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
