"""The tables that a run publishes. They hold no clock time and no id of the store, so a rerun gives the same bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from plantrel.adequacy.station_model import LEVELS
from plantrel.estimate.outages import outage_table
from plantrel.estimate.stats.intervals import SPREAD_SUMS
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.data.calendar import BY_PERIOD, Levels
from plantrel.reports.data.scope import Scope, by_station, events, findings
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.diagnostics.tables import diagnostic_tables
from plantrel.reports.sheets import Sheet, csv_bytes
from plantrel.reports.summary.tables import action_table, change_table
from plantrel.store.connection import Connection

DESCRIPTIONS = {
    "station_indices": "Each station's adequacy: the textbook model's figures, and the observed loss-of-load hours.",
    "pooled_indices": "The indices of each station's units together, and of the fleet.",
    "unit_indices": "Each unit's hours and indices, with intervals.",
    "state_rates": "Each unit's Markov states, with their rates and probabilities.",
    "component_rates": "Each unit's forced hours and rates by component, such as waterwall or shaft seal.",
    "k_of_n": "Each station for every number of units that it might require.",
    "capacity_levels": "Each station's capacity table.",
    "joint_states": "Every combination of units out, for stations of up to six.",
    "comparison": "The stations and the fleet in this period and in those it is compared with.",
    "indices_by_month": "Units, stations and the fleet, month by month.",
    "indices_by_quarter": "The same by quarter.",
    "indices_by_year": "The same by year.",
    "indices_by_rolling_year": "The same for each run of twelve months, named after its last.",
    "station_uncertainty": "Intervals on each station's availability and risk, and the test of independence.",
    "station_risk": "Each station's risk in a year with no overhauls, from the fitted model.",
    "risk_record": "Each past year's hours short, beside the fitted model's forecast from the earlier years.",
    "trends": "Whether each unit's failures are coming faster.",
    "fits": "The distributions fitted to times in service and under repair.",
    "forecasts": "Next year's forced outage hours, as a range.",
    "backtest": "Each past year's forecast beside what happened.",
    "unit_levels": "The levels of derated units, and the rates between them.",
    "outages": "Each whole outage, however the log cut it into records.",
    "actions": "Every action for the fleet and for each station, with its stake and its records.",
    "eaf_change": "The move in EAF since the period before, split by unit and by cause.",
    "peers": "Each unit's place among like units, and its class average.",
    "events": "Every record kept, with its file and line and the hours that it owns.",
    "findings": "Everything that was not accepted as written, and what was done.",
}
_WORKING = ("unit_id", "repair_hours_sum", "repair_hours_squared_sum", *SPREAD_SUMS, "dispersion")
_K_OF_N = {
    "station": pl.String,
    **dict.fromkeys(("required_units", "units"), pl.Int64),
    **dict.fromkeys(("availability", "lolp", "frequency_per_hour", "mean_up_hours", "mean_down_hours"), pl.Float64),
    **dict.fromkeys(("expected_short_hours", "observed_short_hours"), pl.Float64),
}
_JOINT_STATES = {
    **dict.fromkeys(("station", "units_out"), pl.String),
    **dict.fromkeys(("capacity_mw", "probability", "frequency_per_hour", "mean_duration_hours"), pl.Float64),
}
_SIGNIFICANT_DIGITS = 12
MAX_MAIN_SHEET_ROWS = 5_000
"""The main report is written on every run, so its workbook has only the first rows of a long table."""


def sheets(con: Connection, assessment: Assessment) -> list[Sheet]:
    stations, calendar = assessment.stations, assessment.calendar.indices
    summaries = [*([assessment.summary] if len(stations) > 1 else []), *assessment.station_summaries.values()]
    frames = {
        "station_indices": assessment.stations_table,
        "pooled_indices": _stack_levels(assessment.indices, units=False),
        "unit_indices": assessment.units,
        "state_rates": assessment.states,
        "component_rates": assessment.components,
        "k_of_n": pl.DataFrame(_rows(stations, _k_of_n), schema=_K_OF_N, orient="row"),
        "capacity_levels": _capacity_levels(stations),
        "joint_states": pl.DataFrame(_rows(stations, _joint_states), schema=_JOINT_STATES, orient="row"),
        **({"comparison": _comparison(assessment, assessment.period.label)} if assessment.period else {}),
        **{
            f"indices_by_{grain.replace('-', '_')}": _stack_levels(levels, units=True).select(BY_PERIOD)
            for grain, levels in calendar.items()
        },
        **diagnostic_tables({station.name: station.evidence for station in stations if station.evidence}),
        "actions": action_table(summaries),
        "eaf_change": change_table(summaries),
        "peers": assessment.peers,
    }
    return [
        *(_rounded_sheet(name, frame.drop(_WORKING, strict=False)) for name, frame in frames.items()),
        _long_sheet(con, assessment.scope, "outages", lambda con, batch: outage_table(con, batch.windows)),
        _long_sheet(con, assessment.scope, "events", events),
        _findings_sheet(con, assessment),
    ]


def _findings_sheet(con: Connection, assessment: Assessment) -> Sheet:
    """A short one is read once, for both the workbook and the CSV file."""
    if sum(group.count for group in assessment.data.findings) > MAX_MAIN_SHEET_ROWS:
        return Sheet("findings", lambda: findings(con, assessment.scope))
    batches = list(findings(con, assessment.scope))
    return Sheet("findings", lambda: batches)


def _long_sheet(con: Connection, scope: Scope, name: str, read: Callable[[Connection, Scope], pl.DataFrame]) -> Sheet:
    """A table with about a row a record. In a large fleet, each station's part of the CSV file is kept."""
    zones = dict(scope.windows.frame["station", "timezone"].iter_rows())
    if sum(scope.record_counts.values()) <= MAX_MAIN_SHEET_ROWS or not zones:
        rows = read(con, scope)
        return Sheet(name, lambda: [rows])

    def csv_parts(stations: list[str]) -> Iterator[bytes]:
        for cursor, batch in scope.of_stations(stations).batches(con):
            rows_of = by_station(read(cursor, batch))
            yield from (csv_bytes(rows_of(station), {station: zones[station]}) for station in batch.stations)

    return Sheet(
        name,
        lambda: (read(con, batch) for batch in scope.growing_batches(2 * MAX_MAIN_SHEET_ROWS)),
        csv_parts=lambda: scope.reuse.each(name, dict.fromkeys(zones), csv_parts),
    )


