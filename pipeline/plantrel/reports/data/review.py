"""All that a first screen needs from the store, for the fleet and for each station."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Literal

import polars as pl

from plantrel.classify.taxonomy import configured_taxonomy, load_station_states
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period
from plantrel.common.sql import read_sql
from plantrel.common.types import Row
from plantrel.config.programme_files import planned_stations, read_programme
from plantrel.config.reports import Benchmark
from plantrel.config.settings import Settings
from plantrel.config.stations import Targets
from plantrel.estimate.assumptions import Assumption, list_assumptions
from plantrel.estimate.history import spells_in
from plantrel.estimate.hours import with_slots
from plantrel.estimate.indices import pool_indices, unit_hours, with_indices
from plantrel.estimate.outages import outages
from plantrel.estimate.windows import Windows, unit_windows, with_mean_capacity
from plantrel.reports.data.calendar import Calendar, Levels, levels_of
from plantrel.reports.data.data_state import DataState
from plantrel.reports.data.evidence import Evidence, gather_evidence
from plantrel.reports.data.facts import HOURS_LOST
from plantrel.reports.data.scope import Scope, by_station, detached
from plantrel.reports.data.spans import Compared, by_day, latest_comparison, span_heading
from plantrel.store.connection import Connection, query

WHOLE = ""
"""The `period` of the rows that cover all of a report's time."""
_EVIDENCE_DAYS = 5 * 366
_MAX_TREND_MONTHS = 72
_MAX_LONGEST = 10


@dataclass(frozen=True)
class Price:
    per_mwh: float
    currency: str
    illustrative: bool = False


@dataclass(frozen=True)
class Review:
    """One station's inputs to its first screen, or the fleet's."""

    station: str | None
    """None for the fleet."""
    period: Period | None
    timezone: str
    targets: Targets
    benchmarks: tuple[Benchmark, ...]
    """The user's own class averages."""
    total: Row
    """The pooled indices over the report's time, with `hours_lost` and `lost_money`."""
    compared: Mapping[str, Row]
    """The same under the headings of the latest period, the one before and that of a year before. For a period's
    report the latest is the period itself. It is empty if there is nothing to compare."""
    units: pl.DataFrame
    """The unit indices over the report's time."""
    losses: pl.DataFrame
    """`hours_lost` and `lost_mwh` by `period` (a heading, or `WHOLE`), unit, `type` and `state`."""
    trend_grain: Literal["day", "month"]
    trend: pl.DataFrame
    """The pooled indices by `period`, in order."""
    unit_trend: pl.DataFrame
    outages: pl.DataFrame
    """The longest whole outages and deratings of each station and type."""
    outage_count: int
    forced_causes: pl.DataFrame
    """`events`, `hours_lost` and `lost_mwh` by station, `state` and `component`, and the longest event's `cause`."""
    evidence: Evidence
    prices: Mapping[str, Price]
    """By station, if every station has one and all are in one currency; otherwise empty."""
    state_titles: Mapping[str, str]
    data: DataState
    assumptions: tuple[Assumption, ...]
    left_out: int
    """The units that the pooled figures leave out, since their losses are in MW and their capacity is unknown."""

    @property
    def station_count(self) -> int:
        return self.units["station"].n_unique()


@dataclass(frozen=True)
class Reviews:
    fleet: Review
    stations: Mapping[str, Review]
    types: pl.DataFrame
    """The indices pooled by `unit_type`."""


