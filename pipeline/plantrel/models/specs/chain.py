"""A model file of kind `chain`: any continuous-time Markov chain."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.durations import NonNegative


class TransitionSpec(ModelPart):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    source: Annotated[str, Field(alias="from", min_length=1)]
    target: Annotated[str, Field(alias="to", min_length=1)]
    rate: NonNegative
    """Rates given twice for one pair of states add."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        if self.source == self.target:
            raise ValueError(f"`from` and `to` should differ, but both are {self.source!r}")
        return self


class ChainSpec(ModelSpec):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: Literal["chain"] = "chain"
    transitions: Many[TransitionSpec] = Field(min_length=1)
    up: Many[str] = Field(min_length=1)
    """The states in which the system works."""
    initial: str | None = None
    """The state at time 0: by default, the first of `up`."""

    @property
    def states(self) -> tuple[str, ...]:
        """The states in the order in which the transitions first name them."""
        return tuple({name: None for move in self.transitions for name in (move.source, move.target)})

    @property
    def initial_state(self) -> str:
        return self.up[0] if self.initial is None else self.initial

    @model_validator(mode="after")
    def _names_its_own_states(self) -> Self:
        states = set(self.states)
        for key, name in [*(("up", name) for name in self.up), ("initial", self.initial_state)]:
            if name not in states:
                raise ValueError(f"`{key}` names the state {name!r}, which is in no transition")
        return self
