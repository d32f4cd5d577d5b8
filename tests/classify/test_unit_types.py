import re

import pytest

from plantrel.classify.causes import classify_text
from plantrel.classify.gads import cause_codes
from plantrel.classify.taxonomy import load_taxonomy
from plantrel.classify.unit_types import infer_unit_types
from plantrel.config.settings import Settings
from tests.classify.test_records import classified
from tests.workspace.building import assert_equals_rebuild, ingest, make_workspace, select, write_log


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (["1000", "310", "4520"], "steam"),
        (["5079", "3620"], "gas_turbine"),
        (["5079", "6010"], "combined_cycle"),
        (["5079", "4261"], "combined_cycle"),
        (["2010", "4261"], "nuclear"),
        (["7050", "4520"], "hydro"),
        (["7050", *map(str, range(3310, 3316)), *map(str, range(3410, 3420))], "steam"),
        (["4520", "9300"], None),
        (["10", "20", "30"], None),
        (["1000", "1001", "1002", "8888"], None),
    ],
)
def test_a_units_type_from_its_codes(codes, expected):
    found = infer_unit_types(classified([{"cause_code": code} for code in codes]))
    assert found["unit_type"].to_list() == ([expected] if expected else [])


def test_each_units_type_chooses_its_taxonomy_unless_one_is_set():
    rows = [
        {"unit": "set", "unit_type": "steam"},
        {"unit": "fuel", "unit_type": "solar", "cause_code": "1000"},
        {"unit": "codes", "cause_code": "1000"},
        {"unit": "words", "cause": "HRSG tube leak", "file": "b"},
        {"unit": "nothing", "cause": "Fault", "file": "b"},
        {"station": "Ash", "unit": "1", "unit_type": "gas"},
        {"station": "Ash", "unit": "2"},
    ]
    stations = [{"name": "", "units": [{"name": "set", "type": "pumped storage"}]}]
    expected = ["hydro", "wind_solar", "thermal", "thermal", "hydro", "thermal", "thermal"]
    assert classified(rows, Settings(stations=stations))["taxonomy"].to_list() == expected
    assert set(classified(rows, Settings(stations=stations, taxonomy="hydro"))["taxonomy"]) == {"hydro"}


def test_a_code_alone_gives_its_name_and_a_text_stays_as_written():
    records = classified([{"cause_code": "1000"}, {"cause": "1000"}, {"cause_code": "1488", "cause": "APH B stuck"}])
    assert records.select("cause", "cause_code", "state", "component").rows() == [
        *[("Boiler tube leak: waterwall", "1000", "boiler", "waterwall")] * 2,
        ("APH B stuck", "1488", "boiler", "air heater"),
    ]


def test_a_sites_own_numbers_are_not_read_as_nercs():
    rows = [{"cause_code": code, "cause": text} for code, text in [("10", "Boiler leak"), ("20", None)]]
    assert classified(rows).select("cause", "state").rows() == [("Boiler leak", "boiler"), (None, "unclassified")]


@pytest.mark.parametrize("name", ["hydro", "thermal", "wind_solar"])
def test_a_code_under_management_control_is_never_external(name):
    marked = {code: listed.name for code, listed in cause_codes().items() if listed.name.endswith("OMC)")}
    states = {code: classify_text("Wet coal, switchyard", load_taxonomy(name), code).state for code in marked}
    assert {"9270", "9271", "3600", "3601"} <= marked.keys()
    assert {code for code in marked if states[code] == "external"} == {
        code for code, title in marked.items() if title.endswith("(OMC)")
    }


def test_every_code_of_equipment_has_a_thermal_state_that_fits_its_system():
    allowed = {
        "Boiler": {"boiler", "fuel_system", "ash_emissions"},
        "Heat recovery steam generator": {"boiler"},
        "Generator": {"generator", "excitation", "main_breaker"},
        "Balance of plant": {"condenser_feedwater", "auxiliaries", "main_transformer", "fuel_system", "external"},
        "Pollution control equipment": {"ash_emissions"},
        "Personnel or procedure errors": {"personnel"},
        **{system: {"turbine"} for system in ("Steam turbine", "Gas turbine", "Jet engine", "Expander turbine")},
    }
    found = {system: set() for system in allowed}
    for code, listed in cause_codes().items():
        found.get(listed.system, set()).add(classify_text(None, load_taxonomy("thermal"), code).state)
    assert found == allowed


def test_the_table_has_every_code_that_nerc_lists(public_data):
    text = "".join(path.read_text() for path in public_data.glob("gads/cause-codes-*"))
    listed = {str(int(code)) for code in re.findall(r"^ *(\d{4}) {2,}[A-Z]", text, re.M)}
    assert len(listed) > 1200
    assert listed <= cause_codes().keys()


def test_a_later_file_that_shows_the_type_reclassifies_the_earlier_ones(tmp_path):
    workspace, header = make_workspace(tmp_path / "works"), "unit,start,end,event type,cause code"
    write_log(workspace, "january.csv", ["1,2024-01-05 08:00,2024-01-05 18:00,U1,3811"], header)
    ingest(workspace)
    assert select(workspace, "SELECT state, component FROM spells") == [("unclassified", "cooling water")]
    write_log(workspace, "february.csv", ["1,2024-02-05 08:00,2024-02-05 18:00,U1,1000"], header)
    ingest(workspace)
    write_log(workspace, "march.csv", ["1,2024-03-05 08:00,2024-03-05 18:00,U1,9900"], header)
    ingest(workspace)
    assert select(workspace, "SELECT state FROM spells ORDER BY start") == [
        ("auxiliaries",),
        ("boiler",),
        ("personnel",),
    ]
    assert_equals_rebuild(workspace)
