from datetime import datetime

import openpyxl
import pytest
from pypdf import PdfReader

from plantrel.common.periods import Period
from plantrel.modelfiles.read import read_model
from plantrel.schema.operations import Alert, Comment, Correction, FigureChange, FileVersion
from tests.reports.data.assessing import example
from tests.reports.publishing import MADE_AT, dead_links, page, published, said, table, write
from tests.timeline.building import at, record, window

SCRIPT, FORMULA, TYPST = "<script>alert(1)</script>", "=1+1", '#panic("ran") $x$ *b*'
STATION = f"../{SCRIPT}"


def pdf_text(path):
    text = " ".join(each.extract_text() for each in PdfReader(path).pages)
    return " ".join(text.replace("\u200b", "").replace("\u2060", "").split())


def rows_of(book, name):
    headings, *rows = book[name].iter_rows()
    return [{heading.value: cell for heading, cell in zip(headings, row, strict=True)} for row in rows]


@pytest.fixture(scope="module")
def quarter(repository, tmp_path_factory):
    with example(repository) as (con, settings):
        return write(con, settings, tmp_path_factory.mktemp("quarter"), Period.parse("2008-Q3"))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A February with every kind of notice, and users' text that would run if it were not kept as text."""
    causes = (SCRIPT, FORMULA, TYPST, "{=2+2}", "https://example.org", "<r>x</r>", "a\x00b" + "long" * 500)
    records = [record(800 + 20 * n, 810 + 20 * n, station=STATION, unit=FORMULA, cause=c) for n, c in enumerate(causes)]
    records += [record(5, 10, station=STATION, unit=FORMULA), record(900, 901, station="Quiet")]
    stations = [{"name": STATION, "targets": {"availability": 0.95, "for": 0.5}}]
    correction = Correction(
        1, "exclude", {}, TYPST, "QA", MADE_AT, None, "log.csv", None, 3, STATION, "1", at(1), "", 1
    )
    return published(
        records,
        window(end=2000, name=SCRIPT, capacity_mw=10, stations=stations, reports={"pdf_appendix": True}),
        tmp_path_factory.mktemp("hostile") / "2024-02",
        Period.parse("2024-02"),
        files=(FileVersion(1, "log.csv", "ab" * 32, 10, MADE_AT, "loaded", 9),),
        corrections=(correction,),
        comments=(
            Comment(STATION, f"A wet month {TYPST}"),
            Comment(
                STATION, unit=FORMULA, start=at(800), root_cause="Loose lug", action="Torque it", owner="Electrical"
            ),
        ),
        alerts=tuple(Alert("silent_station", str(n), f"Alert {n} {SCRIPT}", STATION) for n in range(6)),
        changes=(FigureChange("2024-02", MADE_AT, STATION, FORMULA, "forced_outage_hours", 12.5, 70.0),),
    )


def test_the_quarter_has_its_own_figures_and_events(quarter):
    first = table(quarter, "unit_indices")[0]
    assert (first["station"], first["unit"], first["forced_outage_hours"], first["failures"]) == (
        "Pathri",
        "1",
        "315.5",
        "4",
    )
    events = table(quarter, "events")
    assert all(event["start"] < "2008-10" and event["end"] > "2008-07" for event in events)
    assert sum(
        float(e["outage_hours"]) for e in events if (e["station"], e["unit"]) == ("Pathri", "1")
    ) == pytest.approx(315.5)
    assert not dead_links(quarter)


def test_each_station_has_a_pdf_about_itself(quarter):
    text = pdf_text(quarter / "pdf" / "pathri.pdf")
    for words in (
        "Pathri: 2008-Q3",
        "Down 5.49 points on 2008-Q2",
        "92.03 %",
        "2008-Q2",
        "2007-Q3",
        "The longest outages",
        "Comments",
        "plantrel 9.9",
        "5e5e5e5e",
        "Approved by",
    ):
        assert words in text
    assert "Chilla" not in text
    assert [len(PdfReader(path).pages) for path in quarter.rglob("*.pdf")] == [2, 2, 2]
    assert "Chilla: 2008-Q3" in pdf_text(quarter / "pdf" / "chilla.pdf")


def test_the_workbook_has_real_numbers_and_local_dates(quarter):
    book = openpyxl.load_workbook(quarter / "2008-Q3.xlsx")
    assert rows_of(book, "unit_indices")[0]["forced_outage_hours"].value == 315.5
    start = rows_of(book, "events")[0]["start"]
    assert (start.is_date, start.value) == (True, datetime(2008, 6, 26, 10, 15))


def test_the_workbook_opens_on_the_same_scorecard_as_the_page(quarter):
    sheet = openpyxl.load_workbook(quarter / "2008-Q3.xlsx").active
    eaf = next(row[1] for row in sheet.iter_rows() if row[0].value == "2008-Q3")
    fleet = table(quarter, "pooled_indices")[-1]
    assert eaf.value == pytest.approx(float(fleet["equivalent_availability"]))
    assert eaf.number_format.startswith("0.00%")
    assert f"{100 * eaf.value:.2f} %" in said(page(quarter).get_element_by_id("summary"))
    assert len(sheet._charts) == 2


def test_targets_corrections_alerts_and_changes_reach_the_page_and_the_right_pdf(hostile):
    own, other = (pdf_text(hostile / "pdf" / name) for name in ("script-alert-1-script.pdf", "quiet.pdf"))
    for words in ("Missed", "Met", "Corrections made by hand", "Alert 5", "replaces an earlier one", "12.50 70.00"):
        assert words in said(page(hostile))
        assert words in own
        assert words == "Met" or words not in other
    assert "abababab" in own
    for words in ("A wet month", "Root cause: Loose lug. Action: Torque it. Owner: Electrical."):
        assert (words in own, words in other) == (True, False)


def test_users_text_stays_text_everywhere(hostile):
    document = page(hostile)
    assert len(document.xpath("//script")) == 1
    assert SCRIPT in said(document.get_element_by_id("summary"))
    assert not dead_links(hostile)
    assert TYPST in pdf_text(hostile / "pdf" / "script-alert-1-script.pdf")
    assert [path.name for path in hostile.parent.iterdir()] == ["2024-02"]
    assert read_model(hostile / "models" / "script-alert-1-script.toml").name == STATION
    for path in (hostile / "tables").iterdir():
        assert not any(cell.startswith("=") for row in table(hostile, path.stem) for cell in row.values())
    book = openpyxl.load_workbook(hostile / "2024-02.xlsx")
    assert not any(cell.data_type == "f" or cell.hyperlink for sheet in book for row in sheet for cell in row)
    causes = [row["cause"].value for row in rows_of(book, "events")]
    assert causes[:5] == [SCRIPT, FORMULA, TYPST, "{=2+2}", "https://example.org"]
    assert causes[5].strip() == "<r>x</r>"
