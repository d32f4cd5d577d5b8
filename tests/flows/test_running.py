import csv
import re
import shutil
from datetime import date

import pytest

from plantrel import flows
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.flows import engine
from plantrel.store.journal import read_journal
from plantrel.workspace import reporting
from plantrel.workspace.corrections import correct, record_at
from plantrel.workspace.create import init_workspace
from plantrel.workspace.periods import due_periods
from plantrel.workspace.status import status
from tests.workspace.building import SETTINGS, ingest, make_workspace, select, tables, write_log

LATE = "Birch,1,2024-01-28 00:00,2024-01-28 03:00,Rotor fault"


def unit_rows(workspace):
    rows = csv.DictReader(tables(workspace)["unit_indices.csv"].splitlines())
    return {(row["station"], row["unit"]): row for row in rows}


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_the_example_gives_the_logs_figures_and_running_again_changes_nothing(tmp_path):
    init_workspace(tmp_path, example=True)
    first = flows.run(tmp_path, direct=True)
    assert sum(first.rows.values()) == 120
    assert sum(station["failures"] for station in first.stations) == 107
    assert first.stations[0]["lolp"] == pytest.approx(5.244767e-4)
    assert float(unit_rows(tmp_path)["Pathri", "1"]["forced_outage_hours"]) == pytest.approx(1256.5)
    assert {alert.kind for alert in first.alerts} <= {"worsening_trend"}

    before = stamps(tmp_path / "reports"), stamps(tmp_path / ".plantrel/snapshots")
    again = flows.run(tmp_path, direct=True)
    assert (again.loaded, again.stations) == ((), first.stations)
    assert (stamps(tmp_path / "reports"), stamps(tmp_path / ".plantrel/snapshots")) == before


def test_four_quarters_add_up_to_their_year(tmp_path, undrawn):
    init_workspace(tmp_path, example=True)
    quarters = [f"2008-Q{number}" for number in range(1, 5)]
    for period in ["2008", *quarters]:
        flows.run(tmp_path, direct=True, period=period)
    reported = {row[:3]: row[3] for row in select(tmp_path, "SELECT period, unit_id, figure, value FROM reported")}
    assert reported["2008-Q3", "pathri/1", "forced_outage_hours"] == pytest.approx(315.5)
    assert reported["2008-Q3", "pathri/1", "failures"] == 4
    for (period, unit, figure), value in reported.items():
        if period == "2008" and figure != "availability":
            assert sum(reported[quarter, unit, figure] for quarter in quarters) == pytest.approx(value)
    with pytest.raises(PlantrelError, match="No unit was observed"):
        flows.run(tmp_path, direct=True, period="1999")


def test_late_data_is_told_and_the_signed_report_is_kept(workspace):
    flows.run(workspace, direct=True, period="2024-01")
    (workspace / "reports/README.md").write_text("Mine")
    signed = (workspace / "reports/2024-01/index.html").read_text()

    write_log(workspace, "late.csv", [LATE])
    correct(workspace, record_at(workspace, "february.csv:2"), "exclude", "A trial run, <b>not</b> a trip")
    [alert] = flows.run(workspace, direct=True).alerts
    assert "2024-01 has changed" in alert.message
    assert "Birch 1 forced outage hours from 2 to 5" in alert.message
    assert "A trial run, &lt;b&gt;not" in (workspace / "reports/index.html").read_text()
    assert (workspace / "reports/2024-01/index.html").read_text() == signed
    assert (workspace / "reports/README.md").read_text() == "Mine"

    [alert] = flows.run(workspace, direct=True, period="2024-01").alerts
    assert "issued again" in alert.message
    sql = "SELECT issue, value FROM reported WHERE unit_id = 'birch/1' AND figure = 'forced_outage_hours' ORDER BY 1"
    assert select(workspace, sql) == [(1, 2), (2, 5)]
    [earlier] = (workspace / ".plantrel/earlier-reports").glob("*/index.html")
    assert earlier.read_text() == signed


def test_periods_missed_while_nothing_ran_are_caught_up(workspace, undrawn):
    make_workspace(workspace, SETTINGS.replace("2024-12-31", "2024-03-31"))
    ingest(workspace)
    first = due_periods(workspace, load_settings(workspace), today=date(2024, 3, 2))
    assert [period.label for period in first] == ["2024-02"]
    summary = flows.run(workspace, direct=True, due=True)
    assert [report.parent.name for report in summary.reports] == ["2024-02", "2024-03", "reports"]
    assert due_periods(workspace, load_settings(workspace)) == []
    write_log(workspace, "late.csv", [LATE.replace("-01-", "-03-")])
    ingest(workspace)
    assert [period.label for period in due_periods(workspace, load_settings(workspace))] == ["2024-03"]


def test_a_report_that_fails_leaves_the_last_one_and_a_passing_fault_is_retried(reported, monkeypatch):
    before, write_reports = tables(reported), reporting.write_reports
    faults = [OSError("The share is away")] * 4

    def flaky(con, assessment, folder, *more, **options):
        if faults:
            (folder / "index.html").write_text("half")
            raise faults.pop()
        return write_reports(con, assessment, folder, *more, **options)

    monkeypatch.setattr(reporting, "write_reports", flaky)
    monkeypatch.setattr(engine, "RETRY_DELAYS_SECONDS", (0, 0))
    write_log(reported, "late.csv", [LATE])
    with pytest.raises(OSError, match="share is away"):
        flows.run(reported, direct=True)
    assert tables(reported) == before
    assert (reported / "reports/index.html").read_text() != "half"

    flows.run(reported, direct=True)
    assert tables(reported) != before
    assert [run.outcome for run in status(reported).runs] == ["done", "failed", "done"]
    assert "The share is away" in (reported / "reports/index.html").read_text()


def test_a_source_that_is_away_is_named_and_deleted_reports_come_back(reported):
    before = tables(reported)
    shutil.rmtree(reported / "reports/tables")
    assert flows.run(reported, direct=True).refused == ()
    assert tables(reported) == before
    shutil.rmtree(reported / "raw_data")
    [refused] = flows.run(reported, direct=True).refused
    assert refused.startswith("raw_data: ")
    assert tables(reported) == before


def test_a_new_workspace_has_no_report_and_init_overwrites_nothing(tmp_path):
    init_workspace(tmp_path)
    assert flows.run(tmp_path, direct=True).reports == ()
    assert read_journal(tmp_path).runs[0].outcome == "done"
    with pytest.raises(PlantrelError, match="exists already"):
        init_workspace(tmp_path, example=True)
    assert list((tmp_path / "raw_data").iterdir()) == []


def test_every_setting_in_a_new_workspaces_comments_is_valid(tmp_path):
    [path] = init_workspace(tmp_path)
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[|\]|  [{\"])", "", path.read_text()))
    settings = load_settings(tmp_path)
    assert (len(settings.stations[0].units), settings.dask.workers) == (3, 4)
