"""A model file of kind `spares`: identical units whose components share spares and a repair shop (Lee, chapter 2).

The rules, which the Markov chain and the simulator both follow:

- Each place in a unit is working, missing its component, having one installed, or being repaired in place. All but the
  first count as out. A unit with as many out as `output_by_failed` allows stands still: nothing in it fails or ages.
- A working component has one clock for each failure mode, and the first to run out fails it.
- After a mode with `in_place`, repair starts at once and needs no crew or spare. Only that mode's clock starts afresh.
- After any other mode the component goes to the shop. A spare, if the store has one, starts `installation` at once and
  needs no crew; otherwise the place is missing. An installed component starts all its clocks afresh.
- The shop's crews take components in order of arrival, one each, and finish what they start. With
  `repair_during_installation = false` they pause, keeping their progress, while anything is being installed.
- A component that leaves the shop goes to the unit with the least `SparesSpec.spare_rank` among those with a place
  missing (between equals, at random), or else to the store. An installation is never interrupted.
- With unlimited spares the store is never empty, so the shop does not matter.
- At time 0 every component is new and every spare is in the store.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.common import ModelSpec, refuse_repeats
from plantrel.models.specs.durations import Duration, NonNegative
from plantrel.models.specs.stages import StagesSpec

MAX_UNITS = 2000
MAX_COMPONENTS_PER_UNIT = 1000
MAX_SPARES = 1000


class FailureModeSpec(ModelPart):
    name: str = ""
    failure: Duration
    """Of one component, counted while its unit runs."""
    repair: Duration
    in_place: bool = Field(default=False, strict=True)
    """The component is repaired where it stands."""


class PrioritySpec(ModelPart):
    """Units with this many places in each condition. A count that is left out may be anything."""

    missing: int | None = Field(default=None, ge=1, strict=True)
    installing: int | None = Field(default=None, ge=0, strict=True)
    in_place: int | None = Field(default=None, ge=0)

    def matches(self, missing: int, installing: int, in_place: int) -> bool:
        pairs = (self.missing, missing), (self.installing, installing), (self.in_place, in_place)
        return all(wanted in (None, count) for wanted, count in pairs)


class SparesSpec(ModelSpec):
    kind: Literal["spares"] = "spares"
    units: int = Field(default=1, ge=1, le=MAX_UNITS, strict=True)
    components_per_unit: int = Field(ge=1, le=MAX_COMPONENTS_PER_UNIT, strict=True)
    output_by_failed: Many[NonNegative] = Field(min_length=2)
    """A unit's output with 0, 1, … components out. At the last entry it stands still."""
    spares: int | Literal["unlimited"] = 0
    installation: Duration | None = None
    """Needed unless every mode is repaired in place."""
    repair_crews: int | None = Field(default=None, ge=1, strict=True)
    """The most repairs in the shop at once. No limit by default."""
    repair_during_installation: bool = Field(default=True, strict=True)
    failure_modes: Many[FailureModeSpec] = Field(min_length=1, max_length=100)
    priority: Many[PrioritySpec] = ()
    """Which units get a free spare first."""
    demand: NonNegative | None = None
    """The station is up when its units' outputs add to at least this: by default, its full output."""
    shut_down_time: NonNegative = 0.0
    start_up_time: NonNegative = 0.0
    """These two give an extra loss beside the other figures, and do not change the states."""
    further_spares: int | None = Field(default=None, ge=0, le=50, strict=True)
    """Asks for the worth of this many more spares. By default three, if the model is small."""
    most_components_out: int | None = Field(default=None, ge=1, strict=True)
    """Truncates the chain to the states with at most this many places out in the station. Simulation ignores it."""
    stages: StagesSpec = Field(default_factory=StagesSpec)

    @property
    def most_out_per_unit(self) -> int:
        """A unit stands still with this many components out."""
        return len(self.output_by_failed) - 1

    @property
    def full_output(self) -> float:
        return self.units * self.output_by_failed[0]

    @property
    def required_output(self) -> float:
        return self.full_output if self.demand is None else self.demand

    def spare_rank(self, missing: int, installing: int, in_place: int) -> tuple[int, ...]:
        """Of two units with these counts of places, the one with the smaller rank gets a spare first.

        The first entry of `priority` that matches decides, and units that match none come last. Then come a unit with a
        repair in place, the one missing most, the one with most being installed, and the one with most in place.
        """
        listed = (place for place, entry in enumerate(self.priority) if entry.matches(missing, installing, in_place))
        return next(listed, len(self.priority)), in_place == 0, -missing, -installing, -in_place

    @field_validator("spares", mode="before")
    @classmethod
    def _is_a_count_or_unlimited(cls, value: Any) -> Any:
        if value != "unlimited" and not (type(value) is int and 0 <= value <= MAX_SPARES):
            raise ValueError(f'it should be a whole number from 0 to {MAX_SPARES}, or "unlimited"')
        return value

    @field_validator("output_by_failed")
    @classmethod
    def _falls_from_full_output(cls, outputs: tuple[float, ...]) -> tuple[float, ...]:
        if outputs[0] == 0 or any(after > before for before, after in pairwise(outputs)):
            raise ValueError("it should start above 0, with the full output, and never rise")
        return outputs

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.most_out_per_unit > self.components_per_unit:
            raise ValueError(
                f"`output_by_failed` goes up to {self.most_out_per_unit} components out, "
                f"but `components_per_unit` is {self.components_per_unit}"
            )
        if self.installation is None and not all(mode.in_place for mode in self.failure_modes):
            raise ValueError("`installation` is missing: a mode that is not repaired `in_place` needs it")
        refuse_repeats((mode.name for mode in self.failure_modes if mode.name), "the failure mode")
        for place, entry in enumerate(self.priority, 1):
            if (entry.missing or 1) + (entry.installing or 0) + (entry.in_place or 0) > self.most_out_per_unit:
                raise ValueError(
                    f"`priority[{place}]` fits no unit that waits for a spare: "
                    f"a unit has at most {self.most_out_per_unit} out, and at least one of them is missing"
                )
            if entry in self.priority[: place - 1]:
                raise ValueError(f"`priority[{place}]` repeats an earlier entry")
        return self
