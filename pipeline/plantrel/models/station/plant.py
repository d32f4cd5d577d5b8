"""A station as chains: its units, the plant that they share, and what it must deliver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.unit import UnitChain
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import CommonCauseSpec, UnitSpec
from plantrel.models.station.units import Stages, unit_chain

STRESS_NOTE = (
    "`common_stress` says how likely units are to be out together, but not how long a spell of stress lasts. "
    "So the MTTF, the reliability and a mission's failures are undefined."
)


@dataclass(frozen=True, eq=False)
class Gate:
    """A series limit or a common cause: its members together give no more than its own chain's capacity."""

    name: str
    members: frozenset[int]
    chain: UnitChain
    is_common_cause: bool = False


@dataclass(frozen=True, eq=False)
class Station:
    names: tuple[str, ...]
    units: tuple[UnitChain, ...]
    gates: tuple[Gate, ...] = ()
    crews: int | None = None
    """None where no unit ever waits for one, so that the units are independent."""
    stress: float = 0.0
    """The correlation of the units' common stress. Limits and common causes do not feel it."""

    @property
    def chains(self) -> tuple[UnitChain, ...]:
        return (*self.units, *(gate.chain for gate in self.gates))

    @property
    def is_ageing(self) -> bool:
        return any(chain.ageing for chain in self.chains)

    def counted(self) -> Station:
        """The same station with a capacity of 1 for each unit that is above 0 MW, so that its output counts them."""

        @cache
        def as_count(chain: UnitChain, weight: int) -> UnitChain:
            counts = np.where(chain.capacities_mw > 0, float(weight), 0.0)
            return replace(chain, capacities_mw=counts, uncounted_mw=chain.capacities_mw)

        gates = tuple(replace(gate, chain=as_count(gate.chain, len(gate.members))) for gate in self.gates)
        return replace(self, units=tuple(as_count(unit, 1) for unit in self.units), gates=gates)

    def output(self, units: Callable[[int], Floats], gates: Callable[[int], Floats]) -> Floats:
        """What the station gives when each unit and each gate, asked for by its place, has these capacities."""
        stopped = [(gate.members, gates(at) == 0) for at, gate in enumerate(self.gates) if gate.is_common_cause]
        limits = [(gate.members, at) for at, gate in enumerate(self.gates) if not gate.is_common_cause]
        behind: dict[frozenset[int], Floats] = {}
        for members, at in [*sorted(limits, key=lambda each: len(each[0])), (frozenset(range(len(self.units))), None)]:
            inner = [group for group in behind if group <= members]
            total = sum((behind.pop(group) for group in inner), np.zeros(1))
            for place in sorted(members.difference(*inner)):
                given = units(place)
                for _, is_stopped in (each for each in stopped if place in each[0]):
                    given = np.where(is_stopped, 0.0, given)
                total = total + given
            behind[members] = total if at is None else np.minimum(total, gates(at))
        return behind.popitem()[1]

    @property
    def full_mw(self) -> float:
        """The output with everything at its best."""
        best = [chain.capacities_mw.max(keepdims=True) for chain in self.chains]
        return float(self.output(best.__getitem__, best[len(self.units) :].__getitem__)[0])


@dataclass(frozen=True)
class SuccessCriterion:
    """The station is up when `station`, itself or its count of units, gives at least `demand`."""

    station: Station
    demand: float
    mw_each: float | None
    """The megawatts in one of `demand`. A count of unlike units has none, and so no deficiency."""


def station_from(spec: StationSpec, stages: Stages | None = None) -> Station:
    """The station's chains. Units that differ only in name share one."""
    chains: dict[tuple[object, ...], UnitChain] = {}
    units: list[UnitChain] = []
    for unit in spec.units:
        likeness = tuple(value for key, value in vars(unit).items() if key not in ("name", "count"))
        chain = chains.get(likeness) or chains.setdefault(likeness, unit_chain(unit, stages))
        units += [chain] * unit.count
    gates = [Gate(each.name, frozenset(spec.units_named(each.name)), unit_chain(each, stages)) for each in spec.limits]
    for cause in spec.common_causes:
        members = frozenset(spec.units_named(*cause.members))
        passing_mw = sum(float(units[place].capacities_mw.max()) for place in members) + 1
        gates.append(Gate(cause.name, members, unit_chain(as_unit(cause, passing_mw), stages), is_common_cause=True))
    names = tuple(name for name, _ in spec.each_unit())
    return Station(names, tuple(units), tuple(gates), shared_crews(spec), shared_stress(spec))


def shared_crews(spec: StationSpec) -> int | None:
    """The number of crews, if they are so few that a unit may have to wait."""
    return spec.repair_crews if spec.repair_crews and spec.repair_crews < len(spec.units_named()) else None


def shared_stress(spec: StationSpec) -> float:
    """The common stress, unless there is only one unit, which it leaves as it is."""
    return spec.common_stress if spec.common_stress and len(spec.units_named()) > 1 else 0.0


def as_unit(cause: CommonCauseSpec, capacity_mw: float = 1.0) -> UnitSpec:
    """A common cause is plant in series that passes everything or nothing."""
    return UnitSpec.model_construct(
        name=cause.name, capacity_mw=capacity_mw, failure=cause.failure, repair=cause.repair
    )


def success_criterion(spec: StationSpec, station: Station) -> SuccessCriterion:
    """The demand, or the required units; with neither, the peak of the load, or else the full output."""
    if spec.units_needed is None:
        default = max(spec.load_mw) if spec.load_mw else station.full_mw
        return SuccessCriterion(station, default if spec.demand_mw is None else spec.demand_mw, 1.0)
    outputs = {capacity for unit in set(station.units) for capacity in unit.capacities_mw.tolist() if capacity}
    alike = len(outputs) == 1 and all(gate.is_common_cause for gate in station.gates)
    return SuccessCriterion(station.counted(), spec.units_needed, outputs.pop() if alike else None)
