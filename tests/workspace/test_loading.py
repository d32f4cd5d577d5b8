import random
import shutil
import weakref

import numpy as np
import polars as pl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.store.database import open_for_writing, transaction
from plantrel.store.rows import insert
from plantrel.store.snapshot import open_snapshot, snapshot_path
from plantrel.workspace import cache_keys, loading, timelines
from plantrel.workspace.editing import reinstate, withdraw
from plantrel.workspace.status import status
from plantrel.workspace.unit_taxonomies import review_taxonomies
from tests.workspace.building import (
    FEBRUARY,
    JANUARY,
    SETTINGS,
    assert_equals_rebuild,
    file_states,
    forced_hours,
    ingest,
    make_workspace,
    select,
    views,
    write_log,
)

HOURS = {"alder/1": 15, "alder/2": 4, "birch/1": 2}


def test_an_unchanged_or_touched_file_is_not_read_and_nothing_is_published(workspace):
    assert len(ingest(workspace).files) == 2
    snapshot = snapshot_path(workspace)
    write_log(workspace, "january.csv", JANUARY)
    assert ingest(workspace) == loading.Loaded([], 0)
    assert snapshot_path(workspace) == snapshot
    assert forced_hours(workspace) == HOURS


def test_a_changed_file_replaces_its_earlier_version_which_is_kept(loaded):
    before = (loaded / "raw_data/february.csv").read_bytes()
    write_log(loaded, "february.csv", [FEBRUARY[0].replace("05:00", "07:00")])
    assert ingest(loaded) == loading.Loaded(["raw_data/february.csv"], units_rebuilt=1)
    assert forced_hours(loaded) == HOURS | {"alder/1": 17}
    [(sha256,)] = select(loaded, "SELECT sha256 FROM files WHERE state = 'replaced'")
    assert (loaded / ".plantrel/originals" / sha256).read_bytes() == before


def test_a_file_moved_away_still_counts_and_follows_new_settings(loaded):
    (loaded / "raw_data/february.csv").unlink()
    make_workspace(loaded, SETTINGS.replace("UTC", "Asia/Kolkata"))
    ingest(loaded)
    assert forced_hours(loaded) == HOURS
    starts = select(loaded, "SELECT start::VARCHAR FROM records WHERE file LIKE '%february%'")
    assert starts == [("2024-02-01 18:30:00+00",)]


def test_new_rules_and_new_code_have_files_read_again_but_a_new_title_or_window_does_not(loaded, monkeypatch):
    make_workspace(loaded, 'name = "Other"\n' + SETTINGS.replace("2024-12-31", "2025-06-30"))
    assert ingest(loaded).files == []

    (loaded / "taxonomies").mkdir()
    (loaded / "taxonomies/hydro.toml").write_text('[[rules]]\nstate = "external"\nphrases = ["governor oil leak"]\n')
    ingest(loaded)
    assert select(loaded, "SELECT state FROM spells WHERE unit_id = 'alder/2'") == [("external",)]

    monkeypatch.setattr(cache_keys, "code_digest", lambda *packages: "a later version")
    assert len(ingest(loaded).files) == 2


def test_options_for_some_files_have_only_those_read_again(loaded):
    make_workspace(loaded, SETTINGS + '[[files]]\nmatch = "feb*"\ntimezone = "Europe/Paris"\n')
    assert ingest(loaded).files == ["raw_data/february.csv"]


def test_copied_and_renamed_files_count_once(workspace):
    raw = workspace / "raw_data"
    shutil.copy2(raw / "january.csv", raw / "january (1).csv")
    ingest(workspace)
    (raw / "february.csv").rename(raw / "2024-02.csv")
    ingest(workspace)
    assert dict(file_states(workspace)) == {
        "january.csv": "loaded",
        "january (1).csv": "copy",
        "february.csv": "renamed",
        "2024-02.csv": "loaded",
    }
    assert select(workspace, "SELECT count(*) FROM records") == [(4,)]


def test_a_change_that_is_refused_leaves_the_earlier_version_counting_and_says_so(loaded):
    write_log(loaded, "january.csv", ["1,2"], header="what,ever")
    ingest(loaded)
    assert forced_hours(loaded) == HOURS
    [alert] = status(loaded).alerts
    assert "january.csv" in alert.message
    assert "still counts" in alert.message
    assert "still counts" in select(loaded, "SELECT action FROM findings WHERE rule = 'refused'")[0][0]

    write_log(loaded, "january.csv", JANUARY)
    ingest(loaded)
    assert status(loaded).alerts == ()
    assert_equals_rebuild(loaded)


def test_a_file_that_new_settings_make_unreadable_is_named_even_when_it_has_gone(loaded):
    (loaded / "raw_data/february.csv").unlink()
    make_workspace(loaded, SETTINGS + '[[files]]\nmatch = "feb*"\ncolumns = { start = "no such header" }\n')
    ingest(loaded)
    ingest(loaded)
    assert "no longer count" in status(loaded).alerts[0].message
    assert forced_hours(loaded)["alder/1"] == 10
    make_workspace(loaded)
    ingest(loaded)
    assert forced_hours(loaded) == HOURS


