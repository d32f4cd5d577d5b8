import tomllib
from urllib.parse import urlencode

import pytest
from lxml import html

from plantrel.reports.sections import words as wording
from tests.dashboard.test_pages import said
from tests.workspace.building import HEADER, JANUARY, ingest, make_workspace

LOG = "\n".join([HEADER, *JANUARY]).encode()


def plan_form(client, address="/plan", **changes):
    """The plan's fields as a browser would send them, with the first of each name in `changes` set anew."""
    fields = html.fromstring(client.get(address).text).get_element_by_id("plan").form_values()
    return [(name, changes.pop(name, value)) for name, value in fields] + list(changes.items())


def post(client, address, fields):
    return client.post(
        address, content=urlencode(fields), headers={"content-type": "application/x-www-form-urlencoded"}
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_saving_changes_what_was_edited_and_nothing_else(visit, example, encoding):
    client, path = visit(example), example / "plans" / "pathri.toml"
    before = path.read_text()
    path.write_text(before, encoding, newline="\r\n")
    assert "Saved." in said(post(client, "/plan", plan_form(client, week="40")))
    assert path.read_text() == before.replace("booked_week = 2\n", "booked_week = 40\n")


def test_jobs_are_added_and_removed_and_rules_changed(visit, example):
    client = visit(example)
    fields = plan_form(client, remove="0", new_unit="2", new_job="Paint", new_fixed="yes", barred="50-52 7", at_once="")
    post(client, "/plan", fields)
    saved = tomllib.loads((example / "plans" / "pathri.toml").read_text())
    assert [job["name"] for job in saved["maintenance"]][::3] == ["Stator rewedging", "Paint"]
    assert saved["maintenance"][-1] == {"unit": "2", "name": "Paint", "weeks": 2, "start_week": 1}
    assert (saved["barred_weeks"], "maintenance_at_once" in saved) == ([7, 50, 51, 52], False)
    assert saved["prices"]["currency"] == "INR"


def test_a_plan_that_somebody_else_has_saved_meanwhile_is_not_overwritten(visit, example):
    client = visit(example)
    mine, theirs = plan_form(client, week="40"), plan_form(client, week="30")
    post(client, "/plan", theirs)
    assert "changed while you were editing" in said(post(client, "/plan", mine))
    assert "booked_week = 30" in (example / "plans" / "pathri.toml").read_text()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weeks": "many"}, "`maintenance[1].weeks`"),
        ({"week": "2011-03-21"}, "booked to end after"),
        ({"week": "2010-04-04"}, "not in the ten years from 2010-04-05"),
        ({"barred": "9-3"}, "barred weeks cannot be read"),
        ({"demand": "11,5 12"}, "use a point for decimals"),
        (
            {"earliest": "2011-01-31", "latest": "2011-02-07", "optimise": "1"},
            "These jobs conflict: Runner and guide vanes on unit 1",
        ),
        ({"week": "2010-09-15"}, "Week 24 has 2 jobs and the limit is 1"),
    ],
)
def test_a_faulty_draft_is_explained_and_stays_in_the_form(reader, changes, words):
    fields = plan_form(reader, **changes)
    address = f"/plan?{urlencode(fields)}"
    assert words in said(reader.get(address))
    assert plan_form(reader, address) == [field for field in fields if field[0] != "optimise"]


def test_an_export_is_of_the_draft_on_show(reader):
    query = urlencode(plan_form(reader, week="40"))
    assert reader.get(f"/plan.csv?{query}").text.splitlines()[1].startswith("1,40,6,Runner")
    assert "DTSTART;VALUE=DATE:20110103" in reader.get(f"/plan.ics?{query}").text


def test_dates_become_the_weeks_that_they_fall_in(visit, example):
    client = visit(example)
    dates = {"week": "2010-04-25", "earliest": "2010-04-06", "barred": "2010-07-11 to 2010-07-12, 2010-09-01"}
    post(client, "/plan", plan_form(client, **dates))
    saved = tomllib.loads((example / "plans" / "pathri.toml").read_text())
    # Week 1 is 5 to 11 April, so week 14 ends on 11 July and week 22 begins on 30 August.
    assert (saved["maintenance"][0]["booked_week"], saved["maintenance"][0]["earliest_start_week"]) == (3, 2)
    assert saved["barred_weeks"] == [14, 15, 22]
    assert dict(plan_form(client))["barred"] == "2010-07-05 to 2010-07-18, 2010-08-30 to 2010-09-05"


def take_sheet(client, text):
    form = {}
    for name, value in plan_form(client):
        form.setdefault(name, []).append(value)
    return client.post("/plan/sheet", data=form, files={"new_sheet": ("sheet.csv", text)})


