from datetime import datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.ingest.parse.timestamps import read_clocks, read_stamps
from tests.ingest.reading import found, read, refusal, rows

SPELLINGS = [
    *("2024-03-14 21:05", "2024-03-14T21:05:00", "2024/3/14 21:05", "14/03/2024 21:05", "3/14/24 9:05 PM"),
    *("14.03.2024 21.05", "14-Mar-24 21:05", "14 March 2024, 9:05 p.m.", "March 14th, 2024 at 9:05pm"),
    *("Thu, 14 Mar 2024 21:05:00", "Thu Mar 14 21:05:00 2024", "14MAR2024:21:05:00", "14-MAR-24 09.05.00.000000 PM"),
    *("14 mars 2024 à 21h05", "14. März 2024 21:05 Uhr", "14 de marzo de 2024 21:05", "14/mar/2024 21:05"),
    *("21:05 14/03/2024", "20240314T2105", "202403142105", "20240314210500", "14-03-2024 2105 hrs"),
    *("2024年3月14日 21:05", "45365.878472222", "2024-03-14 21:04:59.997"),
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_a_time_is_read_in_any_spelling(text):
    readings = read_stamps(pl.Series([text])).wall_clock
    assert {readings["dmy"][0], readings["mdy"][0]} - {None} == {datetime(2024, 3, 14, 21, 5)}


@pytest.mark.parametrize(
    "text",
    ["15/078/2008", "2024-02-30 10:00", "2024-03-14 25:00", "2024-03-14 10:61", "14 Mar 09:15", "2024-03-14 1",
     "0224-03-14", "14 jui 2024", "2024-03-14 13:00 AM", "2024-03-14 10:00 or so", "2024-03-14 24:01"],
)  # fmt: skip
def test_what_is_not_wholly_understood_is_unreadable(text):
    assert [each[0] for each in read_stamps(pl.Series([text])).wall_clock.values()] == [None] * 3


@settings(max_examples=12)
@given(
    st.datetimes(datetime(1975, 1, 1), datetime(2040, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M", "%d-%b-%y %I:%M %p", "%B %d, %Y %H:%M", "%Y%m%d%H%M"]
    ),
)
def test_long_columns_take_quicker_ways_to_the_same_times(first, spelling):
    times = [first.replace(second=0, microsecond=0) + timedelta(minutes=607 * step) for step in range(2_100)]
    texts = [time.strftime(spelling) for time in times]
    texts[1000], texts[1001] = times[1000].strftime("%H:%M %d %b %Y"), "soon"
    assert read_stamps(pl.Series(texts)).wall_clock["dmy"].to_list() == [*times[:1001], None, *times[1002:]]


@pytest.mark.parametrize(
    ("texts", "minutes"),
    [
        (["9:15", "24:00", "12:05 AM", "12 pm", "9h"], [555, 1440, 5, 720, 540]),
        (["915", "2340", "15", "5"], [555, 1420, 15, 5]),
        (["9.15", "9.5", "17"], [555, 590, 1020]),
        (["9.75", "9.5"], [585, 570]),
        (["0.385416667", "0.5"], [555, 720]),
        (["1899-12-31 09:15:00"], [555]),
    ],
)
def test_a_column_of_times_is_read_as_a_whole(texts, minutes):
    assert (read_clocks(pl.Series(texts))["seconds"] / 60).to_list() == minutes


AMBIGUOUS = "unit,start,end\n1,03/04/2024 08:00,05/04/2024 10:00\n"


def test_dates_that_can_be_read_two_ways_are_refused():
    error = refusal(AMBIGUOUS)
    assert (error.line, error.value) == (2, "03/04/2024 08:00")
    assert "--date-order" in error.remedy


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        (AMBIGUOUS, {"date_order": "mdy"}, "2024-03-04"),
        (AMBIGUOUS + "1,23/04/2024 08:00,23/04/2024 10:00\n", {}, "2024-04-03"),
        (AMBIGUOUS + "1,04/23/2024 08:00,04/23/2024 10:00\n", {}, "2024-03-04"),
        (AMBIGUOUS.replace("start", "start (dd/mm/yyyy)"), {}, "2024-04-03"),
        ("unit,start,end,hours\n1,03/04/2024 08:00,05/04/2024 10:00,50\n", {}, "2024-04-03"),
        ("unit,start,end,hours\n1,03/04/2024 08:00,05/04/2024 10:00,1466\n", {}, "2024-03-04"),
        ("unit,start,end\n1,03/03/2024 08:00,04/04/2024 10:00\n", {}, "2024-03-03"),
        ("unit,start,end\n1,24-03-15 08:00,24-03-29 10:00\n", {"date_order": "ymd"}, "2024-03-15"),
    ],
)
def test_what_decides_the_date_order(text, options, start):
    assert rows(read(text, **options), "start")[0] == f"{start} 08:00"


