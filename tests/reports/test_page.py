import re
from collections import Counter

import openpyxl
import pytest

from plantrel.api.direct_files import in_memory
from plantrel.common.questions import Question
from plantrel.config.settings import Settings
from plantrel.modelfiles.read import read_model
from plantrel.models.solve import solve
from plantrel.reports import pages, site
from plantrel.reports.data import assessment
from plantrel.schema.log import with_questions
from plantrel.timeline.build import build_timeline
from tests.reports.data.assessing import assess, example, settings_of
from tests.reports.publishing import dead_links, page, published, said, table, write
from tests.timeline.building import at, log_of, record, window


@pytest.fixture(scope="module")
def report(repository, tmp_path_factory):
    with example(repository) as (con, settings):
        return write(con, settings, tmp_path_factory.mktemp("report"))


def test_the_first_screens_say_how_the_plant_did_why_and_what_to_do(report):
    fleet, pathri, chilla = map(said, page(report).find_class("screen"))
    for words in ("EAF", "EFOR", "Planned outage factor", "Energy lost", "Year to Mar 2009", "Why it changed"):
        assert words in fleet
    for words in ("98.50 %", "80 rows read", "One event is 31 %", "What to do", "Attack"):
        assert words in pathri
    assert "Year to Aug 2009" in chilla
    assert not re.search(r"LOL[EP]|Markov|λ", fleet + pathri)


def test_tiny_risks_keep_their_digits_and_percentages_do_not_pretend_to(report):
    chilla = page(report).get_element_by_id("station-chilla")
    cells = set(map(said, chilla.xpath(".//td | .//dd")))
    assert {"1.106e-9", "> 99.999 %", "4.3e-5"} <= cells
    assert not cells & {"0.00 %", "100.00 %", "0.00", "nan", "inf"}


def test_every_column_of_the_workbook_is_explained(report):
    book = openpyxl.load_workbook(report / "report.xlsx", read_only=True)
    assert book.sheetnames[:2] == ["Summary", "station_indices"]
    assert [row[:2] for row in book["columns"].values if len(row) < 3 or not row[2]] == []


def test_each_station_has_its_charts_and_each_unit_its_diagram(report):
    labels = Counter(label.split(":")[0].split(" of Unit")[0] for label in page(report).xpath("//svg/@aria-label"))
    assert labels["State diagram"] == 7
    assert labels["Pareto chart"] == labels["Timeline"] == labels["MW against Hours from now"] == 2


def test_the_page_needs_nothing_else_and_every_link_leads_somewhere(report):
    assert not page(report).xpath("//@src | //link[not(starts-with(@href, 'data:'))]")
    assert not dead_links(report)


def test_a_units_figure_leads_to_rows_that_add_up_to_it(report):
    document = page(report)
    href = document.xpath("//a[text()='1,256.50']/@href")[0]
    rows = document.get_element_by_id(href[1:])
    column = [said(heading) for heading in rows.xpath(".//th")].index("Out (h)")
    hours = [float(said(row[column]).replace(",", "")) for row in rows.xpath(".//tbody/tr")]
    assert sum(hours) == pytest.approx(1256.5, abs=0.05)
    assert "15/078/2008" in said(rows)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        (
            "unit_indices",
            "station unit period_hours service_hours failures forced_outage_hours availability eford lost_mwh",
        ),
        ("state_rates", "station unit state occurrences hours failure_rate_per_hour repair_rate_per_hour mttr_hours"),
        ("state_rates", "mtbf_hours probability frequency_per_hour"),
        ("station_indices", "station required_units demand_mw availability lolp frequency_per_hour all_up_probability"),
        ("station_indices", "expected_short_hours observed_short_hours"),
        ("events", "station unit start end cause state file line"),
        ("findings", "file line rule severity value action"),
    ],
)
def test_the_tables_have_their_columns(report, name, columns):
    assert set(columns.split()) <= table(report, name)[0].keys()


def test_the_tables_agree_with_each_other(report):
    def hours(rows, key):
        sums = Counter()
        for row in rows:
            sums[row["station"], row["unit"]] += float(row[key])
        return sums

    units, events = hours(table(report, "unit_indices"), "forced_outage_hours"), table(report, "events")
    assert len(events) == 120
    assert events[0]["start"] == "2004-04-13T20:00:00+05:30"
    assert hours(events, "outage_hours") == pytest.approx(units)
    assert hours((row for row in table(report, "state_rates") if row["state"] != "up"), "hours") == pytest.approx(units)
    for grain in ("month", "quarter", "year"):
        rows = (row for row in table(report, f"indices_by_{grain}") if row["level"] == "unit")
        assert hours(rows, "forced_outage_hours") == pytest.approx(units)
    rules = Counter(row["rule"] for row in table(report, "findings"))
    assert (rules["end-repaired"], rules["duration-mismatch"]) == (3, 8)


def test_a_fitted_model_file_solves_to_the_figures_of_the_report(report):
    for row in table(report, "station_indices"):
        steady = solve(read_model(report / "models" / f"{row['station'].lower()}.toml")).steady
        printed = [float(row[key]) for key in ("lolp", "frequency_per_hour", "expected_deficiency_mw")]
        assert [steady.lolp, steady.frequency, steady.expected_deficiency] == pytest.approx(printed, rel=1e-10, abs=0)


