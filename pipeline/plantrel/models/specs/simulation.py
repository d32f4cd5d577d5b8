"""The `[simulation]` table of a model file."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from plantrel.common.model_part import ModelPart

MAX_HISTORIES = 10**11


class SimulationSpec(ModelPart):
    """How long to simulate, and how."""

    seed: int = Field(default=0, ge=0, lt=2**63, strict=True)
    """One seed gives one result, whatever the number of threads."""
    histories: int | None = Field(default=None, ge=2, le=MAX_HISTORIES, strict=True)
    """Simulate exactly this many histories."""
    relative_error: float | None = Field(default=None, gt=0, lt=1, strict=True)
    """Stop when the standard error of the loss-of-load probability is this share of it. The default is 0.01."""
    max_histories: int | None = Field(default=None, ge=2, le=MAX_HISTORIES, strict=True)
    """Stop here even if the target error is not reached. By default the cap is on the number of events."""
    sampling: Literal["auto", "plain", "stratified"] = "auto"
    """`stratified` forces the first failure inside the horizon; `auto` does so where failures are rare."""

    @model_validator(mode="after")
    def _one_stopping_rule(self) -> Self:
        for key in ("relative_error", "max_histories"):
            if self.histories is not None and getattr(self, key) is not None:
                raise ValueError(f"give `histories` or `{key}`, not both")
        return self