def test_a_withdrawn_file_stays_out_under_any_name_until_it_is_reinstated(loaded):
    withdraw(loaded, "january.csv", "Another station's")
    (loaded / "raw_data/january.csv").rename(loaded / "raw_data/jan.csv")
    ingest(loaded)
    assert select(loaded, "SELECT unit_id FROM units") == [("alder/1",)]
    reinstate(loaded, "january.csv")
    assert forced_hours(loaded) == HOURS
    assert_equals_rebuild(loaded)
    with pytest.raises(PlantrelError, match="No file of this name"):
        withdraw(loaded, "march.csv")


def test_a_load_that_fails_halfway_leaves_nothing_behind(loaded, monkeypatch):
    before = views(loaded)
    write_log(loaded, "january.csv", JANUARY[:1])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(timelines, "build_timeline", lambda *_: 1 / 0)
        ingest(loaded)
    assert all(frame.equals(before[name]) for name, frame in views(loaded).items())
    assert ingest(loaded).files == ["raw_data/january.csv"]
    assert_equals_rebuild(loaded)


def test_a_file_is_not_held_in_memory_until_the_load_ends(workspace):
    with open_for_writing(workspace) as con, transaction(con):
        values = np.arange(1000)
        alive = weakref.ref(values)
        insert(con, "reported", pl.DataFrame({"issue": values}))
        del values
        assert alive() is None


def random_rows(chance):
    """Few units and few days, so that rows overlap, repeat and supersede each other, in several spellings."""
    rows = []
    for _ in range(chance.randint(2, 6)):
        station, unit = chance.choice(["Alder", "ALDER", "Birch"]), chance.choice(["1", "Unit 1", "GT a", "gt A"])
        day, cause = chance.randint(1, 4), chance.choice(["Stator fault", "Grid failure", "Annual overhaul"])
        end = chance.choice([f"2024-03-0{day + later} 09:00" for later in (0, 0, 1, 2)] + [""])
        rows.append(f"{station},{unit},2024-03-0{day} 06:00,{end},{cause},{chance.choice(['', '', '5'])}")
    return rows


@pytest.mark.parametrize("seed", range(2))
def test_any_history_of_changes_ends_as_a_rebuild_does(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    workspace = make_workspace(tmp_path / "works", SETTINGS + "capacity_mw = 20\n")
    with monkeypatch.context() as patch:
        patch.setattr(timelines, "BATCH_RECORDS", 8)
        for _ in range(7):
            files = sorted((workspace / "raw_data").iterdir())
            name = f"{chance.choice('abcde')}.csv"
            action = chance.choice([shutil.copy2, shutil.move, None, None]) if files else None
            if action and not (workspace / "raw_data" / name).exists():
                action(chance.choice(files), workspace / "raw_data" / name)
            else:
                write_log(workspace, name, random_rows(chance), "station,unit,start,end,cause,lost_mw")
            ingest(workspace)
    assert_equals_rebuild(workspace)


def test_daily_reports_loaded_one_by_one_in_any_order_end_as_a_rebuild_does(tmp_path, public_data):
    workspace = make_workspace(tmp_path / "works", 'timezone = "Asia/Kolkata"\n')
    reports = sorted(path for path in (public_data / "india-cea").iterdir() if path.suffix != ".md")
    for report in reversed(reports[:3]):
        shutil.copy2(report, workspace / "raw_data")
        assert ingest(workspace).files
    assert_equals_rebuild(workspace)


def test_a_file_read_again_for_one_stations_taxonomy_keeps_those_of_its_other_stations(workspace):
    write_log(
        workspace, "birch.csv", [f"Birch,2,2024-03-0{day} 00:00,2024-03-0{day} 05:00,Boiler leak" for day in "12"]
    )
    shared = [f"{unit},2024-04-01 00:00,2024-04-01 05:00,Tripped" for unit in ("Birch,2", "Cedar,1")]
    write_log(workspace, "shared.csv", shared)
    ingest(workspace)
    taxonomies = "SELECT unit_id, taxonomy FROM records WHERE file LIKE '%shared%' ORDER BY unit_id"
    assert select(workspace, taxonomies) == [("birch/2", "thermal"), ("cedar/1", "hydro")]

    write_log(workspace, "cedar.csv", ["Cedar,1,2024-05-01 00:00,2024-05-01 05:00,Yaw motor fault"])
    ingest(workspace)
    assert select(workspace, taxonomies) == [("birch/2", "thermal"), ("cedar/1", "wind_solar")]
    assert_equals_rebuild(workspace)


def test_only_the_changed_stations_taxonomies_are_reviewed(loaded):
    with open_snapshot(loaded) as con:
        reviewed = review_taxonomies(con, load_settings(loaded), {"alder/1"})
    assert reviewed == ({"alder/1": "hydro", "alder/2": "hydro"}, set())
