from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log

OPTIONS = ReadOptions(timezone="Asia/Kolkata", date_order="mdy")
HEADER = [
    "MONITORED\nCAP.\n(MW)",
    "CAP. UNDER\nOUTAGE",
    "OUTAGE DATE\n(DD/MM/YYYY HH24:MI)",
    "EXPECTED DATE /\nSYNC. DATE",
]


def at(day, hour=0, minute=0):
    return datetime(2024, 3, day, hour, minute, tzinfo=ZoneInfo("Asia/Kolkata"))


def report(folder, shift=0, title="UNIT WISE GENERATION REPORT FOR   05/03/2024", heading="STATE TOTAL"):
    def row(*label, rest=()):
        return [*label, *[None] * (4 + shift - len(label)), *rest]

    def unit(number, mark, *rest):
        return row("Unit", *[None] * shift, number, mark, rest=[210, 0, *rest])

    book = openpyxl.Workbook()
    for each in [
        [title],
        row("POWER STATION", rest=[*HEADER, "REMARKS"]),
        row(heading, rest=[1350, 720]),
        row("ALDER TPS", rest=[1050, 630]),
        unit(1, " "),
        unit(2, "S", datetime(2024, 3, 1, 6), "09/03/2024", "TUBE LEAK"),
        unit(3, "P", datetime(2024, 3, 2, 7), None, "BOILER WORKS"),
        unit(4, "*", datetime(2024, 3, 3, 8), "05/03/2024 16:20:", "MILL"),
        unit(4, "*", datetime(2024, 3, 3, 8), "00", "MILL"),
        unit(5, "*", datetime(2024, 3, 4, 9), "06/03/2024", "FAN"),
        row("   TYPE:", "HYDRO", rest=[300, 90]),
        row("BIRCH HPS", rest=[300, 90]),
    ]:
        book.active.append(each)
    book.save(folder / "report.xlsx")
    return read_log(folder / "report.xlsx", OPTIONS)


@pytest.mark.parametrize("shift", [0, 2])
def test_only_a_return_that_has_happened_is_an_end(tmp_path, shift):
    records = report(tmp_path, shift).records
    assert records.select("line", "unit", "start", "end", "type", "cause").rows() == [
        (6, "2", at(1, 6), None, None, "TUBE LEAK"),
        (7, "3", at(2, 7), None, "scheduled", "BOILER WORKS"),
        (8, "4", at(3, 8), at(5, 16, 20), None, "MILL"),
        (10, "5", at(4, 9), None, None, "FAN"),
    ]
    shared = records.select("station", "capacity_mw", "lost_mw", "reported_at", "relisted", "status")
    assert shared.unique().rows() == [("ALDER TPS", 210, None, at(5), True, "accepted")]


def test_every_unit_is_listed_and_stations_without_units_are_named(tmp_path):
    log = report(tmp_path)
    listed = log.listings.select("unit", "capacity_mw", "reported_at", "covers_to")
    assert listed.rows() == [(unit, 210, at(5), at(6)) for unit in "12345"]
    assert log.findings.select("rule", "value").rows() == [("station-without-units", "BIRCH HPS")]


def test_a_report_without_its_day_is_refused(tmp_path):
    with pytest.raises(PlantrelError, match="does not give its day"):
        report(tmp_path, title="GENERATION REPORT")


@pytest.mark.parametrize("day", ["01", "02", "23"])
def test_the_published_reports(public_data, day):
    log = read_log(public_data / "india-cea" / f"dgr2-2026-01-{day}.xls", OPTIONS)
    assert log.listings.n_unique(["station", "unit"]) == log.listings.height == 681
    assert log.records.height > 140
    assert set(log.records["status"]) == {"accepted"}


def test_a_type_heading_gives_the_units_below_it_their_type(tmp_path):
    assert set(report(tmp_path, heading="TYPE: THERMAL").records["unit_type"]) == {"steam"}
    assert set(report(tmp_path, heading="TYPE: THER (GT)").records["unit_type"]) == {"gas_turbine"}
