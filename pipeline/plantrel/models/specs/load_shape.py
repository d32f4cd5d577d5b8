"""An hourly load stated as the test systems state it: a peak, and percentages by week, day and hour."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from plantrel.common.model_part import Many, ModelPart
from plantrel.models.specs.durations import Positive

_WEEKDAYS = 5

Percent = Annotated[float, Field(ge=0, le=100, strict=True)]
Day = Annotated[Many[Percent], Field(min_length=24, max_length=24)]


class SeasonSpec(ModelPart):
    weeks: Many[tuple[int, int]] = Field(min_length=1)
    """The first and last week of each of its stretches, counted from 1."""
    weekday_percent: Day
    weekend_percent: Day
    """Each hour's load as a percentage of the day's peak."""


class LoadShapeSpec(ModelPart):
    peak_mw: Positive
    weekly_percent: Many[Percent] = Field(min_length=1, max_length=520)
    """Each week's peak as a percentage of `peak_mw`."""
    daily_percent: Many[Percent] = Field(min_length=7, max_length=7)
    """From Monday, each day's peak as a percentage of the week's."""
    seasons: Many[SeasonSpec] = Field(min_length=1)

    def hourly_mw(self) -> tuple[float, ...]:
        loads: list[float] = []
        for week, weekly in enumerate(self.weekly_percent, 1):
            [season] = self._seasons_of(week)
            for day, daily in enumerate(self.daily_percent):
                hours = season.weekday_percent if day < _WEEKDAYS else season.weekend_percent
                loads += [round(self.peak_mw * weekly * daily * hourly / 100**3, 9) for hourly in hours]
        return tuple(loads)

    def _seasons_of(self, week: int) -> list[SeasonSpec]:
        return [season for season in self.seasons if any(first <= week <= last for first, last in season.weeks)]

    @model_validator(mode="after")
    def _each_week_has_one_season(self) -> Self:
        for week in range(1, len(self.weekly_percent) + 1):
            if (count := len(self._seasons_of(week))) != 1:
                raise ValueError(f"week {week} should be in one of `seasons`, but is in {count}")
        return self
