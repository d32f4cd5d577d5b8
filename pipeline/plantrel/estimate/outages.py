"""Whole outages, however the log cut them into records."""

from __future__ import annotations

import polars as pl

from plantrel.common.sql import read_sql
from plantrel.estimate.hours import with_slots
from plantrel.estimate.windows import Windows
from plantrel.store.connection import Connection, query

# Each outage's records as `log.csv: 12, 13; next.csv: 2`.
_PLACES = """
    WITH by_file AS (
        SELECT
            outage, concat_ws(' / ', file, sheet) AS place, string_agg(line, ', ' ORDER BY line) AS lines,
            min(start) AS start
        FROM members JOIN records USING (record_id) GROUP BY outage, place
    )
    SELECT string_agg(concat_ws(': ', place, lines), '; ' ORDER BY start, place) AS records
    FROM by_file GROUP BY outage ORDER BY outage"""


def outages(con: Connection, windows: Windows, *, with_deratings: bool = False) -> pl.DataFrame:
    """Join the records that continue one another into whole outages.

    Outage hours of one type that are at most a minute apart are one outage, so a forced outage is a failure.

    Args:
        con: A connection to the store.
        windows: The units, and the time in which their hours count.
        with_deratings: Also give each run of deratings that have one type and cause, marked `is_derating`. Its `hours`
            are 0.

    Returns:
        A row for each outage with hours in its window, by unit and time. `start` and `end` are those of the whole
        outage, and `end` is null while it lasts. `hours`, `equivalent_derated_hours`, `lost_mwh` and
        `record_ids` are of the part in the window. `cause`, `state`, `component`, `record_id`, `file`, `sheet` and
        `line` are its first record's.
    """
    text = read_sql("estimate", "outages").replace("$deratings", str(with_deratings))
    return query(con, text, windows=with_slots(windows.frame))


def outage_table(con: Connection, windows: Windows) -> pl.DataFrame:
    """`outages` for publishing, with the files and lines of each one's records in place of the store's ids."""
    found = outages(con, windows)
    members = found.select(record_id="record_ids").with_row_index("outage").explode("record_id").drop_nulls()
    return found.select(
        *("station", "unit", "start", "end", "hours", "type", "subtype", "cause", "cause_code", "state", "component"),
        "lost_mwh",
        pl.col("record_ids").list.len().alias("record_count"),
        query(con, _PLACES, members=members)["records"],
    )
