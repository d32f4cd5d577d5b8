"""The causes in a station's model: named, pooled and scaled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CauseSpec, UnitSpec


@dataclass(frozen=True)
class PooledRates:
    rate_per_hour: float
    mean_hours: float


def is_failure(cause: CauseSpec, unit: UnitSpec) -> bool:
    """Whether the cause both happens and ends, and takes capacity away, as reserve does not."""
    return bool(cause.failure.mean_rate and cause.repair.mean_rate) and cause.remaining_mw < unit.full_mw


def cause_state(name: str) -> str:
    """The state behind a cause of the fitted model, which names a derating as in `turbine (light derating)`."""
    return name.partition(" (")[0]


def cause_names(spec: StationSpec) -> list[str]:
    """The states behind the station's failures and deratings, the one that takes most capacity first."""
    lost_mw: dict[str, float] = defaultdict(float)
    for unit in spec.units:
        for cause in (cause for cause in unit.outages if is_failure(cause, unit)):
            odds = cause.failure.mean_rate * cause.repair.mean_time
            lost_mw[cause_state(cause.name)] += odds * (unit.full_mw - cause.remaining_mw)
    return sorted(lost_mw, key=lambda name: (-lost_mw[name], name))


def pooled_rates(spec: StationSpec, wanted: Callable[[str], bool]) -> PooledRates | None:
    """The wanted causes as one, in an average unit: all their failures over all the available or outage hours."""
    available = failures = out = 0.0
    for _, unit in spec.each_unit():
        ending = [cause for cause in unit.outages if cause.repair.mean_rate]
        running = 1 / (1 + sum(cause.failure.mean_rate * cause.repair.mean_time for cause in ending))
        available += 1
        for cause in (cause for cause in ending if is_failure(cause, unit)):
            frequency = running * cause.failure.mean_rate
            if not cause.remaining_mw:
                available -= frequency * cause.repair.mean_time
            if wanted(cause.name):
                failures += frequency
                out += frequency * cause.repair.mean_time
    return PooledRates(failures / available / spec.unit_hours, out / failures * spec.unit_hours) if failures else None


def scale_causes(unit: UnitSpec, cause_name: str | None, rate_factor: float, repair_time_factor: float) -> UnitSpec:
    """The unit with one cause, or every one, coming more or less often and lasting more or less long."""

    def scale(cause: CauseSpec) -> CauseSpec:
        if not is_failure(cause, unit) or cause_name not in (None, cause.name, cause_state(cause.name)):
            return cause
        failure = Duration(rate=cause.failure.mean_rate * rate_factor)
        repair = Duration(rate=cause.repair.mean_rate / repair_time_factor)
        return cause.model_copy(update={"failure": failure, "repair": repair})

    return with_causes(unit, tuple(map(scale, unit.outages)))


def with_causes(unit: UnitSpec, causes: tuple[CauseSpec, ...]) -> UnitSpec:
    return unit.model_copy(update={"causes": causes, "failure": None, "repair": None})
