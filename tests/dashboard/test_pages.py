import csv
import io
import re
from urllib.parse import urldefrag

import pytest
from lxml import html

from plantrel.api.planning import plan_overhauls, rank_causes, risk_outlook
from plantrel.common.plain import to_plain
from plantrel.store.lock import hold_lock
from plantrel.workspace.create import init_workspace
from tests.workspace.building import FEBRUARY, JANUARY, SETTINGS, ingest, make_workspace, write_log

PAGES = ("/", "/station", "/outlook", "/plan", "/what-if", "/causes", "/reports", "/data", "/records", "/setup")
MARKUP = "<script>alert(1)</script>"


def said(response):
    return " ".join(html.fromstring(response.text).find(".//main").text_content().split())


def crawl(client, most_records=3):
    """Every page that links lead to, by its address."""
    found, waiting = {}, list(PAGES)
    while waiting:
        address = waiting.pop()
        is_one_too_many = any(
            address.startswith(kind) and sum(each.startswith(kind) for each in found) >= most_records
            for kind in ("/records/", "/records?", "/what-if?")
        )
        if address not in found and not is_one_too_many:
            found[address] = response = client.get(address)
            assert response.status_code == 200, (address, response.text)
            if "html" in response.headers["content-type"]:
                targets = html.fromstring(response.text).xpath("//@href | //@src")
                waiting += filter(None, (urldefrag(each).url for each in targets))
    return found


def test_every_link_leads_to_a_page_of_the_dashboard_and_every_field_has_a_label(reader):
    found = crawl(reader)
    assert all(address.startswith("/") and not address.startswith("//") for address in found)
    assert sum(address.startswith("/unit?") for address in found) == 7
    pages = (html.fromstring(each.text) for each in found.values() if "html" in each.headers["content-type"])
    fields = (
        "//*[self::input[not(@type='hidden')] or self::select or self::textarea][not(@aria-label or ancestor::label)]"
    )
    assert [field.name for page in pages for field in page.xpath(fields)] == []


def test_a_period_shows_its_own_figures_in_the_page_the_json_and_the_download(reader):
    quarter = {"name": "pathri", "period": "2008-Q3"}
    assert "315.50" in said(reader.get("/station", params=quarter))
    unit = reader.get("/api/unit", params={"id": "pathri/1", "period": "2008-Q3"}).json()
    assert (unit["indices"]["forced_outage_hours"], unit["indices"]["failures"]) == (315.5, 4)
    assert sum(cause["hours_lost"] for cause in unit["causes"]) == 315.5
    assert sum(spell["hours"] for spell in unit["spells"]) == 315.5
    assert sum(month["failures"] for month in reader.get("/api/station", params=quarter).json()["months"]) == 68
    first = next(csv.DictReader(io.StringIO(reader.get("/station.csv", params=quarter).text)))
    assert float(first["forced_outage_hours"]) == 315.5
    rows = csv.DictReader(io.StringIO(reader.get("/unit.csv", params={"id": "pathri/1"}).text))
    assert sum(float(row["outage_hours"]) for row in rows) == pytest.approx(1256.5)
    assert "no hours in this period" in said(reader.get("/station", params={"period": "1990"}))


def test_the_json_is_what_the_commands_give_and_is_described(reader, loaded_example):
    def get(path, **more):
        return reader.get(f"/api/{path}", params={"station": "Chilla", **more}).json()

    assert get("plan", optimise=True) == plan_overhauls(loaded_example, "Chilla").as_tree()
    assert get("outlook") == to_plain(risk_outlook(loaded_example, "Chilla"))
    assert get("attack") == to_plain(rank_causes(loaded_example, "Chilla"))
    assert get("fleet")["fleet"]["failures"] == 107
    assert get("what-if", demand_percent=0)["risk"]["changed"]["lolp"] == 0
    described = reader.get("/openapi.json").json()
    assert all(path.startswith("/api/") for path in described["paths"])
    assert set(described["components"]["schemas"]["Plan"]["properties"]) == set(get("plan"))
    assert reader.get("/docs").status_code == 404


def test_the_fleet_shows_targets_and_what_is_out_and_picks_up_the_next_snapshot(visit, tmp_path):
    targets = 'stations = [{ name = "Alder", targets = { availability = 0.9999 } }]\n'
    ingest(make_workspace(tmp_path, SETTINGS + targets, january=JANUARY))
    client = visit(tmp_path)
    with hold_lock(tmp_path, "a run", 0):
        assert html.fromstring(client.get("/").text).xpath("//td[contains(@class, 'error')]/text()") == ["99.92 %"]
    write_log(tmp_path, "later.csv", [*FEBRUARY, "Birch,1,2024-12-30 00:00,,Runner cracked"])
    ingest(tmp_path)
    fleet = client.get("/api/fleet").json()
    assert fleet["fleet"]["failures"] == 5
    assert [(each["unit_id"], each["cause"]) for each in fleet["out_now"]] == [("birch/1", "Runner cracked")]
    assert "Planning needs a capacity" in said(client.get("/plan"))


def test_an_empty_workspace_says_what_to_do(visit, tmp_path):
    init_workspace(tmp_path)
    client = visit(tmp_path)
    for _ in ("before any run", "after a run with no file"):
        assert all("Drop your outage logs" in said(client.get(page)) for page in PAGES[:8])
        assert "Time zone" in said(client.get("/setup"))
        assert client.get("/api/fleet").status_code == 409
        ingest(tmp_path)


