from datetime import date, datetime

import pytest
import xlsxwriter

import plantrel
from plantrel.api.units import draft_from_workspace
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.workspace.register import save_register

HEADER = "station,unit,aliases,type,capacity,commissioned,retired\n"


def units_of(folder, register, toml="", encoding="utf-8"):
    (folder / "plantrel.toml").write_text(toml)
    if register is not None:
        (folder / "units.csv").write_text(register, encoding=encoding)
    return {(station.name, unit.name): unit for station in load_settings(folder).stations for unit in station.units}


def test_a_register_as_a_spreadsheet_exports_it(tmp_path):
    text = """Fleet list, 2024;;;;;
Plant;Unit No.;Fuel;Installed capacity (kW);Comissioned;Decommissioned;Owner
Rhône;G1;Run of river;6800,5;25/03/1987;2020;Us
Rhône;G2;;1,2 GW;03/04/1990;n/a;Them
;;;;;;
"""
    first, second = units_of(tmp_path, text, encoding="cp1252").values()
    assert (first.type, first.commissioned, first.retired) == ("hydro", date(1987, 3, 25), date(2021, 1, 1))
    assert (first.capacity_mw, second.capacity_mw) == pytest.approx((6.8005, 1200))
    assert (second.type, second.commissioned, second.retired) == (None, date(1990, 4, 3), None)


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "units.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 0, ["Unit", "Type", "Capacity (MW)", "Commissioned"])
        sheet.write_row(3, 0, [1, "CCGT", 412.5, datetime(2010, 4, 3)])
    unit = units_of(tmp_path, None)["", "1"]
    assert (unit.type, unit.capacity_mw, unit.commissioned) == ("combined_cycle", 412.5, date(2010, 4, 3))
    with xlsxwriter.Workbook(tmp_path / "units.xlsx") as book:
        book.add_worksheet().write_column(2, 0, ["Unit", "1", "U1"])
    with pytest.raises(PlantrelError, match="line 5: This unit is already on line 4"):
        load_settings(tmp_path)


def test_the_settings_win_key_by_key(tmp_path):
    toml = '[[stations]]\nname = "Alder"\naliases = ["AL"]\nunits = [{ name = "1", aliases = ["A"], capacity_mw = 30 }]'
    units = units_of(tmp_path, HEADER + "al,A,G1; Old 1,wind,25,,\n,2,,,,,\n", toml)
    assert list(units) == [("Alder", "1"), ("Alder", "2")]
    first = units["Alder", "1"]
    assert (first.capacity_mw, first.type, first.aliases) == (30, "wind", ("A", "G1", "Old 1"))


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("S,2,,steem,,,", "type is not known .* Did you mean steam"),
        ("s,Unit 1,,,,,", "already on line 2"),
        ("S,2,U1,,,,", "already on line 2"),
        ("S,2,,,,2021-02-30,", "not a possible date .* Write it as"),
        ("S,2,,,,03/04/2010,", "date_order"),
        ("S,2,,,,2010-01-01,2009-01-01", "retired before it is commissioned"),
        ("S,2,,,-5,,", "capacity cannot be read"),
        ("S,,,,5,,", "names no unit"),
        ("S,2,,,1,200,,,2010", "more cells than the header"),
    ],
)
def test_a_fault_names_its_line_and_remedy(tmp_path, row, said):
    with pytest.raises(PlantrelError, match=rf"units\.csv, line 3: .*{said}"):
        units_of(tmp_path, f"{HEADER}S,1,,,,,\n{row}\n")


def test_a_draft_keeps_the_users_rows_and_changes_no_figure(tmp_path):
    log = plantrel.init(tmp_path) / "raw_data/log.csv"
    log.write_text(
        "station,unit,fuel,capacity mw,start,duration\n"
        + "".join(
            f"Alder,{unit},Coal,200,{year}-{month:02}-15 06:00,5\n"
            for unit, years in (("1", (2021, 2022, 2023)), ("=2", (2021,)))
            for year in years
            for month in range(1, 13)
        )
    )
    (tmp_path / "units.csv").write_text("station,unit,owner\nalder,U1,Us\n")
    with pytest.warns(plantrel.DataWarning):
        before = plantrel.indices(log, settings=tmp_path)
    first, second = rows = draft_from_workspace(tmp_path)
    assert (first["unit"], first["owner"], first["type"]) == ("U1", "Us", "")
    assert (second["type"], second["capacity_mw"], second["retired"]) == ("steam", "200", "2021-12-16")
    with pytest.raises(PlantrelError, match="line 3"):
        save_register(tmp_path, [first, second | {"type": "clockwork"}])
    assert "'=2" in save_register(tmp_path, rows).read_text()
    with pytest.warns(plantrel.DataWarning, match="no-window"):
        assert plantrel.indices(log, settings=tmp_path).equals(before)