def gather_reviews(
    con: Connection,
    scope: Scope,
    settings: Settings,
    workspace: Path | None,
    indices: Levels,
    calendar: Calendar,
    data: tuple[DataState, Mapping[str, DataState]],
) -> Reviews:
    """A station's review depends on no other station. `indices`, `calendar` and `data` are those of `scope`."""
    windows, period, names = scope.windows, scope.period, indices.stations["station"].to_list()
    unsized = _unsized_units(indices.units)

    def pooled(levels: Levels) -> Levels:
        return _without_units(levels, unsized, settings.confidence)

    zones = {None: settings.timezone or "UTC"} | dict(windows.frame["station", "timezone"].iter_rows())
    totals = _rows_by_station(pooled(indices))
    spans = {name: _comparison(rows[WHOLE], zones[name], settings, period) for name, rows in totals.items()}
    frame = _span_windows(con, scope, settings, spans)
    earlier = _rows_by_station(pooled(_levels(con, scope, "spans", frame, settings))) if frame.height else {}
    days = None if period else by_day(windows)
    trend = pooled(calendar.indices["month"] if days is None else _levels(con, scope, "days", days, settings))
    with_whole = pl.concat([windows.frame.with_columns(period=pl.lit(WHOLE)), frame])
    frames = {
        "units": indices.units.with_columns(HOURS_LOST),
        "losses": scope.reuse.frame("losses", with_whole, partial(_losses, con)),
        "trend": trend.stations.with_columns(HOURS_LOST).sort("period", maintain_order=True),
        "unit_trend": trend.units.select("station", "unit_id", "period", "availability", "equivalent_availability"),
        **scope.reuse.frames(
            "outages",
            windows.frame,
            lambda changed: _outage_frames(con, scope.of_stations(changed["station"].unique()), settings),
        ),
    }
    parts = {key: by_station(each) for key, each in frames.items()}
    prices, titles = _prices(settings, workspace, names), _state_titles(settings, workspace, windows)

    def review(name: str | None) -> Review:
        own = {key: part(name) for key, part in parts.items()}
        own_prices = _common_prices(prices, names if name is None else [name])
        headings = [span_heading(each) for each in found.periods] if (found := spans.get(name)) else []
        compared = {
            heading: _with_money(earlier, name, heading, own_prices)
            for heading in headings
            if earlier.get(name, {}).get(heading, {}).get("period_hours")
        }
        observed = own["units"].filter(pl.col("period_hours") > 0)["unit_id"]
        left_out = unsized.intersection(observed) if not unsized.issuperset(observed) else set()
        months = trend.fleet.with_columns(HOURS_LOST) if name is None else own["trend"]
        return Review(
            station=name,
            period=period,
            timezone=zones[name],
            targets=Targets() if name is None else settings.station(name).targets,
            benchmarks=settings.reports.benchmarks,
            total=_with_money(totals, name, WHOLE, own_prices),
            compared=compared if len(compared) > 1 and headings[0] in compared else {},
            units=own["units"],
            losses=own["losses"].filter(~pl.col("unit_id").is_in(list(left_out))) if left_out else own["losses"],
            trend_grain="month" if days is None else "day",
            trend=months.tail(_MAX_TREND_MONTHS),
            unit_trend=own["unit_trend"],
            outages=own["longest"],
            outage_count=int(own["counts"]["len"].sum()),
            forced_causes=own["forced_causes"],
            evidence=Evidence(own["evidence_units"], own["evidence_outages"]),
            prices=own_prices,
            state_titles=titles,
            data=data[0] if name is None else data[1][name],
            assumptions=list_assumptions(windows.findings, name),
            left_out=len(left_out),
        )

    types = pool_indices(_sized(indices.units, unsized, "unit_type"), "type", settings.confidence)
    return Reviews(review(None), {name: review(name) for name in names}, types.with_columns(HOURS_LOST))


def _unsized_units(units: pl.DataFrame) -> set[str]:
    return set(units.filter(pl.col("period_hours") > 0, pl.col("equivalent_availability").is_null())["unit_id"])


def _sized(units: pl.DataFrame, unsized: set[str], group: str | None) -> pl.DataFrame:
    """A few units whose EAF is undefined must not make their group's undefined. A group of only such stays whole."""
    is_unsized = pl.col("unit_id").is_in(list(unsized))
    are_all = (is_unsized | (pl.col("period_hours") == 0)).all()
    return units.filter(~is_unsized | (are_all.over(group) if group else are_all)) if unsized else units


