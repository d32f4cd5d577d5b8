"""One store snapshot under one set of settings, with a cache of what is computed from it."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from plantrel.adequacy.fitting import station_windows
from plantrel.classify.taxonomy import Taxonomy, configured_taxonomy, load_station_states
from plantrel.common.periods import Period
from plantrel.config.programme_files import planned_stations, programme_paths
from plantrel.config.settings import load_settings
from plantrel.estimate.history import cause_hours
from plantrel.estimate.indices import pool_indices, unit_indices
from plantrel.estimate.states import state_rates
from plantrel.planning.station_inputs import StationInputs
from plantrel.reports.data.calendar import Calendar, Levels, calendar_of
from plantrel.reports.data.data_state import DataState, data_states
from plantrel.reports.data.facts import Depth, Estimates, Job, StationFacts, station_jobs
from plantrel.reports.data.review import Reviews, gather_reviews
from plantrel.reports.data.scope import Scope, report_scope
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.summary.actions import Action
from plantrel.reports.summary.summary import Summary, summarise
from plantrel.store.connection import Connection, query
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.assessment import assess_stations
from plantrel.workspace.plan_actions import plan_actions
from plantrel.workspace.planning import causes_to_attack, station_inputs, station_risk_model

Value = TypeVar("Value")
MAX_ROWS_PER_UNIT = 300
_MAX_CACHED = 400
# A query costs about as much for a small fleet as for one station, so a small fleet is gathered all at once.
_MAX_RECORDS_AT_ONCE = 30_000


class View:
    def __init__(self, workspace: Path) -> None:
        self.workspace, self.settings = workspace, load_settings(workspace)
        self._con = open_snapshot(workspace)
        self._lock = threading.Lock()
        self._cache: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def cached(self, key: Hashable, work: Callable[[Connection], Value]) -> Value:
        """Return the cached result of `work`. Concurrent requests for one key compute it only once."""
        with self._lock:
            lock, result = self._cache.setdefault(key, (threading.Lock(), []))
            self._cache.move_to_end(key)
            if len(self._cache) > _MAX_CACHED:
                self._cache.popitem(last=False)
        with lock:
            if not result:
                result.append(self.read(work))
        found: Value = result[0]
        return found

    def read(self, work: Callable[[Connection], Value]) -> Value:
        with self._lock:
            cursor = self._con.cursor()
        with cursor:
            return work(cursor)

    @property
    def is_empty(self) -> bool:
        """Whether no log is loaded yet, in which case every configured unit would look perfect."""
        loaded = "SELECT EXISTS (FROM files WHERE state = 'loaded') AND EXISTS (FROM units)"
        return not self.cached("loaded", lambda con: query(con, loaded).item())

    def period(self, label: str | None) -> Period | None:
        return Period.parse(label, self.settings.fiscal_year_start_month) if label else None

    def taxonomy(self, station: str, of_record: str | None = None) -> Taxonomy:
        """The states that a station's units can be in; given a record's `taxonomy`, only that record's."""
        name = configured_taxonomy(self.settings, station) or of_record
        return self.cached(
            ("taxonomy", name), lambda _: load_station_states(self.settings, station, self.workspace, name)
        )

    @property
    def stations(self) -> list[str]:
        return self.scope().stations

    def station_named(self, name: str) -> str:
        """The station's own spelling, from any spelling or alias."""
        return str(station_windows(self.scope().windows, self.settings, name).frame["station"][0])

    def station_or_first(self, name: str | None) -> str:
        return self.stations[0] if name is None else self.station_named(name)

    def scope(self, station: str | None = None, period: Period | None = None) -> Scope:
        """The windows and records of the fleet, or of one station."""
        whole = self.cached(("scope", period), lambda con: report_scope(con, self.settings, period))
        return whole if station is None else whole.of_stations([station])

    def gathered_with(self, station: str, period: Period | None = None) -> str | None:
        """The station if it is worked out alone, or None if with the whole fleet."""
        is_small = sum(self.scope().record_counts.values()) <= _MAX_RECORDS_AT_ONCE
        return None if is_small and period is None else station

    def indices(self, station: str | None = None, period: Period | None = None) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The indices by unit, and pooled by station."""
        windows, confidence = self.scope(station, period).windows, self.settings.confidence

        def estimate(con: Connection) -> tuple[pl.DataFrame, pl.DataFrame]:
            units = unit_indices(con, windows, confidence)
            return units, pool_indices(units, "station", confidence)

        return self.cached(("indices", station, period), estimate)

    def data(self, station: str | None = None, period: Period | None = None) -> tuple[DataState, dict[str, DataState]]:
        scope = self.scope(station, period)
        return self.cached(("data", station, period), lambda con: data_states(con, scope, self.settings))

    def facts(self, station: str, period: Period | None = None) -> StationFacts:
        return self._job(station, period)[0]

    def spells(self, station: str, period: Period | None) -> pl.DataFrame:
        """Every state interval of the station. `facts` keeps only those of the units that lost most."""
        return self._job(station, period)[1]

    def assessment(self, station: str, period: Period | None) -> StationAssessment:
        """With its model solved, but without the report's curves, fits and forecasts."""
        facts, spells = self._job(station, period)
        job = replace(facts, in_full=False), spells
        return self.cached(("assessment", station, period), lambda _: assess_stations([job])[0])

    def _job(self, station: str, period: Period | None) -> Job:
        among = self.gathered_with(station, period)

        def gather(con: Connection) -> dict[str, Job]:
            scope = self.scope(among, period)
            # Somebody is waiting, and the time goes into planning queries, which DuckDB does on one thread each.
            with ThreadPoolExecutor(2) as pool:
                indices, data = pool.submit(self.indices, among, period), pool.submit(self.data, among, period)
                states = state_rates(con, scope.windows, self.settings.confidence)
            estimates = Estimates(*indices.result(), states, data.result()[1])
            depth = Depth(in_depth=frozenset(), max_rows_per_unit=MAX_ROWS_PER_UNIT)
            return {
                job[0].name: job for job in station_jobs(con, scope, self.settings, self.workspace, estimates, depth)
            }

        return self.cached(("facts", among, period), gather)[station]

    def calendar(self, station: str) -> Calendar:
        """Over the whole window, whichever period is on show."""
        return self._calendar(self.gathered_with(station), None)

    def _calendar(self, among: str | None, period: Period | None) -> Calendar:
        scope = self.scope(among, period)
        return self.cached(("calendar", among, period), lambda con: calendar_of(con, scope, self.settings))

    def summary(self, station: str | None, period: Period | None) -> Summary:
        """The first screen of a station or of the fleet, as the report has it."""
        if station is None and len(self.stations) == 1:
            station = self.stations[0]
        among = None if station is None else self.gathered_with(station, period)

        def gather(con: Connection) -> Reviews:
            units, stations = self.indices(among, period)
            indices = Levels(units, stations, pool_indices(units, "fleet", self.settings.confidence))
            calendar, data = self._calendar(among, period), self.data(among, period)
            return gather_reviews(
                con, self.scope(among, period), self.settings, self.workspace, indices, calendar, data
            )

        def work(_: Connection) -> Summary:
            reviews = self.cached(("reviews", among, period, plans), gather)
            with_plans = planned_stations(self.workspace, self.settings, names)
            planned = [action for name in with_plans for action in self._plan_actions(name, plans)]
            return summarise(
                reviews.fleet if station is None else reviews.stations[station],
                planned,
            )

        names = [] if period else self.stations if station is None else [station]
        plans = tuple(path.read_bytes() for path in programme_paths(self.workspace))
        return self.cached(("summary", station, period, plans), work)

    def _plan_actions(self, station: str, plans: Hashable) -> tuple[Action, ...]:
        return self.cached(
            ("plan actions", station, plans),
            lambda _: plan_actions(self.settings, self.workspace, [station], self.inputs),
        )

    def cause_hours(self, station: str, period: Period | None) -> pl.DataFrame:
        among = self.gathered_with(station, period)
        windows = self.scope(among, period).windows
        return self.cached(("causes", among, period), lambda con: cause_hours(con, windows))

    def causes_to_attack(self, station: str) -> list[dict[str, Any]]:
        among = self.gathered_with(station)
        windows = self.scope(among).windows
        rows = self.cached(("attack", among), lambda con: causes_to_attack(con, self.settings, windows))
        return [row for row in rows if row["station"] == station]

    def inputs(self, station: str) -> StationInputs:
        """The programme is read anew each time, since people edit it."""
        facts = self.facts(self.station_named(station))
        windows = replace(self.scope().windows, frame=facts.windows)
        fit, spells = facts.fit, self.spells(facts.name, None)
        model = self.cached(
            ("risk model", facts.name),
            lambda con: station_risk_model(con, self.settings, fit, windows, facts.states, spells) if fit else None,
        )
        return station_inputs(self.settings, self.workspace, windows, fit, model)
