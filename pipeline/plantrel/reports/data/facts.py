"""All that a report needs from the store about each station, gathered for many stations at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.adequacy.fitting import StationFit, fit_station_model
from plantrel.adequacy.shortage import Observed, observed_shortage
from plantrel.classify.taxonomy import SCHEDULED, UNCLASSIFIED, configured_taxonomy, load_station_states
from plantrel.common.packing import Packed
from plantrel.config.settings import Settings
from plantrel.config.stations import StationSettings
from plantrel.estimate.history import cause_hours, spells_in, station_steps
from plantrel.reports.data.data_state import DataState
from plantrel.reports.data.scope import Scope, by_station, detached
from plantrel.store.connection import Connection

MAX_LANES = 30
MAX_CAUSE_TEXTS = 8
_MAX_SPELLS_PER_UNIT = 2000
_NO_CAUSE = {UNCLASSIFIED, SCHEDULED, "untyped"}

HOURS_LOST = (
    pl.col("period_hours") - pl.col("available_hours") + pl.col("equivalent_derated_hours").fill_null(0)
).alias("hours_lost")
"""Of a row of indices: the hours out, and the derated hours times the share lost."""

_LOG_ROWS = """
    SELECT r.*, (
        SELECT list_sort(list(DISTINCT f.rule)) FROM findings f
        WHERE f.file = r.file AND f.line = r.line AND f.sheet IS NOT DISTINCT FROM r.sheet
    ) AS findings
    FROM (
        SELECT *, outage_hours + coalesce(equivalent_derated_hours, 0) AS hours_lost, count(*) OVER by_unit AS of
        FROM log_rows WINDOW by_unit AS (PARTITION BY slot)
        QUALIFY row_number() OVER (by_unit ORDER BY hours_lost DESC, start, file, sheet, line, record_id) <= {most}
    ) r ORDER BY slot, start, file, sheet, line, record_id"""


@dataclass(frozen=True)
class History:
    """The rows behind a station's figures."""

    log_rows: pl.DataFrame
    """Each unit's records by time, with their hours and `findings`. If it has more (`of`), these cost the most."""
    spells: Packed[pl.DataFrame]
    """Of the units that lost most. Where a unit has thousands, neighbours are joined and have no `record_id`."""


@dataclass(frozen=True)
class StationFacts:
    name: str
    settings: StationSettings
    timezone: str
    confidence: float
    state_titles: Mapping[str, str]
    windows: pl.DataFrame
    units: pl.DataFrame
    """The unit indices, with `hours_lost` and `untyped`."""
    pooled: Mapping[str, Any]
    """The indices of all its units together, with `hours_lost`."""
    states: pl.DataFrame
    causes: pl.DataFrame
    """`failures`, `hours_lost` and `lost_mwh` by `state`, the costliest first."""
    cause_texts: pl.DataFrame
    """The same for the costliest `cause` texts, and for the costliest of each state."""
    fit: StationFit | None
    observed: Observed
    data: DataState
    history: History | None
    in_full: bool
    """Whether the curves and the ranking of its risk are wanted. Pages show them only where a demand is set."""
    in_depth: bool
    """Whether its distributions are fitted and its next year forecast."""

    @property
    def names_causes(self) -> bool:
        """Whether the log says anything of why hours were lost."""
        return self.cause_texts["cause"].is_not_null().any() or not set(self.causes["state"]) <= _NO_CAUSE


Job = tuple[StationFacts, pl.DataFrame]
"""A station's facts with all its spells, which are too many to keep once it is assessed."""


@dataclass(frozen=True)
class Estimates:
    """What is estimated for all stations at once."""

    units: pl.DataFrame
    stations: pl.DataFrame
    states: pl.DataFrame
    data: Mapping[str, DataState]


@dataclass(frozen=True)
class Depth:
    """How much is gathered, which keeps a report's size bounded whatever the fleet's."""

    in_depth: frozenset[str]
    max_rows_per_unit: int


