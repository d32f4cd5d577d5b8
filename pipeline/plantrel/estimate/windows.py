"""The time over which each unit is observed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.names import natural_order, station_key, unit_id
from plantrel.common.periods import Period, find_zone, to_instant
from plantrel.config.settings import Settings
from plantrel.estimate.assumptions import (
    EXTRACT_WINDOW,
    LONG_SILENCE,
    NO_WINDOW,
    NOT_IN_THE_LOGS,
    PAST_THE_RECORDS,
    PROBABLY_RETIRED,
    UNREPORTED_TIME,
)
from plantrel.estimate.coverage import find_extract_edges, find_probably_retired, is_regular, with_silences
from plantrel.schema.columns import INSTANT
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.connection import Connection, query
from plantrel.timeline.capacity import capacity_steps

_GIVE_WINDOW = "Give --from and --to, or `from` and `to` in plantrel.toml."
OUTSIDE_WINDOW = Rule(
    "outside-window",
    "note",
    "Records lie wholly outside the window or their unit's service dates.",
    "They add no hours.",
)
CUT_TO_READINGS = Rule(
    "window-past-readings",
    "warning",
    "The window reaches past the unit's status readings.",
    "Only the time that the readings cover was counted.",
)

_UNREPORTED = pl.Schema({"unit_id": pl.String(), "joined": INSTANT, "left": INSTANT})
_TICK = timedelta(microseconds=1)
_TIME = "%Y-%m-%d %H:%M"


@dataclass(frozen=True)
class Windows:
    frame: pl.DataFrame
    """A row a unit, in the order for showing: `unit_id`, `station`, `unit`, `start`, `end`, `capacity_mw` (the mean
    over the window), `untyped`, `timezone` and `unit_type`. A unit with no time has `start` equal to `end`."""
    findings: pl.DataFrame = field(default_factory=FINDINGS.empty)
    unreported: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_UNREPORTED))
    """For each unit with unreported time, the midnights at which it is taken to have `joined` or `left` the log."""

    def where(self, *conditions: pl.Expr, **values: str) -> Windows:
        """Some of the units, as in `windows.where(station="Pathri")`."""
        return replace(self, frame=self.frame.filter(*conditions, **values))

    def within(self, start: datetime, end: datetime) -> Windows:
        """The same units, observed only between two instants."""
        return replace(self, frame=_clip(self.frame, pl.lit(start, INSTANT), pl.lit(end, INSTANT)))


@dataclass(frozen=True)
class _LogSpan:
    """The first and last moment in the logs, and where an extract was cut, as `find_extract_edges` gives it."""

    first_seen: datetime | None
    last_seen: datetime | None
    first_end: datetime | None
    last_start: datetime | None

    def covered(
        self, timezone: str | None, stated_start: datetime | None, stated_end: datetime | None
    ) -> tuple[datetime | None, datetime | None]:
        """An extract covers the whole days of its edges, unless the stated other edge would leave nothing of them."""
        first, last = self.first_seen, self.last_seen
        if first and self.first_end and not (stated_end and stated_end <= self.first_end):
            first = max(first, _midnight(self.first_end, timezone))
        if last and self.last_start and not (stated_start and stated_start > self.last_start):
            last = min(last, _midnight(self.last_start, timezone, following=True))
        return first, last


def unit_windows(con: Connection, settings: Settings, period: Period | None = None) -> Windows:
    """Find the time over which each unit is observed.

    It is the station's window, cut to `period`, to the unit's service dates, to what a status series covers and to
    the time for which the unit reported. Whatever the settings leave open is assumed, with a finding.
    """
    units = _sort_units(query(con, "SELECT * FROM units"), settings)
    first_seen, last_seen = units.select(pl.min("first_seen"), pl.max("last_seen")).row(0)
    span = _LogSpan(first_seen, last_seen, *find_extract_edges(units))
    spans = pl.DataFrame(
        [
            (name, settings.timezone_of(name) or "UTC", *_station_spans(name, settings, period, span))
            for name in units["station"].unique(maintain_order=True)
        ],
        schema={"station": pl.String, "timezone": pl.String}
        | dict.fromkeys(("start", "end", "whole_start", "whole_end"), INSTANT),
        orient="row",
    )
    frame = units.join(spans, on="station", maintain_order="left")
    frame = frame.join(_service_dates(settings), on="unit_id", how="left", maintain_order="left")
    findings = [_default_window_findings(frame, settings, period, span)]
    frame = _clip(frame, pl.col("commissioned"), pl.col("retired"))
    findings.append(_unit_findings(con, frame))
    frame = _clip(frame, pl.when("untyped").then("first_seen"), pl.when("untyped").then("last_seen"))
    unreported, of_silences = _find_unreported_time(con, frame, settings)
    findings.append(of_silences)
    frame = frame.join(unreported, on="unit_id", how="left", maintain_order="left")
    frame = _clip(frame, pl.col("joined"), pl.col("left"))
    columns = ("unit_id", "station", "unit", "start", "end", "capacity_mw", "untyped", "timezone", "unit_type")
    return Windows(with_mean_capacity(frame.select(columns), settings), FINDINGS.concat(findings), unreported)


def count_records_outside(con: Connection, settings: Settings) -> pl.DataFrame:
    """Each `file` with counted `records` wholly `outside` the stated window or service dates, and both counts."""
    units = query(con, "SELECT unit_id, station, first_end, last_start FROM units")
    stated = pl.DataFrame(
        [(name, *_stated_edges(name, settings)) for name in units["station"].unique()],
        schema={"station": pl.String, "opens": INSTANT, "closes": INSTANT},
        orient="row",
    )
    edges = units.join(stated, on="station").join(_service_dates(settings), on="unit_id", how="left")
    edges = edges.with_columns(
        opens=pl.max_horizontal("opens", "commissioned"), closes=pl.min_horizontal("closes", "retired")
    )
    if edges.filter((pl.col("first_end") <= pl.col("opens")) | (pl.col("last_start") >= pl.col("closes"))).is_empty():
        return pl.DataFrame(schema={"file": pl.String, "records": pl.Int64, "outside": pl.Int64})
    sql = f"""SELECT file, count(*) AS records, count(*) FILTER ("end" <= opens OR start >= closes) AS outside
              FROM records JOIN edges USING (unit_id) WHERE status IN {COUNTED_STATUSES} GROUP BY file ORDER BY file"""
    return query(con, sql, edges=edges.select("unit_id", "opens", "closes")).filter(pl.col("outside") > 0)


def with_mean_capacity(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Where the settings change a unit's capacity over time, its mean over each row's window."""
    steps = capacity_steps(settings).filter(pl.len().over("unit_id") > 1)
    if steps.is_empty():
        return frame
    rows = frame.with_row_index()
    held = (pl.min_horizontal("end", "step_end") - pl.max_horizontal("start", "step_start")).dt.total_seconds().clip(0)
    means = (
        rows.join(steps.drop_nulls("step_mw"), on="unit_id")
        .group_by("index")
        .agg(capacity_mw=((held * pl.col("step_mw")).sum() / held.sum()).fill_nan(None))
    )
    return rows.update(means, on="index").drop("index")


