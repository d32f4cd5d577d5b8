import os
import shutil
import sys
import time
import zipfile

import fsspec
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.sources import SourceSettings
from plantrel.workspace import collect as collecting
from plantrel.workspace.collect import collect
from tests.workspace.building import FEBRUARY, write_log


def names(workspace, source):
    return sorted(collect(workspace, source, 0).present)


def test_folders_are_searched_in_depth_but_for_what_is_plainly_no_log(workspace):
    for name in ("old/2023.csv", "README.md", ".upload.csv", "~$book.xlsx", "big.csv.part", ".git/config"):
        write_log(workspace, name, FEBRUARY)
    assert names(workspace, "raw_data") == ["raw_data/february.csv", "raw_data/january.csv", "raw_data/old/2023.csv"]


def test_globs_may_be_absolute_and_never_take_in_the_reports(workspace, tmp_path):
    (workspace / "reports").mkdir()
    (workspace / "reports/journal.csv").touch()
    (tmp_path / "outside.csv").touch()
    assert names(workspace, "**/j*.csv") == ["raw_data/january.csv"]
    assert names(workspace, f"{tmp_path}/*.csv") == [f"{tmp_path}/outside.csv"]


@pytest.mark.parametrize(
    "source", ["memory://logs", "memory://logs/", "memory://logs/*/*.csv", "memory://logs/a/b.csv"]
)
def test_urls_name_their_files_alike_however_they_are_written(workspace, source):
    fsspec.filesystem("memory").pipe({"/logs/a/b.csv": b"text", "/logs/.hidden/c.csv": b"text"})
    assert names(workspace, source) == ["memory://logs/a/b.csv"]


def test_a_chained_url_reads_inside_an_archive(workspace, tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("one.csv", "text")
    assert names(workspace, f"zip://*.csv::file://{tmp_path}/logs.zip") == [
        f"zip://one.csv::file://{tmp_path}/logs.zip"
    ]


@pytest.mark.parametrize("source", ["no_such_folder", "nosuchprotocol://logs", "memory://nothing"])
def test_a_source_that_cannot_be_there_is_refused_by_name(workspace, source):
    with pytest.raises(PlantrelError, match=source):
        collect(workspace, source, 0)


def test_an_unchanged_file_is_not_even_opened(workspace, monkeypatch):
    first = collect(workspace, "raw_data", 0)
    monkeypatch.setattr(collecting, "keep_original", None)
    assert collect(workspace, "raw_data", 0) == first


def test_an_edit_that_keeps_the_size_and_the_date_is_noticed(workspace):
    before, path = collect(workspace, "raw_data", 0).present, workspace / "raw_data/february.csv"
    stat = path.stat()
    time.sleep(0.02)
    path.write_text(path.read_text().replace("05:00", "06:00"))
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert collect(workspace, "raw_data", 0).present != before


def test_a_file_just_copied_is_read_but_one_that_grows_during_the_pause_waits(workspace, monkeypatch):
    done, growing = workspace / "raw_data/done.csv", workspace / "raw_data/growing.csv"
    done.write_text("whole")
    growing.write_text("half")
    monkeypatch.setattr(time, "sleep", lambda seconds: growing.write_text("half and more"))
    collected = collect(workspace, "raw_data", 2)
    assert "raw_data/done.csv" in collected.present
    assert collected.waiting == ["raw_data/growing.csv"]
    assert "raw_data/growing.csv" not in collected.present


def test_a_long_settling_time_leaves_young_files_to_a_later_run(workspace):
    assert len(collect(workspace, "raw_data", 300).waiting) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_copy_that_has_stalled_waits(workspace):
    with (workspace / "raw_data/january.csv").open("a"):
        assert collect(workspace, "raw_data", 0).waiting == ["raw_data/january.csv"]
    assert collect(workspace, "raw_data", 0).waiting == []


@pytest.mark.parametrize("source", ["share", "share/*.csv", "share/**/*.csv"])
def test_a_share_that_is_suddenly_empty_or_gone_is_unreachable(workspace, source):
    shutil.copytree(workspace / "raw_data", share := workspace / "share")
    assert len(names(workspace, source)) == 2
    for path in share.iterdir():
        path.unlink()
    for _ in range(2):
        with pytest.raises(PlantrelError, match="now has none"):
            names(workspace, source)
    assert names(workspace, SourceSettings(url=source, may_be_empty=True)) == []
    share.rmdir()
    with pytest.raises(PlantrelError, match="does not exist"):
        names(workspace, source)


def test_the_workspaces_own_folder_may_be_cleared(workspace):
    names(workspace, "raw_data")
    for path in (workspace / "raw_data").iterdir():
        path.unlink()
    assert names(workspace, "raw_data") == []


@pytest.mark.parametrize("source", ["raw_data", "raw_data/**/*.csv"])
def test_an_unreadable_subfolder_is_named_and_blocks_nothing(workspace, monkeypatch, source):
    for name in ("private/old.csv", "System Volume Information/tracking.log", "$RECYCLE.BIN/deleted.csv"):
        write_log(workspace, name, FEBRUARY)
    names(workspace, source)

    def denying(list_folder):
        """Permissions would not stop root."""

        def listed(path):
            if os.path.normpath(path).endswith(("private", "Information")):
                raise PermissionError(13, "Permission denied")
            return list_folder(path)

        return listed

    monkeypatch.setattr(os, "listdir", denying(os.listdir))
    monkeypatch.setattr(os, "scandir", denying(os.scandir))
    write_log(workspace, "z.csv", FEBRUARY)
    collected = collect(workspace, source, 0)
    logs = [name.removeprefix("raw_data/") for name in sorted(collected.present) if name.endswith(".csv")]
    assert logs == ["february.csv", "january.csv", "private/old.csv", "z.csv"]
    assert list(collected.unreachable) == ["raw_data/private"]
    assert collected.notes == ["raw_data/System Volume Information cannot be read, and was left out."]
