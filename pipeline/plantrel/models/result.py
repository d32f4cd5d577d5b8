"""What solving any model gives. Times, rates and frequencies are in the model's time unit; None is undefined."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import TYPE_CHECKING, Any, overload

from plantrel.common.plain import to_plain

if TYPE_CHECKING:
    from plantrel.common.arrays import Floats


class Method(StrEnum):
    EXACT = "exact"
    STAGES = "stages"
    APPROXIMATE = "approximate"
    SIMULATE = "simulate"


def ratio(part: float | None, whole: float | None) -> float | None:
    """`part / whole`, undefined where either is or where `whole` is 0."""
    return None if part is None or not whole else float(part) / float(whole)


@dataclass(frozen=True, slots=True)
class State:
    """A state in the long run."""

    probability: float
    frequency: float | None
    mean_duration: float | None


@dataclass(frozen=True, slots=True)
class Level:
    """All the states of one capacity, in the long run."""

    capacity: float
    probability: float
    frequency: float | None
    mean_duration: float | None


class Levels(Sequence[Level]):
    """Capacity levels, highest first, over arrays that rise. A fleet has thousands, which are made only when read."""

    def __init__(self, capacities: Floats, probabilities: Floats, frequencies: Floats) -> None:
        self._columns = capacities[::-1], probabilities[::-1], frequencies[::-1]

    def __len__(self) -> int:
        return len(self._columns[0])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} capacity levels>"

    @overload
    def __getitem__(self, place: int) -> Level: ...
    @overload
    def __getitem__(self, place: slice) -> list[Level]: ...
    def __getitem__(self, place: int | slice) -> Level | list[Level]:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        capacity, probability, frequency = (float(column[place]) for column in self._columns)
        if math.isnan(frequency):
            return Level(capacity, probability, None, None)
        return Level(capacity, probability, frequency, ratio(probability, frequency))

    def tolist(self) -> list[Level]:
        return list(self)


@dataclass(frozen=True, slots=True)
class Steady:
    availability: float
    lolp: float
    """Summed from the down states, so that a tiny value keeps its digits."""
    expected_deficiency: float | None = None
    frequency: float | None = None
    """How often the system goes down, per time unit."""
    mean_up_time: float | None = None
    mean_down_time: float | None = None


def steady_from(availability: float, lolp: float, frequency: float, deficiency: float | None = None) -> Steady:
    """Build the long-run figures, with mean up time = availability / frequency and mean down time = LOLP / frequency.

    Args:
        availability: The probability of being up.
        lolp: The probability of being down.
        frequency: How often the system goes down, per time unit.
        deficiency: The expected shortfall, in the unit of capacity, where it is defined.

    Returns:
        The figures. The mean times are None at a frequency of 0.
    """
    up_time, down_time = ratio(availability, frequency), ratio(lolp, frequency)
    return Steady(
        min(float(availability), 1.0), min(float(lolp), 1.0), deficiency, float(frequency), up_time, down_time
    )


@dataclass(frozen=True, slots=True)
class Transient:
    """One time, from the initial state."""

    time: float
    availability: float
    lolp: float
    expected_deficiency: float | None = None
    reliability: float | None = None
    """The chance of never having been down."""


def transients(times: Sequence[float], values: Floats, reliabilities: Sequence[float] | None) -> list[Transient]:
    """From rows of the availability, the loss-of-load probability and, where defined, the deficiency."""
    survivals: Sequence[float | None] = reliabilities or [None for _ in times]
    return [
        Transient(time, min(row[0], 1.0), min(row[1], 1.0), row[2] if len(row) > 2 else None, reliability)
        for time, row, reliability in zip(times, values.tolist(), survivals, strict=True)
    ]


@dataclass(frozen=True, slots=True)
class Mission:
    """Totals from time 0 to the mission time. Only simulation gives the percentiles."""

    downtime: float
    failures: float | None
    reliability: float | None
    downtime_p50: float | None = None
    downtime_p90: float | None = None
    downtime_p99: float | None = None


@dataclass(frozen=True, slots=True)
class LoadIndices:
    """Totals over the hourly load. Only simulation gives the percentiles."""

    lole_hours: float
    lole_days: float | None
    eens_mwh: float
    lolf: float | None
    lole_hours_p90: float | None = None
    lole_hours_p99: float | None = None
    eens_mwh_p90: float | None = None
    eens_mwh_p99: float | None = None


@dataclass(frozen=True, slots=True)
class Transition:
    source: str
    target: str
    rate: float


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The numbers of a result. A part that the model does not ask for is None or empty."""

    incapability_factor: float | None = None
    """The share of the full capacity that is lost in the long run."""
    mttf: float | None = None
    """The mean time to the first failure, from the initial state."""
    steady: Steady | None = None
    transient: Sequence[Transient] = ()
    mission: Mission | None = None
    load: LoadIndices | None = None
    states: Mapping[str, State] = field(default_factory=dict)
    capacity_levels: Sequence[Level] = ()
    """Highest first."""

    def as_tree(self) -> dict[str, Any]:
        """The figures in JSON's types."""
        parts = {each.name: to_plain(getattr(self, each.name)) for each in fields(Figures)}
        return {key: _without_unset_percentiles(part) for key, part in parts.items() if part or _is_scalar(key)}


def _is_scalar(key: str) -> bool:
    return key in ("incapability_factor", "mttf")


def _without_unset_percentiles(part: Any) -> Any:
    if not isinstance(part, dict):
        return part
    return {key: value for key, value in part.items() if value is not None or not key.endswith(("p50", "p90", "p99"))}


@dataclass(frozen=True, kw_only=True)
class Result(Figures):
    method: str
    kind: str = ""
    name: str = ""
    time_unit: str = "hour"
    """`solve` fills these three from the model."""
    state_count: int | None = None
    standard_error: Figures | None = None
    """The standard error of each simulated figure."""
    sections: Mapping[str, Any] = field(default_factory=dict)
    """What only some kinds or methods give, by name: each is a mapping of plain values, or a list of such rows."""
    notes: Sequence[str] = ()
    """Sentences for the reader: why a figure is undefined, what was approximated."""
    transitions: Sequence[Transition] = ()
    up_states: Sequence[str] = ()
    """These two are for drawing the `states` of a small chain."""

    def as_tree(self) -> dict[str, Any]:
        """What `solve --format json` prints."""
        about = {key: getattr(self, key) for key in ("name", "kind", "method", "time_unit", "state_count")}
        errors = {"standard_error": self.standard_error.as_tree()} if self.standard_error else {}
        return {**to_plain(about), **super().as_tree(), **errors, **to_plain(self.sections), "notes": list(self.notes)}