def station_jobs(
    con: Connection, scope: Scope, settings: Settings, workspace: Path | None, estimates: Estimates, depth: Depth
) -> Iterator[Job]:
    units = estimates.units.with_columns(HOURS_LOST).join(
        scope.windows.frame.select("unit_id", "untyped"), on="unit_id", maintain_order="left"
    )
    states = estimates.states.join(units, on="unit_id", how="semi", maintain_order="left")
    units_of, states_of, windows_of = map(by_station, (units, states, scope.windows.frame))
    pooled = {row["station"]: row for row in estimates.stations.with_columns(HOURS_LOST).iter_rows(named=True)}
    titles: dict[str | None, dict[str, str]] = {}
    for cursor, batch in scope.batches(con):
        names = batch.stations
        fits = {name: fit_station_model(windows_of(name), states_of(name), settings.station(name)) for name in names}
        observed = observed_shortage(station_steps(cursor, batch.windows), _success_criteria(fits, settings))
        causes_of, texts_of = map(by_station, causes_by_station(cause_hours(cursor, batch.windows)))
        spells = spells_in(cursor, batch.windows)
        spells_of, histories = by_station(spells), _histories(cursor, batch, units, spells, depth)
        for name in names:
            station = settings.station(name)
            taxonomy = configured_taxonomy(settings, name)
            if taxonomy not in titles:
                titles[taxonomy] = {
                    state.name: state.title for state in load_station_states(settings, name, workspace).states
                }
            facts = StationFacts(
                name=name,
                settings=station,
                timezone=settings.timezone_of(name) or "UTC",
                confidence=settings.confidence,
                state_titles=titles[taxonomy],
                windows=windows_of(name),
                units=units_of(name),
                pooled=pooled[name],
                states=states_of(name),
                causes=causes_of(name),
                cause_texts=texts_of(name),
                fit=fits[name],
                observed=observed[name],
                data=estimates.data[name],
                history=histories.get(name),
                in_full=bool(station.demand_mw or station.required_units),
                in_depth=name in depth.in_depth,
            )
            yield facts, spells_of(name)


def _success_criteria(fits: Mapping[str, StationFit | None], settings: Settings) -> pl.DataFrame:
    rows = [(name, fit and fit.spec.demand_mw, settings.station(name).required_units) for name, fit in fits.items()]
    schema = {"station": pl.String, "demand_mw": pl.Float64, "required_units": pl.Int64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def causes_by_station(hours: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What each station lost by state, and by its costliest cause texts."""
    lost = hours.filter(~pl.col("type").is_in(["reserve", "inactive"]))
    is_untyped = (pl.col("type") == "untyped") & (pl.col("state") == UNCLASSIFIED)
    lost = lost.with_columns(state=pl.when(is_untyped).then("type").otherwise("state"))
    energy = pl.col("lost_mwh")

    def added(*keys: str) -> pl.DataFrame:
        sums = lost.group_by("station", *keys).agg(
            pl.col("failures").sum(),
            hours_lost=(pl.col("hours") + pl.col("equivalent_derated_hours").fill_null(0)).sum().round(6),
            lost_mwh=pl.when(energy.is_not_null().all()).then(energy.sum().round(3)),
        )
        return sums.sort("hours_lost", "lost_mwh", *keys, descending=[True, True, *[False] * len(keys)])

    place = pl.int_range(pl.len())
    leading = (place.over("station") < MAX_CAUSE_TEXTS) | (place.over("station", "state") == 0)
    return detached(added("state")), detached(added("state", "cause").filter(leading))


def _histories(
    con: Connection, batch: Scope, units: pl.DataFrame, spells: pl.DataFrame, depth: Depth
) -> dict[str, History]:
    if batch.windows.frame.is_empty():
        return {}
    rows_of = by_station(batch.query(con, _LOG_ROWS.format(most=depth.max_rows_per_unit)))
    worst = units.filter(pl.col("hours_lost").rank("ordinal", descending=True).over("station") <= MAX_LANES)
    lanes = worst.join(batch.windows.frame, on="unit_id", how="semi")
    spells_of = by_station(_downsample_spells(spells.join(lanes, on="unit_id", how="semi", maintain_order="left")))
    return {name: History(rows_of(name), Packed.of(spells_of(name))) for name in batch.stations}


def _downsample_spells(spells: pl.DataFrame) -> pl.DataFrame:
    spells = spells.select("station", "unit_id", "start", "end", "kind", "state", "record_id")
    crowded = pl.len().over("unit_id") > _MAX_SPELLS_PER_UNIT
    since = (pl.col("start") - pl.col("start").min().over("unit_id")).dt.total_seconds()
    joined = (
        spells.filter(crowded)
        .with_columns(slice=since * _MAX_SPELLS_PER_UNIT // (since.max().over("unit_id") + 1))
        .group_by("station", "unit_id", "kind", "slice", maintain_order=True)
        .agg(pl.col("start").min(), pl.col("end").max(), pl.col("state").first())
    )
    return pl.concat([spells.filter(~crowded), joined.drop("slice")], how="diagonal")
