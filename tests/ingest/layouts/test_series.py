from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.config.reading import ReadOptions
from plantrel.ingest.grid import Grid
from plantrel.ingest.layouts.dispatch import read_grid
from plantrel.ingest.logs import read_frame, read_log

IN_UTC = ReadOptions(timezone="UTC")


def read(folder, lines, options=IN_UTC):
    (folder / "series.csv").write_text("\n".join(lines))
    return read_log(folder / "series.csv", options)


def daily(header, cells):
    return [header, *(f"2024-03-{number:02},{each}" for number, each in enumerate(cells, start=1))]


def day(number):
    return datetime(2024, 3, number, tzinfo=UTC)


def runs(log, size="available_share"):
    kept = log.records.filter(status="accepted").sort("unit", "start")
    return kept.select("unit", pl.col("start", "end").dt.day(), size, "type").rows()


def test_long_and_wide_give_the_same_runs(tmp_path):
    expected = [
        ("A", 1, 2, 1.0, "no_effect"),
        ("A", 2, 4, 0.0, "untyped"),
        ("B", 1, 3, 1.0, "no_effect"),
        ("B", 3, 4, 0.4, "untyped"),
    ]
    newest_first = ["03,A,0", "03,B,40", "02,A,0", "02,B,100", "01,A,100", "01,B,101"]
    long = read(tmp_path, ["ReportDt,Unit,Power", *(f"2024-03-{row}" for row in newest_first)])
    wide = read(tmp_path, daily("Date,Alder (%),Birch (%),Total", ["100,101,201", "0,100,100", "0,40,40"]))
    assert runs(long) == expected
    assert [(unit[0], *rest) for unit, *rest in runs(wide)] == expected
    assert wide.listings.select("unit", "covers_from", "covers_to", "untyped").sort("unit").rows() == [
        ("Alder", day(1), day(4), True),
        ("Birch", day(1), day(4), True),
    ]
    assert long.findings["rule"].to_list() == ["measure-assumed"]
    assert wide.findings.is_empty()


def test_megawatts_with_a_type(tmp_path):
    cells = ["1,100,100,running", "1,0,100,forced", "1,60,100,planned", "1,100,100,reserve"]
    log = read(tmp_path, daily("Date,Unit,Available MW,Capacity MW,Status", cells))
    assert runs(log, "available_mw") == [
        ("1", 1, 2, 100, "no_effect"),
        ("1", 2, 3, 0, "forced"),
        ("1", 3, 4, 60, "scheduled"),
        ("1", 4, 5, 100, "reserve"),
    ]
    assert not log.listings["untyped"].any()
    assert log.findings.is_empty()


@pytest.mark.parametrize(
    ("header", "readings", "size", "expected"),
    [
        ("Power", [250, 0, 125], "available_mw", [250, 0, 125]),
        ("Output (MW)", [100, 0, 50], "available_mw", [100, 0, 50]),
        ("Output kW", [800, -3, 400], "available_mw", [0.8, 0, 0.4]),
        ("Power level", ["80%", "0%", "40%"], "available_share", [0.8, 0, 0.4]),
        ("Available", [1, 0, 1], "available_share", [1, 0, 1]),
    ],
)
def test_the_measure_of_the_readings(tmp_path, header, readings, size, expected):
    log = read(tmp_path, daily(f"Date,Unit,{header}", [f"1,{each}" for each in readings]))
    assert log.records[size].to_list() == pytest.approx(expected)


def test_bad_readings_are_quarantined_and_the_one_before_holds(tmp_path):
    lines = daily("Date,Unit,Power %", ["1,100", "1,0", "1,oops", "1,900", "1,100", "1,100", "1,100"])
    log = read(tmp_path, [*lines, "2024-03-07,1,50", "2024-03-07,1,100", "someday,1,0"])
    assert [run[1:4] for run in runs(log)] == [(1, 2, 1), (2, 5, 0), (5, 8, 1)]
    assert log.findings.select("line", "rule").sort("line").rows() == [
        (3, "readings-missing"),
        (4, "reading-unreadable"),
        (5, "reading-unreadable"),
        (9, "reading-conflict"),
        (11, "reading-time-unreadable"),
    ]
    assert log.records.filter(status="quarantined")["line"].to_list() == [4, 5, 9, 11]