def test_users_text_stays_text_on_every_page(visit, tmp_path):
    station = f"../a&b=c?#{MARKUP}"
    rows = [f"{station},{MARKUP},2024-01-05 08:00,2024-01-05 18:00,=1+1 stator {MARKUP}", ",2,2024-02-01,2024-02-02,x"]
    ingest(make_workspace(tmp_path, f"name = '{MARKUP}'\ncapacity_mw = 5\n{SETTINGS}", log=rows))
    client = visit(tmp_path)
    jobs = {"maintenance": [{"unit": MARKUP, "name": f'"{MARKUP}', "weeks": 1, "booked_week": 2}]}
    assert client.put("/api/programme", params={"station": station}, json=jobs).status_code == 200
    found = crawl(client)
    for address, response in found.items():
        if "html" in response.headers["content-type"]:
            assert html.fromstring(response.text).xpath("//script[not(@src)]") == [], address
    assert any(MARKUP in said(each) for address, each in found.items() if address.startswith("/plan?"))
    assert any("'=1+1" in each.text for address, each in found.items() if address.startswith("/unit.csv"))
    assert [path.name for path in (tmp_path / "plans").iterdir()] == ["a-b-c-script-alert-1-script.toml"]


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/station?name=Nowhere", 404, "The stations are: Pathri and Chilla"),
        ("/unit?id=pathri/9", 404, "no such unit"),
        ("/station?period=soon", 422, "2008-Q3"),
        ("/records/99999", 404, "no such record"),
        ("/records/" + "9" * 30, 422, "record_id"),
        ("/records?page=0", 422, "page"),
        ("/what-if?rate_percent=-5", 200, "`rate_percent`"),
        ("/what-if?cause=gremlins", 200, "no such cause"),
        ("/what-if?installation_hours=9000", 200, "a spare saves nothing"),
        ("/what-if?spares=1000000", 200, "`spares`"),
        ("/data/uploads/" + "0" * 32, 404, "no longer waiting"),
    ],
)
def test_a_wrong_address_gets_a_page_that_says_why(reader, address, status, words):
    response = reader.get(address)
    assert (response.status_code, words in said(response)) == (status, True), said(response)


def test_a_what_if_too_large_is_refused(visit, tmp_path):
    rows = [f"Alder,{unit},2024-01-05 08:00,2024-01-05 18:00,Stator earth fault" for unit in range(1, 41)]
    ingest(make_workspace(tmp_path, f"capacity_mw = 5\n{SETTINGS}", log=rows))
    for more in ({"repair_crews": 2}, {"part": "generator", "installation_hours": 1, "spares": 30}):
        refusal = visit(tmp_path).get("/api/what-if", params={"station": "Alder", **more})
        assert (refusal.status_code, refusal.json()["detail"].endswith("[limit]")) == (422, True)


def test_the_ercot_fleet_has_all_its_pages(visit, tmp_path, public_data):
    make_workspace(tmp_path, 'timezone = "America/Chicago"\nfrom = 2021-02-14\nto = 2021-02-17\n')
    (tmp_path / "raw_data" / "ercot.csv").symlink_to(public_data / "ercot-february-2021.csv")
    ingest(tmp_path)
    client = visit(tmp_path)
    assert "459 units" in said(client.get("/"))
    for page in ("/station?name", "/outlook?station", "/plan?station", "/what-if?station", "/records?station"):
        response = client.get(f"{page}=FORMOSA")
        assert (response.status_code, "cannot be" in said(response)) == (200, False), page


def test_the_outlook_steps_through_the_figure_of_each_other_page(reader):
    def get(path):
        return reader.get(f"/api/{path}", params={"station": "Pathri"}).json()

    steps = html.fromstring(reader.get("/outlook").text).xpath("//*[@id='steps']//tbody/tr/td[last()]")
    logged, textbook, _, demand, overhauls, ahead = (float(cell.text.replace(",", "")) for cell in steps)
    a_year = 8760 / (52 * 168)
    station = html.fromstring(reader.get("/station").text)
    in_five_years = station.xpath("//div[dt[starts-with(., 'Loss of load, ')]]/dd[1]/text()")
    assert [logged, textbook] == pytest.approx([float(each.split()[0]) / 5 for each in in_five_years], rel=0.005)
    assert demand == pytest.approx(get("what-if")["risk"]["today"]["lole_hours_per_year"], rel=0.005)
    assert overhauls == pytest.approx(get("plan")["load"]["lole_hours"] * a_year, rel=0.005)
    assert ahead == pytest.approx(sum(week["lole_hours"] for week in get("outlook")["weeks"]) * a_year, rel=0.005)
    for page in ("/outlook", "/plan", "/what-if"):
        assert "gainst a seasonal demand of 9 to 20 MW" in said(reader.get(page))


def test_try_it_shows_the_figure_that_it_was_linked_from(reader):
    (row, *_) = html.fromstring(reader.get("/station").text).xpath("//tr[.//a[text()='Try it']]")
    hours, energy = (cell.text.strip() for cell in row[3:5])
    tried = said(reader.get(row[-1][0].get("href")))
    assert f"Hours won a year{hours} h" in tried
    assert f"Energy won a year{energy} MWh" in tried


def test_records_with_no_cause_are_one_figure_and_no_queue(visit, tmp_path):
    ingest(make_workspace(tmp_path, log=[f"Alder,1,2024-01-0{day} 08:00,2024-01-0{day} 18:00," for day in (1, 2, 3)]))
    client = visit(tmp_path)
    assert re.search(r"No cause given30(\.0+)? h3 records", said(client.get("/causes")))
    assert "to review" not in said(client.get("/data"))
