"""Time zones, window edges and calendar periods."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from plantrel.common.errors import PlantrelError

HOURS_PER_YEAR = 8760.0
Moment = datetime | date
Grain = Literal["month", "quarter", "year"]
_MONTHS: dict[Grain, int] = {"month": 1, "quarter": 3, "year": 12}


def find_zone(name: str | None) -> ZoneInfo:
    try:
        return ZoneInfo(name or "UTC")
    except (ZoneInfoNotFoundError, ValueError, OSError):
        remedy = "Use an IANA name such as Asia/Kolkata, Europe/Paris or UTC."
        raise PlantrelError("The time zone is not known", value=name, rule="timezone", remedy=remedy) from None


def parse_moment(given: str | Moment) -> Moment:
    """A window's edge. A bare date stays a date, because as an end it includes its day."""
    if not isinstance(given, str):
        return given
    text = given.strip()
    try:
        if midnight := re.fullmatch(r"(\d{4}-\d\d-\d\d)[T ]24:00(?::00)?", text):
            return datetime.fromisoformat(midnight.group(1)) + timedelta(days=1)
        found = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
        if 1800 <= found.year <= 2500:
            return found
    except (ValueError, OverflowError):
        pass
    remedy = "Write it as 2024-01-31 or 2024-01-31T06:00."
    raise PlantrelError("This is not a date or time", value=given, rule="window", remedy=remedy)


def to_instant(edge: Moment, timezone: str | None, *, is_end: bool = False) -> datetime:
    """The edge in UTC. One with no offset is in `timezone`, and a bare date as an end includes that day."""
    if not isinstance(edge, datetime):
        edge = datetime.combine(edge + timedelta(days=1) if is_end else edge, time())
    return (edge if edge.tzinfo else edge.replace(tzinfo=find_zone(timezone))).astimezone(UTC)


@dataclass(frozen=True)
class Period:
    """A month, quarter or year. A fiscal year and its quarters take the number of the year in which it begins."""

    grain: Grain
    first_day: date
    fiscal_year_start_month: int = 1

    @classmethod
    def parse(cls, label: str, fiscal_year_start_month: int = 1) -> Period:
        found = re.fullmatch(r"(1[89]\d\d|2[0-4]\d\d)(?:-?[Qq]([1-4])|-(0?[1-9]|1[0-2]))?", label.strip())
        if not found:
            remedy = "Write a year, quarter or month: 2008, 2008-Q3 or 2008-07."
            raise PlantrelError("This is not a period", value=label, rule="period", remedy=remedy)
        year, quarter, month = found.groups()
        if month:
            return cls("month", date(int(year), int(month), 1), fiscal_year_start_month)
        first_day = _months_later(date(int(year), fiscal_year_start_month, 1), 3 * (int(quarter or 1) - 1))
        return cls("quarter" if quarter else "year", first_day, fiscal_year_start_month)

    @classmethod
    def containing(cls, day: date, grain: Grain, fiscal_year_start_month: int = 1) -> Period:
        months_in = (day.month - fiscal_year_start_month) % _MONTHS[grain]
        return cls(grain, _months_later(day, -months_in), fiscal_year_start_month)

    @property
    def label(self) -> str:
        if self.grain == "month":
            return f"{self.first_day:%Y-%m}"
        shifted = _months_later(self.first_day, 1 - self.fiscal_year_start_month)
        return str(shifted.year) + (f"-Q{(shifted.month + 2) // 3}" if self.grain == "quarter" else "")

    def shifted(self, periods: int) -> Period:
        first_day = _months_later(self.first_day, periods * _MONTHS[self.grain])
        return Period(self.grain, first_day, self.fiscal_year_start_month)

    def year_before(self) -> Period:
        return self.shifted(-12 // _MONTHS[self.grain])

    def span(self, timezone: str | None) -> tuple[datetime, datetime]:
        return to_instant(self.first_day, timezone), to_instant(self.shifted(1).first_day, timezone)


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)
