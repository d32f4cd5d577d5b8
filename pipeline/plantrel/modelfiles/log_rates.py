"""The estimates from the logs that a model file may refer to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.names import unit_id
from plantrel.common.strict import validate_tables
from plantrel.common.types import Row
from plantrel.models.specs.durations import LogReference

KEY = "from_log"


@dataclass(frozen=True)
class LogRates:
    rows: Mapping[str, Mapping[str | None, Row]]
    """By unit id and then by state; None is all forced outages together."""

    def per_hour(self, reference: LogReference, column: str) -> float:
        """The estimate, or an error that says what the logs lack."""
        name, states = (
            f"{reference.station} {reference.unit}",
            self.rows.get(unit_id(reference.station, reference.unit)),
        )
        if states is None:
            raise PlantrelError(f"the logs have no unit {name}", remedy="Use a station and unit of `unit_indices.csv`.")
        if reference.state not in states:
            remedy = f"Its states are: {', '.join(filter(None, states))}."
            raise PlantrelError(f"the logs have no state {reference.state!r} for {name}", remedy=remedy)
        rate = states[reference.state].get(column)
        if rate is None:
            problem = f"the logs give no `{column}` for {name}" + (
                f" in state {reference.state!r}" if reference.state else ""
            )
            raise PlantrelError(problem, remedy="They hold no such event: give this duration as a number.")
        return float(rate)


def log_rates_from(unit_rows: Iterable[Row], state_rows: Iterable[Row]) -> LogRates:
    """From the rows of the unit indices and of the state rates."""
    rows: dict[str, dict[str | None, Row]] = {}
    for row in (*unit_rows, *state_rows):
        if row.get("state") != "up":
            rows.setdefault(unit_id(row["station"] or "", row["unit"]), {})[row.get("state")] = row
    return LogRates(rows)


def with_log_rates(
    tables: dict[str, Any], rates: LogRates | Callable[[], LogRates] | None, unit_hours: float, file: Path
) -> dict[str, Any]:
    """`tables` with a rate for each reference: the failure rate under a key `failure`, the repair rate under others."""

    @cache
    def estimates() -> LogRates:
        if rates is None:
            raise PlantrelError("there are no estimates from logs here", remedy="Solve it in a workspace, after a run.")
        return rates() if callable(rates) else rates

    def resolve(value: Any, key: str) -> Any:
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            return [resolve(each, f"{key}[{place}]") for place, each in enumerate(value, 1)]
        if not isinstance(value, dict):
            return value
        if KEY not in value or not key:
            return {name: resolve(each, f"{key}.{name}" if key else name) for name, each in value.items()}
        try:
            column = "failure_rate_per_hour" if key.endswith("failure") else "repair_rate_per_hour"
            reference = validate_tables(LogReference, value[KEY])
            return _duration(value, estimates().per_hour(reference, column) * unit_hours)
        except PlantrelError as error:
            raise PlantrelError(
                f"`{key}.{KEY}`: {error.problem}", file=file, rule="from-log", remedy=error.remedy
            ) from None

    return dict(resolve(tables, ""))


def _duration(written: dict[str, Any], rate: float) -> dict[str, Any]:
    """The log gives the mean; the file may still give the shape."""
    shape = {key: value for key, value in written.items() if key != KEY}
    if shape.keys() & {"rate", "mean"}:
        raise PlantrelError("the log gives the mean", remedy="Remove `rate` or `mean` beside it.")
    return {**shape, "mean": 1 / rate} if shape and rate else {"rate": rate}