def test_both_orders_in_one_file_are_refused_but_one_slip_is_quarantined():
    days = [f"1,{day}/04/2024 08:00,{day}/04/2024 10:00\n" for day in range(13, 19)]
    slip = "1,04/25/2024 08:00,04/25/2024 10:00\n"
    assert refusal("unit,start,end\n" + days[0] + slip).rule == "date-order"
    assert found(read("unit,start,end\n" + "".join(days) + slip)) == [("start-unreadable", 8)]


def test_a_file_that_shows_only_the_other_order_overrules_the_setting_aloud():
    log = read(AMBIGUOUS + "1,04/23/2024 08:00,04/24/2024 10:00\n", date_order="dmy")
    assert rows(log, "start")[0] == "2024-03-04 08:00"
    assert found(log) == [("date-order-overruled", None)]


def test_a_short_year_that_may_come_first_is_not_taken_for_a_day():
    assert "ymd" in refusal("unit,start,end\n1,24-03-15 10:00,24-03-15 12:00\n1,24-04-02 10:00,24-04-27 12:00\n").remedy


@pytest.mark.parametrize(
    ("header", "cell", "start"),
    [
        ("start", "2024-07-01 10:00", "04:30"),
        ("start", "2024-07-01T10:00Z", "10:00"),
        ("start", "2024-07-01T10:00:00-03:00", "13:00"),
        ("start", "2024-07-01 10:00 CEST", "08:00"),
        ("start", "1719828000", "10:00"),
        ("start_utc", "2024-07-01 10:00", "10:00"),
        ("Start (CET)", "2024-07-01 10:00", "08:00"),
        ("Start (UTC+2)", "2024-07-01 10:00", "08:00"),
        ("Start (UTC+0)", "2024-07-01 10:00", "10:00"),
        ("EST START", "2024-07-01 10:00", "04:30"),
    ],
)
def test_a_zone_in_the_cell_or_header_beats_the_setting(header, cell, start):
    log = read(f"unit,{header},hours\n1,{cell},2\n", timezone="Asia/Kolkata")
    assert rows(log, "start") == [f"2024-07-01 {start}"]


def test_each_station_has_its_own_zone_and_one_without_gets_a_note():
    text = "station,unit,start,hours\nOslo,1,2024-07-01 10:00,2\nElse,1,2024-07-01 10:00,2\n"
    log = read(text, timezone=None, station_timezones={"oslo": "Europe/Oslo"})
    assert rows(log, "start") == ["2024-07-01 08:00", "2024-07-01 10:00"]
    assert found(log) == [("zone-assumed", None)]


def test_an_unknown_zone_is_not_read_as_local_time():
    log = read("unit,start,hours\n1,2024-07-01 10:00 XYZ,2\n1,2024-07-02 10:00,2\n")
    assert found(log) == [("start-unreadable", 2)]


@pytest.mark.parametrize(
    ("times", "start", "hours"),
    [
        ("2024-10-27 02:30,2024-10-27 04:00,", "2024-10-27 00:30", 2.5),
        ("2024-10-27 02:30,2024-10-27 04:00,1:30", "2024-10-27 01:30", 1.5),
        ("2024-10-27 01:00,2024-10-27 02:30,2:30", "2024-10-26 23:00", 2.5),
        ("2024-10-27 02:40,2024-10-27 02:10,", "2024-10-27 00:40", 0.5),
        ("2024-03-31 02:30,2024-03-31 06:00,", "2024-03-31 01:30", 2.5),
        ("2024-03-31 02:30,2024-03-31 06:00,3:30", "2024-03-31 00:30", 3.5),
    ],
)
def test_a_time_that_is_skipped_or_occurs_twice(times, start, hours):
    log = read(f"unit,start,end,duration\n1,{times}\n", timezone="Europe/Oslo")
    assert rows(log, "start", "hours") == [(start, hours)]
    assert found(log) == [("clock-change", 2)]
