"""What the studies found, gathered into a result with its standard errors, bounds and notes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from plantrel.common.formatting import percent
from plantrel.models.result import Figures, Level, LoadIndices, Method, Mission, Result, State, Steady, Transient
from plantrel.models.simulate.tallies import CONFIDENCE, Estimate, Tally
from plantrel.models.specs.common import ModelSpec

_FEW_FAILURES = 30
_ROW_TYPES: dict[str, Any] = {
    "steady": Steady,
    "mission": Mission,
    "load": LoadIndices,
    "transient": Transient,
    "capacity_levels": Level,
    "states": State,
}
_TITLES = {
    "horizon": "the times and the mission",
    "load": "the load",
    "long_run": "the steady values",
    "first_failure": "the MTTF",
}


@dataclass(frozen=True)
class Outcome:
    estimates: dict[str, Any] = field(default_factory=dict)
    """In the shape of `Figures`, with an `Estimate` for each number."""
    studies: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def record(self, study: str, tally: Tally, relative_error: float, target: float | None) -> None:
        """Say how much work a study took, and warn where it was too little."""
        known = math.isfinite(relative_error)
        self.studies.append(
            {
                "study": study,
                "histories": tally.histories,
                "events": tally.events,
                "sampling": "plain",
                "forced_chance": None,
                "variance_gain": None,
                "relative_error": relative_error if known else None,
                "target_reached": None if target is None else relative_error <= target,
            }
        )
        if target is not None and relative_error > target:
            reached = f"at a relative error of {percent(relative_error)}" if known else "with no shortage seen"
            self.notes.append(
                f"For {_TITLES[study]}, the simulation stopped at its cap after {tally.events:,} events, {reached}; "
                f"the target was {percent(target)}. `max_histories` in `[simulation]` sets another cap."
            )
        if 0 < (failed := int(tally.sums["failed"])) < min(_FEW_FAILURES, tally.histories):
            self.notes.append(f"For {_TITLES[study]}, the failures seen were few ({failed}), so the errors are rough.")

    def result(self, spec: ModelSpec) -> Result:
        bounds = dict(_bounds(self.estimates, ""))
        explained = (
            f"A figure that was never seen is given as 0 with no standard error; `upper_bounds` has its "
            f"{CONFIDENCE * 100:.0f} % upper limit."
        )
        return Result(
            method=Method.SIMULATE,
            kind=spec.kind,
            name=spec.name,
            time_unit=spec.time_unit,
            **self._figures("value"),
            standard_error=Figures(**self._figures("error")),
            sections={
                "simulation": [{**study, "seed": spec.simulation.seed} for study in self.studies],
                **({"upper_bounds": bounds} if bounds else {}),
            },
            notes=self.notes + ([explained] if bounds else []),
        )

    def _figures(self, side: str) -> dict[str, Any]:
        """The values, or the errors, as the fields of `Figures`."""

        def number(each: Any) -> Any:
            return getattr(each, side) if isinstance(each, Estimate) else each

        def row(key: str, estimates: dict[str, Any]) -> Any:
            return _ROW_TYPES[key](**{each.name: number(estimates.get(each.name)) for each in fields(_ROW_TYPES[key])})

        def part(key: str, found: Any) -> Any:
            if key == "states":
                return {name: row(key, each) for name, each in found.items()}
            if isinstance(found, list):
                return [row(key, each) for each in found]
            return row(key, found) if key in _ROW_TYPES else number(found)

        return {key: part(key, found) for key, found in self.estimates.items()}


def _bounds(found: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(found, Estimate) and found.bound is not None:
        yield path, float(found.bound)
    elif isinstance(found, dict | list):
        for key, each in found.items() if isinstance(found, dict) else enumerate(found):
            yield from _bounds(each, f"{path}.{key}" if path else str(key))