def test_clock_changes(tmp_path):
    paris = ReadOptions(timezone="Europe/Paris")
    days = read(tmp_path, ["Date,Unit,Power %", *(f"2024-03-{day},1,0" for day in (29, 30, 31))], paris)
    hours = [f"2024-10-27,{hour:02}:00,1,{power}" for hour, power in [(0, 100), (1, 100), (2, 100), (2, 0), (3, 100)]]
    hourly = read(tmp_path, ["Date,Time,Unit,Power %", *hours], paris)
    lengths = [(log.records["end"] - log.records["start"]).dt.total_hours().to_list() for log in (days, hourly)]
    assert lengths == [[71], [3, 1, 1]]


def test_the_last_monthly_reading_holds_for_its_month(tmp_path):
    log = read(tmp_path, ["Date,Unit,Power %", "2023-12-01,1,0", "2024-01-01,1,0", "2024-02-01,1,0"])
    assert log.records["end"].to_list() == [day(1)]


@pytest.mark.parametrize(
    "lines",
    [
        daily("Date,Unit,Available MW,Hours", ["1,50,2", "1,40,3", "1,0,4"]),
        daily("Date,Unit,Available MW,Back", ["1,50,2024-03-09", "1,40,2024-03-09", "1,0,2024-03-09"]),
        ["Start,Unit,Available MW", "2024-03-01 10:00,1,5", "2024-03-04 11:30,1,0", "2024-05-20 06:00,1,9"],
    ],
)
def test_a_list_of_outages_is_no_series(tmp_path, lines):
    cells = pl.DataFrame([line.split(",") for line in lines], orient="row")
    assert read_grid(Grid("log.csv", None, cells, pl.Series(range(1, 5))), IN_UTC) is None


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 35, 100]), min_size=3, max_size=30), st.randoms())
def test_the_runs_hold_every_reading_whatever_their_order(percents, random):
    rows = [(date(2024, 1, 1) + timedelta(days=at), "1", each) for at, each in enumerate(percents)]
    random.shuffle(rows)
    records = read_frame(pl.DataFrame(rows, ["date", "unit", "percent"], orient="row"), IN_UTC).records.sort("start")
    days = records.select(pl.col("available_share").repeat_by((pl.col("end") - pl.col("start")).dt.total_days()))
    assert [round(100 * share) for run in days.to_series() for share in run] == percents


def test_the_published_series_against_its_own_readings(public_data):
    path = public_data / "nrc-2009-power-status.txt"
    percents = [int(line.split("|")[2]) for line in path.read_text().split("\n")[1:] if line]
    records = read_log(path, IN_UTC).records
    days = (records["end"] - records["start"]).dt.total_days()
    assert days.sum() == len(percents)
    assert (days * records["available_share"]).sum() == pytest.approx(sum(percents) / 100)


def test_a_second_header_row_gives_the_measure(tmp_path):
    lines = daily("Date,Unit 1,Unit 2", ["100,100", "0,100", "100,50"])
    log = read(tmp_path, [lines[0], ",MW,MW", *lines[1:]])
    assert [run[3] for run in runs(log, "available_mw")] == [100, 0, 100, 100, 50]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Online", [1, 0, 0, 1]),
        ("In service", ["Yes", "No", "No", "Yes"]),
        ("State", ["Up", "Down", "Offline", "Running"]),
        ("% unavailable", [0, 100, 100, 0]),
    ],
)
def test_a_reading_may_be_a_flag_a_word_or_a_loss(tmp_path, header, cells):
    log = read(tmp_path, daily(f"Date,Unit,{header}", [f"A,{cell}" for cell in cells]))
    assert runs(log) == [("A", 1, 2, 1.0, "no_effect"), ("A", 2, 4, 0.0, "untyped"), ("A", 4, 5, 1.0, "no_effect")]


def test_a_status_gives_the_type_but_no_size_to_a_derating(tmp_path):
    log = read(tmp_path, daily("Date,Unit,Status", ["A,Running", "A,Forced outage", "A,Derated", "A,Standby"]))
    assert runs(log) == [("A", 1, 2, 1.0, "no_effect"), ("A", 2, 4, 0.0, "forced"), ("A", 4, 5, 0.0, "reserve")]
    assert log.records.filter(status="quarantined")["line"].to_list() == [4]


def test_megawatts_unavailable_say_more_than_the_output(tmp_path):
    log = read(tmp_path, daily("Date,Unit,Output MW,Unavailable MW", ["A,0,0", "A,0,80", "A,0,80"]))
    assert runs(log, "lost_mw") == [("A", 1, 2, 0.0, "no_effect"), ("A", 2, 4, 80.0, "untyped")]
