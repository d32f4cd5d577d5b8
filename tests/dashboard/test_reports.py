"""Comments, open actions and downloads."""

import io
import shutil
import zipfile

import pytest
from lxml import html
from pypdf import PdfReader

from plantrel import flows
from plantrel.common.periods import Period
from plantrel.config.settings import load_settings
from plantrel.workspace.comments import report_comments
from tests.dashboard.test_editing import post
from tests.dashboard.test_pages import MARKUP, said
from tests.dashboard.test_setup import form_of, values_of
from tests.workspace.building import JANUARY, SETTINGS, ingest, make_workspace, write_log

ALDER = (*JANUARY[:2], "Alder,1,2024-05-01 00:00,2024-05-01 05:00,Excitation failure")
ROOT_CAUSE = 'Damp #set "x" <b>\\'


def comment_on(client, period, **changes):
    return post(client, "/reports", form_of(client.get("/reports", params={"period": period}), **changes))


@pytest.fixture(scope="module")
def reported(visit, tmp_path_factory):
    """The first quarter has been made twice, and the second time with comments."""
    workspace = make_workspace(tmp_path_factory.mktemp("reported"), log=ALDER)
    flows.run(workspace, True, "2024-Q1")
    written = {"root_cause": ["", ROOT_CAUSE], "action": ["", "Dry the winding"], "owner": ["", "Electrical"]}
    comment_on(visit(workspace), "2024-Q1", text="A wet\r\nquarter", **written)
    flows.run(workspace, True, "2024-Q1")
    return workspace


def pdf_text(response):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(response.content)).pages).split())


def test_comments_are_in_the_new_issue_and_the_earlier_one_is_kept(visit, reported):
    client = visit(reported)
    page = html.fromstring(client.get("/reports", params={"period": "2024-Q1"}).text)
    latest, earlier = (pdf_text(client.get(href)) for href in page.xpath("//*[@id='issues']//a[text()='PDF']/@href"))
    assert all(words in latest for words in ("A wet quarter", ROOT_CAUSE, "Dry the winding", "Electrical"))
    assert "Dry the winding" not in earlier
    names = zipfile.ZipFile(io.BytesIO(client.get("/reports/2024-Q1.zip").content)).namelist()
    assert {"index.html", "2024-Q1.xlsx", "pdf/alder.pdf"} <= set(names)
    assert client.get("/reports/2024-Q1/index.html").headers["content-security-policy"].startswith("sandbox ")


def test_a_comment_survives_a_new_reading_in_another_zone(visit, reported, tmp_path):
    workspace = shutil.copytree(reported, tmp_path / "copy", ignore=shutil.ignore_patterns(".plantrel", "log.csv"))
    (workspace / "plantrel.toml").write_text(SETTINGS.replace("UTC", "Asia/Kolkata"))
    write_log(workspace, "other.csv", ALDER[::-1])
    ingest(workspace)
    for period in ("2024-Q1", "2024-01"):
        form = form_of(visit(workspace).get("/reports", params={"period": period}))
        assert values_of(form, "root_cause") == ["", ROOT_CAUSE, ""]


def test_an_action_is_carried_into_later_periods_until_it_is_done(visit, reported, tmp_path, runs):
    workspace = shutil.copytree(reported, tmp_path / "copy")
    client = visit(workspace)

    def printed(period):
        return [
            (it.text, it.action) for it in report_comments(workspace, load_settings(workspace), Period.parse(period))
        ]

    assert printed("2024-Q3") == [("Still open from 2024-Q1", "Dry the winding")]
    assert printed("2023-Q4") == []
    stale = form_of(client.get("/reports", params={"period": "2024-Q2"}), owner=MARKUP)
    comment_on(client, "2024-Q2", done=values_of(stale, "subject")[0], make="1")
    assert (printed("2024-Q3"), printed("2024-Q1")[1][1], runs) == ([], "Dry the winding (done)", ["2024-Q2"])
    refusal = post(client, "/reports", stale)
    assert "changed the comments while you were editing" in said(refusal)
    assert MARKUP in values_of(form_of(refusal), "owner")


def test_the_fleets_pdf_lists_a_stations_open_action(visit, tmp_path):
    make_workspace(tmp_path, log=JANUARY)
    (tmp_path / "comments.toml").write_text('[[comments]]\nperiod = "2024-01"\nstation = "Birch"\naction = "Buy pins"')
    flows.run(tmp_path, True, "2024-02")
    text = pdf_text(visit(tmp_path).get("/reports/2024-02/2024-02.pdf"))
    assert "Birch: Still open from 2024-01. Action: Buy pins." in text


@pytest.mark.parametrize(
    "path",
    [
        "2024-Q1/%2e%2e/%2e%2e/plantrel.toml",
        "%2e%2e/plantrel.toml",
        "main/%2e%2e%2fplantrel.toml",
        "2024-Q1/notes.html",
        "2024-Q1/tables/findings.csv",
        "2024-Q1/pdf",
        "%2e%2e.zip",
    ],
)
def test_only_a_reports_own_files_are_served(visit, reported, tmp_path, path):
    workspace = shutil.copytree(reported, tmp_path / "copy")
    (workspace / "reports/2024-Q1/notes.html").write_text("mine")
    (workspace / "reports/2024-Q1/tables/findings.csv").unlink()
    (workspace / "reports/2024-Q1/tables/findings.csv").symlink_to(workspace / "plantrel.toml")
    assert visit(workspace).get(f"/reports/{path}").status_code == 404


@pytest.mark.parametrize("then", ["//other.example", "https://other.example", "/\\other.example"])
def test_a_run_leads_only_to_a_page_of_the_dashboard(visit, reported, then):
    assert visit(reported).get("/run", params={"then": then}, follow_redirects=False).headers["location"] == "/"
