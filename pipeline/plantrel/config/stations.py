"""What the logs do not say about a station and its units."""

from __future__ import annotations

from collections import Counter
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from plantrel.common.names import unit_key
from plantrel.common.periods import to_instant
from plantrel.common.strict import Strict
from plantrel.config.values import Edge, Megawatts, Share, UnitTypeName, ZoneName


class Windowed(Strict):
    start: Edge | None = Field(None, alias="from")
    """When observation begins."""
    end: Edge | None = Field(None, alias="to")
    """When it ends. A bare date includes that day."""
    silence_is_service: bool = False
    """Whether a long silence before a unit's first record or after its last is service rather than unreported time."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and to_instant(self.start, None) >= to_instant(self.end, None, is_end=True):
            raise ValueError(f"`from` ({self.start}) should be before `to` ({self.end})")
        return self


class CapacityChange(Strict):
    start: Edge = Field(alias="from")
    """When the new capacity takes effect."""
    capacity_mw: Megawatts


class UnitSettings(Strict):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(min_length=1)
    aliases: tuple[str, ...] = ()
    """Other names that the logs use for it."""
    type: UnitTypeName | None = None
    """Its technology, such as `hydro` or `combined_cycle`. It chooses the taxonomy unless one is set."""
    capacity_mw: Megawatts | None = None
    """Its capacity, until the first of `capacity_changes`. A record that states its own is measured against that."""
    capacity_changes: tuple[CapacityChange, ...] = ()
    commissioned: Edge | None = None
    """It has no hours before this."""
    retired: Edge | None = None
    """It has no hours from this on."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.commissioned and self.retired and to_instant(self.commissioned, None) >= to_instant(self.retired, None):
            raise ValueError(f"`commissioned` ({self.commissioned}) should be before `retired` ({self.retired})")
        return self


class Targets(Strict):
    """What a station aims at, as fractions."""

    availability: Share | None = None
    """At least this."""
    equivalent_availability: Share | None = None
    """At least this."""
    forced_outage_rate: Share | None = Field(None, alias="for")
    """At most this."""
    efor: Share | None = None
    """At most this."""


class StationSettings(Windowed):
    name: str
    aliases: tuple[str, ...] = ()
    """Other names that the logs use for it."""
    timezone: ZoneName | None = None
    taxonomy: str | None = None
    required_units: int | None = Field(None, ge=1)
    """How many units must be available. With neither this nor `demand_mw`, all of them."""
    demand_mw: Megawatts | None = None
    """The output that must be available."""
    unit_capacity_mw: Megawatts | None = None
    """The capacity of each unit that has none of its own."""
    unit_type: UnitTypeName | None = None
    """The type of each unit that has none of its own."""
    targets: Targets = Targets()
    units: tuple[UnitSettings, ...] = ()

    @model_validator(mode="after")
    def _units_differ(self) -> Self:
        names = Counter(key for unit in self.units for key in {unit_key(name) for name in (unit.name, *unit.aliases)})
        if twice := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"unit {twice[0]!r} is listed twice")
        return self
