"""Overhaul jobs, and the rules within which they are placed."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.common.strict import Strict

MAX_WEEKS = 520
MONTHS = 12
Week = Annotated[int, Field(ge=1, le=MAX_WEEKS)]
Demand = Annotated[float, Field(ge=0, le=1e9)]


class MaintenanceJob(ModelPart):
    """A `[[maintenance]]` table: one unit, away for whole weeks in a row."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    unit: str = Field(min_length=1)
    """The unit. Jobs that name a unit with a `count` go to its copies in turn."""
    name: str = ""
    """What is to be done."""
    weeks: Week
    count: int = Field(1, ge=1, le=1000)
    """How many such jobs there are."""
    earliest_start_week: Week = 1
    latest_start_week: Week | None = None
    """By default, the last that lets the job end within the plan."""
    start_week: Week | None = None
    """Fixes the job: it starts in this week."""
    booked_week: Week | None = None
    """Where the job stands now. The outlook counts it there, and the optimiser may move it."""

    @model_validator(mode="after")
    def _window_in_order(self) -> Self:
        first, last = self.earliest_start_week, self.latest_start_week or MAX_WEEKS
        if last < first:
            raise ValueError(f"`latest_start_week` ({last}) of {self.unit} is before `earliest_start_week` ({first})")
        if self.start_week and not first <= self.start_week <= last:
            raise ValueError(f"`start_week` ({self.start_week}) of {self.unit} is outside its own window")
        return self


class MaintenanceKeys(Strict):
    """The keys for planning, in a `station` model file and in a workspace's programme alike."""

    maintenance: Many[MaintenanceJob] = ()
    maintenance_at_once: int | None = Field(None, ge=1)
    """The most jobs in any one week. No limit by default."""
    barred_weeks: tuple[Week, ...] = ()
    """Weeks in which no job may be under way."""
    first_day: date | None = Field(None, ge=date(1800, 1, 1), le=date(2500, 1, 1))
    """The day on which week 1 begins."""
    demand_profile_mw: Many[Demand] | None = Field(None, min_length=1, max_length=MAX_WEEKS)
    """Demand by season: twelve values are January to December, and any other number of them is one a week."""
