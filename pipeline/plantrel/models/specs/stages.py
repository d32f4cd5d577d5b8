"""The `[stages]` table of a model file."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from plantrel.common.model_part import ModelPart
from plantrel.models.specs.durations import MAX_STAGES

Fit = Literal["curve", "erlang", "two-erlangs", "series-parallel"]
USUAL_GAP = 0.002


class StagesSpec(ModelPart):
    """How the method of stages replaces a duration that is neither exponential nor Erlang."""

    fit: Fit = "curve"
    """`curve` follows the whole distribution. The others are Lee's combinations, which match moments."""
    largest_gap: float = Field(default=USUAL_GAP, ge=1e-6, le=0.5, strict=True)
    """`curve` adds stages until its survival curve is everywhere this close to the distribution's."""
    most_stages: int = Field(default=200, ge=1, le=MAX_STAGES, strict=True)
    """For one duration. Fewer are used where they are enough, or where the model would be too large."""
