"""Each format has a frozen workspace in formats/, which every later plantrel must open."""

import shutil
import sys
from pathlib import Path

import pytest

import plantrel
from plantrel.common.errors import PlantrelError
from plantrel.store import migrations
from plantrel.store.connection import connect
from plantrel.store.database import open_for_writing
from plantrel.store.places import BACKUPS, STORE
from plantrel.store.rows import get_fact
from plantrel.store.snapshot import open_snapshot, publish
from tests.workspace.building import forced_hours, ingest, select

FORMATS = Path(__file__).with_name("formats")


def unpacked(folder, its_format=1):
    # Debian 12's Python is older than the filters.
    safely = {"filter": "data"} if sys.version_info >= (3, 11, 4) else {}
    shutil.unpack_archive(FORMATS / f"format-{its_format}.tar.xz", folder, **safely)
    return folder


def columns(workspace):
    with open_for_writing(workspace) as con:
        sql = "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
        return set(con.execute(sql).fetchall())


@pytest.mark.parametrize("its_format", range(1, migrations.current_format() + 1))
def test_a_store_of_each_format_comes_to_have_todays_tables_and_loses_nothing(tmp_path, its_format):
    workspace = unpacked(tmp_path / "old", its_format)
    assert columns(workspace) == columns(tmp_path / "new"), "a change of the tables needs a step in migrations.py"
    ingest(workspace)
    # February's file has been moved away, and Birch's outage was made an hour longer by a correction.
    assert forced_hours(workspace) == {"alder/1": 15, "alder/2": 4, "birch/1": 3}
    assert select(workspace, "SELECT DISTINCT period FROM reported") == [("2024-01",)]


def test_a_reader_of_an_older_snapshot_upgrades_the_store_with_no_run_between(tmp_path):
    workspace = unpacked(tmp_path)
    publish(workspace, "old")
    assert forced_hours(workspace) == {"alder/1": 15, "alder/2": 4, "birch/1": 3}
    assert plantrel.rank_causes(workspace, "Birch")[0]["state"] == "governor"


def test_a_migration_is_backed_up_first_and_an_older_plantrel_then_refuses_the_store(tmp_path, monkeypatch):
    workspace, today = unpacked(tmp_path), migrations.current_format()
    with monkeypatch.context() as later:
        later.setattr(
            migrations, "STEPS", [*migrations.STEPS, lambda con: con.execute("CREATE TABLE kept.new (a INT)")]
        )
        assert ("kept", "new", "a", "INTEGER") in columns(workspace)
    [backup] = (workspace / BACKUPS).iterdir()
    with connect(backup, read_only=True) as con:
        assert get_fact(con, "format") == "1"

    before = (workspace / STORE).read_bytes()
    for attempt in (ingest, open_snapshot):
        with pytest.raises(PlantrelError, match=rf"newer format than this plantrel reads \({today}\)"):
            attempt(workspace)
    assert (workspace / STORE).read_bytes() == before


def test_a_migration_that_fails_changes_nothing(tmp_path, monkeypatch):
    workspace = unpacked(tmp_path)
    with monkeypatch.context() as later, pytest.raises(ZeroDivisionError):
        later.setattr(migrations, "STEPS", [lambda con: con.execute("DELETE FROM kept.corrections"), lambda con: 1 / 0])
        ingest(workspace)
    ingest(workspace)
    assert forced_hours(workspace)["birch/1"] == 3


def test_a_damaged_store_is_refused_with_the_remedy(tmp_path):
    (unpacked(tmp_path) / STORE).write_bytes(b"not a database" * 1000)
    with pytest.raises(PlantrelError, match=r"plantrel restore"):
        ingest(tmp_path)
