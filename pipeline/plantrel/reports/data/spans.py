"""The stretches of time that a scorecard compares, and the slices of its trend."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from plantrel.common.periods import Grain, Period, find_zone, to_instant
from plantrel.estimate.windows import Windows

MAX_DAYS_BY_DAY = 70
# A window that is taken from the records begins and ends a little inside the periods that it is meant to cover.
_SLACK_DAYS: dict[Grain, int] = {"year": 31, "quarter": 7, "month": 3}


@dataclass(frozen=True)
class Compared:
    """A period beside the one before it, and beside the same one a year before where that is another."""

    latest: Period
    earlier: tuple[Period, ...]

    @classmethod
    def ending_with(cls, period: Period) -> Compared:
        return cls(period, tuple(dict.fromkeys((period.shifted(-1), period.year_before()))))

    @property
    def periods(self) -> tuple[Period, ...]:
        return self.latest, *self.earlier


def span_heading(period: Period) -> str:
    """Its label, unless it is twelve months that are no calendar or fiscal year."""
    if period.grain == "year" and period.first_day.month != period.fiscal_year_start_month:
        return f"Year to {period.shifted(1).first_day - timedelta(days=1):%b %Y}"
    return period.label


def latest_comparison(start: datetime, end: datetime, timezone: str, fiscal_year_start_month: int) -> Compared | None:
    """The window's last twelve months and those before; in a shorter window its last two quarters, or months."""
    first, last = (edge.astimezone(find_zone(timezone)).date() for edge in (start, end))
    after = last + timedelta(days=_SLACK_DAYS["month"])
    for grain, slack in _SLACK_DAYS.items():
        if grain == "year":
            following = Period("year", after.replace(day=1), fiscal_year_start_month)
        else:
            following = Period.containing(after, grain, fiscal_year_start_month)
        compared = Compared.ending_with(following.shifted(-1))
        if earlier := tuple(each for each in compared.earlier if each.first_day >= first - timedelta(days=slack)):
            return Compared(compared.latest, earlier)
    return None


def by_day(windows: Windows) -> pl.DataFrame | None:
    """A row for each unit and day, if the window is too short to show a trend by month."""
    observed = windows.frame.filter(pl.col("start") < pl.col("end"))
    if observed.is_empty():
        return None
    timezone = observed["timezone"][0]
    first, last = (
        edge.astimezone(find_zone(timezone)).date() for edge in (min(observed["start"]), max(observed["end"]))
    )
    if (last - first).days > MAX_DAYS_BY_DAY:
        return None
    days = (first + timedelta(days=count) for count in range((last - first).days + 1))
    return pl.concat(
        windows.within(to_instant(day, timezone), to_instant(day, timezone, is_end=True)).frame.with_columns(
            period=pl.lit(day.isoformat())
        )
        for day in days
    ).filter(pl.col("start") < pl.col("end"))
