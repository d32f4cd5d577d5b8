"""Tables whose rows are not one outage each. All are made up, and none has the headers of a profile."""

import json
import tomllib

import pytest

from plantrel.config.settings import Settings
from plantrel.ingest.tabular.mapping_text import files_tables
from tests.ingest.reading import answered, asked, read, refusal, rows, totals

HOURS = ",".join(f"HE{hour:02}" for hour in range(1, 25))
DAILY = [(14, 0), (15, 300), (16, 150), (17, 0)]
# Each table, with what a row is and its totals at 100 MW a unit.
TABLES = {
    "half-hours under a trading day": (
        """Market day,Settlement interval,Asset,Category,MW out
        2023-06-14,2023-06-15 01:00,K1,Forced,100
        2023-06-14,2023-06-15 01:30,K1,Forced,100
        2023-06-14,2023-06-15 02:00,K1,Forced,50
        2023-06-19,2023-06-19 12:00,K1,Planned,100
        2023-06-19,2023-06-19 12:30,K1,Planned,100""",
        "interval",
        {"forced": 1, "scheduled": 1, "derated": 0.25, "mwh": 225},
    ),
    "hours listed only while out": (
        """Timestamp,Unit,Unavailable MW
        2023-06-14 01:00,K1,100
        2023-06-14 02:00,K1,100
        2023-06-14 03:00,K1,100
        2023-06-20 09:00,K1,100""",
        "interval",
        {"forced": 4, "mwh": 400},
    ),
    "numbered hours": (
        """Date,Hour,Unit,Outage MW
        2023-06-14,7,K1,100
        2023-06-14,8,K1,100
        2023-06-14,9,K1,20""",
        "interval",
        {"forced": 2, "derated": 0.2, "mwh": 220},
    ),
    "interval ending": (
        """Interval ending,Unit,Outage MW
        2023-06-14 01:15,K1,100
        2023-06-14 01:30,K1,100
        2023-06-14 01:45,K1,100""",
        "interval",
        {"forced": 0.75, "mwh": 75},
    ),
    "daily readings with their measure beside them": (
        json.dumps([{"period": f"2023-06-{day}", "unit": "K1", "outage": mw / 3, "uom": "MW"} for day, mw in DAILY]),
        "reading",
        {"forced": 24, "derated": 12, "mwh": 3600},
    ),
    "states, the newest first": (
        """Time,Machine,Condition
        2023-06-20 11:00,K1,Back in service
        2023-06-20 08:00,K1,Standby
        2023-06-17 16:40,K1,Synchronised
        2023-06-17 10:40,K1,Planned outage
        2023-06-14 09:25,K1,Synchronised after trip
        2023-06-14 09:00,K1,Rolling
        2023-06-14 07:25,K1,Tripped""",
        "state_change",
        {"forced": 2, "scheduled": 6, "reserve": 3, "mwh": 800},
    ),
    "starts and ends as rows": (
        """Timestamp,Unit,Event
        2023-06-14 07:25,K1,Outage start
        2023-06-14 09:55,K1,Outage end
        2023-06-19 01:00,K1,Outage start
        2023-06-19 02:00,K1,Outage end""",
        "state_change",
        {"forced": 3.5, "mwh": 350},
    ),
    "declarations of what is available": (
        """Effective from,Unit,Available MW
        2023-06-14 00:00,K1,100
        2023-06-14 07:10,K1,0
        2023-06-14 09:10,K1,60
        2023-06-14 14:10,K1,100""",
        "state_change",
        {"forced": 2, "derated": 2, "mwh": 400},
    ),
    "runs that shorten and drop outages": (
        """Issue time,Unit,From,To
        2023-06-14 08:00,K1,2023-06-14 07:00,2023-06-19 00:00
        2023-06-14 09:00,K1,2023-06-14 07:00,2023-06-18 00:00
        2023-06-14 10:00,K1,2023-06-14 09:30,2023-06-14 10:30""",
        "listing",
        {"forced": 3.5, "mwh": 350},
    ),
    "a daily sheet carried forward": (
        """Day,Unit,Tripped,Restored
        2023-06-14,K1,2023-06-14 20:00,
        2023-06-15,K1,2023-06-14 20:00,
        2023-06-16,K1,2023-06-14 20:00,2023-06-16 02:00""",
        "listing",
        {"forced": 30, "mwh": 3000},
    ),
    "nightly bookings": (
        """Unit,From,To,Type,Daily/Continuous
        K1,14/06/2023 22:00,17/06/2023 05:00,Planned,Daily
        K1,20/06/2023 22:00,22/06/2023 05:00,Planned,Continuous""",
        "daily_booking",
        {"scheduled": 3 * 7 + 31, "mwh": 5200},
    ),
    "bookings shown by their hours": (
        "Unit,From date,To date,From time,To time,Hours\nK1,2023-06-14,2023-06-18,07:00,17:00,50",
        "daily_booking",
        {"forced": 50, "mwh": 5000},
    ),
    "bookings on weekdays": (
        "Unit,Start,End,Recurrence\nK1,2023-06-16 07:00,2023-06-20 17:00,Weekdays",
        "daily_booking",
        {"forced": 30, "mwh": 3000},
    ),
    "periods in service": (
        """Unit,Start,Stop,Running hours
        K1,2023-06-14 07:00,2023-06-17 07:00,72
        K1,2023-06-17 09:00,2023-06-20 09:00,72
        K1,2023-06-20 12:00,,""",
        "running_period",
        {"forced": 5, "mwh": 500},
    ),
    "the new state beside the old": (
        """Time,Unit,Previous state,New state
        2023-06-14 07:00,K1,Running,Tripped
        2023-06-14 09:00,K1,Tripped,Running""",
        "state_change",
        {"forced": 2, "mwh": 200},
    ),
    "an hour a column": (
        f"Available capacity (MW)\nDay,Unit,{HOURS}\n2023-06-14,K1,{'100,' * 20}0,0,0,50",
        "hour_columns",
        {"forced": 3, "derated": 0.5, "mwh": 350},
    ),
}


