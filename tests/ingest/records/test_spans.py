import pytest

from tests.ingest.reading import found, read, refusal, rows

SOUND = "1,2024-01-01 00:00,2024-01-01 01:00,1:00\n"


@pytest.mark.parametrize(
    ("end", "duration", "hours", "status", "rule"),
    [
        ("2024-03-14 12:00", "2:00", 2, "accepted", None),
        ("2024-03-14 12:00", "2:01", 2, "accepted", None),
        ("2024-03-14 12:24", "2", 2.4, "accepted", None),
        ("2024-03-14 12:24", "2.1", 2.4, "accepted", "duration-mismatch"),
        ("2024-03-14 24:00", "", 14, "accepted", None),
        ("", "412:30:00", 412.5, "repaired", "end-from-duration"),
        ("ongoing", "3", 3, "repaired", "end-from-duration"),
        ("15/078/2024", "1:30", 1.5, "repaired", "end-repaired"),
        ("2024-03-14 10:00", "0:30", 0.5, "repaired", "end-repaired"),
        ("2027-03-14 10:45", "0:45", 0.75, "repaired", "end-repaired"),
        ("2025-03-14 16:00", "0:45", 8766, "accepted", "duration-mismatch"),
        ("", "", None, "accepted", None),
        ("Still out", "-", None, "accepted", None),
        ("9999-12-31 00:00", "", None, "accepted", None),
        ("", "0:00", None, "accepted", None),
        ("soonish", "", None, "quarantined", "end-unreadable"),
        ("########", "", None, "quarantined", "end-unreadable"),
        ("#REF!", "", None, "quarantined", "end-unreadable"),
        ("2024-03-14 09:00", "", -1, "quarantined", "end-not-after-start"),
        ("", "a while", None, "quarantined", "duration-unreadable"),
    ],
)
def test_the_end_against_the_stated_duration(end, duration, hours, status, rule):
    log = read(f"unit,start,end,duration\n{SOUND}1,2024-03-14 10:00,{end},{duration}\n")
    assert rows(log, "hours", "status")[1] == (hours, status)
    assert found(log) == ([(rule, 3)] if rule else [])


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("duration", "1.5", 1.5),
        ("duration", '"1,5"', 1.5),
        ("duration", "1h30", 1.5),
        ("duration", "90 min", 1.5),
        ("duration", "2 days 3 hrs 30 mins", 51.5),
        ("duration", '"1 day, 2:45:00"', 26.75),
        ("duration", "1.02:45:00", 26.75),
        ("duration", "P1DT2H45M", 26.75),
        ("Downtime (min)", "90", 1.5),
        ("Durée (j)", "2", 48),
        ("duration_s", "5400", 1.5),
        ("Duration (hh.mm)", "1.30", 1.5),
        ("Duration (dd:hh:mm)", "01:02:45", 26.75),
    ],
)
def test_durations_in_any_unit(header, cell, hours):
    log = read(f"unit,start,{header}\n1,2024-03-14 10:00,{cell}\n")
    assert rows(log, "hours", "status") == [(hours, "accepted")]


@pytest.mark.parametrize(("closed", "stated", "hours"), [("150", "90", 1.5), ("2.30", "1.45", 1.75)])
def test_rows_with_both_times_show_the_unit_of_a_bare_duration(closed, stated, hours):
    log = read(f"unit,start,end,duration\n1,2024-03-14 10:00,2024-03-14 12:30,{closed}\n1,2024-04-14 10:00,,{stated}\n")
    assert rows(log, "hours") == [2.5, hours]


def test_ends_that_are_only_times_of_day():
    log = read("""
        Date,Unit,From,To,Hours
        14/03/2024,1,09:15,10:45,
        15/03/2024,1,23:30,02:30,
        20/03/2024,1,08:00,09:00,49
        25/03/2024,1,08:00,27/03/2024 09:00,
        28/03/2024,1,08:00,09:00,
        """)
    assert rows(log, "hours") == [1.5, 3, 49, 49, 1]
    assert found(log) == [("end-next-day", 3), ("end-from-duration", 4)]


def test_a_bare_time_among_full_ends_is_on_the_day_of_the_start():
    log = read("unit,start,end\n1,2024-03-14 10:00,2024-03-15 00:00\n1,2024-03-16 10:00,12:30\n")
    assert rows(log, "hours") == [14, 2.5]


def test_ends_that_are_only_dates():
    text = "unit,from,to\n1,2024-03-01,2024-03-05\n"
    assert (rows(read(text), "hours"), found(read(text))) == ([96], [("dates-only", None)])
    assert rows(read(text, end_day_included=True), "hours") == [120]
    assert rows(read("unit,from,to,hours\n1,2024-03-01,2024-03-02,5.5\n"), "hours") == [5.5]
    assert "end_day_included" in refusal("unit,from,to\n1,2024-03-01,2024-03-01\n").remedy


def test_a_date_whose_time_is_missing_gets_a_finding():
    log = read("unit,start date,start time,hours\n1,2024-03-01,08:00,1\n1,2024-03-02,,1\n")
    assert found(log) == [("time-missing", 3)]


def test_a_file_in_which_most_rows_fail_is_refused_with_the_first_of_them():
    error = refusal(f"unit,start,end,duration\n{SOUND}" + "1,2024-13-45 10:00,,1\n" * 2)
    assert (error.rule, error.line, error.value) == ("start-unreadable", 3, "2024-13-45 10:00")
