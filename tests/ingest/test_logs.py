"""Files of several parts, bad files, and the publishers' own."""

import gzip
import io
import json
import zipfile

import polars as pl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log, refusals
from plantrel.schema.validation import validate_log
from tests.ingest.formats.forms import forms, ods, xlsx, zipped
from tests.ingest.reading import read, refusal, rows

WHEN = ["2024-03-14 01:00", "2024-03-14 02:00"]
LOG = f"unit,start,end\n1,{WHEN[0]},{WHEN[1]}\n"


def test_a_refused_member_is_named_and_the_others_go_on():
    log = read(zipped({"a.csv": LOG, "b.xlsx": xlsx({"s": [[1]]})[:500], "README.txt": "Outages\n"}), "logs.zip")
    assert rows(log, "file") == ["logs.zip/a.csv"]
    assert log.findings.select("file", "rule").rows() == [
        ("logs.zip/README.txt", "not-a-log"),
        ("logs.zip/b.xlsx", "refused"),
    ]
    assert [message.split(":")[0] for message in refusals(log)] == ["logs.zip/b.xlsx"]


def test_sheets_share_a_date_order_and_their_names_give_units():
    sheets = {
        "Notes": [["Kept by the control room"]],
        "Unit 1": [["start", "end"], ["03/04/2024 01:00", "03/04/2024 02:00"]],
        "Unit 2": [["start", "end"], ["23/04/2024 01:00", "23/04/2024 02:00"]],
        "Unit 3": [["start", "end"]],
        "Sheet5": [],
    }
    log = read(xlsx(sheets), "book.xlsx")
    assert rows(log, "unit", "start") == [("1", "2024-04-03 01:00"), ("2", "2024-04-23 01:00")]
    assert log.listings["unit"].to_list() == ["3"]
    assert log.findings.select("sheet", "rule").rows() == [("Notes", "not-a-log")]
    assert rows(read(xlsx(sheets), "book.xlsx", sheets=["Unit 2"]), "unit") == ["2"]


@pytest.mark.parametrize(
    ("names", "field", "values"),
    [
        (["Pathri", "Chilla"], "station", ["Pathri", "Chilla"]),
        (["Jan 2024", "FY2025"], "station", ["", ""]),
        (["Sheet1", "Outage data"], "station", ["", ""]),
        (["Forced", "Planned outages"], "type", ["forced", "scheduled"]),
    ],
)
def test_what_sheet_names_stand_for(names, field, values):
    book = xlsx({name: [["unit", "start", "end"], [1, *WHEN]] for name in names})
    assert rows(read(book, "book.xlsx"), field) == values


@pytest.mark.parametrize(
    "name", ["book.xlsx", "book.xls", "book.ods", "table.parquet", "log.csv.gz", "logs.zip", "records.json", "page.xls"]
)
def test_a_truncated_file_is_refused_by_name(name):
    content = forms()[name]
    assert refusal(content[: len(content) * 2 // 3], name).rule == "damaged"


@pytest.mark.parametrize(
    ("name", "content", "rule"),
    [
        ("log.parquet", LOG.encode(), "mislabelled"),
        ("log.csv", b"%PDF-1.7\n", "format"),
        ("log.csv", b"<html><body>Not found</body></html>", "not-a-log"),
        ("log.json", b"[]", "not-a-log"),
        ("log.zip", zipped({}), "empty"),
    ],
)
def test_a_file_that_is_something_else(name, content, rule):
    assert refusal(content, name).rule == rule


def test_a_cell_far_outside_an_old_workbook_is_damage():
    content = bytearray(forms()["book.xls"])
    text_cell = content.rindex(b"\xfd\x00\x0a\x00")
    content[text_cell + 4 : text_cell + 8] = b"\xff" * 4
    assert refusal(bytes(content), "book.xls").rule == "damaged"


def far_cell():
    return xlsx({"Log": [["unit", "start", "end"], [1, *WHEN], {"XFD": "stray"}]})


def repeated_rows():

    book = zipfile.ZipFile(io.BytesIO(ods({"Log": [["unit", "start", "end"], [1, *WHEN]]})))
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    return zipped({name: book.read(name).replace(b"<table:table-row>", repeated) for name in book.namelist()})


PAST_A_LIMIT = {
    "zeros.gz": lambda: gzip.compress(bytes(2**26), 6),
    "zeros.zip": lambda: zipped({"a.csv": bytes(2**26)}),
    "deep.zip": lambda: zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.csv": LOG})})})}),
    "deep.json": lambda: b"[" * 100_000,
    "nested.json": lambda: json.dumps([{"a": 1}]).replace("1", '{"a":' * 40 + "1" + "}" * 40).encode(),
    "wide.csv": lambda: (LOG + "," * 5_000 + "\n").encode(),
    "long.csv": lambda: (LOG + f"1,{'x' * 200_000},\n").encode(),
    "far.xlsx": far_cell,
    "tall.ods": repeated_rows,
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused(name):
    assert refusal(PAST_A_LIMIT[name](), name).rule == "limit"


def test_an_external_entity_is_not_read(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    doctype = f'<!DOCTYPE Workbook [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    log = read(doctype.encode() + forms()["2003.xml"].replace("Révision".encode(), b"&e;"), "2003.xml")
    assert not log.records["raw"].str.contains("private").any()


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(PlantrelError, match="cannot be read"):
            read_log(path, ReadOptions())


def test_progress_runs_from_nothing_to_all(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    shares = []
    read_log(tmp_path / "log.csv", ReadOptions(), progress=lambda doing, share: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("name", "lost", "start", "quarantined"),
    [
        ("ercot-february-2021.csv", "MW REDUCTION FROM OUTAGE/DERATE", "2021-02-14 06:00", 135),
        ("caiso-2024-extract.csv", "CURTAILMENT MW", "2023-12-31 06:00", 0),
        ("entsoe/france.parquet", "mw_unavailable", "2018-03-25 00:00", 0),
    ],
)
def test_publishers_tables_lose_no_row(public_data, name, lost, start, quarantined):
    path = public_data / name
    own = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema_length=None)
    log = read_log(path, ReadOptions(timezone="America/Chicago"))
    validate_log(log)
    assert log.records["lost_mw"].to_list() == own[lost].to_list()
    assert (rows(log, "start")[0], rows(log, "status").count("quarantined")) == (start, quarantined)