def _without_units(levels: Levels, unsized: set[str], confidence: float) -> Levels:
    if not unsized:
        return levels
    stations = pool_indices(_sized(levels.units, unsized, "station"), "station", confidence)
    return Levels(levels.units, stations, pool_indices(_sized(levels.units, unsized, None), "fleet", confidence))


def _whole_outages(con: Connection, windows: Windows) -> pl.DataFrame:
    found = outages(con, windows, with_deratings=True).drop("record_ids")
    return found.with_columns(hours_lost=pl.col("hours") + pl.col("equivalent_derated_hours"))


def _outage_frames(con: Connection, scope: Scope, settings: Settings) -> dict[str, pl.DataFrame]:
    """What is kept of the whole outages, which are read a batch of stations at a time."""
    recent, batches = _evidence_windows(con, scope, settings), []
    for cursor, batch in scope.batches(con):
        windows = recent.where(pl.col("unit_id").is_in(batch.windows.frame["unit_id"].implode()))
        found = _whole_outages(cursor, batch.windows)
        is_same = windows.frame.equals(batch.windows.frame)
        lately = found if is_same else _whole_outages(cursor, windows)
        evidence = gather_evidence(windows, lately, spells_in(cursor, windows))
        ranked = found.sort("hours_lost", "lost_mwh", descending=True, nulls_last=True, maintain_order=True)
        causes = ranked.filter(type="forced").group_by("station", "state", "component", maintain_order=True)
        known_mwh = pl.when(pl.col("lost_mwh").is_not_null().any()).then(pl.col("lost_mwh").sum())
        kept = {
            "longest": ranked.filter(pl.int_range(pl.len()).over("station", "type") < _MAX_LONGEST),
            "counts": found.group_by("station", maintain_order=True).len(),
            "forced_causes": causes.agg(
                pl.col("hours_lost").sum(), events=pl.len(), lost_mwh=known_mwh, cause=pl.col("cause").first()
            ),
            "evidence_units": evidence.units,
            "evidence_outages": evidence.outages,
        }
        batches.append({key: detached(frame) for key, frame in kept.items()})
    return {key: pl.concat(batch[key] for batch in batches) for key in batches[0]}


def _rows_by_station(levels: Levels) -> dict[str | None, dict[str, Row]]:
    """By station, or None for the fleet, and then by period."""
    rows: dict[str | None, dict[str, Row]] = {}
    for level in (levels.fleet, levels.stations):
        for row in level.with_columns(HOURS_LOST).iter_rows(named=True):
            rows.setdefault(row.get("station"), {})[row.get("period", WHOLE)] = row
    return rows


def _comparison(total: Row, timezone: str, settings: Settings, period: Period | None) -> Compared | None:
    if period:
        return Compared.ending_with(period)
    if not total["period_hours"]:
        return None
    return latest_comparison(total["start"], total["end"], timezone, settings.fiscal_year_start_month)


def _span_windows(
    con: Connection, scope: Scope, settings: Settings, spans: Mapping[str | None, Compared | None]
) -> pl.DataFrame:
    """A row for each unit and each period that its station or the fleet compares."""
    stations_by_period: dict[Period, set[str | None]] = {}
    for name, compared in spans.items():
        for period in compared.periods if compared else ():
            stations_by_period.setdefault(period, set()).add(name)
    frames = [scope.windows.frame.clear().with_columns(period=pl.lit(WHOLE))]
    # A period that ended before the log begins would look perfect.
    log_start = min(_log_windows(con, scope, settings)["start"], default=datetime.max.replace(tzinfo=UTC))
    for period, names in stations_by_period.items():
        if scope.period:
            is_known = period == scope.period or period.span(settings.timezone)[1] > log_start
            parts = [unit_windows(con, settings, period).frame] if is_known else []
        else:
            zones = scope.windows.frame["timezone"].unique(maintain_order=True)
            cut = (scope.windows.where(timezone=zone).within(*period.span(zone)).frame for zone in zones)
            parts = [with_mean_capacity(each, settings) for each in cut]
        wanted = scope.windows.frame["station"].unique() if None in names else pl.Series(list(names))
        frames += [
            part.filter(pl.col("station").is_in(wanted.implode())).with_columns(period=pl.lit(span_heading(period)))
            for part in parts
        ]
    return pl.concat(frames).filter(pl.col("start") < pl.col("end"))


