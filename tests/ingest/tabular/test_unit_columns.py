import pytest

from plantrel.common.unit_types import read_unit_type
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log


def read(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text)
    return read_log(tmp_path / "log.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    ("text", "unit_type"),
    [
        ("Fossil Hard coal", "steam"),
        ("Gas (CCGT)", "combined_cycle"),
        ("Gas steam", "steam"),
        ("Hydro Pumped Storage", "pumped_storage"),
        ("Pressurised water, PWR", "nuclear"),
        ("gas_turbine", "gas_turbine"),
        ("NG", "gas"),
        ("Éolien", "wind"),
        ("B16", "solar"),
        ("Other", None),
    ],
)
def test_words_for_unit_types(text, unit_type):
    assert read_unit_type(text) == unit_type


def test_a_technology_column_wins_over_a_fuel_column(tmp_path):
    log = read(tmp_path, "Unit,Fuel,Plant type,Type,Start,End\nA,Gas,OCGT,Forced,2024-01-01 06:00,2024-01-01 09:00\n")
    assert log.records.select("unit_type", "type").row(0) == ("gas_turbine", "forced")


def test_a_gads_unit_is_its_utility_and_its_code(tmp_path):
    text = "Utility Code,Unit Code,Event Type,Start,End\n" + "".join(
        f"{utility},{unit},U1,2024-01-01 06:00,2024-01-01 09:00\n" for utility, unit in ((7, 11), (8, 11), (8, 12))
    )
    assert read(tmp_path, text).records.select("station", "unit").rows() == [("7", "11"), ("8", "11"), ("8", "12")]
    assert read(tmp_path, text, station="Alder").records["unit"].to_list() == ["7-11", "8-11", "12"]


def test_gads_derating_columns_and_pumping(tmp_path):
    text = """Unit,Event Type,Start,End,NMC,Net Dependable Capacity,NAC,Dominant Derating Code
1,D1,2024-01-01 06:00,2024-01-01 09:00,90,80,50,D
1,PU,2024-01-02 00:00,2024-01-02 05:00,90,80,,
"""
    rows = read(tmp_path, text).records.select("subtype", "capacity_mw", "dependable_mw", "available_mw", "dominant")
    assert rows.rows() == [(None, 90, 80, 50, True), ("pumping", 90, 80, None, None)]


def test_monthly_pumping_condensing_generation_and_capacity(tmp_path):
    text = """Unit,Month,Service Hours,Pumping Hours,Sync Cond Hours,Gross Generation,Net Generation (GWh),NMC
1,2024-01,300,120,8,21,20.5,90
"""
    log = read(tmp_path, text)
    figures = log.performance.select("service_hours", "pumping_hours", "condensing_hours", "net_generation_mwh")
    assert figures.row(0) == (300, 120, 8, 20_500)
    assert log.listings["capacity_mw"].to_list() == [90]
