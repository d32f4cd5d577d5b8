"""The same log gives the same records however it is saved."""

from datetime import date, time

import pandas as pd
import pytest

from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_frame
from plantrel.schema.validation import validate_log
from tests.ingest.formats import forms
from tests.ingest.reading import found, read, rows

FORMS = forms.forms()
COMPARED = ("station", "unit", "start", "hours", "type", "capacity_mw", "lost_mw", "cause", "status")
EXPECTED = [
    ("Pré-Vallée", "1", "2024-02-03 07:00", 26.75, "forced", 1250.5, 1100.25, 'Oil pump, 6" pipe', "accepted"),
    ("Pré-Vallée", "1", "2024-02-22 23:00", 1700, "scheduled", 1250.5, None, "Révision", "repaired"),
    ("Northfall", "2", "2024-09-07 21:10", 50 / 60, "forced", 62.5, 1.125, "=1+1 <b>", "accepted"),
    ("Northfall", "2", "2024-12-01 05:00", None, "forced", 62.5, None, None, "accepted"),
]
WORKBOOKS = {"book.xlsx": forms.xlsx, "book.xls": forms.xls, "book.ods": forms.ods}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_records(name):
    log = read(FORMS[name], name, timezone="Europe/Paris")
    validate_log(log)
    assert rows(log, *COMPARED) == EXPECTED
    assert set(log.findings["rule"]) - {"encoding-guessed"} == {"end-from-duration"}


def test_frames_give_the_same_records():
    objects = pd.DataFrame(forms.ROWS, columns=forms.HEADER)
    zoned = objects.assign(End=objects["End"].dt.tz_localize("Europe/Paris"), Type=objects["Type"].astype("category"))
    for frame in (forms.frame(), forms.frame().lazy(), objects, zoned, objects.set_index("Station")):
        assert rows(read_frame(frame, ReadOptions(timezone="Europe/Paris")), *COMPARED) == EXPECTED


@pytest.mark.parametrize("name", WORKBOOKS)
def test_merged_cells_supply_headers_and_units(name):
    day = date(2024, 3, 14)
    sheet = [
        [None],
        [None, "Unit", "From", None, "To", None],
        [None, None, "Date", "Time", "Date", "Time"],
        [None, "G1", day, time(1), day, time(2)],
        [None, None, day, time(3), day, time(5)],
        [None, None, day, time(6), day, time(9)],
    ]
    log = read(WORKBOOKS[name]({"Log": sheet}, [(1, 1, 2, 1), (1, 2, 1, 3), (1, 4, 1, 5), (3, 1, 4, 1)]), name)
    assert rows(log, "sheet", "line", "unit", "hours") == [
        ("Log", 4, "G1", 1),
        ("Log", 5, "G1", 2),
        ("Log", 6, None, 3),
    ]


@pytest.mark.parametrize("cell", ["#REF!", "=B2+1"])
def test_a_broken_formula_is_not_an_outage_still_open(cell):
    sheet = [["unit", "start", "end"], [1, "2024-03-14 01:00", "2024-03-14 02:00"], [1, "2024-04-14 01:00", cell]]
    assert found(read(forms.xlsx({"Log": sheet}), "book.xlsx")) == [("end-unreadable", 3)]


def test_other_code_pages():
    text = "unit,start,hours,cause\n1,2024-03-14 01:00,1,{}\n"
    for cause, encoding in [
        ("Отказ турбины", "cp1251"),
        ("Uszkodzenie łożyska", "cp1250"),
        ("Défaut réseau", "mac_roman"),
    ]:
        assert rows(read(text.format(cause).encode(encoding)), "cause") == [cause]
    assert rows(read(text.format("故障").encode("gbk"), encoding="gbk"), "cause") == ["故障"]
    assert rows(read(text.format("Défaut @").encode().replace(b"@", b"\xb0")), "cause") == ["Défaut °"]
