"""A daily report says what is out; an outage ends when a later report no longer lists it."""

from __future__ import annotations

import polars as pl

from plantrel.schema.findings import Rule
from plantrel.schema.records import COUNTED_STATUSES

NO_LONGER_LISTED = Rule(
    "no-longer-listed",
    "warning",
    "A later daily report no longer lists this outage, and none states its return.",
    "Ended as that report's day begins. Add any reports in between for a closer end.",
)

_STATION_OF_UNIT = pl.col("unit_id").str.extract(r"^((?:[^/]|//)*)/").alias("_station")


def close_unlisted_outages(records: pl.DataFrame, listings: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`records`, in order, with an end for each open outage that is gone from the next report; and the findings.

    Each outage must stand only as its last report listed it. The next report is the next to list its station,
    or the next of a series that has listed it.
    """
    is_open = pl.col("relisted") & pl.col("end").is_null() & pl.col("status").is_in(COUNTED_STATUSES)
    reports = listings.filter(pl.col("reported_at").is_not_null()).select(
        _STATION_OF_UNIT, "unit_id", "returned_at", _gone_at="reported_at"
    )
    series = listings.select(_STATION_OF_UNIT, "series", _gone_at="reported_at").drop_nulls()
    # A station with nothing out is not named in a report that covers it.
    covered = series.select("_station", "series").unique().join(series.drop("_station").unique(), on="series")
    days = pl.concat(each.select("_station", "_gone_at") for each in (reports, covered)).unique().sort("_gone_at")
    gone = (
        records.filter(is_open & pl.col("reported_at").is_not_null())
        .with_columns(_STATION_OF_UNIT)
        .sort("reported_at")
        .join_asof(
            days,
            left_on="reported_at",
            right_on="_gone_at",
            by="_station",
            strategy="forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .drop_nulls("_gone_at")
        .join(reports.group_by("unit_id", "_gone_at").agg(pl.min("returned_at")), ["unit_id", "_gone_at"], "left")
        .with_columns(returned_at=pl.when(pl.col("returned_at") > pl.col("start")).then("returned_at"))
        # A report is drawn up the morning after, so it may list an outage that began after its own day.
        .with_columns(_end=pl.coalesce("returned_at", pl.max_horizontal("_gone_at", "start")))
    )
    assumed = gone.filter(pl.col("returned_at").is_null()).sort("record_id")
    findings = NO_LONGER_LISTED.at_rows(assumed, pl.col("_end").dt.strftime("ended at %Y-%m-%d %H:%M UTC"))
    ended = records.join(gone.select("record_id", "_end"), "record_id", "left", maintain_order="left")
    return ended.with_columns(end=pl.coalesce("end", "_end")).drop("_end"), findings
