"""From the store to everything that a report says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

import polars as pl

from plantrel.assess.calendar import Calendar, Levels, calendar_of, comparisons_of, levels_of
from plantrel.assess.data_state import DataState, data_states
from plantrel.assess.facts import Depth, Estimates, Job, station_jobs
from plantrel.assess.scope import Scope, scope_of
from plantrel.assess.stations import StationAssessment, assess_stations
from plantrel.assess.workspace_models import ModelFile, model_files, solved
from plantrel.contracts.callbacks import Mapper
from plantrel.contracts.digits import number
from plantrel.contracts.periods import Period
from plantrel.contracts.settings import Settings
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.store.connection import Connection

MOST_STATIONS_IN_FULL = 20
MOST_UNITS_LISTED = 700
MOST_UNITS_IN_DEPTH = 100
MOST_LOG_ROWS = 10_000
_FEWEST_ROWS_A_UNIT = 10
_FEWEST_ROWS_A_PAPER = 40
_MOST_STATIONS_A_TASK = 50
_RECORDS_A_WEIGHT = 100
_MOST_EXTRA_WEIGHT = 4


@dataclass(frozen=True)
class Assessment:
    settings: Settings
    scope: Scope
    indices: Levels
    states: pl.DataFrame
    stations: tuple[StationAssessment, ...]
    """In the order of the settings, and then by name."""
    listed: tuple[str, ...]
    """The stations that one page has room for, the worst first."""
    ranked_by: str
    """The index that ranks the stations: `lost_mwh`, or `availability` where little is known of capacities."""
    calendar: Calendar
    comparisons: dict[str, Levels]
    data: DataState
    models: tuple[ModelFile, ...]

    @property
    def period(self) -> Period | None:
        return self.scope.period

    @property
    def units(self) -> pl.DataFrame:
        return self.indices.units

    @property
    def stations_table(self) -> pl.DataFrame:
        return pl.DataFrame([station.indices for station in self.stations], schema=_STATION_INDICES)

    @property
    def worsening(self) -> list[tuple[str, str, str]]:
        """The station and unit, and a sentence, for each unit whose failures are coming faster."""
        return [
            (
                station.name,
                unit.unit,
                f"Its {unit.trend.failures:,} failures are coming faster (p = {number(unit.trend.laplace_p, 2)}).",
            )
            for station in self.stations
            if station.evidence
            for unit in station.evidence.worsening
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


def assess(
    con: Connection, settings: Settings, workspace: Path | None, period: Period | None = None, *, mapper: Mapper = map
) -> Assessment:
    """Assess every station over its window, or over `period`. The workspace's own models belong to the former."""
    scope = scope_of(con, settings, period)
    indices = levels_of(unit_indices(con, scope.windows, settings.confidence), settings.confidence)
    states = state_rates(con, scope.windows, settings.confidence)
    data, data_by_station = data_states(con, scope, settings)
    worst_first, ranked_by = _ranked(indices.stations)
    estimates = Estimates(indices.units, indices.stations, states, data_by_station)
    listed = _first_stations(scope, worst_first, MOST_UNITS_LISTED)
    jobs = station_jobs(con, scope, settings, workspace, estimates, _depth(scope, listed))
    models = model_files(workspace, indices.units, states) if workspace and not period else []
    return Assessment(
        settings=settings,
        scope=scope,
        indices=indices,
        states=states,
        stations=tuple(each for done in mapper(assess_stations, _tasks(jobs, len(worst_first))) for each in done),
        listed=listed,
        ranked_by=ranked_by,
        calendar=calendar_of(con, scope.windows, settings, period),
        comparisons=comparisons_of(con, settings, period) if period else {},
        data=data,
        models=tuple(solved(model, None if mapper is map else mapper) for model in models),
    )


def _first_stations(scope: Scope, stations: Sequence[str], most_units: int) -> tuple[str, ...]:
    """The first of `stations`, until they hold `most_units`. A unit with a long log weighs as several."""
    weights: dict[str, float] = defaultdict(float)
    for station, unit_id in scope.windows.frame["station", "unit_id"].iter_rows():
        weights[station] += 1 + min(scope.record_counts.get(unit_id, 0) / _RECORDS_A_WEIGHT, _MOST_EXTRA_WEIGHT)
    before = accumulate((weights[station] for station in stations), initial=0.0)
    return tuple(station for station, weight in zip(stations, before, strict=False) if weight < most_units)


def _tasks(jobs: Iterator[Job], count: int) -> Iterator[list[Job]]:
    """Enough tasks to share out, but not so many that a cluster's cost for each would tell."""
    while task := list(islice(jobs, min(count // 8 + 1, _MOST_STATIONS_A_TASK))):
        yield task


def _ranked(stations: pl.DataFrame) -> tuple[tuple[str, ...], str]:
    by_energy = 2 * stations["lost_mwh"].null_count() < stations.height
    keys = [-pl.col("lost_mwh")] * by_energy + [pl.coalesce("equivalent_availability", "availability")]
    ranked = stations.sort(keys, nulls_last=True, maintain_order=True)
    return tuple(ranked["station"]), "lost_mwh" if by_energy else "availability"


def _depth(scope: Scope, listed: tuple[str, ...]) -> Depth:
    """A period has a PDF for every station, and too few events for fits and forecasts."""
    unit_ids = scope.of_stations(listed).windows.frame["unit_id"]
    most_rows = _fair_share([scope.record_counts.get(unit_id, 0) for unit_id in unit_ids])
    if scope.period:
        every = frozenset(scope.windows.frame["station"])
        return Depth(every, every, frozenset(), max(most_rows, _FEWEST_ROWS_A_PAPER))
    in_full = listed[:MOST_STATIONS_IN_FULL]
    in_depth = _first_stations(scope, in_full, MOST_UNITS_IN_DEPTH)
    return Depth(frozenset(listed), frozenset(in_full), frozenset(in_depth), most_rows)


def _fair_share(counts: list[int]) -> int:
    """The most rows a unit may list if all are to fit: what the units with few leave over goes to the others."""
    room = MOST_LOG_ROWS
    for place, count in enumerate(sorted(counts)):
        if count * (len(counts) - place) > room:
            return max(room // (len(counts) - place), _FEWEST_ROWS_A_UNIT)
        room -= count
    return MOST_LOG_ROWS
