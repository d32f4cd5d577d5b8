"""Everything that a report says: the estimates from the store, and the models solved with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, compress
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.common.periods import Period
from plantrel.config.settings import Settings
from plantrel.estimate.components import component_rates
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.estimate.stats.trend import worsening_in_fleet
from plantrel.estimate.windows import Windows
from plantrel.modelfiles.folder import ModelFile
from plantrel.reports.data.calendar import Calendar, Levels, calendar_of, comparisons_of, levels_of
from plantrel.reports.data.data_state import DataState, data_states
from plantrel.reports.data.facts import Depth, Estimates, Job, station_jobs
from plantrel.reports.data.reuse import Frames, fingerprint
from plantrel.reports.data.review import Reviews, gather_reviews
from plantrel.reports.data.scope import Scope, report_scope
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.summary.actions import Action
from plantrel.reports.summary.peers import rank_peers, worst_first
from plantrel.reports.summary.summary import Summary, summarise
from plantrel.store.cache import Cache
from plantrel.store.connection import Connection

MAX_STATIONS_IN_DEPTH = 20
MAX_UNITS_IN_DEPTH = 100
MAX_LOG_ROWS = 50_000
_MIN_ROWS_PER_UNIT = 10
_RECORDS_PER_WEIGHT = 100
_MAX_EXTRA_WEIGHT = 4


@dataclass(frozen=True)
class FleetEstimates:
    """What the store alone gives, before any model is solved."""

    settings: Settings
    scope: Scope
    indices: Levels
    states: pl.DataFrame
    components: pl.DataFrame
    calendar: Calendar
    comparisons: dict[str, Levels]
    data: DataState
    data_by_station: dict[str, DataState]
    reviews: Reviews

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
    planned: tuple[Action, ...] = ()
    """The actions that come from the stations' files in `plans/`."""

    @cached_property
    def summary_inputs(self) -> dict[str, str]:
        """For each station, a digest of what its first screen takes from beyond its own rows."""
        return {name: fingerprint(review, self._planned_at(name)) for name, review in self.reviews.stations.items()}

    @cached_property
    def station_summaries(self) -> dict[str, Summary]:
        reviews = self.reviews.stations

        def conclude(name: str) -> dict[str, Any]:
            """Without the review, which is large and is at hand anyway."""
            summary = summarise(reviews[name], self._planned_at(name))
            return {key: part for key, part in vars(summary).items() if key != "review"}

        found = self.scope.reuse.each("summary", self.summary_inputs, partial(map, conclude))
        return {name: Summary(reviews[name], **each) for name, each in zip(reviews, found, strict=True)}

    def _planned_at(self, station: str) -> list[Action]:
        return [each for each in self.planned if each.station == station]

    @cached_property
    def summary(self) -> Summary:
        """The fleet's, or that of the only station."""
        if len(self.stations) == 1:
            return self.station_summaries[self.stations[0].name]
        return summarise(self.reviews.fleet, self.planned)

    @cached_property
    def peers(self) -> pl.DataFrame:
        return rank_peers(self.units, self.settings.reports.benchmarks)

    @property
    def stations_table(self) -> pl.DataFrame:
        return pl.DataFrame([station.indices for station in self.stations], schema=_STATION_INDICES)

    @property
    def worsening(self) -> list[tuple[str, str, str]]:
        """The station and unit, and a sentence, for each unit that is worsening by more than chance in this fleet.

        Those that lost the most energy come first. A unit that has left the log is past helping, and is left out.
        """
        current = set(self.units.filter(pl.col("end") == pl.col("end").max().over("station"))["unit_id"])
        units = [
            (station.name, unit)
            for station in self.stations
            for unit in (station.evidence.units if station.evidence else ())
            if unit.unit_id in current
        ]
        places = {unit_id: place for place, unit_id in enumerate(worst_first(self.units)["unit_id"])}
        units.sort(key=lambda each: places[each[1].unit_id])
        return [
            (station, unit.unit, f"Its {unit.trend.failures:,} failures are coming faster than chance would explain.")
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


def estimate_fleet(
    con: Connection,
    settings: Settings,
    period: Period | None = None,
    workspace: Path | None = None,
    cache: Cache | None = None,
) -> FleetEstimates:
    """The indices and rates of every station over its window, or over `period`."""
    scope = report_scope(con, settings, period, cache)
    rates = scope.reuse.frames("rates", scope.windows.frame, lambda frame: _rates(con, Windows(frame), settings))
    indices = levels_of(rates["units"], settings.confidence)
    data, data_by_station = data_states(con, scope, settings)
    calendar = calendar_of(con, scope, settings, in_full=False)
    return FleetEstimates(
        settings=settings,
        scope=scope,
        indices=indices,
        states=rates["states"],
        components=rates["components"],
        calendar=calendar,
        comparisons=comparisons_of(con, settings, period) if period else {},
        data=data,
        data_by_station=data_by_station,
        reviews=gather_reviews(con, scope, settings, workspace, indices, calendar, (data, data_by_station)),
    )


def _rates(con: Connection, windows: Windows, settings: Settings) -> Frames:
    units = unit_indices(con, windows, settings.confidence)
    states = state_rates(con, windows, settings.confidence, units)
    return {"units": units, "states": states, "components": component_rates(con, windows, units)}


def gather_stations(
    con: Connection, fleet: FleetEstimates, workspace: Path | None, names: Iterable[str]
) -> Iterator[Job]:
    """These stations' facts and spells, fetched a batch at a time as they are wanted."""
    estimates = Estimates(fleet.units, fleet.indices.stations, fleet.states, fleet.data_by_station)
    return station_jobs(con, fleet.scope.of_stations(names), fleet.settings, workspace, estimates, _depth(fleet))


def station_inputs_from_fleet(fleet: FleetEstimates) -> dict[str, object]:
    """For each station in order, what its facts take from beyond its own rows and settings."""
    depth = _depth(fleet)
    return {
        name: (name in depth.in_depth, depth.max_rows_per_unit, fleet.data_by_station[name])
        for name in fleet.indices.stations["station"]
    }


def _first_stations(scope: Scope, stations: Sequence[str], max_units: int) -> tuple[str, ...]:
    """The first of `stations`, until they hold `max_units`. A unit with a long log weighs as several."""
    weights: dict[str, float] = defaultdict(float)
    for station, unit_id in scope.windows.frame["station", "unit_id"].iter_rows():
        weights[station] += 1 + min(scope.record_counts.get(unit_id, 0) / _RECORDS_PER_WEIGHT, _MAX_EXTRA_WEIGHT)
    before = accumulate((weights[station] for station in stations), initial=0.0)
    return tuple(station for station, weight in zip(stations, before, strict=False) if weight < max_units)


def _depth(fleet: FleetEstimates) -> Depth:
    """A period has too few events for fits."""
    scope, stations = fleet.scope, worst_first(fleet.indices.stations)["station"].to_list()
    max_rows = _fair_share([scope.record_counts.get(unit_id, 0) for unit_id in scope.windows.frame["unit_id"]])
    in_depth = () if scope.period else _first_stations(scope, stations[:MAX_STATIONS_IN_DEPTH], MAX_UNITS_IN_DEPTH)
    return Depth(frozenset(in_depth), max_rows)


def _fair_share(counts: list[int]) -> int:
    """The most rows a unit may list if all are to fit: what the units with few leave over goes to the others.

    It is rounded up to one digit, so that a few more records in one station leave the others' pages as they are.
    """
    room = MAX_LOG_ROWS
    for place, count in enumerate(sorted(counts)):
        if count * (len(counts) - place) > room:
            share = max(room // (len(counts) - place), _MIN_ROWS_PER_UNIT)
            return share + -share % int(10 ** (len(str(share)) - 1))
        room -= count
    return MAX_LOG_ROWS
