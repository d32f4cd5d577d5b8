"""Columns, units and settings, as their forms and the JSON change them."""

import tomllib
from datetime import date

import pytest
from lxml import html

from plantrel.config.settings import load_settings
from plantrel.workspace.create import init_workspace
from tests.dashboard.test_editing import LOG, logs_in, post
from tests.dashboard.test_pages import MARKUP, said
from tests.workspace.building import HEADER, JANUARY, SETTINGS, file_states, forced_hours, ingest, make_workspace

ODD = "k1,k2,k3,k4\nx1,2024-01-03 08:00,2024-01-03 18:00,Stator\nx2,2024-02-09 00:00,2024-02-09 04:00,Governor\n"
HOOK = "https://chat.example.org/hooks/very-secret"


def form_of(response, **changes):
    """The page's last form as a browser would send it. A list in `changes` sets a repeated field, row by row."""
    form = [each for each in html.fromstring(response.text).forms if each.xpath(".//*[@name='version']")][-1]
    given = {name: iter(value if isinstance(value, list) else [value]) for name, value in changes.items()}
    fields = [(name, next(given.get(name, iter(())), value) or "") for name, value in form.form_values()]
    return fields + [(name, value) for name, values in given.items() for value in values]


def values_of(fields, name):
    return [value for key, value in fields if key == name]


def test_a_file_that_cannot_be_read_is_kept_and_its_answers_serve_the_files_like_it(visit, tmp_path, runs):
    client = visit(make_workspace(tmp_path))
    files = {"a.csv": ODD, "b.csv": ODD.replace("2024-0", "2024-1").replace("x", "y"), "c.csv": LOG}
    page = client.post("/data/uploads", files=[("file", each) for each in files.items()])
    assert "needs your help" in said(page)
    assert "a.csv and 2 more wait" in said(client.get("/data"))
    assert post(client, page.url, form_of(page, decision="add")).status_code == 422
    following = post(client, page.url, form_of(page, decision="add", field=["unit", "start", "end", "cause"]))
    assert "How c.csv is read" in said(following)
    assert post(client, page.url, form_of(following, decision="discard")).url.path == "/setup/units"
    assert (logs_in(tmp_path / "raw_data"), runs) == (["a.csv", "b.csv"], [])
    ingest(tmp_path)
    assert forced_hours(tmp_path) == {"/x1": 10, "/x2": 4, "/y1": 10, "/y2": 4}

    again = client.get("/data/columns", params={"file": "raw_data/a.csv"})
    assert "needs your help" in said(post(client, "/data/columns", form_of(again, decision="forget")))
    assert client.get("/data/columns", params={"file": "plantrel.toml"}).status_code == 404


def test_a_later_log_widens_the_window_and_a_file_is_withdrawn_and_brought_back(visit, tmp_path, runs):
    ingest(make_workspace(tmp_path, january=JANUARY))
    client = visit(tmp_path)
    page = client.post("/data/uploads", files={"file": ("new.csv", f"{HEADER}\nAlder,1,2025-02-03,2025-02-04,Stator")})
    assert "1 record lies outside the window" in said(page)
    post(client, page.url, form_of(page, decision="add"))
    assert (load_settings(tmp_path).end, runs) == (date(2025, 2, 3), [""])
    client.post("/data/files", data={"withdraw": "raw_data/january.csv"})
    assert file_states(tmp_path) == [("january.csv", "withdrawn")]
    client.post("/data/files", data={"back": "raw_data/january.csv"})
    assert forced_hours(tmp_path)["alder/1"] == 10


def test_two_names_become_one_unit_that_serves_as_long_as_either(visit, tmp_path, runs):
    client = visit(make_workspace(tmp_path, january=JANUARY))
    dates = {"commissioned": ["2001-01-01", "2010-01-01"], "retired": ["2010-01-01", ""]}
    post(client, "/setup/units", form_of(client.get("/setup/units"), aliases="2", all_capacity_mw="5", **dates))
    (unit,) = load_settings(tmp_path).station("Alder").units
    assert (unit.aliases, unit.capacity_mw, unit.commissioned, unit.retired) == (("2",), 5, date(2001, 1, 1), None)
    ingest(tmp_path)
    assert forced_hours(tmp_path) == {"alder/1": 14, "birch/1": 2}


def test_a_pasted_list_is_matched_by_name_and_an_error_loses_nothing(visit, tmp_path):
    client = visit(make_workspace(tmp_path, january=JANUARY))
    pasted = "Plant\tUnit\tCapacity (kW)\tSerial\nBirch\tU1\t7000\tB-7\nAlder\t3\t9000\t"
    filled = post(client, "/setup/units", form_of(client.get("/setup/units"), pasted=pasted))
    assert values_of(form_of(filled), "capacity_mw") == ["", "", "7", "9", ""]
    refused = post(client, "/setup/units", form_of(filled, type=["hydro", "hydra"]))
    assert "see row 2" in said(refused)
    assert not (tmp_path / "units.csv").exists()
    post(client, "/setup/units", form_of(refused, type=["hydro", "hydro"]))
    assert "Birch,1,,,7,,,,B-7" in (tmp_path / "units.csv").read_text()


