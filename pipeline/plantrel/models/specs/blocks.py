"""A model file of kind `blocks`: a reliability block diagram with repair.

The rules, which the Markov chain and the simulator both follow:

- Each mention of a block is an independent copy, and everything is new at time 0.
- A component fails after `failure` and is new again after `repair`. Without `repair` it stays down.
- A structure is up while `BlockSpec.needed` members are up; a bridge, while all the members of one path are.
- In a `standby` the first `needed` members that are up run, so a repaired member takes back its place. The other
  members that are up wait: nothing in them fails or ages, while repairs in them go on.
- Without `restoration`, members fail and are repaired on their own, whether the structure is up or down.
- With `restoration`, the structure stops as it goes down. Nothing happens in it until that time is over; then
  everything in it is new.
- When a member goes down in a structure that is up and would stay up, the structure goes down all the same with chance
  1 − `coverage`. It stops as above, for `BlocksSpec.stop_time`.
- With `bulk_repair`, a member that goes down stops, and is not repaired on its own. The first to do so starts one job
  of `BlocksSpec.bulk_time`. At its end every member that is down is new again; the others keep their age.
"""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.stages import StagesSpec

MAX_MEMBERS = 2000
MAX_DEPTH = 50
BRIDGE_PATHS = ((0, 2), (1, 3), (0, 4, 3), (1, 4, 2))
"""With members a, b, c, d, e: a-c, b-d, a-e-d and b-e-c."""

Structure = Literal["series", "parallel", "standby", "k-of-n", "bridge"]


class BlockSpec(ModelPart):
    """A component (`failure`, `repair`), or a `structure` of `members`."""

    failure: Duration | None = None
    repair: Duration | None = None
    structure: Structure | None = None
    members: Many[str] = Field(default=(), max_length=MAX_MEMBERS)
    required: int | None = Field(default=None, ge=1, strict=True)
    """How many members a `k-of-n` needs, or how many run in a `standby` (one by default)."""
    coverage: float = Field(default=1.0, ge=0, le=1, strict=True)
    restoration: Duration | None = None
    bulk_repair: Duration | bool = False
    """How long the job takes, or `true` for as long as it takes to repair one member."""

    @property
    def needed(self) -> int:
        """The fewest members up with which the structure can be up."""
        return self.required or {"series": len(self.members), "bridge": 2}.get(self.structure or "", 1)

    @property
    def spare_members(self) -> int:
        """The most members down with which the structure can be up."""
        return len(self.members) - self.needed if self.members else 0

    @field_validator("bulk_repair", mode="wrap")
    @classmethod
    def _is_a_flag_or_a_duration(cls, value: Any, _: Any) -> Duration | bool:
        """Left to itself, pydantic would report the faults of both readings."""
        return value if isinstance(value, bool) else Duration.model_validate(value)

    @model_validator(mode="after")
    def _is_one_kind_of_block(self) -> Self:
        if self.structure is None and self.members:
            raise ValueError("`structure` is missing: `members` needs it")
        if self.structure is None and self.failure is None:
            raise ValueError("give `failure` for a component, or `structure` and `members`")
        foreign = ("failure", "repair") if self.structure else ("required", "coverage", "restoration", "bulk_repair")
        for key in foreign:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` is out of place in a {'structure' if self.structure else 'component'}")
        if self.structure:
            self._check_members()
        return self

    def _check_members(self) -> None:
        count = len(self.members)
        if count == 0:
            raise ValueError("`members` is missing or empty")
        if self.structure == "bridge" and count != 5:
            raise ValueError(f"a bridge has five `members`, but this has {count}")
        if self.structure == "k-of-n" and self.required is None:
            raise ValueError("`required` is missing: a k-of-n needs it")
        if self.required is not None and self.structure not in ("k-of-n", "standby"):
            raise ValueError(f"`required` is out of place in a {self.structure}: use a k-of-n")
        if self.needed > count:
            raise ValueError(f"`required` is {self.required}, but there are only {count} `members`")
        if self.coverage < 1 and self.structure == "series":
            raise ValueError("`coverage` is out of place in a series, which survives no failure")


class BlocksSpec(ModelSpec):
    kind: Literal["blocks"] = "blocks"
    system: str
    """The block at the top."""
    blocks: dict[str, BlockSpec] = Field(min_length=1)
    approximation_table: Literal[1, 2] = 1
    """Which of Manchev and Nenkova's tables `--method approximate` uses."""
    stages: StagesSpec = Field(default_factory=StagesSpec)

    def in_order(self) -> list[str]:
        """The blocks that the system holds, members before their structures, so that the system is last."""
        order = list(TopologicalSorter({name: block.members for name, block in self.blocks.items()}).static_order())
        used = {self.system}
        for name in reversed(order):
            if name in used:
                used.update(self.blocks[name].members)
        return [name for name in order if name in used]

    def stop_time(self, name: str) -> Duration | None:
        """How long a structure stays stopped: its `restoration`, or else as long as it takes to repair a member."""
        block = self.blocks[name]
        return block.restoration or self.bulk_time(name) or self._members_repair_time(block)

    def bulk_time(self, name: str) -> Duration | None:
        """How long a structure's bulk repair takes; None if it has none."""
        given = self.blocks[name].bulk_repair
        return self._members_repair_time(self.blocks[name]) if given is True else given or None

    def _members_repair_time(self, block: BlockSpec) -> Duration | None:
        times = {self.blocks[member].repair or self.blocks[member].restoration for member in block.members}
        return times.pop() if len(times) == 1 else None

    @model_validator(mode="after")
    def _is_a_diagram(self) -> Self:
        if self.system not in self.blocks:
            raise ValueError(f"`system` names {self.system!r}, but there is no block of that name")
        for name, block in self.blocks.items():
            if missing := [member for member in block.members if member not in self.blocks]:
                raise ValueError(f"`blocks.{name}.members` names {missing[0]!r}, but there is no block of that name")
            self._check_repair_times(name, block)
        try:
            order = self.in_order()
        except CycleError as error:
            raise ValueError(f"`blocks` form a cycle: {' → '.join(reversed(error.args[1]))}") from None
        depths: dict[str, int] = {}
        for name in order:
            depths[name] = 1 + max((depths[member] for member in self.blocks[name].members), default=0)
        if depths[self.system] > MAX_DEPTH:
            raise ValueError(f"`blocks` should be nested at most {MAX_DEPTH} deep, but are {depths[self.system]} deep")
        return self

    def _check_repair_times(self, name: str, block: BlockSpec) -> None:
        unlike = "its members do not share one `repair` or `restoration`"
        if block.bulk_repair and self.bulk_time(name) is None:
            raise ValueError(f"`blocks.{name}.bulk_repair` should be a duration, such as {{ mean = 24 }}: {unlike}")
        if block.coverage < 1 and self.stop_time(name) is None:
            raise ValueError(f"`blocks.{name}.restoration` is missing: `coverage` needs it here, since {unlike}")