def _sort_units(units: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Stations as the settings list them and then by name, each in one spelling although files may differ."""
    names = [
        *(station.name for station in settings.stations),
        *sorted(units["station"].unique(), key=_spelling_preference),
    ]
    spelling: dict[str, str] = {}
    for name in names:
        spelling.setdefault(station_key(name), " ".join(name.split()))
    place = {key: number for number, key in enumerate(spelling)}
    keys = [station_key(name) for name in units["station"]]
    sort_keys = [(place[key], natural_order(unit), unit) for key, unit in zip(keys, units["unit"], strict=True)]
    order = pl.Series(sorted(range(units.height), key=sort_keys.__getitem__), dtype=pl.Int64)
    return units.with_columns(station=pl.Series([spelling[key] for key in keys], dtype=pl.String))[order]


def _spelling_preference(name: str) -> tuple[object, ...]:
    return natural_order(name), name.isupper(), name


def _stated_edges(name: str, settings: Settings) -> tuple[datetime | None, datetime | None]:
    station, timezone = settings.station(name), settings.timezone_of(name)
    start, end = station.start or settings.start, station.end or settings.end
    return to_instant(start, timezone) if start else None, to_instant(end, timezone, is_end=True) if end else None


def _station_spans(name: str, settings: Settings, period: Period | None, span: _LogSpan) -> tuple[datetime, ...]:
    """The start and end of the station's window, and those of the whole window of which a period is a part."""
    timezone = settings.timezone_of(name)
    stated_start, stated_end = _stated_edges(name, settings)
    first, last = span.covered(timezone, stated_start, stated_end)
    today = _midnight(datetime.now(UTC), timezone)
    start = stated_start or first
    # Market messages book outages years ahead. Unless the window is all to come, those years were not observed.
    end = stated_end or (today if start and last and start < today < last - timedelta(days=1) else last)
    if period:
        opens, closes = period.span(timezone)
        # Nothing is known of the years before the first record, or of days that have not ended.
        known_from = _year_start(first, timezone, settings) if first and first == span.first_seen else first
        opens = min(max(stated_start or known_from or opens, opens), closes)
        closes = max(opens, min(stated_end or today, closes))
        return opens, closes, min(opens, start or opens), max(closes, end or closes)
    if start is None or end is None:
        raise PlantrelError("There is no window, and no record to take one from", rule="window", remedy=_GIVE_WINDOW)
    if start >= end:
        problem = f"The window of {name} is empty" if name else "The window is empty"
        raise PlantrelError(problem, value=_span_text(start, end), rule="window", remedy=_GIVE_WINDOW)
    return start, end, start, end


def _midnight(time: datetime, timezone: str | None, *, following: bool = False) -> datetime:
    """When the day of `time` begins, or ends."""
    return to_instant(time.astimezone(find_zone(timezone)).date(), timezone, is_end=following)


def _year_start(time: datetime, timezone: str | None, settings: Settings) -> datetime:
    day: date = time.astimezone(find_zone(timezone)).date()
    return Period.containing(day, "year", settings.fiscal_year_start_month).span(timezone)[0]


def _service_dates(settings: Settings) -> pl.DataFrame:
    rows = [
        (
            unit_id(station.name, unit.name),
            *(
                edge and to_instant(edge, settings.timezone_of(station.name))
                for edge in (unit.commissioned, unit.retired)
            ),
        )
        for station in settings.stations
        for unit in station.units
    ]
    schema = pl.Schema({"unit_id": pl.String(), "commissioned": INSTANT, "retired": INSTANT})
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(listed=True)


def _clip(frame: pl.DataFrame, earliest: pl.Expr, latest: pl.Expr) -> pl.DataFrame:
    start = pl.min_horizontal(pl.max_horizontal("start", earliest), "end")
    return frame.with_columns(start=start, end=pl.max_horizontal(start, pl.min_horizontal("end", latest)))


def _find_unreported_time(
    con: Connection, frame: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`Windows.unreported`, and the findings. Unless the log is regular, a long silence is only a warning."""
    in_regular_log = is_regular(frame)
    stations = frame["station"].unique()
    in_doubt = [
        name for name in stations if not (settings.silence_is_service or settings.station(name).silence_is_service)
    ]
    frame = with_silences(con, frame.filter(pl.col("station").is_in(in_doubt)), in_regular_log=in_regular_log)
    silent = frame.filter(pl.col("silent_until").is_not_null() | pl.col("silent_from").is_not_null())
    rows = [
        (key, until and _midnight(until, zone), since and _midnight(since - _TICK, zone, following=True))
        for key, zone, until, since in silent.select("unit_id", "timezone", "silent_until", "silent_from").iter_rows()
    ]
    days = pl.DataFrame(rows, schema=_UNREPORTED, orient="row")
    frame = frame.join(days, on="unit_id", how="left", maintain_order="left")
    is_cut = (pl.col("joined") > pl.col("start")) | (pl.col("left") < pl.col("end"))
    cut = _with_local_days(frame.filter(is_cut, pl.col("start") < pl.col("end")), "joined", "left")
    dates = pl.concat_str(
        "no records before " + pl.col("joined"), "no records from " + pl.col("left"), separator=", ", ignore_nulls=True
    )
    if in_regular_log:
        return days, UNREPORTED_TIME.at_rows(cut, dates)
    return days.clear(), LONG_SILENCE.at_rows(cut, dates)


def _with_local_days(rows: pl.DataFrame, *times: str) -> pl.DataFrame:
    """These columns as dates in each row's own `timezone`, as text."""
    return rows.with_columns(
        pl.Series(
            name,
            [time and f"{time.astimezone(find_zone(zone)):%Y-%m-%d}" for time, zone in rows[name, "timezone"].rows()],
            dtype=pl.String,
        )
        for name in times
    )


def _unit_findings(con: Connection, frame: pl.DataFrame) -> pl.DataFrame:
    observed = frame.filter(pl.col("start") < pl.col("end"))
    past = pl.col("untyped") & ((pl.col("start") < pl.col("first_seen")) | (pl.col("end") > pl.col("last_seen")))
    readings = pl.format(
        "readings from {} to {} UTC", *(pl.col(e).dt.strftime(_TIME) for e in ("first_seen", "last_seen"))
    )
    retired = _with_local_days(find_probably_retired(con, observed), "out_from", "out_until")
    out = pl.format("out from {}{}", "out_from", (" until " + pl.col("out_until")).fill_null(""))
    is_listed = pl.col("listed").fill_null(False)
    unnamed = observed.filter(is_listed, pl.col("first_seen").is_null(), (~is_listed).any())
    return FINDINGS.concat(
        [
            CUT_TO_READINGS.at_rows(observed.filter(past), readings),
            PROBABLY_RETIRED.at_rows(retired, out),
            NOT_IN_THE_LOGS.at_rows(unnamed),
        ]
    )


def _default_window_findings(
    frame: pl.DataFrame, settings: Settings, period: Period | None, span: _LogSpan
) -> pl.DataFrame:
    observed = frame.filter(pl.col("start") < pl.col("end"))
    if observed.is_empty():
        return FINDINGS.empty()
    findings = []
    stations = observed.filter(~pl.col("untyped")).unique("station", maintain_order=True)
    for name, timezone, start, end in stations.select("station", "timezone", "start", "end").iter_rows():
        stated = _stated_edges(name, settings)
        if not period and not all(stated):
            first, last = span.covered(timezone, *stated)
            is_extract = (not stated[0] and first != span.first_seen) or (not stated[1] and last != span.last_seen)
            findings.append((EXTRACT_WINDOW if is_extract else NO_WINDOW).once(_span_text(start, end, timezone)))
            break
    start, end = observed.select(pl.col("start").min(), pl.col("end").max()).row(0)
    first, last = span.covered(None, None, None)
    if first and last and (last < start or first > end):
        findings.append(PAST_THE_RECORDS.once(f"records from {_span_text(first, last)}"))
    return FINDINGS.concat(findings)


def _span_text(start: datetime, end: datetime, timezone: str | None = None) -> str:
    zone = find_zone(timezone)
    return f"{start.astimezone(zone):{_TIME}} to {end.astimezone(zone):{_TIME}} {zone.key}"
