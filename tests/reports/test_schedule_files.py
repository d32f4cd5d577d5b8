import csv
from datetime import date

import pytest
from icalendar import Calendar

from plantrel.common.errors import PlantrelError
from plantrel.planning.overhauls import evaluate_booked_overhauls
from plantrel.reports.schedule_files import schedule_calendar, schedule_csv
from tests.planning.stations import job, station, unit

NAME = "=1+1; a, b\nEND:VEVENT"


def plan(week, first_day=date(2026, 1, 5)):
    jobs = [job("1", 2, name=NAME, booked_week=week), job("1", 1)]
    return evaluate_booked_overhauls(station([unit("1", 10)], jobs, name="Dam", first_day=first_day))


def test_an_event_spans_its_weeks_and_keeps_its_identity_when_it_moves():
    (event,), (moved,) = (Calendar.from_ical(schedule_calendar(plan(week))).walk("VEVENT") for week in (2, 9))
    assert (event["dtstart"].dt, event["dtend"].dt) == (date(2026, 1, 12), date(2026, 1, 26))
    assert event["summary"] == f"Dam: {NAME} on unit 1"
    assert event["uid"] == moved["uid"]


def test_a_calendar_needs_a_first_day():
    with pytest.raises(PlantrelError, match="first_day"):
        schedule_calendar(plan(2, first_day=None))


def test_the_csv_keeps_a_formula_as_text():
    booked, waiting = csv.DictReader(schedule_csv(plan(2)).splitlines(keepends=True))
    assert (booked["name"], booked["start_week"], booked["last_day"]) == (f"'{NAME}", "2", "2026-01-25")
    assert waiting["start_week"] == ""