def _log_windows(con: Connection, scope: Scope, settings: Settings) -> pl.DataFrame:
    """The main report's windows. A store with no record and no stated window has only the period's."""
    if scope.period:
        with suppress(PlantrelError):
            return unit_windows(con, settings).frame
    return scope.windows.frame


def _evidence_windows(con: Connection, scope: Scope, settings: Settings) -> Windows:
    """Actions rest on the last five years of the window, or on those to a period's end."""
    ends = scope.windows.frame.select("unit_id", report_end="end")
    frame = _log_windows(con, scope, settings).join(ends, on="unit_id", maintain_order="left")
    frame = frame.with_columns(end=pl.min_horizontal("end", "report_end")).drop("report_end")
    since = pl.col("end").max().over("station") - timedelta(days=_EVIDENCE_DAYS)
    return Windows(frame.with_columns(start=pl.min_horizontal(pl.max_horizontal("start", since), "end")))


def _levels(con: Connection, scope: Scope, part: str, frame: pl.DataFrame, settings: Settings) -> Levels:
    hours = scope.reuse.frame(part, frame, partial(unit_hours, con))
    return levels_of(with_indices(hours, settings.confidence), settings.confidence)


def _losses(con: Connection, frame: pl.DataFrame) -> pl.DataFrame:
    slots = with_slots(frame)
    text = f"WITH record_hours AS ({read_sql('estimate', 'record_hours')})\n{read_sql('reports.data', 'lost_hours')}"
    labels = slots.select("slot", "period", "unit_id", "station", "unit", "unit_type")
    return query(con, text, windows=slots).join(labels, on="slot", maintain_order="left").drop("slot")


def _state_titles(settings: Settings, workspace: Path | None, windows: Windows) -> dict[str, str]:
    one_of_each = {configured_taxonomy(settings, name): name for name in windows.frame["station"].unique().sort()}
    taxonomies = (load_station_states(settings, name, workspace) for name in one_of_each.values())
    return {state.name: state.title for taxonomy in taxonomies for state in taxonomy.states}


def _prices(settings: Settings, workspace: Path | None, stations: list[str]) -> dict[str, Price]:
    """A fault in `plans/` is for the planning commands to name. It must not hold up a report."""
    general = settings.reports
    prices = {}
    if general.energy_price_per_mwh is not None:
        prices = dict.fromkeys(stations, Price(general.energy_price_per_mwh, general.currency))
    for name in planned_stations(workspace, settings, stations) if workspace else ():
        with suppress(PlantrelError):
            if workspace and (saved := read_programme(workspace, settings, name)):
                own, illustrative = saved.programme.prices, saved.programme.illustrative
                if own.energy_per_mwh is not None and not (illustrative and name in prices):
                    prices[name] = Price(own.energy_per_mwh, own.currency or general.currency, illustrative)
    return prices


def _common_prices(prices: Mapping[str, Price], stations: list[str]) -> dict[str, Price]:
    own = {name: prices[name] for name in stations if name in prices}
    return own if len(own) == len(stations) and len({each.currency for each in own.values()}) == 1 else {}


def _with_money(
    rows: Mapping[str | None, Mapping[str, Row]], station: str | None, period: str, prices: Mapping[str, Price]
) -> Row:
    row = rows.get(station, {}).get(period, {"period_hours": 0})
    if not prices or row.get("lost_mwh") is None:
        return {**row, "lost_money": None}
    energy = ((price, rows.get(name, {}).get(period, {}).get("lost_mwh")) for name, price in prices.items())
    return {**row, "lost_money": sum(price.per_mwh * (mwh or 0) for price, mwh in energy)}
