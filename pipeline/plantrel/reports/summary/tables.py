"""The tables behind the first screens: every action, and every part of the change in EAF."""

from __future__ import annotations

from collections.abc import Iterable

import polars as pl

from plantrel.reports.sections import words
from plantrel.reports.summary.summary import Summary

_ACTIONS = {
    **dict.fromkeys(("level", "station", "unit"), pl.String),
    "rank": pl.Int64,
    **dict.fromkeys(("kind", "action", "stake"), pl.String),
    **dict.fromkeys(("mwh_per_year", "hours_per_year", "money_per_year"), pl.Float64),
    "currency": pl.String,
    "events": pl.Int64,
    "records": pl.String,
}
_CHANGE = {
    **dict.fromkeys(("level", "station", "period", "compared_with", "split", "part"), pl.String),
    "equivalent_availability_change": pl.Float64,
}


def _level(summary: Summary) -> str:
    return "fleet" if summary.review.station is None else "station"


def action_table(summaries: Iterable[Summary]) -> pl.DataFrame:
    rows = [
        (
            *(_level(summary), each.station, each.unit, rank, each.kind, each.sentence.replace("\u00a0", " ")),
            each.stake if each.mwh_per_year or each.hours_per_year else None,
            *(each.mwh_per_year, each.hours_per_year, each.money_per_year),
            summary.currency if each.money_per_year is not None else None,
            each.row_count or None,
            "; ".join(f"{words.source(row)}: {row['line']}" for row in each.rows) or None,
        )
        for summary in summaries
        for rank, each in enumerate(summary.actions, 1)
    ]
    return pl.DataFrame(rows, schema=_ACTIONS, orient="row")


def change_table(summaries: Iterable[Summary]) -> pl.DataFrame:
    rows = [
        (
            _level(summary),
            summary.review.station,
            change.latest or None,
            change.before or None,
            split,
            part.name,
            round(part.share, 14),
        )
        for summary in summaries
        if (change := summary.change)
        for split, parts in change.parts.items()
        if summary.review.station is None or split in ("unit", "cause")
        for part in parts
    ]
    return pl.DataFrame(rows, schema=_CHANGE, orient="row")
