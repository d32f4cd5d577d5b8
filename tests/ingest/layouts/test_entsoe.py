import zipfile
from datetime import UTC, datetime

import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log

UNIT = "production_RegisteredResource.pSRType.powerSystemResources"
DOCUMENT = f"""<?xml version="1.0" encoding="UTF-8"?>
<Unavailability_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:outagedocument:3:0">
<mRID>outage-1</mRID><revisionNumber>3</revisionNumber><type>A80</type>
<createdDateTime>2024-03-01T09:00:00Z</createdDateTime>
<unavailability_Time_Period.timeInterval><start>2024-03-02T00:00Z</start><end>2024-03-02T12:00Z</end>
</unavailability_Time_Period.timeInterval>
<TimeSeries><businessType>A54</businessType><quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>
<production_RegisteredResource.name>Mühlbach</production_RegisteredResource.name>
<{UNIT}.name>Block 2</{UNIT}.name><{UNIT}.nominalP unit="MAW">400</{UNIT}.nominalP>
<Available_Period><timeInterval><start>2024-03-02T00:00Z</start><end>2024-03-02T12:00Z</end></timeInterval>
<resolution>PT15M</resolution>
<Point><position>9</position><quantity>0</quantity></Point>
<Point><position>1</position><quantity>150.125</quantity></Point>
<Point><position>21</position><quantity>300</quantity></Point>
</Available_Period></TimeSeries>
<Reason><code>B18</code></Reason>
</Unavailability_MarketDocument>"""


def read(folder, document, encoding="utf-8"):
    (folder / "outage.xml").write_text(document, encoding=encoding)
    return read_log(folder / "outage.xml", ReadOptions(timezone="Asia/Tokyo")).records


def hour(number):
    return datetime(2024, 3, 2, number, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_each_point_holds_until_the_next(tmp_path, encoding):
    records = read(tmp_path, DOCUMENT.replace("UTF-8", encoding.removesuffix("-sig")), encoding)
    assert records.select("line", "start", "end", "available_mw").rows() == [
        (13, hour(0), hour(2), 150.125),
        (12, hour(2), hour(5), 0),
        (14, hour(5), hour(12), 300),
    ]
    shared = records.select("station", "unit", "type", "capacity_mw", "outage_id", "revision", "cause", "withdrawn")
    assert shared.unique().rows() == [("Mühlbach", "Block 2", "forced", 400, "outage-1", 3, "Failure", False)]


def test_a_production_unit_is_its_own_unit(tmp_path):
    document = DOCUMENT.replace("A80", "A77").replace(f"<{UNIT}.name>Block 2</{UNIT}.name>", "")
    assert set(read(tmp_path, document)["unit"]) == {"Mühlbach"}


@pytest.mark.parametrize(("status", "withdrawn"), [("A05", False), ("A09", True), ("A13", True)])
def test_a_cancelled_document_may_have_no_curve(tmp_path, status, withdrawn):
    document = DOCUMENT.replace("Available_Period", "Other").replace(
        "<TimeSeries>", f"<docStatus><value>{status}</value></docStatus><TimeSeries>"
    )
    assert read(tmp_path, document).select("start", "end", "withdrawn").rows() == [(hour(0), hour(12), withdrawn)]


@pytest.mark.parametrize(("old", "new"), [("<quantity>300</quantity>", ""), ("<position>21<", "<position>99<")])
def test_a_step_without_a_size_or_past_the_end_is_quarantined(tmp_path, old, new):
    assert read(tmp_path, DOCUMENT.replace(old, new))["status"].to_list() == ["accepted", "accepted", "quarantined"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("</Unavailability_MarketDocument>", "", "cut short"),
        ("A80", "A78", "A77 or A80"),
        ("PT15M", "P1M", "resolution"),
        ("<position>9<", "<position>0<", "line 12"),
        (">MAW<", ">KWT<", "megawatts"),
        ("<timeInterval><start>2024", "<timeInterval><start>x", "start"),
    ],
)
def test_a_broken_document_is_refused_by_name(tmp_path, old, new, named):
    with pytest.raises(PlantrelError, match=r"outage\.xml") as refusal:
        read(tmp_path, DOCUMENT.replace(old, new))
    assert named in str(refusal.value)


def test_an_entity_never_draws_in_a_file(tmp_path):
    (tmp_path / "other.txt").write_text("not for the report")
    declared = f'?><!DOCTYPE d [<!ENTITY e SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    with pytest.raises(PlantrelError, match="document type") as refusal:
        read(tmp_path, DOCUMENT.replace("?>", declared).replace("Block 2", "&e;"))
    assert "not for the report" not in str(refusal.value)


def test_the_published_documents(public_data):
    records = read_log(public_data / "entsoe" / "netherlands-a80.zip", ReadOptions()).records
    assert (records["unit"].n_unique(), records.height, set(records["status"])) == (5, 21, {"accepted"})


def test_a_unit_that_is_renamed_under_its_code_stays_one(tmp_path):
    coded = DOCUMENT.replace(f"<{UNIT}.name>", f"<{UNIT}.mRID>99W2</{UNIT}.mRID><{UNIT}.name>")
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("1.xml", coded.replace("03-01T09", "03-01T11").replace("Block 2", "Block B"))
        archive.writestr("2.xml", coded.replace("outage-1", "outage-2"))
    assert set(read_log(tmp_path / "both.zip", ReadOptions()).records["unit"]) == {"Block B"}
