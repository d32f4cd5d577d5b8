"""A run that keeps the unchanged stations' results gives the report that a run from nothing gives."""

import os
import pickle
import random
import re
import shutil
import zipfile
from datetime import datetime, timedelta

import pytest

from plantrel.flows import run
from plantrel.reports import pages, tables
from plantrel.reports.data import assessment as estimates
from plantrel.reports.data import scope
from plantrel.store import cache
from plantrel.store.places import REPORT_CACHE
from plantrel.workspace import assessment, status

CAUSES = ("Stator earth fault", "Governor hunting", "Shaft seal leakage", "Grid failure", "")
SETTINGS = 'timezone = "Europe/Oslo"\nfrom = 2021-01-01\nto = 2023-12-31\n'
STATIONS = "ABCDEFG"


@pytest.fixture(scope="module", autouse=True)
def as_in_a_large_fleet():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scope, "_MIN_RECORDS_TO_KEEP", 0)
        patch.setattr(tables, "MAX_MAIN_SHEET_ROWS", 20)
        patch.setattr(estimates, "MAX_STATIONS_IN_DEPTH", 1)
        yield


def write_log(workspace, rng, name, counts, units="12"):
    lines = ["station,unit,start,end,type,capacity_mw,available_mw,cause"]
    for station, count in counts.items():
        for _ in range(count):
            start = datetime(2021, 1, 1, 8) + timedelta(days=rng.randrange(1090), hours=rng.randrange(9))
            end = start + timedelta(days=int(rng.expovariate(0.2)), hours=rng.randint(1, 6))
            kind, left = rng.choice(["forced"] * 3 + ["scheduled", "reserve"]), rng.choice([0, 0, 30])
            left = 0 if kind == "reserve" else left
            lines.append(f"{station},{rng.choice(units)},{start},{end},{kind},50,{left},{rng.choice(CAUSES)}")
    path = workspace / "raw_data" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines))
    os.utime(path, (settled := 1e9 + rng.randrange(10**8), settled))


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """After its first run. G has so few failures that its model borrows from the others."""
    workspace, rng = tmp_path_factory.mktemp("fleet"), random.Random(0)
    write_log(workspace, rng, "fleet.csv", dict.fromkeys(STATIONS[:-1], 25) | {"G": 3})
    write_log(workspace, rng, "b.csv", {"B": 5})
    write_log(workspace, rng, "h.csv", {"H": 20})
    (workspace / "plantrel.toml").write_text(SETTINGS)
    run(workspace, direct=True)
    return workspace


def add_file(workspace, rng):
    write_log(workspace, rng, f"{rng.random()}.csv", {rng.choice(STATIONS): rng.choice([1, 40])})


def add_station(workspace, rng):
    write_log(workspace, rng, "new.csv", {rng.choice(["Aa", "a!", "Z"]): 20})


def add_unit(workspace, rng):
    write_log(workspace, rng, "unit.csv", {rng.choice(STATIONS): 4}, units="3")


def replace_file(workspace, rng):
    write_log(workspace, rng, "b.csv", {rng.choice("BD"): 5})


def remove_station(workspace, rng):
    write_log(workspace, rng, "h.csv", {"C": 20})


def change_settings(workspace, rng):
    changed = rng.choice(
        [SETTINGS.replace("to = 2023-12-31", ""), SETTINGS + '[[stations]]\nname = "D"\ndemand_mw = 60']
    )
    (workspace / "plantrel.toml").write_text(changed)


def damage_the_cache(workspace, rng):
    for path in rng.sample(sorted((workspace / REPORT_CACHE).iterdir()), 6):
        path.write_bytes(rng.choice([b"", path.read_bytes()[:-1], path.read_bytes()[:-1] + b"?"]))
    add_file(workspace, rng)


def report(workspace):
    """Every file's content, but for the clock's time, the order in which the logs came, and the store's own numbers."""
    folder, found = workspace / "reports", {}
    for path in folder.rglob("*.*"):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                text = "".join(book.read(name).decode() for name in book.namelist() if name.startswith("xl/"))
        else:
            text = path.read_text(encoding="utf-8")
        text = re.sub(r"20(2[5-9]|[3-9]\d)-\d\d-\d\d \d\d:\d\d", "", text)
        text = re.sub(r'(?s)<td class="prose">raw_data/.*?</tr>', "", text)
        ids = {each: str(place) for place, each in enumerate(dict.fromkeys(re.findall(r"record-\d+", text)))}
        found[path.relative_to(folder)] = re.sub(r"record-\d+", lambda each, ids=ids: ids[each[0]], text)
    return found


@pytest.mark.parametrize("seed", [1])
def test_after_any_changes_the_report_equals_one_made_from_nothing(fleet, tmp_path, monkeypatch, seed):
    # This alert is about a file's past, of which a new workspace knows nothing.
    monkeypatch.setattr(status, "_shrunken_files", lambda *_: ())
    rng = random.Random(seed)
    workspace = shutil.copytree(fleet, tmp_path / "kept")
    changes = rng.sample([add_file, add_station, add_unit, replace_file, remove_station, damage_the_cache], 6)
    for step, some in enumerate([changes[:3], changes[3:], [change_settings]]):
        for change in some:
            change(workspace, rng)
        run(workspace, direct=True)
        anew = shutil.copytree(workspace, tmp_path / str(step), ignore=shutil.ignore_patterns(".plantrel", "reports"))
        with monkeypatch.context() as patched:
            patched.setattr(scope, "_MIN_RECORDS_TO_KEEP", 10**9)
            patched.setattr(scope, "_RECORDS_PER_BATCH", 100)
            run(anew, direct=True)
        kept, expected = report(workspace), report(anew)
        assert kept.keys() == expected.keys()
        for name, text in expected.items():
            assert re.split("[\n<]", kept[name]) == re.split("[\n<]", text), (name, some)


def test_only_the_changed_station_and_those_that_borrow_are_fitted_and_drawn(fleet, tmp_path, monkeypatch):
    rng = random.Random(0)
    workspace, fitted, drawn = shutil.copytree(fleet, tmp_path / "kept"), [], []
    files = len(list((workspace / REPORT_CACHE).iterdir()))
    assess, draw = assessment._assess_station, pages._station_page
    monkeypatch.setattr(assessment, "_assess_station", lambda *all: fitted.append(all[0].name) or assess(*all))
    monkeypatch.setattr(pages, "_station_page", lambda *all: drawn.append(all[1].name) or draw(*all))
    write_log(workspace, rng, "one-more.csv", {"E": 1})
    run(workspace, direct=True)
    assert fitted == drawn == ["E", "G"]
    assert len(list((workspace / REPORT_CACHE).iterdir())) == files


def test_a_cache_from_somebody_else_cannot_run_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    kept = cache.Cache(tmp_path, "")
    kept.put("data", {"at": datetime(2024, 1, 1)})
    kept.put("trap", Trap())
    assert (kept.get("data"), kept.get("trap")) == ({"at": datetime(2024, 1, 1)}, None)
    assert not (tmp_path / "sprung").exists()
    pickle.loads(pickle.dumps(Trap()))
    assert (tmp_path / "sprung").exists()
