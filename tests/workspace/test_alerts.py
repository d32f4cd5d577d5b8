from datetime import UTC, datetime, timedelta

import pytest

from plantrel import flows
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.schema.operations import Alert, Run
from plantrel.store.journal import Journal
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.notify import send_alerts
from plantrel.workspace.runs import failed_runs
from plantrel.workspace.status import operating_alerts, status
from tests.workspace.building import JANUARY, SETTINGS, ingest, make_workspace, write_log


def kinds(alerts):
    return [alert.kind for alert in alerts]


def alerts_after(workspace, days):
    with open_snapshot(workspace) as con:
        return operating_alerts(con, load_settings(workspace), Journal(), datetime.now(UTC) + timedelta(days=days))


def test_a_missed_target_and_a_failed_run_reach_the_report_and_the_webhook_once(workspace, web):
    # Alder's two units lose 19 of 17,568 hours, which leaves 99.89 %; Birch's one keeps 99.98 %.
    targets = "".join(f'[[stations]]\nname = "{name}"\ntargets.availability = 0.999\n' for name in ("Alder", "Birch"))
    settings = f'{SETTINGS}{targets}[alerts]\nwebhook = "{web.url}"\n'
    make_workspace(workspace, settings)
    flows.run(workspace, direct=True)
    flows.run(workspace, direct=True)
    [post] = web.posts
    assert [(alert["kind"], alert["station"]) for alert in post["alerts"]] == [("missed_target", "Alder")]
    report = (workspace / "reports/index.html").read_text()
    assert "99.89 % over the whole window" in report
    assert "hook/secret" not in report

    make_workspace(workspace, f"mistyped = \n{settings}")
    for _ in range(2):
        with pytest.raises(PlantrelError, match="not valid TOML"):
            flows.run(workspace, direct=True)
    assert [post["alerts"][0]["kind"] for post in web.posts] == ["missed_target", "failed_run"]
    assert "2 runs in a row" in status(workspace).alerts[0].message


def test_a_unit_that_fails_ever_more_often_raises_an_alert(workspace, undrawn):
    # None until June, and then one more in each month than in the month before.
    days = [f"2024-{month:02}-{2 + 27 * at // (month - 5):02}" for month in range(6, 13) for at in range(month - 5)]
    write_log(workspace, "later.csv", [f"Birch,1,{day} 06:00,{day} 07:00,Rotor fault" for day in days])
    [alert] = flows.run(workspace, direct=True).alerts
    assert (alert.kind, alert.subject) == ("worsening_trend", "Birch 1")


def test_what_the_webhook_could_not_take_is_sent_again_and_an_alert_that_returns_is_new(tmp_path, web):
    make_workspace(tmp_path, f'[alerts]\nwebhook = "{web.url}"\n')
    alerts = [Alert("refused_file", "a.csv", "<!channel> a.csv is empty.")]
    web.status = 503
    [fault] = send_alerts(tmp_path, alerts, {})
    assert "503" in fault
    assert "secret" not in fault
    [failing] = status(tmp_path).alerts
    assert (failing.kind, "503" in failing.message) == ("failed_delivery", True)
    web.status = 200
    for standing in (alerts, alerts, [], alerts):
        assert send_alerts(tmp_path, standing, {}) == []
    assert (len(web.posts), status(tmp_path).alerts) == (2, ())
    assert "<!channel>" not in web.posts[0]["text"]


def test_a_station_is_silent_only_while_its_window_is_open(workspace):
    make_workspace(workspace, 'timezone = "UTC"\n[[stations]]\nname = "Birch"\nto = 2024-12-31\n')
    ingest(workspace)
    assert alerts_after(workspace, days=44) == []
    assert [(alert.kind, alert.station) for alert in alerts_after(workspace, days=46)] == [("silent_station", "Alder")]


def test_a_jump_in_quarantined_rows_is_news_for_a_month(workspace):
    def month(number, bad):
        starts = ["unknown" if day <= bad else f"2024-0{number}-{day:02} 06:00" for day in range(1, 21)]
        rows = [f"Alder,1,{start},2024-0{number}-{day:02} 07:00,Trip" for day, start in enumerate(starts, 1)]
        write_log(workspace, f"{number}.csv", rows)
        ingest(workspace)

    month(3, bad=0)
    month(4, bad=6)
    month(5, bad=5)
    [alert] = alerts_after(workspace, days=0)
    assert (alert.kind, alert.subject.split()[0]) == ("quarantine_jump", "raw_data/4.csv")
    assert alerts_after(workspace, days=32) == []


def test_a_new_export_under_an_old_name_does_not_drop_records_in_silence(loaded):
    write_log(loaded, "january.csv", [row.replace("2024-01", "2024-03") for row in JANUARY])
    ingest(loaded)
    [alert] = status(loaded).alerts
    assert "lacks 3 records" in alert.message


def test_a_failure_stands_until_a_run_succeeds_and_then_for_a_week():
    now = datetime.now(UTC)

    def ago(days, outcome):
        return Run(now - timedelta(days=days), outcome=outcome)

    assert kinds(failed_runs([ago(30, "failed"), ago(20, "stopped")], now)) == ["failed_run"]
    assert kinds(failed_runs([ago(6, "interrupted"), ago(5, "done")], now)) == ["failed_run"]
    assert kinds(failed_runs([ago(8, "failed"), ago(5, "done")], now)) == []


def test_a_new_file_that_lies_outside_the_window_raises_an_alert(workspace):
    write_log(workspace, "next-year.csv", ["Alder,1,2025-01-05 08:00,2025-01-05 18:00,Stator earth fault"])
    write_log(workspace, "new-year.csv", [f"Alder,2,{day} 08:00,{day} 09:00,x" for day in ("2024-12-30", "2025-01-02")])
    ingest(workspace)
    (alert,) = alerts_after(workspace, 1)
    assert alert.kind == "outside_window"
    assert "next-year.csv adds no hours" in alert.message
    assert "outside_window" not in kinds(alerts_after(workspace, 40))
