"""Small workspaces, and ways to look into them."""

import os
import shutil
import time

import polars as pl
from polars.testing import assert_frame_equal

from plantrel.config.settings import load_settings
from plantrel.flows.engine import Engine
from plantrel.flows.steps import Request, load_files
from plantrel.store.connection import query
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.collect import Collected, collect

SETTINGS = 'timezone = "UTC"\nfrom = 2024-01-01\nto = 2024-12-31\n'
HEADER = "station,unit,start,end,cause"
JANUARY = (
    "Alder,1,2024-01-05 08:00,2024-01-05 18:00,Stator earth fault",
    "Alder,2,2024-01-09 00:00,2024-01-09 04:00,Governor oil leak",
    "Birch,1,2024-01-20 12:00,2024-01-20 14:00,Guide vane shear pin broken",
)
FEBRUARY = ("Alder,1,2024-02-02 00:00,2024-02-02 05:00,Excitation failure",)


def make_workspace(folder, settings=SETTINGS, **logs):
    (folder / "raw_data").mkdir(parents=True, exist_ok=True)
    (folder / "plantrel.toml").write_text(settings)
    for name, rows in logs.items():
        write_log(folder, f"{name}.csv", rows)
    return folder


def write_log(workspace, name, rows, header=HEADER):
    """The file is a minute old, so that no run pauses for it."""
    path = workspace / "raw_data" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows]) + "\n")
    os.utime(path, (time.time() - 60,) * 2)
    return path


def ingest(workspace, mapper=map):
    """The steps of a run up to the snapshot."""
    settings, collected = load_settings(workspace), Collected()
    for source in settings.sources:
        collected.add(collect(workspace, source, settings.settle_seconds))
    return load_files(Request(workspace), settings, collected.present, Engine(), mapper)


def select(workspace, sql):
    with open_snapshot(workspace) as con:
        return query(con, sql).rows()


def forced_hours(workspace):
    sql = "SELECT unit_id, sum(epoch(\"end\" - start)) / 3600 FROM spells WHERE kind = 'forced' GROUP BY ALL"
    return dict(select(workspace, sql))


def file_states(workspace):
    return select(workspace, "SELECT parse_filename(file), state FROM files ORDER BY version_id")


def views(workspace):
    """What the store says, with each record known by its place: ids depend on the order of arrival."""
    placed = "SELECT part.* EXCLUDE (record_id), file, line FROM {} AS part LEFT JOIN records USING (record_id)"
    queries = {
        "units": "FROM units",
        "records": "SELECT * EXCLUDE (record_id) FROM records",
        "spells": placed.format("spells"),
        "deratings": placed.format("deratings"),
        "findings": "FROM findings",
    }
    with open_snapshot(workspace) as con:
        return {name: query(con, sql).sort(pl.all()) for name, sql in queries.items()}


def assert_same_views(workspace, other):
    theirs = views(other)
    for name, frame in views(workspace).items():
        assert_frame_equal(frame, theirs[name])


def fresh_copy(workspace, folder):
    shutil.rmtree(folder, ignore_errors=True)
    return shutil.copytree(workspace, folder, ignore=shutil.ignore_patterns(".plantrel", "reports"))


def assert_equals_rebuild(workspace):
    rebuilt = fresh_copy(workspace, workspace.with_name("rebuilt"))
    ingest(rebuilt)
    assert_same_views(workspace, rebuilt)


def tables(workspace):
    found = {path.name: path.read_text() for path in (workspace / "reports/tables").glob("*.csv")}
    assert "unit_indices.csv" in found
    return found


def eventually(condition, seconds=180):
    """The condition's first true value. The limit is generous, as it only matters when a test fails."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value