def test_the_order_in_which_files_came_changes_no_table(tmp_path):
    records = [
        record(7 * n, 7 * n + 30.1, unit=str(n % 3), file=f"{n // 20}.csv", line=n, lost_mw=1.0 + n % 7)
        for n in range(40)
    ]
    folders = [
        published(each, window(capacity_mw=7), tmp_path / name) / "tables"
        for name, each in (("one", records), ("other", records[20:] + records[:20]))
    ]
    first, second = ({path.name: path.read_bytes() for path in folder.iterdir()} for folder in folders)
    assert first == second


def test_a_fleet_has_an_overview_and_a_page_for_every_station_and_large_stations_unit(tmp_path, monkeypatch):
    for module in (site, pages):
        monkeypatch.setattr(module, "MAX_UNITS_ON_A_PAGE", 2)
    monkeypatch.setattr(pages, "MAX_STATIONS_LISTED", 8)
    monkeypatch.setattr(assessment, "MAX_LOG_ROWS", 80)
    records = [record(50 * n, 50 * n + station, station=f"S{station}") for station in range(1, 11) for n in range(12)]
    records += [record(5, 6, station="S1", unit=unit) for unit in ("2", "../é")]
    document = page(published(records, window(capacity_mw=10, reports={"csv_byte_order_mark": True}), tmp_path))
    stations = document.get_element_by_id("stations")
    assert [said(row[0]) for row in stations.xpath(".//tbody/tr")] == [f"S{n}" for n in range(10, 2, -1)]
    assert "Showing 8 of 10 stations" in said(stations)
    assert len(page(tmp_path, "all-stations.html").xpath("//tbody/tr")) == len(list(tmp_path.glob("stations/*"))) == 10
    assert len(list(tmp_path.glob("units/*"))) == 3
    assert document.xpath("//svg[starts-with(@aria-label, 'Heat map')]")
    tenth = page(tmp_path, "stations/s10.html")
    assert "Showing 10 of 12 rows" in said(tenth.get_element_by_id("rows-s10-1"))
    assert not re.search(r"Loss.of.load prob|LOLE", said(tenth.find(".//main")))
    assert not dead_links(tmp_path)
    assert (tmp_path / "tables/events.csv").read_bytes().startswith(b"\xef\xbb\xbfstation,")
    assert len(table(tmp_path, "events")) == 122


def test_an_open_question_makes_the_first_screen_provisional(tmp_path):
    asked = Question("row-kind", "Is <b>a row</b> a whole outage?", (), assumed=0, file="log.csv")
    settings = window(capacity_mw=10)
    log = with_questions(log_of([record(1, 9)], settings), [asked])
    with in_memory(build_timeline(log.records, log.listings, settings), log) as con:
        screen = said(page(write(con, settings, tmp_path)).get_element_by_id("summary"))
    assert screen.startswith("Provisional")
    assert f"Open question: log.csv: {asked.text}" in screen
    assert "Answer the open question" in [row["action"].partition(":")[0][:24] for row in table(tmp_path, "actions")]


def test_plans_give_a_spare_and_a_move_of_overhauls_at_their_prices(repository):
    with example(repository) as (con, settings):
        planned = {(each.station, each.kind): each for each in assess(con, settings, repository).planned}
    assert {("Pathri", "spare"), ("Pathri", "overhauls"), ("Chilla", "overhauls")} <= planned.keys()
    spare, move = planned["Pathri", "spare"], planned["Pathri", "overhauls"]
    # The plan's prices: 3,000 for a MWh, and 250,000 a year for the spare.
    assert spare.money_per_year == pytest.approx(3000 * spare.mwh_per_year - 250_000)
    assert move.money_per_year == pytest.approx(3000 * move.mwh_per_year)
    assert move.is_illustrative


SERIES = [{"file": "log.csv", "unit": "1", "untyped": True, "covers_from": at(0), "covers_to": at(1000)}]


@pytest.mark.parametrize(
    ("records", "settings", "listings", "words"),
    [
        ([], window(), [], "There are no units yet"),
        ([], settings_of([10, 10], required_units=1), [], "No record falls in this time"),
        ([record(-5, None, station="")], window(), [], "could give 0 % of its full output"),
        ([record(1, 9)], Settings(), [], "first record to its last"),
        ([record(20, 30, lost_mw=3.0)], window(), [], "30 MWh"),
        ([record(1, 9, "untyped", station="")], window(), SERIES, "outages of no stated type"),
    ],
    ids=["nothing", "no records", "always out", "no window", "no capacity", "status series"],
)
def test_thin_data_gives_a_report_that_says_so(tmp_path, records, settings, listings, words):
    published(records, settings, tmp_path, listings=listings)
    assert words in said(page(tmp_path).get_element_by_id("summary"))
    assert not dead_links(tmp_path)
    assert not any(re.search(r"\b(NaN|inf)\b", path.read_text()) for path in (tmp_path / "tables").iterdir())