def test_jobs_and_a_demand_come_from_a_spreadsheet_and_an_export_reads_back(reader):
    jobs = "Outage plan\nUnit;Work;Start;End\nU-2;Paint;13/09/2010;27/09/2010\n"
    fields = dict(plan_form(reader, str(take_sheet(reader, jobs).url)))
    assert [fields[key] for key in ("unit", "job", "week", "weeks")] == ["2", "Paint", "2010-09-13", "3"]
    months = "Month,Demand (MW)\n" + "".join(f"2010-{(n + 3) % 12 + 1:02},{(n + 3) % 12 + 1}\n" for n in range(12))
    assert dict(plan_form(reader, str(take_sheet(reader, months).url)))["demand"] == "1 2 3 4 5 6 7 8 9 10 11 12"
    again = plan_form(reader, str(take_sheet(reader, reader.get("/plan.csv").text).url))
    kept = ("unit", "job", "week", "weeks", "fixed")
    assert [each for each in again if each[0] in kept] == [each for each in plan_form(reader) if each[0] in kept]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,start,weeks\n1,03/04/2011,2", "line 2: Nothing shows whether the day or the month"),
        ("unit,start\n1,2011-01-03", "no possible length"),
        ("month;demand\nJan;11,5", "point for decimals"),
        ("demand\n11,5", "more cells than the header"),
        ("week,demand\n1,5\n3,5", "lacks week 2"),
        ("a,b\n1,2", "neither jobs nor a demand"),
    ],
)
def test_a_faulty_sheet_is_explained_and_the_draft_stays(reader, text, words):
    refusal = take_sheet(reader, text)
    assert (refusal.status_code, words in said(refusal), "Stator rewedging" in refusal.text) == (422, True, True)


def test_optimising_gives_the_money_saved(reader):
    booked, best = (reader.get("/api/plan", params={"station": "Pathri", "optimise": it}).json() for it in (0, 1))
    saved = wording.in_money(3000 * (booked["load"]["eens_mwh"] - best["load"]["eens_mwh"]), "INR")
    assert " ".join(f"worth {saved}".split()) in said(reader.get("/plan?station=Pathri&optimise=1"))


def logs_in(workspace):
    return sorted(str(path.relative_to(workspace)) for path in workspace.rglob("*.csv"))


@pytest.mark.parametrize("name", ["log.csv", "../../log.csv", "C:\\logs\\log.csv", ".log.csv"])
def test_an_upload_waits_unseen_in_raw_data_whatever_its_name(visit, tmp_path, name):
    workspace = make_workspace(tmp_path / "workspace")
    preview = visit(workspace).post("/api/uploads", files={"file": (name, LOG)}).json()
    assert (preview["file"], preview["rows"]["accepted"]) == ("raw_data/log.csv", 3)
    assert logs_in(tmp_path) == [f"workspace/raw_data/.upload-{preview['upload_id']}/log.csv"]
    assert not ingest(workspace).files


def test_an_upload_replaces_a_file_only_when_asked_to(visit, tmp_path, runs):
    client = visit(make_workspace(tmp_path, log=JANUARY[:1]))

    def upload(decision):
        preview = client.post("/data/uploads", files={"file": ("log.csv", LOG)})
        assert "exists already" in said(preview)
        client.post(preview.url, data={"decision": decision}, follow_redirects=False)
        return logs_in(tmp_path / "raw_data"), (tmp_path / "raw_data" / "log.csv").read_bytes() == LOG

    assert upload("discard") == (["log.csv"], False)
    assert upload("add") == (["log-2.csv", "log.csv"], False)
    assert upload("replace") == (["log-2.csv", "log.csv"], True)
    assert runs == ["", ""]


@pytest.mark.parametrize(("name", "content"), [("a.csv", b"no,log\n1,2"), ("plantrel.toml", LOG), ("..", LOG)])
def test_an_upload_that_is_no_log_is_refused_and_not_kept(visit, tmp_path, name, content):
    assert visit(make_workspace(tmp_path)).post("/api/uploads", files={"file": (name, content)}).status_code == 422
    assert list((tmp_path / "raw_data").iterdir()) == []


def test_a_quarantined_record_is_mended_and_the_correction_undone(visit, tmp_path):
    ingest(make_workspace(tmp_path, log=[*JANUARY, "Alder,,2024-03-01 00:00,2024-03-01 06:00,Stator earth fault"]))
    client = visit(tmp_path)
    (record,) = client.get("/api/records", params={"status": "quarantined"}).json()["records"]
    address = f"/records/{record['record_id']}"
    form = dict(html.fromstring(client.get(address).text).forms[0].form_values()) | {"reason": "Asked the shift"}
    refused = client.post(address, data=form)
    assert (refused.status_code, 'value="Asked the shift"' in refused.text) == (422, True)
    assert "release: unit = 2" in said(client.post(address, data=form | {"unit": "2"}))
    assert client.get("/api/unit", params={"id": "alder/2"}).json()["indices"]["forced_outage_hours"] == 10
    client.post(f"{address}/undo", data={"correction": 1})
    assert client.get("/api/data").json()["quarantined"] == 1
    asked = {"record_id": record["record_id"], "kind": "exclude", "reason": "A test of the alarm"}
    assert client.post("/api/corrections", json=asked).status_code == 201
    assert client.get("/api/data").json()["quarantined"] == 0
