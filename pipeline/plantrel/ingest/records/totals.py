"""A total row is no record, but one that differs from its rows is worth knowing of."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.parse.durations import read_durations
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log

TOTAL_DIFFERS = Rule("total-differs", "warning", "A total differs from the rows above it.", "The rows count.")


def check_totals(totals: pl.DataFrame, stated: pl.Series, log: Log, unit: str) -> pl.DataFrame:
    """Findings for the `totals` (line, duration) that add up neither the `stated` durations nor the records' hours.

    A total may cover the rows since the total before it, those of the last unit or station, or all of them.
    """
    durations, written = read_durations(stated, unit), read_durations(totals["duration"], unit)
    rows = log.records.select(
        "file",
        "line",
        "station",
        "unit",
        stated=durations.hours.fill_null(0),
        elapsed=((pl.col("end") - pl.col("start")).dt.total_seconds() / 3600).fill_null(0),
        block=totals["line"].search_sorted(log.records["line"]),
    )
    scopes: dict[str, list[str]] = {
        "block": ["block"],
        "unit": ["station", "unit"],
        "station": ["station"],
        "all": ["file"],
    }
    sums = rows.select(
        "line",
        "file",
        *(
            pl.col(name).cum_sum().over(keys).alias(f"{name} {scope}")
            for name in ("stated", "elapsed")
            for scope, keys in scopes.items()
        ),
    )
    agrees = pl.any_horizontal(
        (pl.col(f"{name} {scope}") - pl.col("hours")).abs() <= pl.col("rounding") + 1e-6
        for name in ("stated", "elapsed")
        for scope in scopes
    )
    found = totals.with_columns(hours=written.hours, rounding=written.rounding_hours).join_asof(sums, on="line")
    wrong = found.filter(pl.col("hours").is_not_null() & ~agrees)
    if wrong.is_empty():
        return FINDINGS.empty()
    value = pl.format("{} against {} h", "duration", pl.col("stated block").round(2))
    return TOTAL_DIFFERS.at_rows(wrong.with_columns(sheet=pl.lit(log.readings[0].sheet, pl.String)), value)
