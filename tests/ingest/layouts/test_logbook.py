from datetime import UTC, datetime, time, timedelta

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.layouts.logbook_headings import headings_in
from plantrel.ingest.logs import read_log

TITLE = "BREAK DOWN RECORD OF ALDER THERMAL POWER STATION (ATPS) Unit-{}"
HEADER = [
    ["S.No.", "", "Outage Hours"],
    ["", "From", "", "To"],
    ["", "Date", "Time in Hours", "Date", "Time in Hours"],
]
BOOK = [
    [TITLE.format(1)],
    ["BOILER TUBE"],
    ["LEAKAGE"],
    *HEADER,
    ["1", "13/02/2021", "10:00", "14/02/2021", "12:30", "26:30"],
    ["2", "3/4/2021", "5:00", "3/4/2021", "5:40", "0:40"],
    ["", "", "", "Total outage hours", "", "27:10"],
    ["TOTAL LOSS OF AUXILIARY POWER"],
    *HEADER,
    ["1", "20/05/2021", "23:00", "21/05/2021", "1:00", "2:00"],
    [TITLE.format(2)],
    ["NIL"],
    [TITLE.format(3)],
    ["MILL FIRE"],
    *HEADER,
    ["1", "1/6/2021", "8:00", "1/6/2021", "9:00", "1:00"],
]
EXPECTED = [
    ("Alder", "1", "BOILER TUBE LEAKAGE", datetime(2021, 2, 13, 10, tzinfo=UTC), 1590),
    ("Alder", "1", "BOILER TUBE LEAKAGE", datetime(2021, 4, 3, 5, tzinfo=UTC), 40),
    ("Alder", "1", "TOTAL LOSS OF AUXILIARY POWER", datetime(2021, 5, 20, 23, tzinfo=UTC), 120),
    ("Alder", "3", "MILL FIRE", datetime(2021, 6, 1, 8, tzinfo=UTC), 60),
]


def read(path):
    return read_log(path, ReadOptions(timezone="UTC"))


def read_rows(folder, rows, between="\t", name="book.txt"):
    (folder / name).write_text("\n".join(between.join(row) for row in rows), encoding="utf-8")
    return read(folder / name)


def outages(log):
    minutes = (pl.col("end") - pl.col("start")).dt.total_minutes()
    return (
        log.records.filter(pl.col("status") != "quarantined")
        .select("station", "unit", "cause", "start", minutes)
        .rows()
    )


def with_row(row, after=7):
    return [*BOOK[: after + 1], row, *BOOK[after + 1 :]]


@pytest.mark.parametrize("between", ["\t", "   ", " ", " | ", ",", ";"])
def test_a_logbook_reads_alike_however_its_cells_are_parted(tmp_path, between):
    log = read_rows(tmp_path, BOOK, between)
    assert outages(log) == EXPECTED
    assert log.records["line"].to_list() == [7, 8, 14, 22]
    assert log.listings["unit"].to_list() == ["1", "2", "3"]
    assert log.findings.is_empty()


def test_a_workbook_with_its_own_dates_and_times(tmp_path):
    def native(cell):
        if "/" in cell:
            return datetime.strptime(cell, "%d/%m/%Y")
        if ":" not in cell:
            return cell or None
        hours, minutes = map(int, cell.split(":"))
        return time(hours, minutes) if hours < 24 else timedelta(hours=hours, minutes=minutes)

    book = openpyxl.Workbook()
    for row in BOOK:
        book.active.append([None, *map(native, row)])
    book.save(tmp_path / "book.xlsx")
    log = read(tmp_path / "book.xlsx")
    assert outages(log) == EXPECTED
    assert log.findings.is_empty()


def test_marks_page_numbers_and_repeated_headers_change_nothing(tmp_path):
    marked = ["• 2", "3/4/2021 ·", ". 5:00", "<b>3/4/2021</b>", "5:40,", "y **0:40**", "'"]
    rows = [*BOOK[:7], ["xiv"], ["Page 3"], [TITLE.format(1) + " (contd.)"], *HEADER, marked, ["·····"], *BOOK[8:]]
    log = read_rows(tmp_path, rows)
    assert outages(log) == EXPECTED
    assert log.findings.is_empty()


@pytest.mark.parametrize(
    "damaged",
    [
        ["3", "l5/O4/2O21", "6:00", "15/04/2021", "7:00", "1:00"],
        ["3", "", "6:00", "15/04/2021", "7:00", "1:00"],
        ["3", "15/04/2021", "6:00", "??", "??", ""],
        ["3", "illegible", "torn", "", "", ""],
        ["", "1S/O4/2O21", "6:00", "1S/O4/2O21", "7:00", ""],
    ],
)
def test_a_damaged_record_is_quarantined_and_never_skipped(tmp_path, damaged):
    log = read_rows(tmp_path, with_row(damaged))
    assert log.records.filter(status="quarantined")["line"].to_list() == [9]
    assert outages(log) == EXPECTED