def test_a_unit_that_the_settings_state_is_changed_there(visit, example, runs):
    client, before = visit(example), (example / "plantrel.toml").read_text()
    post(client, "/setup/units", form_of(client.get("/setup/units"), capacity_mw="7.5"))
    assert (example / "plantrel.toml").read_text() == before.replace("capacity_mw = 6.8", "capacity_mw = 7.5", 1)


def test_the_form_changes_only_what_was_typed(visit, example, runs):
    client, path = visit(example), example / "plantrel.toml"
    before = path.read_text()
    post(client, "/setup", form_of(client.get("/setup")))
    assert path.read_text() == before
    post(client, "/setup", form_of(client.get("/setup"), price="3000", **{"station.for": ["", "2.9"]}))
    assert [line for line in before.splitlines() if line not in path.read_text()] == []
    settings = load_settings(example)
    assert (settings.station("Chilla").targets.forced_outage_rate, settings.reports.energy_price_per_mwh) == (
        0.029,
        3000,
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"timezone": "Mars/Olympus"}, "IANA time zone"),
        ({"station.availability": "950"}, "from 0 to 100"),
        ({"station.required_units": "1,5"}, "should be a number"),
        ({"from": "2030-01-01", "to": "2029-01-01"}, "should be before"),
        ({"taxonomy": "../hydro"}, "no such `taxonomy`"),
        ({"version": "older"}, "changed the settings while you were editing"),
    ],
)
def test_a_wrong_setting_is_explained_and_stays_in_the_form(reader, changes, words):
    fields = form_of(reader.get("/setup"), name="Typed with care", **changes)
    refusal = post(reader, "/setup", fields)
    assert (refusal.status_code, words in said(refusal), form_of(refusal)) == (422, True, fields)


def put(client, **settings):
    version = client.get("/api/settings").json()["version"]
    return client.put("/api/settings", params={"run": False}, json={"version": version, "settings": settings})


def test_new_keys_go_by_their_comments_and_text_stays_text(visit, tmp_path):
    init_workspace(tmp_path)
    path, client = tmp_path / "plantrel.toml", visit(tmp_path)
    before, name = path.read_text(), f'"""\nsources = ["elsewhere"]\n[alerts] \\ {MARKUP}'
    stations = [{"name": name, "to": "2024-12-31", "units": [{"name": "1", "capacity_mw": 5}]}]
    assert put(client, name=name, timezone="UTC", stations=stations).json()["settings"]["stations"] == stations
    assert tomllib.loads(path.read_text()).keys() == {"format", "name", "timezone", "stations"}
    assert load_settings(tmp_path).name == name
    assert '# timezone = "Asia/Kolkata"\ntimezone = "UTC"\n' in path.read_text()
    put(client, name="Station reliability", timezone=None, stations=None)
    assert path.read_text().rstrip() == before.rstrip()


def test_what_reaches_outside_is_neither_shown_nor_set(visit, tmp_path):
    client = visit(make_workspace(tmp_path, f'{SETTINGS}[alerts]\nwebhook = "{HOOK}"\n'))
    assert all("very-secret" not in client.get(page).text for page in ("/api/settings", "/setup", "/data"))
    for key in ("sources", "alerts", "email", "dask", "schedule", "start"):
        assert "cannot be changed here" in put(client, **{key: None}).json()["detail"]
    assert put(client, name="New").status_code == 200
    assert HOOK in (tmp_path / "plantrel.toml").read_text()


def test_somebody_elses_change_is_not_overwritten(visit, tmp_path):
    client = visit(make_workspace(tmp_path))
    mine = client.get("/api/settings").json()
    (tmp_path / "units.csv").write_text("unit,capacity_mw\n1,5\n")
    assert client.put("/api/settings", json=mine).status_code == 409
    assert (tmp_path / "units.csv").read_text() == "unit,capacity_mw\n1,5\n"


def test_a_stray_record_that_stretches_the_window_is_pointed_out(visit, tmp_path):
    rows = [f"Alder,1,2020-01-{day:02} 08:00,2020-01-{day:02} 09:00,Stator" for day in range(1, 32)]
    client = visit(make_workspace(tmp_path, "", log=rows))
    assert "long gap" not in said(client.get("/setup"))
    make_workspace(tmp_path, "", stray=["Alder,2,2024-06-01 08:00,2024-06-01 09:00,Stator"])
    assert "between 31 Jan 2020 and 1 Jun 2024" in said(client.get("/setup"))
