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


def test_two_readers_find_every_kind_of_value_as_it_was_given(tmp_path):
    texts = ["=1+1", " <r>&amp;</r> ", "bell\x07 _x0041_", "l\u00ednea\nnueva", None]
    frame = pl.DataFrame(
        {
            "cause": texts,
            "efor": [0.1 + 0.2, 1e-300, -2.5e20, float("inf"), None],
            "line": [1, 2, None, 4, 5],
            "held": [True, False, None, True, True],
            "start": [NOON, NOON.replace(year=1899), None, NOON, NOON],
            "day": [NOON.date()] * 5,
        }
    )
    write_workbook([Sheet("events", lambda: [frame])], tmp_path / "t.xlsx", {}, NOON)
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx", read_only=True)["events"]
    _, efor, line, held, start, day = zip(*list(sheet.values)[1:], strict=True)
    assert efor == (0.1 + 0.2, 1e-300, -2.5e20, None, None)
    assert (list(line), list(held)) == (frame["line"].to_list(), frame["held"].to_list())
    assert start[:3] == (NOON.replace(tzinfo=None), "1899-07-01 12:00:00", None)
    assert day[0] == datetime(2024, 7, 1)
    assert (sheet["A2"].data_type, sheet["B2"].number_format) == ("s", "0.00%")
    assert pl.read_excel(tmp_path / "t.xlsx", sheet_name="events")["cause"].to_list() == texts