def unindent(text):
    return "\n".join(map(str.strip, text.splitlines()))


@pytest.mark.parametrize(("text", "kind", "expected"), TABLES.values(), ids=TABLES)
def test_the_values_decide_what_a_row_is_and_the_printed_settings_repeat_it(text, kind, expected):
    log = read(unindent(text))
    assert (log.readings[0].settings["rows"], asked(log)) == (kind, [])
    assert totals(log, capacity_mw=100) == {"units": 1, **expected}
    settings = Settings(timezone="UTC", **tomllib.loads(files_tables(log.readings, ["log.csv"])))
    assert read(unindent(text), **settings.read_options("log.csv").model_dump()).records.equals(log.records)


def test_a_day_of_intervals_is_a_calendar_day():
    log = read("Date,Unit,MW lost\n2023-03-25,K1,9\n2023-03-26,K1,9\n2023-03-27,K1,9\n2023-05-01,K1,9", timezone="CET")
    assert rows(log, "hours") == [24, 23, 24, 24]


def test_a_register_survives_the_slips_of_its_keeper():
    text = """
        Date,Time,Set,Event
        14.06.23,07:00,A & B,Tripped
        ,08:00,A,Synchronised
        ,09:00,B,Synchronised
        15.06.23,07:00,A,Tripped
        15.06.24,10:00,A,Synchronised
        16.06.23,07:00,B,Tripped
        16.06.23,275:45:36,B,Synchronised
        17.06.23,07:00,B,Tripped
        17.06.23,07:11,B,Synchronised
        18.06.23,07:11,B,Running"""
    log = read(text)
    assert totals(log) == {"units": 2, "forced": 1 + 2 + 3 + 5}
    assert {"year-repaired", "time-repaired"} <= set(log.findings["rule"])


def test_a_cause_does_not_overrule_the_state():
    text = """
        Cause,Event,Time
        Standby pump failed,Tripped,2023-06-14 07:25
        ,Synchronised,2023-06-14 09:55
        Overhaul,Planned outage,2023-06-19 01:00"""
    assert rows(read(text), "type") == ["forced", "no_effect", "scheduled"]


def test_unknown_states_are_asked_about():
    text = "Time,Status\n2023-06-14 07:00,Q\n2023-06-14 09:10,Z\n2023-06-15 07:00,Q\n2023-06-15 08:00,Z"
    error = refusal(text)
    choice = next(
        at for at, each in enumerate(error.questions[0].choices) if each.settings.get("states") == {"Z": "running"}
    )
    log = answered(text, error, choice)
    assert (totals(log)["forced"], asked(log)) == (pytest.approx(19 / 6, abs=0.001), ["state-unknown"])


def test_hours_of_unknown_meaning_are_refused_with_a_question():
    text = f"Day,Unit,{HOURS}\n2023-06-14,K1,{'0,' * 22}100,100"
    error = refusal(text)
    assert "HE01" in error.problem
    assert totals(answered(text, error, 0), capacity_mw=100)["forced"] == 2


def test_rows_by_shift_are_not_taken_for_whole_days():
    days = "".join(f"2023-06-{day},Night,K1,50\n" for day in (14, 15, 16))
    assert refusal(f"Date,Shift,Unit,Outage MW\n{days}").rule == "no-end-column"


@pytest.mark.parametrize("year", [2100, 3023])
def test_an_endless_daily_booking_is_refused(year):
    assert refusal(f"Unit,Start,End,Basis\nK1,2023-06-14 07:00,{year}-06-14 17:00,daily").rule == "limit"
