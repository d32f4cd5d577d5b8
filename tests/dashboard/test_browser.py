"""The real command, in headless Chromium at a tablet's width."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from tests.workspace.building import eventually

PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def tab():
    """All the tests use one, since a new window costs more than most of them do."""
    with sync_playwright() as playwright:
        on_path = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        found = next(
            (each for each in (*on_path, playwright.chromium.executable_path) if each and Path(each).exists()), None
        )
        if found is None:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up("the browser tests need Chromium: put it on PATH, or run `.venv/bin/playwright install chromium`")
        launched = playwright.chromium.launch(
            executable_path=found, args=["--disable-gpu", "--disable-software-rasterizer"]
        )
        expect.set_options(timeout=PATIENCE_MS)
        opened = launched.new_page(viewport={"width": 768, "height": 1024})
        opened.set_default_timeout(PATIENCE_MS)
        yield opened
        launched.close()


@contextmanager
def serving(workspace, typed=""):
    command = [sys.executable, "-m", "plantrel", "dashboard", str(workspace), "--port", "0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as server:
        try:
            print(typed, file=server.stdin, flush=True)
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()
        assert "Traceback" not in server.communicate()[1]
        assert server.returncode == 0


@contextmanager
def visiting(tab, address):
    """At the first page. The test fails on any console error, or any request that is not for the dashboard."""
    faults = []
    listeners = {
        "console": lambda message: message.type in ("error", "warning") and faults.append(message.text),
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith(address) or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    try:
        tab.goto(address)
        yield tab
    finally:
        for event, listener in listeners.items():
            tab.remove_listener(event, listener)
        tab.goto("about:blank")
    assert faults == []


@pytest.fixture(scope="module")
def served(tab, loaded_example, tmp_path_factory):
    workspace = shutil.copytree(loaded_example, tmp_path_factory.mktemp("served") / "example")
    with serving(workspace) as address:
        yield address, workspace


@pytest.fixture
def page(tab, served):
    with visiting(tab, served[0]) as opened:
        yield opened


def fits_a_tablet(page):
    """A page's text comes before its styles do."""
    page.wait_for_load_state()
    return page.evaluate("document.documentElement.scrollWidth") <= 768


def figure(page, label):
    return page.locator(f".figures div:has(dt:text-is('{label}')) .value")


def energy_mwh(page):
    return float(figure(page, "Unserved energy").inner_text().split()[0].replace(",", ""))


def test_from_the_fleet_to_a_log_row(page):
    page.get_by_role("link", name="Pathri", exact=True).click()
    page.get_by_label("Period").select_option("2008-Q3")
    page.get_by_role("button", name="Show").click()
    page.get_by_role("link", name="315.50").first.click()
    expect(page).to_have_url(re.compile(r"/unit\?id=pathri%2F1&period=2008-Q3#rows"))
    page.locator("#rows tr", has_text="2008-06-26 10:15").get_by_role("link").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("pathri-chilla-logbook.txt, line")
    expect(page.get_by_role("row", name="As written")).to_contain_text("412:30")


def test_a_job_moves_by_keyboard_and_by_dragging_and_the_address_keeps_the_view(page):
    page.goto(f"{page.url}plan?station=Pathri")
    before, bar = energy_mwh(page), page.get_by_role("slider").first
    bar.focus()
    page.keyboard.press("ArrowRight")
    expect(bar).to_have_attribute("aria-valuenow", "3")
    expect(bar).to_be_focused()
    assert energy_mwh(page) > before
    box = bar.bounding_box()
    x, y = box["x"] + 5, box["y"] + 5
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 25 * box["width"] / 6, y, steps=3)
    page.mouse.up()
    expect(bar).to_have_attribute("aria-valuenow", "28")
    after = energy_mwh(page)
    page.reload()
    assert energy_mwh(page) == after < before


def test_a_job_is_added_and_the_plan_optimised_saved_and_exported(page, served):
    page.goto(f"{page.url}plan?station=Chilla")
    before = energy_mwh(page)
    page.get_by_label("Unit of the new job").select_option("3")
    page.get_by_label("Name of the new job").fill("Trash rack")
    page.keyboard.press("Enter")
    expect(page.get_by_role("slider", name="Trash rack")).to_be_visible()
    page.get_by_role("button", name="Optimise").click()
    expect(page.get_by_text("Exact: no schedule")).to_be_visible()
    assert energy_mwh(page) < before / 10
    week = (date.fromisoformat(page.get_by_label("Start date of job 6").input_value()) - date(2009, 9, 28)).days / 7 + 1
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("The plan is in plans/chilla.toml")).to_be_visible()
    assert tomllib.loads((served[1] / "plans" / "chilla.toml").read_text())["maintenance"][5]["booked_week"] == week
    with page.expect_download() as download:
        page.get_by_role("button", name="Export iCalendar").click()
    assert "Trash rack on unit 3" in download.value.path().read_text()


def test_a_what_if_is_compared_as_it_is_typed(page):
    page.get_by_role("link", name="What if").click()
    page.wait_for_url("**/what-if*")
    page.get_by_label("Failure rate").fill("0")
    page.keyboard.press("Tab")
    expect(page.get_by_role("row", name="Unserved energy a year")).to_contain_text("−100 %")


def drop(page, name, text):
    page.get_by_label("Drop your outage logs").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def press(page, name):
    page.get_by_role("button", name=name).first.focus()
    page.keyboard.press("Enter")


