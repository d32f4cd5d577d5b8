"""A generating unit in a `station` model, and the plant that several units share."""

from __future__ import annotations

from typing import Annotated, Any, Self, TypeVar

from pydantic import ConfigDict, Field, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.common import refuse_repeats
from plantrel.models.specs.durations import Duration, Positive

MAX_UNITS = 20_000
MAX_UNIT_STATES = 1000
UP, DOWN = "up", "down"

Capacity = Annotated[float, Field(ge=0, le=1e6, strict=True)]
Time = TypeVar("Time", bound=Any)


class Named(ModelPart):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = ""


class CauseSpec(Named):
    """One way in which a unit leaves its up state, and comes back."""

    name: str = Field(min_length=1)
    failure: Duration
    repair: Duration
    remaining_mw: Capacity = 0.0
    """What the unit can give meanwhile. At the full capacity (reserve) it needs no crew."""


class AgeingSpec(ModelPart):
    """At time t, every rate to a lower capacity is 1 + (t / doubling_time) ** power times its stated value."""

    doubling_time: Positive
    power: float = Field(default=1.0, gt=0, le=10, strict=True)

    def wear(self, time: Time) -> Time:
        """What ageing has added to those rates by `time` (a number or an array), as a multiple of them."""
        added: Time = (time / self.doubling_time) ** self.power
        return added


class UnitSpec(Named):
    """`capacity_mw` with `failure` and `repair`; or `capacity_mw` with `causes`; or `levels_mw` with `rates`."""

    count: int = Field(default=1, ge=1, le=MAX_UNITS, strict=True)
    """This many identical units."""
    capacity_mw: Capacity | None = None
    failure: Duration | None = None
    repair: Duration | None = None
    causes: Many[CauseSpec] | None = Field(default=None, max_length=MAX_UNIT_STATES - 1)
    """The causes compete while the unit is up, and every repair starts them all afresh. With none it never fails."""
    levels_mw: Many[Capacity] | None = Field(default=None, min_length=1, max_length=MAX_UNIT_STATES)
    """The capacity in each state. Several states may have the same."""
    rates: Many[Many[Annotated[float, Field(strict=True)]]] | None = None
    """From the row's state to the column's. The diagonal is ignored."""
    initial_mw: Capacity | None = None
    """It starts in the first state with this capacity: by default, the highest."""
    initial_state: str | None = None
    """It starts in this state: `up`, `down` or a cause's name."""
    ageing: AgeingSpec | None = None

    @property
    def outages(self) -> Many[CauseSpec]:
        """The causes, with a plain `failure` and `repair` as one named `down`. A unit given by levels has none."""
        if self.failure and self.repair:
            return (CauseSpec.model_construct(name=DOWN, failure=self.failure, repair=self.repair, remaining_mw=0.0),)
        return self.causes or ()

    @property
    def state_capacities_mw(self) -> Many[float]:
        """The capacity in each state: the levels, or else the up state and then each outage."""
        if self.failure:
            return self.capacity_mw or 0.0, 0.0
        return self.levels_mw or (self.capacity_mw or 0.0, *(cause.remaining_mw for cause in self.causes or ()))

    @property
    def state_names(self) -> tuple[str, ...]:
        if not self.levels_mw:
            return (UP, DOWN) if self.failure else (UP, *(cause.name for cause in self.causes or ()))
        names = [f"{level:.10g} MW" for level in self.levels_mw]
        return tuple(name if names.count(name) == 1 else f"{name} ({place})" for place, name in enumerate(names, 1))

    @property
    def full_mw(self) -> float:
        return max(self.state_capacities_mw)

    @property
    def initial_index(self) -> int:
        """The place of the initial state among the states."""
        if self.initial_state is not None:
            return self.state_names.index(self.initial_state)
        return self.state_capacities_mw.index(self.full_mw if self.initial_mw is None else self.initial_mw)

    def _forms(self) -> list[set[str]]:
        return [{"capacity_mw", "failure", "repair"}, {"capacity_mw", "causes"}, {"levels_mw", "rates"}]

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self._check_form()
        self._check_rates()
        self._check_causes()
        self._check_start()
        if self.ageing and any(cause.failure.distribution != "exponential" for cause in self.outages):
            raise ValueError("`ageing` scales a rate, so the unit's `failure` should be exponential")
        return self

    def _check_form(self) -> None:
        given = {key for form in self._forms() for key in form if getattr(self, key) is not None}
        if given in self._forms():
            return
        nearest = min(self._forms(), key=lambda form: len(form ^ given))
        faults = [f"`{key}` is missing" for key in sorted(nearest - given)]
        faults += [f"`{key}` is out of place" for key in sorted(given - nearest)]
        raise ValueError(
            f"{', '.join(faults)}: give `capacity_mw` with `failure` and `repair` or with `causes`, "
            "or give `levels_mw` with `rates`"
        )

    def _check_rates(self) -> None:
        if self.rates is None or self.levels_mw is None:
            return
        size = len(self.levels_mw)
        if len(self.rates) != size or any(len(row) != size for row in self.rates):
            raise ValueError(f"`rates` should have {size} rows of {size} rates, one for each of `levels_mw`")
        for row, rates in enumerate(self.rates, 1):
            for column, rate in enumerate(rates, 1):
                if row != column and rate and not 1e-30 <= rate <= 1e30:
                    raise ValueError(f"`rates[{row}][{column}]` should be 0, or from 1e-30 to 1e30, but is {rate}")

    def _check_causes(self) -> None:
        refuse_repeats(self.state_names, "the state")
        for cause in self.causes or ():
            if cause.remaining_mw > (self.capacity_mw or 0):
                raise ValueError(f"`remaining_mw` of {cause.name!r} should be at most `capacity_mw`")

    def _check_start(self) -> None:
        if self.initial_mw is not None and self.initial_state is not None:
            raise ValueError("give `initial_mw` or `initial_state`, not both")
        if self.initial_mw is not None and self.initial_mw not in self.state_capacities_mw:
            raise ValueError(f"`initial_mw` should be one of {self.state_capacities_mw}, but is {self.initial_mw}")
        if self.initial_state is not None and self.initial_state not in self.state_names:
            raise ValueError(f"`initial_state` should be one of {self.state_names}, but is {self.initial_state!r}")


class LimitSpec(UnitSpec):
    """Plant in series with some units, such as a transformer: together they give no more than it can carry.

    It is described as a unit is. With `capacity_mw` alone it never fails.
    """

    name: str = Field(min_length=1)
    count: int = Field(default=1, ge=1, le=1)
    members: Many[str] = Field(min_length=1)
    """The units, or other limits, behind it."""

    def _forms(self) -> list[set[str]]:
        return [*super()._forms(), {"capacity_mw"}]


class CommonCauseSpec(Named):
    """An event that holds several units at 0 MW until it is over. Their own failures and repairs go on meanwhile."""

    name: str = Field(min_length=1)
    members: Many[str] = ()
    """The units that it takes out: by default, all."""
    failure: Duration
    repair: Duration
