"""The outages and deratings that are under way now, and those booked for later."""

from __future__ import annotations

from datetime import UTC, datetime

import polars as pl

from plantrel.common.periods import to_instant
from plantrel.config.settings import Settings
from plantrel.estimate.windows import Windows
from plantrel.schema.columns import INSTANT
from plantrel.store.connection import Connection, query

_FROM_NOW_ON = """
SELECT u.unit_id, u.station, u.unit, u.timezone, u.now, s.start <= u.now AS is_now, r.start AS since, s.start, s."end",
       s.kind::VARCHAR AS kind, s.state, s.lost_share, s.lost_mw, s.record_id, r.cause
FROM spells s JOIN observed u USING (unit_id) JOIN records r USING (record_id)
WHERE s.kind <> 'reserve' AND coalesce(s."end" > u.now, true)
ORDER BY u.place, s.start"""


def current_time(settings: Settings, station: str) -> datetime:
    """The present is this minute, or the end of the station's window if the settings end it sooner."""
    clock, end = datetime.now(UTC).replace(second=0, microsecond=0), settings.station(station).end or settings.end
    return min(clock, to_instant(end, settings.timezone_of(station), is_end=True)) if end else clock


def spells_from_now(con: Connection, settings: Settings, windows: Windows, at: datetime | None = None) -> pl.DataFrame:
    """The outages and deratings that are under way (`is_now`) or still to come, by unit and time."""
    stations = windows.frame["station"]
    presents = {station: at or current_time(settings, station) for station in stations.unique()}
    now = pl.Series([presents[station] for station in stations], dtype=INSTANT)
    observed = windows.frame.select("unit_id", "station", "unit", "timezone", now=now).with_row_index("place")
    return query(con, _FROM_NOW_ON, observed=observed)