def test_a_log_is_uploaded_a_phrase_taught_and_untaught_and_a_record_reclassified(page):
    rows = [
        "Chilla,4,2009-03-20 06:00,2009-03-24 06:00,Odd smell",
        "Chilla,4,2009-04-01 00:00,2009-04-01 04:00,Odd smell again",
    ]
    # As on a slow line, the file is chosen before the page's script has come.
    held = []
    page.route("**/dashboard.js", lambda route: held.append(route), times=1)
    page.get_by_role("link", name="Data", exact=True).click()
    drop(page, "march.csv", "\n".join(["Plant,Machine,Tripped at,Restored at,Remarks", *rows]))
    eventually(lambda: page.title() and held)[0].continue_()
    expect(page.get_by_label("Column Tripped at")).to_have_value("start")
    press(page, "Add it and run")
    expect(page.get_by_text("Last run")).to_contain_text("done")
    figure(page, "Unclassified causes").get_by_role("link").click()

    def hours_of(state):
        return float(page.locator("#states tr", has_text=state).locator("td").last.inner_text().replace(",", ""))

    before = hours_of("Generator"), hours_of("Unclassified")
    page.get_by_label("State of odd smell").select_option("generator")
    press(page, "Preview odd smell")
    expect(figure(page, "Hours that move")).to_have_text(re.compile(r"100(\.0)?\sh"))
    assert fits_a_tablet(page)
    press(page, "Make the rule")
    expect(page.get_by_text("Rule made")).to_be_visible()
    assert hours_of("Generator") == pytest.approx(before[0] + 100, abs=1)
    press(page, "Undo odd smell")
    expect(page.get_by_text("Rule undone")).to_be_visible()
    assert (hours_of("Generator"), hours_of("Unclassified")) == before

    page.get_by_role("link", name="Unclassified", exact=True).click()
    page.get_by_role("link", name="Odd smell", exact=True).click()
    page.get_by_label("State").select_option("generator")
    page.get_by_label("Reason").first.fill("It was the stator")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Correction 1 is saved")).to_be_visible()


def test_no_page_is_wider_than_a_tablet(page, served):
    pages = ("station", "unit?id=pathri/1", "outlook", "plan", "what-if", "causes", "reports", "data", "records")
    for address in ("", *pages, "setup", "setup/units"):
        page.goto(served[0] + address)
        assert fits_a_tablet(page), address


MEANINGLESS = """k1,k2,k3,k4
x1,03/01/2024 08:00,03/01/2024 18:00,Stator earth fault
x2,09/02/2024 00:00,09/02/2024 04:00,Governor oil leak
old x2,02/03/2024 12:00,04/03/2024 12:00,Shear pin broken
x1,02/04/2024 00:00,02/04/2024 01:00,Excitation failure
"""


def test_from_an_empty_folder_to_a_quarters_pdf(tab, tmp_path):
    with serving(tmp_path / "new", typed="y") as address, visiting(tab, address) as page:
        drop(page, "log.csv", MEANINGLESS)
        expect(page.get_by_role("button", name="Continue")).to_be_disabled()
        for header, field in {"k2": "start", "k3": "end", "k1": "unit", "k4": "cause"}.items():
            page.get_by_label(f"Column {header}").select_option(field)
            expect(page.locator(f"[name=was][value={field}]")).to_be_attached()
        page.get_by_role("radio", name=re.compile("day", re.IGNORECASE)).first.check()
        expect(figure(page, "Forced outages")).to_have_text(re.compile(r"63(\.0+)?\sh"))
        expect(page.get_by_role("img", name="Timeline")).to_be_visible()
        assert fits_a_tablet(page)
        press(page, "Continue")

        capacity = page.get_by_label("Capacity (MW) in row 2")
        capacity.fill("lots")
        capacity.press("Tab")
        expect(page.get_by_role("alert")).to_contain_text("capacity cannot be read")
        page.get_by_label("Type in row 2").evaluate(
            """field => {
                const clipboardData = new DataTransfer();
                clipboardData.setData("text/plain", "hydro\\t10\\nhydro\\t20\\n");
                field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
            }"""
        )
        expect(page.get_by_role("alert")).to_have_count(0)
        page.get_by_label("Other names in row 3").fill("old x2")
        page.get_by_label("Station of every unit").fill("Alder")
        page.keyboard.press("Enter")

        expect(page.get_by_label("To, inclusive", exact=True)).to_have_value("2024-04-02")
        page.get_by_label("From", exact=True).fill("2024-01-01")
        page.get_by_label("Time zone of the logs", exact=True).fill("Asia/Kolkata")
        assert fits_a_tablet(page)
        press(page, "Work out the figures")
        expect(page.get_by_role("progressbar")).to_be_visible()

        page.get_by_role("link", name="Make a report").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Report for 2024-Q1")
        page.get_by_label("Root cause: x2, 2024-03-02").fill("Debris in the guide vanes")
        press(page, "Make the report")
        expect(page.get_by_text("The report is made")).to_be_visible()
        assert fits_a_tablet(page)
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF").first.click()
        text = " ".join(" ".join(each.extract_text() for each in PdfReader(download.value.path()).pages).split())
        page.get_by_role("link", name="Open").first.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("2024-Q1")
    # 10 h at 10 MW, and 52 h at 20 MW.
    assert "1,140 MWh" in text
    assert "Debris in the guide vanes" in text
