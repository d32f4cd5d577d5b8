"""One random history, written in every form of row, gives the same hours or a question."""

import random
from datetime import datetime, timedelta

import pytest

from plantrel.common.errors import PlantrelError
from tests.ingest.reading import read, totals

ORIGIN, HOURS, CAPACITY_MW = datetime(2023, 6, 14), 96, 80
UNITS = ("K1", "K2")
HEADERS = {
    "unit": ("Unit", "Generator", "Machine"),
    "start": ("Start", "Outage from", "Début"),
    "end": ("End", "Restored", "Fin"),
    "time": ("Timestamp", "Date/Time", "Zeitpunkt"),
    "day": ("Date", "Day"),
    "run": ("Run time", "Snapshot"),
    "hours": ("Duration (h)", "Outage hours"),
    "type": ("Type", "Outage category"),
    "lost": ("MW lost", "Unavailable MW", "Outage MW"),
    "left": ("Available MW", "Remaining capacity"),
    "state": ("Status", "Event", "State"),
    "basis": ("Recurrence", "Basis"),
    "measure": ("Measure", "Series"),
}


def at(hour):
    return ORIGIN + timedelta(hours=hour)


def random_history(rng):
    """Outages as unit, first hour, end hour, type and MW lost. Each unit has a derating and a nightly booking."""
    history = []
    for unit in UNITS:
        first, length = rng.randrange(1, 4), rng.randrange(2, 5)
        history += [(unit, day * 24 + first, day * 24 + first + length, "Planned", CAPACITY_MW) for day in range(3)]
        for day in range(4):
            start = day * 24 + rng.randrange(9, 15)
            history.append(
                (unit, start, start + rng.randrange(2, 9), "Forced", CAPACITY_MW if day % 2 else rng.choice((20, 50)))
            )
    return history


def lost_in(history, unit, hour):
    return sum(mw for name, start, end, _, mw in history if name == unit and start <= hour < end)


def outages(history):
    return [{"unit": u, "start": at(a), "end": at(b), "type": kind, "lost": mw} for u, a, b, kind, mw in history]


def durations(history):
    return [
        {"unit": u, "start": at(a), "hours": b - a, "type": kind, "left": CAPACITY_MW - mw}
        for u, a, b, kind, mw in history
    ]


def intervals(history):
    return [
        {"unit": u, "time": at(half / 2), "type": kind, "lost": mw}
        for u, a, b, kind, mw in history
        for half in range(2 * a, 2 * b)
    ]


def readings(history):
    return [{"unit": u, "time": at(hour), "lost": lost_in(history, u, hour)} for u in UNITS for hour in range(HOURS)]


def state_changes(history):
    changes = [(0, unit, "Running", 0) for unit in UNITS]
    for unit, start, end, kind, mw in history:
        changes += [
            (start, unit, f"{kind} {'outage' if mw == CAPACITY_MW else 'derating'}", mw),
            (end, unit, "In service", 0),
        ]
    return [{"unit": u, "time": at(hour), "state": state, "lost": mw} for hour, u, state, mw in sorted(changes)]


def listings(history):
    """Each run foresees too late an end, until the outage is over."""
    return [
        {"run": at(run), "unit": u, "start": at(a), "end": at(b if run == b else b + 30), "type": kind, "lost": mw}
        for run in range(HOURS + 1)
        for u, a, b, kind, mw in history
        if a < run <= b
    ]


def daily_bookings(history):
    rows = [row | {"basis": "Continuous"} for row in outages(history) if row["type"] == "Forced"]
    for unit in UNITS:
        nights = [row for row in outages(history) if row["unit"] == unit and row["type"] == "Planned"]
        rows.append(nights[0] | {"end": nights[-1]["end"], "basis": "Daily"})
    return rows


def hour_columns(history):
    return [
        {"day": at(24 * day).date(), "unit": unit, "measure": "Available MW"}
        | {f"H{hour + 1}": CAPACITY_MW - lost_in(history, unit, 24 * day + hour) for hour in range(24)}
        for day in range(HOURS // 24)
        for unit in UNITS
    ]


def as_text(rows, rng, meaningless):
    """With the columns shuffled, but for the hours of a day, and the `meaningless` ones headed by nonsense."""
    names = [name for name in rows[0] if name in HEADERS]
    rng.shuffle(names)
    headers = [
        f"Zq{chr(97 + at)}x" if name in meaningless else rng.choice(HEADERS[name]) for at, name in enumerate(names)
    ]
    hours = [name for name in rows[0] if name not in HEADERS]
    return "\n".join(
        ",".join(map(str, line)) for line in [headers + hours, *(map(row.get, names + hours) for row in rows)]
    )


def outcome(text):
    """The units, the hours out and the MWh lost; or None if there is a question, or a refusal."""
    try:
        log = read(text)
    except PlantrelError:
        return None
    if log.questions:
        return None
    found = totals(log, CAPACITY_MW)
    hours = found.get("forced", 0) + found.get("scheduled", 0)
    return found["units"], hours, found.get("mwh")


FORMS = (outages, durations, intervals, readings, state_changes, listings, daily_bookings, hour_columns)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_hours_and_no_header_is_needed_to_avoid_wrong_ones(form, seed=12, tries=1):
    rng = random.Random(f"{seed} {form.__name__}")
    history = random_history(rng)
    hours = sum(end - start for _, start, end, _, mw in history if mw == CAPACITY_MW)
    expected = (len(UNITS), hours, sum((end - start) * mw for _, start, end, _, mw in history))
    rows = form(history)
    text = as_text(rows, rng, ())
    assert outcome(text) == expected, text[:300]
    names = [name for name in rows[0] if name in HEADERS]
    for meaningless in (names, *([name] for name in rng.sample(names, len(names))[:tries])):
        text = as_text(rows, rng, meaningless)
        assert outcome(text) in (expected, None), text[:300]
