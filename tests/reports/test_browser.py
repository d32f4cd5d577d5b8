"""What the page's script adds, in headless Chromium."""

from tests.dashboard import test_browser as dashboard
from tests.reports.publishing import published
from tests.timeline.building import record, window

tab = dashboard.tab


def test_a_reader_sorts_finds_and_follows_a_figure_to_its_rows(tab, tmp_path):
    records = [record(1, 1 + 100 * n, station=f"S{n}", capacity_mw=10.0, cause=f"fault {n}") for n in range(1, 19)]
    published(records, window(end=2000), tmp_path)
    page, troubles = tab, []
    page.on("pageerror", troubles.append)
    page.on("console", troubles.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    page.goto((tmp_path / "index.html").as_uri())
    units = page.locator("#units")
    stations = units.locator("tbody tr:visible td:first-child")
    assert stations.all_inner_texts()[:2] == ["S18 Unit 1", "S17 Unit 1"]

    for _ in ("descending", "ascending"):
        units.get_by_role("button", name="Energy lost (MWh)").click()
    assert stations.all_inner_texts() == [f"S{n} Unit 1" for n in range(1, 19)]
    units.get_by_role("searchbox").fill("s7")
    assert stations.all_inner_texts() == ["S7 Unit 1"]

    row = page.locator("#rows-s7-1").get_by_text("fault 7")
    units.get_by_role("link", name="7,000").click()
    row.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    assert not troubles