def _rounded_sheet(name: str, frame: pl.DataFrame) -> Sheet:
    """Rounded past any meaning, but short of the last digits, which depend on the order of a sum."""
    return Sheet(name, lambda: [frame.with_columns(pl.col(pl.Float64).round_sig_figs(_SIGNIFICANT_DIGITS))])


def _stack_levels(levels: Levels, *, units: bool) -> pl.DataFrame:
    parts = {**({"unit": levels.units} if units else {}), "station": levels.stations, "fleet": levels.fleet}
    named = [part.select(pl.lit(level).alias("level"), pl.all()) for level, part in parts.items()]
    return pl.concat(named, how="diagonal_relaxed")


def _comparison(assessment: Assessment, label: str) -> pl.DataFrame:
    periods = {label: assessment.indices, **assessment.comparisons}
    parts = [_stack_levels(levels, units=True).with_columns(period=pl.lit(name)) for name, levels in periods.items()]
    return pl.concat(parts, how="diagonal_relaxed").select(BY_PERIOD).filter(pl.col("period_hours") > 0)


def _rows(
    stations: Iterable[StationAssessment], rows_of: Callable[[StationAssessment], Iterable[tuple[object, ...]]]
) -> list[tuple[object, ...]]:
    return [(station.name, *row) for station in stations for row in rows_of(station)]


def _k_of_n(station: StationAssessment) -> Iterator[tuple[object, ...]]:
    if station.model and station.expected:
        for required, steady in station.model.k_of_n.items():
            figures = steady.availability, steady.lolp, steady.frequency, steady.mean_up_time, steady.mean_down_time
            short = station.expected.hours_short_of[required], station.facts.observed.hours_short_of(required)
            yield required, len(station.model.k_of_n), *figures, *short


def _joint_states(station: StationAssessment) -> Iterator[tuple[object, ...]]:
    if station.model and (fit := station.facts.fit):
        for state in station.model.joint_states:
            out = "; ".join(unit.name for unit, mw in zip(fit.spec.units, state.capacities_mw, strict=True) if not mw)
            capacity_mw = sum(state.capacities_mw) if fit.capacities_known else None
            yield out or None, capacity_mw, state.probability, state.frequency, state.mean_duration


def _capacity_levels(stations: Iterable[StationAssessment]) -> pl.DataFrame:
    parts = [
        station.model.levels.select(pl.lit(station.name).alias("station"), pl.all())
        for station in stations
        if station.model and station.model.levels is not None
    ]
    return pl.concat([pl.DataFrame(schema={"station": pl.String, **LEVELS}), *parts])