def test_a_total_that_differs_is_a_finding(tmp_path):
    rows = [*BOOK[:8], ["", "", "", "Toatal outage"], ["", "", "", "hours", "", "3:10"], *BOOK[9:]]
    findings = read_rows(tmp_path, rows).findings
    assert findings.select("line", "unit", "value").rows() == [(9, "1", "3:10 stated; its rows add up to 27:10")]


def test_a_remark_beside_a_record_joins_its_cause(tmp_path):
    log = read_rows(tmp_path, with_row(["3", "15/04/2021", "6:00", "15/04/2021", "7:00", "1:00", "see fault report"]))
    assert log.records["cause"][2] == "BOILER TUBE LEAKAGE; see fault report"


def test_a_table_under_two_titles_is_no_logbook(tmp_path):
    header = ["From date", "From time", "To date", "To time", "Details"]
    rows = [[TITLE.format(1)], ["Kept by the shift"], header, ["13/02/2021", "10:00", "13/02/2021", "11:00", "Mill"]]
    log = read_rows(tmp_path, rows)
    assert (log.readings[0].layout, log.records["cause"][0]) == ("table", "Mill")


@pytest.mark.parametrize(
    ("lines", "units", "cause"),
    [
        (
            ["APPENDIX 3.1 BREAKDOWN RECORD OF MANERI BHALI STAGE-II HEP UNIT NO. 4"],
            [("Maneri Bhali Stage-II", "4")],
            None,
        ),
        (["BREAK DOWN RECORD OF KHARA HYDRO", "POWER STATION (KHPS)", "Unit-2", "AVR"], [("Khara", "2")], "AVR"),
        (["Outage log for Unit 2 of McKay Creek Power Station (2 x 25 MW)"], [("McKay Creek", "2")], None),
        (["Obra Thermal Power Station", "UNIT - IV", "MIV"], [("Obra", None), (None, "IV")], "MIV"),
        (["UNIT 2 TRIPPED ON OVERSPEED"], [], "UNIT 2 TRIPPED ON OVERSPEED"),
        (["FLOODED POWER HOUSE"], [], "FLOODED POWER HOUSE"),
        (["FLOODING OF POWER HOUSE UNIT 2"], [], "FLOODING OF POWER HOUSE UNIT 2"),
        (["scrap", "# FAILURE OF", "# GOVERNOR", "Note: from the diary"], [], "FAILURE OF GOVERNOR"),
    ],
)
def test_headings(lines, units, cause):
    said = headings_in(lines)
    assert (said.units, said.cause) == (units, cause)


def test_look_alike_letters_become_latin_but_russian_stays(tmp_path):
    causes = [read_rows(tmp_path, [BOOK[0], [text], *BOOK[3:]]).records["cause"][0] for text in ("BURST СТ", "Отказ")]
    assert causes == ["BURST CT", "Отказ"]


def test_the_example_has_the_thesis_records_with_their_mistakes(repository):
    log = read(repository / "raw_data" / "pathri-chilla-logbook.txt")
    assert dict(log.records["status"].value_counts().rows()) == {"accepted": 117, "repaired": 3}
    assert log.findings.filter(pl.col("rule").str.contains("duration")).height == 8
    assert log.findings.filter(pl.col("value") == "9:55 stated; its rows add up to 633:55").height == 1


def test_the_example_is_the_scanned_logbook(repository, public_data):
    example, scanned = (read(folder / "pathri-chilla-logbook.txt") for folder in (repository / "raw_data", public_data))
    assert outages(scanned) == outages(example)
    assert scanned.findings.drop("file", "line").equals(example.findings.drop("file", "line"))


@settings(max_examples=40)
@given(st.data())
def test_one_spoilt_cell_never_loses_a_record(tmp_path_factory, data):
    rows = [list(row) for row in BOOK]
    row = data.draw(st.sampled_from([row for row in rows if len(row) == 6 and row[0]]))
    row[data.draw(st.integers(0, 5))] = data.draw(st.text("0123456789/:.-?#> Ol", max_size=10))
    try:
        log = read_rows(tmp_path_factory.mktemp("book"), rows)
    except PlantrelError as refusal:
        assert refusal.rule == "date-order"
    else:
        assert log.records["line"].to_list() == [7, 8, 14, 22]


def test_headings_may_be_centred_and_scraps_inside_a_table_are_none(tmp_path):
    rows = [["", "", "", *row] if len(row) == 1 else row for row in with_row(["", "", "smudge"], after=6)]
    assert outages(read_rows(tmp_path, rows)) == EXPECTED
