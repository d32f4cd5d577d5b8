"""A station's programme: the jobs, demand and prices that a workspace keeps in `plans/`, and a log cannot tell."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from plantrel.common.maintenance import MONTHS, MaintenanceKeys
from plantrel.common.strict import Strict

PLANS_FOLDER = "plans"
Price = Annotated[float, Field(ge=0, le=1e15)]
Hours = Annotated[float, Field(ge=1e-3, le=1e6)]


class Prices(Strict):
    currency: str = Field("", max_length=20)
    """A label; nothing is converted."""
    energy_per_mwh: Price | None = None
    """What a megawatt-hour not delivered costs. Without it there are no costs, and no best choice."""
    spare_per_year: Price = 0
    """What holding one spare costs."""
    crew_per_year: Price = 0
    """What keeping one repair crew costs."""


class SparePart(Strict):
    """The part whose spares are in question. Each unit has one."""

    cause: str
    """The Markov state whose failures a spare would shorten."""
    installation_hours: Hours
    """The mean time to put in a part that is at hand."""
    repair_hours: Hours | None = None
    """The mean time to mend a part. By default, the log's mean outage for this cause less the installation."""


class Programme(MaintenanceKeys):
    station: str
    illustrative: bool = False
    """Marks made-up jobs, demand and prices as such wherever they are shown."""
    load: str | None = None
    """A CSV of hourly `load_mw` beside this file, from the start of week 1."""
    prices: Prices = Prices()
    spares: SparePart | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.load and self.demand_profile_mw:
            raise ValueError("give `load` or `demand_profile_mw`, not both")
        is_weekly = self.demand_profile_mw and len(self.demand_profile_mw) != MONTHS
        if not self.first_day and (self.maintenance or self.barred_weeks or self.load or is_weekly):
            raise ValueError("`first_day` is missing: it is the date on which week 1 begins")
        return self
