"""Everything that a report says: the estimates from the store, and the models solved with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, compress
from pathlib import Path

import polars as pl

from plantrel.common.formatting import number
from plantrel.common.periods import Period
from plantrel.config.settings import Settings
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.estimate.stats.trend import worsening_in_fleet
from plantrel.modelfiles.folder import ModelFile
from plantrel.reports.data.calendar import Calendar, Levels, calendar_of, comparisons_of, levels_of
from plantrel.reports.data.data_state import DataState, data_states
from plantrel.reports.data.facts import Depth, Estimates, Job, station_jobs
from plantrel.reports.data.scope import Scope, report_scope
from plantrel.reports.data.stations import StationAssessment
from plantrel.store.connection import Connection

MAX_STATIONS_IN_FULL = 20
MAX_UNITS_LISTED = 700
MAX_UNITS_IN_DEPTH = 100
MAX_LOG_ROWS = 10_000
_MIN_ROWS_PER_UNIT = 10
_MIN_ROWS_PER_PAPER = 40
_RECORDS_PER_WEIGHT = 100
_MAX_EXTRA_WEIGHT = 4


@dataclass(frozen=True)
class FleetEstimates:
    """What the store alone gives, before any model is solved."""

    settings: Settings
    scope: Scope
    indices: Levels
    states: pl.DataFrame
    listed: tuple[str, ...]
    """The stations that one page has room for, the worst first."""
    ranked_by: str
    """The index that ranks the stations: `lost_mwh`, or `availability` where little is known of capacities."""
    calendar: Calendar
    comparisons: dict[str, Levels]
    data: DataState
    data_by_station: dict[str, DataState]

    @property
    def period(self) -> Period | None:
        return self.scope.period

    @property
    def units(self) -> pl.DataFrame:
        return self.indices.units


@dataclass(frozen=True)
class Assessment(FleetEstimates):
    stations: tuple[StationAssessment, ...]
    """In the order of the settings, and then by name."""
    models: tuple[ModelFile, ...]

    @property
    def stations_table(self) -> pl.DataFrame:
        return pl.DataFrame([station.indices for station in self.stations], schema=_STATION_INDICES)

    @property
    def worsening(self) -> list[tuple[str, str, str]]:
        """The station and unit, and a sentence, for each unit that is worsening by more than chance in this fleet."""
        units = [
            (station.name, unit) for station in self.stations if station.evidence for unit in station.evidence.units
        ]
        return [
            (
                station,
                unit.unit,
                f"Its {unit.trend.failures:,} failures are coming faster "
                f"(p = {number(unit.trend.lewis_robinson_p, 2)}).",
            )
            for station, unit in compress(units, worsening_in_fleet([unit.trend for _, unit in units]))
        ]

    @property
    def refused_models(self) -> tuple[str, ...]:
        return tuple(model.problem for model in self.models if model.problem)


_STATION_INDICES = pl.Schema(
    {
        "station": pl.String,
        "required_units": pl.Int64,
        "demand_mw": pl.Float64,
        "availability": pl.Float64,
        "lolp": pl.Float64,
        "frequency_per_hour": pl.Float64,
        "all_up_probability": pl.Float64,
        "expected_short_hours": pl.Float64,
        "observed_short_hours": pl.Float64,
        "expected_shortages": pl.Float64,
        "observed_shortages": pl.Int64,
        "expected_deficiency_mw": pl.Float64,
        "mean_up_hours": pl.Float64,
        "mean_down_hours": pl.Float64,
        "window_hours": pl.Float64,
        "units": pl.Int64,
        "need_is_set": pl.Boolean,
    }
)


def estimate_fleet(con: Connection, settings: Settings, period: Period | None = None) -> FleetEstimates:
    """The indices and rates of every station over its window, or over `period`."""
    scope = report_scope(con, settings, period)
    indices = levels_of(unit_indices(con, scope.windows, settings.confidence), settings.confidence)
    data, data_by_station = data_states(con, scope, settings)
    worst_first, ranked_by = _rank_stations(indices.stations)
    return FleetEstimates(
        settings=settings,
        scope=scope,
        indices=indices,
        states=state_rates(con, scope.windows, settings.confidence),
        listed=_first_stations(scope, worst_first, MAX_UNITS_LISTED),
        ranked_by=ranked_by,
        calendar=calendar_of(con, scope.windows, settings, period),
        comparisons=comparisons_of(con, settings, period) if period else {},
        data=data,
        data_by_station=data_by_station,
    )


def gather_stations(con: Connection, fleet: FleetEstimates, workspace: Path | None) -> Iterator[Job]:
    """Each station's facts and spells, fetched a batch at a time as they are wanted."""
    estimates = Estimates(fleet.units, fleet.indices.stations, fleet.states, fleet.data_by_station)
    return station_jobs(con, fleet.scope, fleet.settings, workspace, estimates, _depth(fleet.scope, fleet.listed))


def _first_stations(scope: Scope, stations: Sequence[str], max_units: int) -> tuple[str, ...]:
    """The first of `stations`, until they hold `max_units`. A unit with a long log weighs as several."""
    weights: dict[str, float] = defaultdict(float)
    for station, unit_id in scope.windows.frame["station", "unit_id"].iter_rows():
        weights[station] += 1 + min(scope.record_counts.get(unit_id, 0) / _RECORDS_PER_WEIGHT, _MAX_EXTRA_WEIGHT)
    before = accumulate((weights[station] for station in stations), initial=0.0)
    return tuple(station for station, weight in zip(stations, before, strict=False) if weight < max_units)


def _rank_stations(stations: pl.DataFrame) -> tuple[tuple[str, ...], str]:
    by_energy = 2 * stations["lost_mwh"].null_count() < stations.height
    keys = ([-pl.col("lost_mwh")] if by_energy else []) + [pl.coalesce("equivalent_availability", "availability")]
    ranked = stations.sort(keys, nulls_last=True, maintain_order=True)
    return tuple(ranked["station"]), "lost_mwh" if by_energy else "availability"


def _depth(scope: Scope, listed: tuple[str, ...]) -> Depth:
    """A period has a PDF for every station, and too few events for fits and forecasts."""
    unit_ids = scope.of_stations(listed).windows.frame["unit_id"]
    max_rows = _fair_share([scope.record_counts.get(unit_id, 0) for unit_id in unit_ids])
    if scope.period:
        every = frozenset(scope.windows.frame["station"])
        return Depth(every, every, frozenset(), max(max_rows, _MIN_ROWS_PER_PAPER))
    in_full = listed[:MAX_STATIONS_IN_FULL]
    in_depth = _first_stations(scope, in_full, MAX_UNITS_IN_DEPTH)
    return Depth(frozenset(listed), frozenset(in_full), frozenset(in_depth), max_rows)


def _fair_share(counts: list[int]) -> int:
    """The most rows a unit may list if all are to fit: what the units with few leave over goes to the others."""
    room = MAX_LOG_ROWS
    for place, count in enumerate(sorted(counts)):
        if count * (len(counts) - place) > room:
            return max(room // (len(counts) - place), _MIN_ROWS_PER_UNIT)
        room -= count
    return MAX_LOG_ROWS
