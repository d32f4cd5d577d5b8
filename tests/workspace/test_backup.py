"""Nothing is lost: a deleted store, altered originals, backups and retention."""

import gzip
import shutil
import zipfile

import pytest
from typer.testing import CliRunner

from plantrel import flows
from plantrel.cli.app import app
from plantrel.common.errors import PlantrelError
from plantrel.store.originals import compressed_path, original_path
from plantrel.store.places import BACKUPS, MANIFESTS, SNAPSHOTS, STORE
from plantrel.workspace.backup import back_up, restore, verify
from plantrel.workspace.corrections import correct, record_at
from plantrel.workspace.editing import withdraw
from plantrel.workspace.retention import tidy_originals
from tests.store.test_migrations import unpacked
from tests.workspace.building import FEBRUARY, SETTINGS, forced_hours, ingest, make_workspace, select, write_log

HOURS = {"alder/1": 15, "alder/2": 4, "birch/1": 3}
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def used(workspace):
    """Only the store knows of its correction and of February."""
    ingest(workspace)
    (workspace / "raw_data/february.csv").unlink()
    correct(workspace, record_at(workspace, "january.csv:4"), "amend", "Shift log", {"end": "2024-01-20T15:00"})
    return workspace


def original_of(workspace, name):
    [(sha256,)] = select(workspace, f"SELECT sha256 FROM files WHERE file = 'raw_data/{name}'")
    return original_path(workspace, sha256)


def test_a_deleted_store_comes_back_from_its_snapshot_or_the_run_refuses(used):
    (used / STORE).unlink()
    [alert] = flows.run(used, direct=True).alerts
    assert "restored from its snapshot" in alert.message
    assert forced_hours(used) == HOURS
    (used / STORE).unlink()
    shutil.rmtree(used / SNAPSHOTS)
    for _ in range(2):
        with pytest.raises(PlantrelError, match="plantrel restore"):
            flows.run(used, direct=True)


def test_an_altered_original_is_fetched_again_or_refused_and_never_counted(used):
    def alter(name, zone):
        path = original_of(used, name)
        path.write_text(path.read_text().replace(":00,", ":30,", 1))
        make_workspace(used, SETTINGS.replace("UTC", zone))

    alter("january.csv", "Etc/UTC")
    assert "january.csv" in verify(used, 0).problems[0]
    [alert] = flows.run(used, direct=True).alerts
    assert "january.csv has been altered, and was fetched again" in alert.message
    assert (forced_hours(used), verify(used, 0).problems) == (HOURS, ())

    alter("february.csv", "UTC")
    with pytest.raises(PlantrelError, match=r"february\.csv has been altered"):
        flows.run(used, direct=True)
    assert forced_hours(used) == HOURS
    withdraw(used, "february.csv")
    assert forced_hours(used) == HOURS | {"alder/1": 10}


def test_a_backup_restores_elsewhere_and_repairs_in_place(used, tmp_path):
    def command(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    backup = command("backup", used, used / "backups").stdout.strip()
    assert command("verify", backup).stderr == "Verified 4 records, 1 correction and 2 original files.\n"
    assert command("restore", backup, tmp_path / "new").exit_code == 0
    assert ingest(tmp_path / "new").files == []
    assert forced_hours(tmp_path / "new") == HOURS
    assert not any("backup" in name for name in zipfile.ZipFile(back_up(used, tmp_path, 0).path).namelist())

    original_of(used, "february.csv").write_text("altered")
    withdraw(used, "january.csv")
    assert command("verify", used).exit_code == 1
    with pytest.raises(PlantrelError, match="--replace"):
        command("restore", backup, used)
    assert command("restore", backup, used, "--replace").exit_code == 0
    assert (forced_hours(used), len(list((used / BACKUPS).iterdir()))) == (HOURS, 1)


def test_a_damaged_backup_or_store_is_found_and_replaces_nothing(used, tmp_path):
    backup = back_up(used, tmp_path / "b.zip", 0).path
    whole = backup.read_bytes()
    middle = zipfile.ZipFile(backup).getinfo(STORE.as_posix()).header_offset + 2000
    for content in (whole[:-100], whole[:middle] + bytes(50) + whole[middle + 50 :]):
        backup.write_bytes(content)
        with pytest.raises(PlantrelError, match=r"cut short|damaged"):
            restore(backup, used, True, 0)
    assert verify(used, 0).problems == ()
    store = (used / STORE).read_bytes()
    (used / STORE).write_bytes(store.replace(b"Stator", b"Stutor"))
    with pytest.raises(PlantrelError, match="cannot be read"):
        back_up(used, backup, 0)
    with pytest.raises(PlantrelError, match="is no backup"):
        back_up(used, used / "plantrel.toml", 0)


def test_a_store_of_the_first_format_is_backed_up_without_being_upgraded(tmp_path):
    before = (unpacked(tmp_path / "old") / STORE).read_bytes()
    restore(back_up(tmp_path / "old", tmp_path, 0).path, tmp_path / "new", False, 0)
    assert (tmp_path / "old" / STORE).read_bytes() == before
    ingest(tmp_path / "new")
    assert forced_hours(tmp_path / "new") == HOURS


def test_replaced_originals_are_compressed_and_expire_unless_a_report_rests_on_them(workspace):
    reported = (workspace / "raw_data/february.csv").read_bytes()
    flows.run(workspace, direct=True, period="2024-02")
    for hour in ("06", "07"):
        write_log(workspace, "february.csv", [FEBRUARY[0].replace("05:00", f"{hour}:00")])
        ingest(workspace)
    sql = "SELECT sha256 FROM files WHERE state = 'replaced' ORDER BY version_id"
    first, second = (compressed_path(workspace, sha256) for (sha256,) in select(workspace, sql))
    for days in (None, 1):
        tidy_originals(workspace, [], days)
        assert (second.exists(), second.with_suffix("").exists()) == (True, False)
    make_workspace(workspace, f"{SETTINGS}keep_replaced_days = 0\n")
    flows.run(workspace, direct=True)
    assert not second.exists()
    # A report from before there were manifests is protected too.
    shutil.rmtree(workspace / MANIFESTS)
    tidy_originals(workspace, [], 0)
    assert gzip.decompress(first.read_bytes()) == reported
    assert verify(workspace, 0).problems == ()
