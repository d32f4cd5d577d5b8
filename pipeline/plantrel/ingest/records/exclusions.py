"""The status and the findings of rows that are no outage."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.context import TableContext
from plantrel.schema.findings import Rule

_ACTION = "They are counted as cancelled. To count them, change `drop` or `keep` in a [[files]] table."
_RULES = {
    "alarm": Rule("alarms-left-out", "note", "These rows are alarms or messages, which stopped nothing.", _ACTION),
    "defect": Rule("defects-left-out", "note", "These rows are defects that did not stop the unit.", _ACTION),
    "refused": Rule("requests-left-out", "note", "These rows are requests that were not granted.", _ACTION),
    "deleted": Rule("deleted-left-out", "note", "These rows are flagged as deleted.", _ACTION),
    "network": Rule("network-left-out", "note", "These rows are about lines or loads.", _ACTION),
    "other": Rule("filtered-out", "note", "These rows are left out by their value in a column.", _ACTION),
}


def mark_excluded_rows(context: TableContext) -> pl.Series:
    """Give the rows with an `excluded` cell their status, and return each row's kind."""
    kinds = context.text("excluded").str.extract(r"^(\w+)")
    for kind in sorted(kinds.drop_nulls().unique()):
        context.mark(_RULES[kind], kinds == kind, pl.col("excluded").str.replace(r"^\w+\t", ""), "cancelled", once=True)
    return kinds


def apply_exclusions(records: pl.DataFrame, kinds: pl.Series) -> pl.DataFrame:
    """A refusal or deletion also ends the earlier revisions of its outage. A line or a load is no unit."""
    return records.with_columns(
        withdrawn=pl.col("withdrawn") | kinds.is_in(["refused", "deleted"]).fill_null(False),
        unit=pl.when(~kinds.is_in(["network", "other"]).fill_null(False)).then("unit"),
    )
