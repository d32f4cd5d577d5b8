import tomllib
from urllib.parse import urlencode

import pytest
from lxml import html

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
        ({"week": "51"}, "booked to end after"),
        ({"barred": "9-3"}, "barred weeks cannot be read"),
        ({"demand": "11,5 12"}, "use a point for decimals"),
        ({"earliest": "44", "latest": "45", "optimise": "1"}, "These jobs conflict: Runner and guide vanes on unit 1"),
        ({"week": "24"}, "Week 24 has 2 jobs and the limit is 1"),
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


def logs_in(workspace):
    return sorted(str(path.relative_to(workspace)) for path in workspace.rglob("*.csv"))


@pytest.mark.parametrize("name", ["log.csv", "../../log.csv", "C:\\logs\\log.csv", ".log.csv"])
def test_an_upload_waits_unseen_in_raw_data_whatever_its_name(visit, tmp_path, name):
    workspace = make_workspace(tmp_path / "workspace")
    preview = visit(workspace).post("/api/uploads", files={"file": (name, LOG)}).json()
    assert (preview["file"], preview["rows"]["accepted"]) == ("raw_data/log.csv", 3)
    assert logs_in(tmp_path) == [f"workspace/raw_data/.upload-{preview['upload_id']}/log.csv"]
    assert not ingest(workspace).files


def test_an_upload_replaces_a_file_only_when_asked_to(visit, tmp_path):
    client = visit(make_workspace(tmp_path, log=JANUARY[:1]))

    def upload(decision):
        preview = client.post("/data/uploads", files={"file": ("log.csv", LOG)})
        assert "exists already" in said(preview)
        client.post(preview.url, data={"decision": decision}, follow_redirects=False)
        client.app.state.workspace.close()
        return logs_in(tmp_path / "raw_data"), (tmp_path / "raw_data" / "log.csv").read_bytes() == LOG

    assert upload("discard") == (["log.csv"], False)
    assert upload("add") == (["log-2.csv", "log.csv"], False)
    assert upload("replace") == (["log-2.csv", "log.csv"], True)


@pytest.mark.parametrize(("name", "content"), [("a.csv", b"no,log\n1,2"), ("plantrel.toml", LOG), ("..", LOG)])
def test_an_upload_that_is_no_log_is_refused_and_not_kept(visit, tmp_path, name, content):
    assert visit(make_workspace(tmp_path)).post("/data/uploads", files={"file": (name, content)}).status_code == 422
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
