"""What time a log really covers, judged by how its records are spread: extracts, silences and retirements."""

from __future__ import annotations

from datetime import datetime, timedelta

import polars as pl

from plantrel.schema.columns import INSTANT
from plantrel.store.connection import Connection, query

_MIN_MISSING_AT_AN_EDGE = 20
_MIN_MISSING_IN_A_SILENCE = 10
_MIN_RECORDS_FOR_A_RATE = 10
_MIN_SILENCE = timedelta(days=180)
_MAX_SILENT_YEAR_SHARE = 0.05
_YEAR = timedelta(days=365)
_LONG_SPELLS = """
    SELECT unit_id, kind IN ('forced', 'scheduled', 'untyped') AS is_outage, start AS out_from, stretch_end AS out_until
    FROM spells WHERE begins AND coalesce(stretch_hours > 2 * 8760, true)"""
_STATED_MONTHS = """SELECT unit_id, min(start) AS months_from, max("end") AS months_to FROM performance GROUP BY ALL"""


def find_extract_edges(units: pl.DataFrame) -> tuple[datetime | None, datetime | None]:
    """Find where an extract was cut from a longer log.

    An extract holds what was under way between two dates. Before the first date outages begin but none ends, and
    after the second they end but none begins. An edge is taken as such a cut if the log's own rate would have put
    twenty ends, or starts, in that gap.

    Args:
        units: The `units` table.

    Returns:
        The log's first end and its last start, each None unless it marks a cut.
    """
    first_seen, first_end, last_seen, last_start, count = units.select(
        pl.col("first_seen", "first_end").min(), pl.col("last_seen", "last_start").max(), pl.col("record_count").sum()
    ).row(0)
    if count < _MIN_RECORDS_FOR_A_RATE or not (first_end and last_start and first_end < last_start):
        return None, None
    min_gap = (last_start - first_end) / count * _MIN_MISSING_AT_AN_EDGE
    return (
        first_end if first_end - first_seen >= min_gap else None,
        last_start if last_seen - last_start >= min_gap else None,
    )


def is_regular(units: pl.DataFrame) -> bool:
    """Whether the units report so steadily that a long silence means no reports, rather than no outages."""
    reporting = units.filter(pl.col("record_count") > 0)
    years = pl.col("last_seen").dt.year().clip(None, pl.col("last_start").max().dt.year())
    years = years - pl.col("first_seen").dt.year() + 1
    # A few weeks' records say nothing of whether a unit has some in every year.
    is_established = (pl.col("record_count") >= _MIN_RECORDS_FOR_A_RATE) & (_record_span() >= _MIN_SILENCE)
    is_mostly_established = 2 * pl.col("record_count").filter(is_established).sum() > pl.sum("record_count")
    steady = pl.col("silent_years").sum() <= _MAX_SILENT_YEAR_SHARE * years.sum()
    return bool(reporting.select(steady & is_mostly_established).item())


def with_silences(con: Connection, frame: pl.DataFrame, *, in_regular_log: bool) -> pl.DataFrame:
    """Find each unit's silence before its first record and after its last.

    A silence lasts over 180 days, and the unit's own rate would have put ten records in it. A commissioning or
    retirement date settles its side, and monthly figures count as reports.

    Args:
        con: An open store.
        frame: The `units` table with `commissioned`, `retired` and the whole window, `whole_start` to `whole_end`.
        in_regular_log: Whether `is_regular` holds. If not, a unit needs ten records to have a rate.

    Returns:
        `frame` with `silent_until` and `silent_from`: the first and the last moment reported, or null for no silence.
    """
    frame = frame.join(query(con, _STATED_MONTHS), on="unit_id", how="left", maintain_order="left")
    still_out = query(con, 'SELECT DISTINCT unit_id FROM spells WHERE "end" IS NULL')["unit_id"].implode()
    first = pl.min_horizontal("first_seen", pl.col("months_from").cast(INSTANT))
    last = pl.max_horizontal("last_seen", pl.col("months_to").cast(INSTANT))
    # A burst of records in a few days would give a rate that no unit keeps up.
    per_second = pl.col("record_count") / pl.max_horizontal(_record_span(), _MIN_SILENCE).dt.total_seconds()
    has_rate = ~pl.col("untyped") & (pl.col("record_count") >= (1 if in_regular_log else _MIN_RECORDS_FOR_A_RATE))

    def is_silence(gap: pl.Expr) -> pl.Expr:
        return has_rate & (gap > _MIN_SILENCE) & (per_second * gap.dt.total_seconds() >= _MIN_MISSING_IN_A_SILENCE)

    has_open_end = pl.col("retired").is_null() & ~pl.col("unit_id").is_in(still_out)
    return frame.with_columns(
        silent_until=pl.when(pl.col("commissioned").is_null(), is_silence(first - pl.col("whole_start"))).then(first),
        silent_from=pl.when(has_open_end, is_silence(pl.col("whole_end") - last)).then(last),
    )


def find_probably_retired(con: Connection, frame: pl.DataFrame) -> pl.DataFrame:
    """The units of `frame` that have no retirement date but are out for years beyond the whole window.

    Adds `out_from` and `out_until`, which is null for an outage with no end.
    """
    rows = frame.filter(pl.col("retired").is_null()).join(query(con, _LONG_SPELLS), "unit_id", maintain_order="left")
    before, after = pl.col("whole_start") - pl.col("out_from"), pl.col("out_until") - pl.col("whole_end")
    throughout = (before >= timedelta(0)) & (after >= _YEAR).fill_null(True)
    for_years = throughout & (before + after.fill_null(timedelta(0)) >= 2 * _YEAR)
    for_good = (pl.col("out_from") < pl.col("whole_end")) & (after >= 5 * _YEAR)
    return rows.filter("is_outage", for_years | for_good)


def _record_span() -> pl.Expr:
    return pl.col("last_seen") - pl.col("first_seen")
