"""A model file of kind `station`: units whose outputs add."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from plantrel.common.maintenance import MaintenanceKeys
from plantrel.common.model_part import Many
from plantrel.models.specs.common import ModelSpec, refuse_repeats
from plantrel.models.specs.durations import NonNegative
from plantrel.models.specs.load_shape import LoadShapeSpec
from plantrel.models.specs.stages import StagesSpec
from plantrel.models.specs.units import MAX_UNITS, CommonCauseSpec, LimitSpec, UnitSpec


class StationSpec(ModelSpec, MaintenanceKeys):
    kind: Literal["station"] = "station"
    demand_mw: NonNegative | None = None
    """The station is up when its capacity is at least this."""
    required_units: int | None = Field(default=None, ge=1, strict=True)
    """The station is up when at least this many units are above 0 MW. `demand_mw` overrules it."""
    load: str | None = None
    """A CSV file of hourly `load_mw`, beside the model file."""
    load_shape: LoadShapeSpec | None = None
    load_mw: Many[float] = Field(default=(), repr=False)
    """The hourly load itself. It is filled from `load_shape`, or from `load` as the model file is read."""
    repair_crews: int | None = Field(default=None, ge=1, strict=True)
    """Units share this many crews, which work on the failed units listed first."""
    common_stress: float = Field(default=0.0, ge=0, le=0.95, strict=True)
    """The correlation of the one-factor Gaussian copula that ties the units' outages together. At 0 there is none."""
    load_uncertainty_percent: float = Field(default=0.0, ge=0, le=30, strict=True)
    """The standard deviation of the load forecast's error, which scales the whole load in seven normal steps."""
    units: Many[UnitSpec] = Field(min_length=1)
    limits: Many[LimitSpec] = ()
    common_causes: Many[CommonCauseSpec] = ()
    stages: StagesSpec = Field(default_factory=StagesSpec)

    @property
    def units_needed(self) -> int | None:
        """`required_units`, unless `demand_mw` is given too: that decides, as it does in a workspace's settings."""
        return self.required_units if self.demand_mw is None else None

    @property
    def need_notes(self) -> list[str]:
        both = self.required_units is not None and self.demand_mw is not None
        return (
            ["Both `demand_mw` and `required_units` are set. The demand decides when the station is up."]
            if both
            else []
        )

    def each_unit(self) -> list[tuple[str, UnitSpec]]:
        """Every unit with its own name, in order: `pump` with a count of 2 gives `pump 1` and `pump 2`."""
        return [(name, unit) for place, unit in enumerate(self.units) for name in self._copies(place)]

    def units_named(self, *names: str) -> list[int]:
        """The places in `each_unit()` of these units, of all copies of these entries, or of those behind these limits.

        With no names, all units.
        """
        if not names:
            return list(range(sum(unit.count for unit in self.units)))
        places = self._places()
        return sorted({place for name in names for place in self._behind(name, places, ())})

    def entry_name(self, place: int) -> str:
        """The name of an entry of `units`, or one made from its place."""
        return self.units[place].name or f"unit {place + 1}"

    def _copies(self, place: int) -> list[str]:
        name, count = self.entry_name(place), self.units[place].count
        return [name] if count == 1 else [f"{name} {copy}" for copy in range(1, count + 1)]

    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        first = 0
        for entry, unit in enumerate(self.units):
            places |= {name: [first + copy] for copy, name in enumerate(self._copies(entry))}
            places[self.entry_name(entry)] = list(range(first, first + unit.count))
            first += unit.count
        return places

    def _behind(self, name: str, places: dict[str, list[int]], trail: tuple[str, ...]) -> list[int]:
        if name in places:
            return places[name]
        if name in trail:
            raise ValueError(f"`limits` form a cycle: {' → '.join([*trail, name])}")
        for limit in self.limits:
            if limit.name == name:
                return sorted(
                    {each for member in limit.members for each in self._behind(member, places, (*trail, name))}
                )
        raise ValueError(f"there is no unit or limit named {name!r}")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        count = sum(unit.count for unit in self.units)
        if count > MAX_UNITS:
            raise ValueError(f"`units` should hold at most {MAX_UNITS:,} units, but holds {count:,}")
        if (self.required_units or 0) > count:
            raise ValueError(f"`required_units` is {self.required_units}, but the station has only {count}")
        if self.common_stress and (self.repair_crews or count) < count:
            raise ValueError("`common_stress` needs units that do not wait for each other: leave out `repair_crews`")
        if self.load_mw and min(self.load_mw) < 0:
            raise ValueError(f"`load_mw` should not be negative, but holds {min(self.load_mw)}")
        entries = [self.entry_name(place) for place, unit in enumerate(self.units) if unit.count > 1]
        shared = [each.name for each in self.limits] + [each.name for each in self.common_causes]
        refuse_repeats([*(name for name, _ in self.each_unit()), *entries, *shared], "the name")
        self._check_members()
        return self

    @model_validator(mode="after")
    def _has_its_load(self) -> Self:
        if self.load_shape:
            hourly = self.load_shape.hourly_mw()
            if self.load or self.load_mw not in ((), hourly):
                raise ValueError("give only one of `load`, `load_mw` and `load_shape`")
            # Filled in without counting as given, so that a changed shape gives a new load.
            object.__setattr__(self, "load_mw", hourly)
        if self.load is not None and not self.load_mw:
            raise ValueError("`load` names a file beside a model file; without one, give `load_mw`")
        if self.load_uncertainty_percent and not self.load_mw:
            raise ValueError("`load_uncertainty_percent` needs a load: give `load`, `load_mw` or `load_shape`")
        return self

    def _check_members(self) -> None:
        for cause in self.common_causes:
            self.units_named(*cause.members)
        behind = {limit.name: set(self.units_named(limit.name)) for limit in self.limits}
        for name, units in behind.items():
            for other, others in behind.items():
                if units & others and not (units <= others or others <= units):
                    raise ValueError(f"the `limits` {name!r} and {other!r} overlap: one should hold all of the other")
