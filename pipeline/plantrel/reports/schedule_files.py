"""An overhaul schedule as CSV and as iCalendar."""

from __future__ import annotations

import csv
import hashlib
import io
from collections import Counter
from dataclasses import fields
from datetime import UTC, datetime, timedelta

from plantrel.common.errors import PlantrelError
from plantrel.common.plain import csv_cell, to_plain
from plantrel.planning.jobs import job_label
from plantrel.planning.overhauls import Plan, ScheduledJob


def schedule_csv(plan: Plan) -> str:
    written = io.StringIO()
    writer = csv.writer(written, lineterminator="\n")
    writer.writerow(field.name for field in fields(ScheduledJob))
    writer.writerows(map(csv_cell, job.values()) for job in to_plain(plan.schedule))
    return written.getvalue()


def schedule_calendar(plan: Plan) -> bytes:
    """An all-day event for each job that is placed. A job keeps its UID when it moves, so calendars update it."""
    from icalendar import Calendar, Event

    if plan.weeks[0].first_day is None:
        remedy = "Set `first_day`, the date on which week 1 begins, or give --first-day."
        raise PlantrelError("A calendar needs dates, and the plan has only week numbers", rule="plan", remedy=remedy)
    calendar = Calendar()
    calendar.add("prodid", "-//plantrel//Overhaul schedule//EN")
    calendar.add("version", "2.0")
    repeats: Counter[tuple[str, str]] = Counter()
    for job in plan.schedule:
        repeats[job.unit, job.name] += 1
        if job.first_day and job.last_day:
            identity = repr((plan.name, str(plan.weeks[0].first_day), job.unit, job.name, repeats[job.unit, job.name]))
            event = Event()
            event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@plantrel")
            event.add("dtstamp", datetime.now(UTC))
            event.add("dtstart", job.first_day)
            event.add("dtend", job.last_day + timedelta(days=1))
            event.add("summary", ": ".join(filter(None, [plan.name, job_label(job.name or "Overhaul", job.unit)])))
            calendar.add_component(event)
    return bytes(calendar.to_ical())
