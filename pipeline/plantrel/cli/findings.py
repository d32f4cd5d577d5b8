"""Findings and row counts, as the terminal shows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from plantrel.cli.output import say

if TYPE_CHECKING:
    import polars as pl

    from plantrel.common.questions import Question

_EXAMPLES = {"error": 5, "warning": 3, "note": 1}


def rows_in_words(counts: Mapping[str, int]) -> str:
    parts = " + ".join(f"{count:,} {status}" for status, count in counts.items())
    return f"{sum(counts.values()):,} rows read = {parts}"


def say_findings(findings: pl.DataFrame) -> None:
    """Print each rule once, the most severe first, with its count and its first few places."""
    groups = findings.partition_by("severity", "rule", maintain_order=True)
    for group in sorted(groups, key=lambda each: (list(_EXAMPLES).index(each["severity"][0]), each["rule"][0])):
        first = group.row(0, named=True)
        count = f" ×{group.height:,}" if group.height > 1 else ""
        say(f"{first['severity']} [{first['rule']}]{count}: {first['problem'].rstrip('.')}. {first['action']}")
        for finding in group.head(_EXAMPLES[first["severity"]]).iter_rows(named=True):
            if where := ": ".join(filter(None, [_place(finding), finding["value"]])):
                say("    " + " ".join(where.split()))


def questions_in_words(questions: Sequence[Question]) -> list[str]:
    """Lines that put each question once, however many tables ask it."""
    alike: dict[tuple[str, str], list[Question]] = {}
    for question in questions:
        alike.setdefault((question.rule, question.text), []).append(question)
    lines = []
    for first, *others in alike.values():
        place = _place({"file": first.file, "sheet": first.sheet, "line": first.line})
        more = f" and {len(others):,} more" if others else ""
        lines.append(f"question [{first.rule}] {place}{more}: {first.text}")
        lines += [f"    - {choice}" for choice in first.describe_choices()]
    return lines


def _place(finding: Mapping[str, Any]) -> str:
    if finding["file"] is None:
        return " ".join(filter(None, [finding["station"], finding["unit"]]))
    line = finding["line"] and f"line {finding['line']}"
    return ", ".join(filter(None, [finding["file"], finding["sheet"], line]))
