"""Types, sizes, numbers and names."""

import pytest

from tests.ingest.reading import found, read, refusal, rows

WHEN = "2024-03-14 10:00;2024-03-14 12:00"


def table(headers, *cells, **options):
    return read(f"unit;start;end;{headers}\n" + "".join(f"1;{WHEN};{row}\n" for row in cells), **options)


TYPES = {
    ("forced", None): "U1|u3|A54|Unplanned|Non planifiée|ungeplant|No programada|Forçada|Unplanned maintenance|Trip|F",
    ("forced", "startup_failure"): "SF|Failed start",
    ("scheduled", "planned"): "PO|PE|A53|Planned outage|Planifiée|Annual overhaul|PO - Planned Outage",
    ("scheduled", "maintenance"): "MO|Maintenance|Unplanned (MO)",
    ("scheduled", None): "SE|Scheduled",
    ("reserve", None): "RS|Reserve shutdown|Stand-by",
    ("inactive", None): "IR|MB|RU|Inactive reserve",
    ("no_effect", None): "NC",
    (None, None): "|Outage",
}


@pytest.mark.parametrize(("meant", "written"), TYPES.items())
def test_types(meant, written):
    log = table("type", *written.split("|"), columns={"type": "type"})
    assert set(rows(log, "type", "subtype")) == {meant}
    assert found(log) == []


def test_an_unknown_type_gets_a_finding_until_it_is_explained():
    assert found(table("type", "Forced", "Z9")) == [("type-unknown", 3)]
    assert rows(table("type", "Forced", "Z9", types={"z9": "reserve"}), "type") == ["forced", "reserve"]
    assert found(table("type", "Z9")) == [("column-unused", None)]


def test_free_text_beside_types_is_left_to_classification():
    log = table("reason", "Planned", "Forced outage", "Standby pump tripped", "Reserve")
    assert rows(log, "type") == ["scheduled", "forced", None, "reserve"]
    assert rows(log, "cause")[2] == "Standby pump tripped"


def test_a_column_of_yes_and_no_may_give_the_type():
    assert rows(table("Planned?", "Y", "no"), "type") == ["scheduled", "forced"]


def test_each_type_may_have_its_own_column():
    assert rows(table("Forced;Planned;Reserve", "x;;", ";x;", "0;0;1"), "type") == ["forced", "scheduled", "reserve"]
    log = read("unit,start,Forced hours,Planned hours\n1,2024-03-01,2,0\n1,2024-03-02,,5:30\n1,2024-03-03,1,1\n")
    assert rows(log, "type", "hours")[:2] == [("forced", 2), ("scheduled", 5.5)]
    assert found(log) == [("types-conflict", 4)]


def test_a_row_that_says_the_unit_ran_is_no_outage():
    assert rows(table("status", "Running", "Forced outage", "Standby"), "type") == ["no_effect", "forced", "reserve"]
    assert rows(table("status", "In service", "In service", "Out"), "type") == [None] * 3


def test_a_row_about_several_units_makes_no_new_unit():
    log = read("unit;start;end\n" + "".join(f"{unit};{WHEN}\n" for unit in ("1", "Unit 2", "3+4", "1 & 2", "All")))
    assert found(log) == [("several-units", 5), ("several-units", 6)]


def test_a_gads_outage_takes_the_whole_unit_whatever_it_states():
    log = table("event type;NAC;NMC", "U1;200;200", "D1;150;200", "RS;200;200")
    assert rows(log, "available_mw", "capacity_mw") == [(None, 200), (150, 200), (None, 200)]
    assert rows(table("event type;MW lost", "U1;80"), "available_share", "lost_mw") == [(0, 80)]


@pytest.mark.parametrize(
    ("headers", "sound", "faulty", "rule"),
    [
        ("type", "U1", "D1", "derating-without-size"),
        ("type;MW lost", "Forced;", "Forced derate;", "derating-without-size"),
        ("type;class", "Forced;Full", "Forced;Partial", "derating-without-size"),
        ("MW lost", "5", "some", "size-unreadable"),
        ("MW lost", "5", "?", "size-unreadable"),
        ("MW lost", "5", "-5", "size-unreadable"),
        ("MW lost", "5", "inf", "size-unreadable"),
        ("% lost", "50", "150", "size-unreadable"),
    ],
)
def test_a_derating_of_unknown_size_never_becomes_a_full_outage(headers, sound, faulty, rule):
    log = table(headers, sound, faulty)
    assert rows(log, "status") == ["accepted", "quarantined"]
    assert found(log) == [(rule, 3)]


