"""The keys that every kind of model has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.durations import Duration, NonNegative, Positive
from plantrel.models.specs.simulation import SimulationSpec

MAX_TIMES = 100_000
_SCALARS = {str, int, float, bool}

TimeUnit = Literal["hour", "day", "year"]
HOURS_IN: dict[TimeUnit, float] = {"hour": 1.0, "day": 24.0, "year": 8760.0}


class ModelSpec(ModelPart):
    """Each kind of model extends this, and narrows `kind` to its own name."""

    kind: str
    name: str = ""
    time_unit: TimeUnit = "hour"
    """The unit of every rate, mean and time, in and out."""
    times: Many[NonNegative] = Field(default=(), max_length=MAX_TIMES)
    """Asks for values at these times from the initial state."""
    mission_time: Positive | None = None
    """Asks for totals from time 0 to this."""
    simulation: SimulationSpec = Field(default_factory=SimulationSpec)

    @property
    def unit_hours(self) -> float:
        """The hours in one time unit."""
        return HOURS_IN[self.time_unit]

    def durations(self) -> dict[str, Duration]:
        """Every duration in the model, by its key: `units[1].repair`."""
        found: dict[str, Duration] = {}
        _collect_durations(vars(self), "", found)
        return found


def _collect_durations(table: Mapping[str, Any], path: str, found: dict[str, Duration]) -> None:
    for key, value in table.items():
        if value is None or (kind := type(value)) in _SCALARS:
            continue
        # `isinstance` is several times slower for pydantic's classes, and every solution begins here.
        if Duration in kind.__mro__:
            found[path + key] = value
        elif kind in (tuple, list):
            for place, each in enumerate(value if value and hasattr(value[0], "__dict__") else (), 1):
                _collect_durations(vars(each), f"{path}{key}[{place}].", found)
        else:
            _collect_durations(value if kind is dict else getattr(value, "__dict__", {}), f"{path}{key}.", found)


def refuse_repeats(names: Iterable[str], what: str) -> None:
    """For validators: names must tell things apart."""
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{what} {twice[0]!r} is listed twice")
