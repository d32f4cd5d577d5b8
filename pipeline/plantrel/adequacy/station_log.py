"""A station's spells as arrays, in hours since 1970: what its risk model is fitted to."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from plantrel.classify.taxonomy import SCHEDULED
from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.states import UP
from plantrel.estimate.stats.unit_history import MINUTE_HOURS

LEVELS = ("full", "light derating", "deep derating", "out")
FULL, LIGHT, DEEP, OUT = range(4)
NOT_WANTED = -1
"""The level of a unit in reserve, on scheduled outage or inactive: such hours test nothing."""
_LEVEL_EDGES = (1e-12, 0.5, 1 - 1e-9)


@dataclass(frozen=True)
class StationLog:
    """Time in a unit's window and in none of its spells is service at full output."""

    unit_ids: tuple[str, ...]
    opens: Floats
    closes: Floats
    unit_types: NDArray[np.str_]
    """Units of one type are alike, and may borrow from each other."""
    service_shares: Floats
    """The service hours' share of the time between outages: under 1 where only performance data shows reserve."""
    states: tuple[str, ...]
    unsized_deratings: int
    """Forced deratings whose share of the capacity is unknown. They count as full output."""

    # The rest are by spell, in the order of unit and time.
    unit: Ints
    start: Floats
    end: Floats
    level: Ints
    lost_share: Floats
    state: Ints
    components: NDArray[np.object_]
    event: Ints
    """Adjoining spells of one unit, level and state are one event, and have the same number."""

    @property
    def event_hours(self) -> Floats:
        return np.bincount(self.event, self.end - self.start).astype(float)

    @property
    def first_spells(self) -> Ints:
        """The place of each event's first spell."""
        return np.flatnonzero(np.diff(self.event, prepend=-1))

    @property
    def is_complete(self) -> Bools:
        """Whether each event ended within its unit's window."""
        last = np.flatnonzero(np.diff(self.event, append=-1))
        return np.asarray(self.end[last] < self.closes[self.unit[last]])


@dataclass(frozen=True)
class YearWeights:
    """Time up to some instant, with each whole year before it weighing half as much as the next.

    The weight is constant within a year, so that no season counts for more than another.
    """

    edges: Floats
    cumulative: Floats

    @classmethod
    def between(cls, first: float, until: float) -> YearWeights:
        years_back = np.arange(max(math.ceil((until - first) / HOURS_PER_YEAR), 1), -1, -1)
        weights = 0.5 ** years_back[1:]
        return cls(until - years_back * HOURS_PER_YEAR, np.append(0.0, np.cumsum(weights * HOURS_PER_YEAR)))

    def hours(self, start: Floats, end: Floats) -> Floats:
        """The weighted hours in each span."""
        return np.asarray(np.interp(end, self.edges, self.cumulative) - np.interp(start, self.edges, self.cumulative))


def build_station_log(
    windows: pl.DataFrame, states: pl.DataFrame, spells: pl.DataFrame, more_states: Iterable[str] = ()
) -> StationLog:
    """From one station's `Windows.frame`, `state_rates` and `spells_in`. It has room for `more_states`."""
    unit_ids, opens, closes = windows["unit_id"].to_list(), _hours(windows["start"]), _hours(windows["end"])
    unit = _places(spells["unit_id"].to_list(), unit_ids)
    names = sorted({*spells["state"].unique(), *more_states})
    state, kind = _places(spells["state"].to_list(), names), spells["kind"].to_numpy()
    start, end, lost_share = _hours(spells["start"]), _hours(spells["end"]), spells["lost_share"].to_numpy()
    is_scheduled = ((spells["state"] == SCHEDULED) | spells["subtype"].is_in(["planned", "maintenance"])).fill_null(
        False
    )
    is_derating = kind == "derated"
    is_forced = np.where(is_derating, ~is_scheduled.to_numpy(), (kind == "forced") | (kind == "untyped"))
    is_unsized = is_forced & np.isnan(lost_share)
    lost_share = np.where(is_forced & ~is_unsized, lost_share, 0.0)
    level = np.where(is_forced | is_derating, np.digitize(lost_share, _LEVEL_EDGES), NOT_WANTED)
    begins = np.ones(len(unit), bool)
    begins[1:] = np.diff([unit, level, state]).any(axis=0) | (start[1:] - end[:-1] > MINUTE_HOURS * 1.001)

    between_outages = closes - opens - np.bincount(unit, np.where(is_derating, 0, end - start), len(unit_ids))
    up = states.filter(states["state"] == UP)
    service = dict(zip(up["unit_id"], up["hours"], strict=True))
    service_hours = np.array([service.get(unit_id, 0.0) for unit_id in unit_ids])
    return StationLog(
        tuple(unit_ids),
        opens,
        closes,
        np.array(unit_types(windows)),
        np.divide(service_hours, between_outages, out=np.ones(len(unit_ids)), where=between_outages > 1e-6).clip(0, 1),
        tuple(names),
        int((is_unsized & begins).sum()),
        *(unit, start, end, level, lost_share, state, spells["component"].to_numpy(), np.cumsum(begins) - 1),
    )


def unit_types(windows: pl.DataFrame) -> list[str]:
    """What makes units alike. A status series cannot tell forced from planned, so it is never like a typed log."""
    return [f"{name}/{untyped}" for name, untyped in zip(windows["unit_type"], windows["untyped"], strict=True)]


def sum_of_spans(start: Floats, end: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Add up spans that each hold a value. Gives the edges in order, and the sum between each edge and the next."""
    edges = np.concatenate([start, end])
    order = np.argsort(edges, kind="stable")
    return edges[order], np.cumsum(np.concatenate([values, -values])[order])[:-1]


def _hours(instants: pl.Series) -> Floats:
    return np.asarray(instants.to_physical().to_numpy() / 3.6e9)


def _places(values: list[str], among: list[str]) -> Ints:
    places = {value: place for place, value in enumerate(among)}
    return np.array([places[value] for value in values], np.int64)
