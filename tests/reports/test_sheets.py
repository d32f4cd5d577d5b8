from datetime import UTC, datetime

import openpyxl
import polars as pl

from plantrel.reports import sheets
from plantrel.reports.sheets import Sheet, write_csv, write_workbook

NOON = datetime(2024, 7, 1, 12, tzinfo=UTC)
ZONES = {"=East": "Asia/Kolkata", "West": "America/Chicago"}


def test_batches_make_one_csv_with_each_stations_own_clock(tmp_path):
    batch = pl.DataFrame({"station": ["=East", "West"], "start": [NOON, NOON], "mw": [-1.5, float("nan")]})
    write_csv(Sheet("t", lambda: [batch, batch.clear(), batch[1]]), tmp_path / "t.csv", ZONES)
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "station,start,mw",
        "'=East,2024-07-01T17:30:00+05:30,-1.5",
        *["West,2024-07-01T07:00:00-05:00,"] * 2,
    ]


def test_a_sheet_that_is_cut_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_SHEET_ROWS", 3)
    batch = pl.DataFrame({"line": [1, 2]})
    write_workbook([Sheet("events", lambda: [batch] * 3)], tmp_path / "t.xlsx", {}, NOON)
    *cells, remark = (cell for (cell,) in openpyxl.load_workbook(tmp_path / "t.xlsx")["events"].values)
    assert cells == ["line", 1, 2, 1]
    assert "tables/events.csv has all" in remark
