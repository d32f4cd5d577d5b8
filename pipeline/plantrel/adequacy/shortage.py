"""Modelled LOLE, assuming independent units, against observed loss-of-load hours."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import polars as pl

from plantrel.adequacy.fitting import StationFit
from plantrel.models.lz.distribution import WITH_CROSSINGS
from plantrel.models.result import Steady
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.capacity import steady_distribution
from plantrel.models.station.plant import Station, station_from
from plantrel.models.station.tables import k_of_n

MAX_EPISODES = 300
_HALF_A_WATT_MW = 5e-7


@dataclass(frozen=True)
class Observed:
    hours_by_units: Mapping[tuple[int, int], float]
    """The hours with so many units present, and so many of them available."""
    short_hours: float
    shortages: int
    episodes: pl.DataFrame
    """The longest times short: `start`, `end`, `hours` and the peak `units_out`."""

    def hours_short_of(self, required: int) -> float:
        hours = self.hours_by_units.items()
        return sum((each for (present, available), each in hours if available < min(required, present)), 0.0)


@dataclass(frozen=True)
class Expected:
    short_hours: float
    shortages: float
    hours_short_of: Mapping[int, float]
    """By the number of units required."""


def observed_shortage(steps: pl.DataFrame, criteria: pl.DataFrame) -> dict[str, Observed]:
    """By station. `criteria` gives each `station` its `demand_mw` or `required_units`; neither means all units.

    A station is never asked for more units than it has at the time.
    """
    available = pl.col("units") - pl.col("units_out")
    short_of_units = available < pl.min_horizontal("required_units", "units")
    short_of_mw = pl.col("available_mw") < pl.col("demand_mw") - _HALF_A_WATT_MW
    steps = steps.with_columns(available=available, length=pl.col("end") - pl.col("start"))
    hours = pl.col("length").sum().dt.total_microseconds().alias("hours") / 3.6e9
    episodes = (
        steps.join(criteria, on="station", maintain_order="left")
        .filter(pl.when(pl.col("demand_mw").is_null()).then(short_of_units).otherwise(short_of_mw))
        .group_by("station", episode=pl.col("start").ne_missing(pl.col("end").shift()).cum_sum())
        .agg(pl.col("start").min(), pl.col("end").max(), hours, pl.col("units_out").max(), pl.col("length").sum())
        .sort("hours", "start", descending=[True, False])
    )
    totals = {station: rest for station, *rest in episodes.group_by("station").agg(hours, pl.len()).iter_rows()}
    longest = episodes.drop("episode", "length").group_by("station", maintain_order=True).head(MAX_EPISODES)
    episodes_of = longest.partition_by("station", as_dict=True)
    by_units: dict[str, dict[tuple[int, int], float]] = defaultdict(dict)
    counted = steps.group_by("station", "units", "available").agg(hours).sort("units", "available")
    for station, present, up, spent in counted.iter_rows():
        by_units[station][present, up] = spent
    observed = {}
    for station in criteria["station"]:
        short_hours, shortages = totals.get(station, (0.0, 0))
        observed[station] = Observed(
            by_units[station], short_hours, shortages, episodes_of.get((station,), longest[:0])
        )
    return observed


def expected_shortage(
    fit: StationFit,
    required_units: int | None,
    windows: pl.DataFrame,
    inactive: pl.DataFrame,
    whole: Mapping[int, Steady],
) -> Expected:
    """Each stretch of the window is modelled with the units that were there. `whole` is the spec's own k of n."""
    short_hours = shortages = 0.0
    by_required = dict.fromkeys(whole, 0.0)
    for present, hours in _hours_by_units_present(windows, inactive).items():
        units = tuple(unit for unit_id, unit in fit.units.items() if unit_id in present)
        is_whole = present == set(fit.standing)
        table = whole if is_whole else k_of_n(_station_of(fit.spec, units))
        if fit.spec.demand_mw:
            risk = steady_distribution(_station_of(fit.spec, units), WITH_CROSSINGS).against(fit.spec.demand_mw)
            lolp, frequency = float(risk.lolp[0, 0]), float(risk.frequency[0, 0])
        else:
            steady = table[min(required_units or len(units), len(units))]
            lolp, frequency = steady.lolp, steady.frequency or 0.0
        short_hours += lolp * hours
        shortages += frequency * hours
        for required in by_required:
            by_required[required] += table[min(required, len(units))].lolp * hours
    return Expected(short_hours, shortages, by_required)


def _station_of(spec: StationSpec, units: object) -> Station:
    return station_from(spec.model_copy(update={"units": units}))


def _hours_by_units_present(windows: pl.DataFrame, inactive: pl.DataFrame) -> dict[frozenset[str], float]:
    """A unit is present in its window, unless it is inactive. Both frames have `unit_id`, `start` and `end`."""
    changes: dict[datetime, Counter[str]] = defaultdict(Counter)
    for frame, sign in ((windows, 1), (inactive, -1)):
        for unit_id, start, end in zip(frame["unit_id"], frame["start"], frame["end"], strict=True):
            changes[start][unit_id] += sign
            changes[end][unit_id] -= sign
    hours: dict[frozenset[str], float] = defaultdict(float)
    present: Counter[str] = Counter()
    for start, end in pairwise(sorted(changes)):
        present.update(changes[start])
        if units := frozenset(+present):
            hours[units] += (end - start).total_seconds() / 3600
    return hours
