"""The time over which each unit is observed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.names import natural_order, station_key, unit_id
from plantrel.common.periods import Period, find_zone, to_instant
from plantrel.config.settings import Settings
from plantrel.schema.columns import INSTANT
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.store.connection import Connection, query
from plantrel.timeline.capacity import capacity_steps

_GIVE_WINDOW = "Give --from and --to, or `from` and `to` in plantrel.toml."
NO_WINDOW = Rule(
    "no-window",
    "warning",
    "No window was given, so the span of the records was used. This overstates failure rates.",
    _GIVE_WINDOW,
)
PAST_THE_RECORDS = Rule(
    "window-without-records",
    "warning",
    "No record begins or ends in the window.",
    "Hours with no record count as service. Check the window, and that the files for that time have come.",
)
CUT_TO_READINGS = Rule(
    "window-past-readings",
    "warning",
    "The window reaches past the unit's status readings.",
    "Only the time that the readings cover was counted.",
)

_Span = tuple[datetime, datetime]
_TIME = "%Y-%m-%d %H:%M"


@dataclass(frozen=True)
class Windows:
    frame: pl.DataFrame
    """A row a unit, in the order for showing: `unit_id`, `station`, `unit`, `start`, `end`, `capacity_mw` (the mean
    over the window), `untyped` and `timezone`. A unit with no time in the window has `start` equal to `end`."""
    findings: pl.DataFrame = field(default_factory=FINDINGS.empty)

    def where(self, *conditions: pl.Expr, **values: str) -> Windows:
        """Some of the units, as in `windows.where(station="Pathri")`."""
        return replace(self, frame=self.frame.filter(*conditions, **values))

    def within(self, start: datetime, end: datetime) -> Windows:
        """The same units, observed only between two instants."""
        return replace(self, frame=_clip(self.frame, pl.lit(start, INSTANT), pl.lit(end, INSTANT)))


def unit_windows(con: Connection, settings: Settings, period: Period | None = None) -> Windows:
    """Each station's window, cut to `period`, to each unit's service dates and to what a status series covers."""
    units = _sort_units(query(con, "SELECT * FROM units"), settings)
    seen = units.select(pl.col("first_seen").min(), pl.col("last_seen").max()).row(0)
    stations = units["station"].unique(maintain_order=True)
    spans = pl.DataFrame(
        [
            (name, settings.timezone_of(name) or "UTC", *_station_span(name, settings, period, seen))
            for name in stations
        ],
        schema={"station": pl.String, "timezone": pl.String, "start": INSTANT, "end": INSTANT},
        orient="row",
    )
    frame = units.join(spans, on="station", maintain_order="left")
    frame = frame.join(_service_dates(settings), on="unit_id", how="left", maintain_order="left")
    frame = _clip(frame, pl.col("commissioned"), pl.col("retired"))
    findings = _window_findings(frame, settings, period, seen)
    frame = _clip(frame, pl.when("untyped").then("first_seen"), pl.when("untyped").then("last_seen"))
    columns = ("unit_id", "station", "unit", "start", "end", "capacity_mw", "untyped", "timezone")
    return Windows(with_mean_capacity(frame.select(columns), settings), findings)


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


def _station_span(name: str, settings: Settings, period: Period | None, seen: tuple[datetime | None, ...]) -> _Span:
    station, timezone = settings.station(name), settings.timezone_of(name)
    given_start, given_end = station.start or settings.start, station.end or settings.end
    start = to_instant(given_start, timezone) if given_start else None
    end = to_instant(given_end, timezone, is_end=True) if given_end else None
    today = to_instant(datetime.now(find_zone(timezone)).date(), timezone)
    if period:
        first, last = period.span(timezone)
        # Nothing is known of the years before the first record, or of days that have not ended.
        start = start or (_year_start(seen[0], timezone, settings) if seen[0] else first)
        start = min(max(start, first), last)
        return start, max(start, min(end or today, last))
    start = start or seen[0]
    # Market messages book outages years ahead. Unless the window is all to come, those years were not observed.
    end = end or (today if start and seen[1] and start < today < seen[1] - timedelta(days=1) else seen[1])
    if start is None or end is None:
        raise PlantrelError("There is no window, and no record to take one from", rule="window", remedy=_GIVE_WINDOW)
    if start >= end:
        problem = f"The window of {name} is empty" if name else "The window is empty"
        raise PlantrelError(problem, value=_span_text(start, end), rule="window", remedy=_GIVE_WINDOW)
    return start, end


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
    return pl.DataFrame(rows, schema={"unit_id": pl.String, "commissioned": INSTANT, "retired": INSTANT}, orient="row")


def _clip(frame: pl.DataFrame, earliest: pl.Expr, latest: pl.Expr) -> pl.DataFrame:
    start = pl.min_horizontal(pl.max_horizontal("start", earliest), "end")
    return frame.with_columns(start=start, end=pl.max_horizontal(start, pl.min_horizontal("end", latest)))


def _window_findings(
    frame: pl.DataFrame, settings: Settings, period: Period | None, seen: tuple[datetime | None, ...]
) -> pl.DataFrame:
    observed = frame.filter(pl.col("start") < pl.col("end"))
    past = pl.col("untyped") & ((pl.col("start") < pl.col("first_seen")) | (pl.col("end") > pl.col("last_seen")))
    readings = pl.format(
        "readings from {} to {} UTC", *(pl.col(e).dt.strftime(_TIME) for e in ("first_seen", "last_seen"))
    )
    findings = [CUT_TO_READINGS.at_rows(observed.filter(past), readings)]
    if observed.is_empty():
        return findings[0]
    start, end = observed.select(pl.col("start").min(), pl.col("end").max()).row(0)
    stations = map(settings.station, observed.filter(~pl.col("untyped"))["station"].unique())
    if not period and any(not ((each.start or settings.start) and (each.end or settings.end)) for each in stations):
        findings.append(NO_WINDOW.once(_span_text(start, end)))
    if seen[0] and seen[1] and (seen[1] < start or seen[0] > end):
        findings.append(PAST_THE_RECORDS.once(f"records from {_span_text(seen[0], seen[1])}"))
    return FINDINGS.concat(findings)


def _span_text(start: datetime, end: datetime) -> str:
    return f"{start.astimezone(UTC):{_TIME}} to {end.astimezone(UTC):{_TIME}} UTC"