@pytest.mark.parametrize(
    ("header", "cells", "field", "values"),
    [
        ("MW lost", ["62,5", "1.200", "1 250,5", "30 MW"], "lost_mw", [62.5, 1200, 1250.5, 30]),
        ("MW lost", ["62.5", "1,200", "1'250.5", "500 kW"], "lost_mw", [62.5, 1200, 1250.5, 0.5]),
        ("MW lost", ["800", "1.200", "Nil"], "lost_mw", [800, 1200, 0]),
        ("MW lost", ["0,000", "1,200"], "lost_mw", [0, 1.2]),
        ("MW lost", ["25%", "Full"], "lost_share", [0.25, 1]),
        ("Available power (kW)", ["1500"], "available_mw", [1.5]),
        ("Derated to (MW)", ["40"], "available_mw", [40]),
        ("Available %", ["40", "0,5"], "available_share", [0.4, 0.005]),
        ("Derate %", ["0.4", "1"], "lost_share", [0.4, 1]),
    ],
)
def test_sizes(header, cells, field, values):
    assert rows(table(header, *cells), field) == pytest.approx(values)


def test_a_number_that_can_be_read_two_ways_is_refused():
    text = f"unit;start;end;MW lost\n1;{WHEN};1.234\n"
    assert (refusal(text).line, refusal(text).rule) == (2, "decimal-mark")
    assert rows(read(text, decimal=","), "lost_mw") == [1234]


@pytest.mark.parametrize("header", ["MW", "Capacity (MW)", "Derated capacity"])
def test_megawatts_that_may_be_lost_or_left_are_refused(header):
    text = f"unit;start;end;{header}\n1;{WHEN};100\n1;{WHEN};30\n1;{WHEN};55\n"
    assert "columns.lost_mw" in refusal(text).remedy
    assert rows(read(text, columns={"lost_mw": header}), "lost_mw") == [100, 30, 55]


def test_a_serial_number_is_no_outage_id():
    assert rows(table("ID", "1", "2"), "outage_id") == [None, None]
    assert rows(table("Outage ID", "77001", "77002"), "outage_id") == ["77001", "77002"]
    assert rows(table("ID;Version", "1;v2"), "outage_id", "revision") == [("1", 2)]
    assert rows(table("Message ID", f"{'7' * 25}_003"), "outage_id", "revision") == [("7" * 25, 3)]


def test_a_cancellation_without_times_still_cancels():
    log = read(f"message id;version;status;unit;start;end\nM;1;Active;1;{WHEN}\nM;2;Dismissed;1;;\n")
    assert rows(log, "withdrawn", "status", "start")[1] == (True, "accepted", "2024-03-14 10:00")


def test_an_empty_unit_is_quarantined_unless_filled_down():
    text = f"station;unit;start;end\nA;1;{WHEN}\n;;{WHEN}\nB;-do-;{WHEN}\nB;2;{WHEN}\nB;-do-;{WHEN}\n"
    assert [line for rule, line in found(read(text)) if rule == "unit-missing"] == [3, 4]
    assert rows(read(text, fill_down=True), "station", "unit")[1::3] == [("A", "1"), ("B", "2")]


def test_an_empty_station_does_not_split_a_unit():
    assert rows(read(f"station;unit;start;end\nA;1;{WHEN}\n;1;{WHEN}\n"), "station", "status")[1] == ("A", "repaired")
    shared = read(f"station;unit;start;end\nA;1;{WHEN}\nB;1;{WHEN}\n;1;{WHEN}\n")
    assert found(shared) == [("station-missing", 4)]


@pytest.mark.parametrize(
    ("above", "options", "names"),
    [
        ("", {}, ("", "birch gt")),
        ("", {"station": "North", "unit": "3"}, ("North", "3")),
        ("Outage log of Koyna Hydro Power Station, Unit No. 2\n", {}, ("Koyna", "2")),
        ("Station:;Alder\nUnit:;GT 4\n", {}, ("Alder", "GT 4")),
        ("Outages of units 1 to 3\n", {}, ("", "birch gt")),
    ],
)
def test_names_for_a_table_that_has_none(above, options, names):
    log = read(f"{above}start;end\n{WHEN}\n", "birch gt.csv", **options)
    assert rows(log, "station", "unit") == [names]
    assert found(log) == ([("unit-assumed", None)] if names[1] == "birch gt" else [])
