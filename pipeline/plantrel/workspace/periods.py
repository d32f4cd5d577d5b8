"""Which periodic reports are due, and which have been overtaken by late data."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path

from plantrel.common.periods import Grain, Period, find_zone, to_instant
from plantrel.config.settings import Settings
from plantrel.estimate.indices import indices_in_periods
from plantrel.estimate.windows import unit_windows
from plantrel.schema.operations import FigureChange
from plantrel.store.connection import Connection
from plantrel.store.database import mark_changed, open_for_writing, transaction
from plantrel.store.figures import changes_since_reported, reported_periods
from plantrel.store.journal import read_journal
from plantrel.store.rows import get_fact, set_fact

_PERIODS_AT_ONCE = 12


def due_periods(workspace: Path, settings: Settings, today: date | None = None) -> list[Period]:
    """Each scheduled period that has ended and has no report, and each reported one whose figures have changed.

    Reporting begins with the last period to have ended when this is first asked, so none is missed from then on.
    """
    today = today or datetime.now(find_zone(settings.timezone)).date()
    with open_for_writing(workspace) as con, transaction(con):
        ended = [
            period for grain in settings.schedule.periods for period in _ended_periods(con, grain, settings, today)
        ]
        reported = set(reported_periods(con))
        unreported = [period for period in ended if period.label not in reported and has_hours(con, settings, period)]
        incomplete = [
            Period.parse(label, settings.fiscal_year_start_month)
            for label, report in read_journal(workspace).editions.items()
            if label and not report.is_complete
        ]
        return list(dict.fromkeys([*unreported, *incomplete, *late_changes(con, settings)]))


def _ended_periods(con: Connection, grain: Grain, settings: Settings, today: date) -> Iterator[Period]:
    current = Period.containing(today, grain, settings.fiscal_year_start_month)
    if not (first_day := get_fact(con, f"reports_from_{grain}")):
        first_day = current.shifted(-1).first_day.isoformat()
        set_fact(con, f"reports_from_{grain}", first_day)
        mark_changed(con)
    period = Period.containing(date.fromisoformat(first_day), grain, settings.fiscal_year_start_month)
    while period.first_day < current.first_day:
        yield period
        period = period.shifted(1)


def has_hours(con: Connection, settings: Settings, period: Period) -> bool:
    # Once the stated windows have closed, each scheduled run asks this of every period since.
    stations = ((each.end or settings.end, settings.timezone_of(each.name)) for each in settings.stations)
    ends = [(settings.end, settings.timezone), *stations]
    if all(end and to_instant(end, zone, is_end=True) <= period.span(zone)[0] for end, zone in ends):
        return False
    windows = unit_windows(con, settings, period).frame
    return bool((windows["start"] < windows["end"]).any())


def late_changes(con: Connection, settings: Settings) -> dict[Period, list[FigureChange]]:
    periods = [Period.parse(label, settings.fiscal_year_start_month) for label in reported_periods(con)]
    found = {}
    for first in range(0, len(periods), _PERIODS_AT_ONCE):
        some = {period.label: period for period in periods[first : first + _PERIODS_AT_ONCE]}
        indices = indices_in_periods(con, settings, some)
        for label, period in some.items():
            if changes := changes_since_reported(con, label, indices.filter(period=label)):
                found[period] = changes
    return found
