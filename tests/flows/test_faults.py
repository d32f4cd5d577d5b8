"""Real processes that are killed, run side by side, and run out of disk."""

import random
import subprocess
import sys
from functools import partial

import pytest

from plantrel import flows
from plantrel.common.errors import PlantrelError
from plantrel.store.lock import hold_lock
from plantrel.workspace.status import status
from tests.flows.processes import die_at, start_run
from tests.workspace.building import FEBRUARY, fresh_copy, ingest, select, tables, write_log


def add_month(workspace, month):
    write_log(workspace, f"{month}.csv", [FEBRUARY[0].replace("-02-", f"-{month:02}-")])


def clean_tables(workspace):
    clean = fresh_copy(workspace, workspace.with_name("clean"))
    flows.run(clean, direct=True)
    return tables(clean)


def assert_whole(workspace):
    """Each of these records makes one spell, so half a load would show."""
    [(files, records, spells)] = select(
        workspace,
        """SELECT (SELECT sum(records)::INT FROM files WHERE state = 'loaded'),
                  (SELECT count(*) FROM records), (SELECT count(*) FROM spells)""",
    )
    assert files == records == spells
    assert (workspace / "reports/index.html").read_text().rstrip().endswith("</html>")


def test_runs_killed_at_random_points_or_run_at_once_end_as_one_clean_run(reported):
    for month, point in enumerate(random.Random(6).sample(range(2, 19), 4), start=3):
        add_month(reported, month)
        assert start_run(reported, partial(die_at, point))() == (-9, "")
        assert_whole(reported)
    assert status(reported).runs[0].outcome == "interrupted"

    (reported / "raw_data/broken.xlsx").write_bytes(b"PK\x03\x04" + bytes(100))
    for wait in [start_run(reported), start_run(reported)]:
        code, said = wait()
        assert code == 1
        assert "Refused: raw_data/broken.xlsx" in said
    assert tables(reported) == clean_tables(reported)
    assert [path.name for path in (reported / "reports").glob(".*")] == []


def test_a_second_run_says_who_holds_the_workspace(workspace):
    told = []
    with hold_lock(workspace, "the night's load", 0), pytest.raises(PlantrelError, match=r"night's load \(process \d+"):
        flows.run(workspace, direct=True, wait_seconds=0.1, tell=told.append)
    assert told[0].startswith("Waiting for the night's load")


def test_a_disk_that_fills_stops_the_run_with_a_message_and_loses_nothing(reported):
    resource = pytest.importorskip("resource")
    # No file may grow past the limit: the first fails the store's log, the second its checkpoint.
    for month, most_bytes in ((3, 3_000), (4, 300_000)):
        add_month(reported, month)
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        code, said = start_run(reported, limit)()
        assert (code, "free space" in said, "Traceback" in said) == (1, True, False), said
        assert_whole(reported)
    flows.run(reported, direct=True)
    assert tables(reported) == clean_tables(reported)


def test_a_reader_in_another_process_neither_blocks_the_writer_nor_sees_it(loaded):
    script = """
import pathlib, sys
from plantrel.store.snapshot import open_snapshot
con = open_snapshot(pathlib.Path(sys.argv[1]))
input("open\\n")
print(con.execute("SELECT count(*) FROM records").fetchone()[0])
"""
    command = [sys.executable, "-c", script, loaded]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        assert reader.stdout.readline() == "open\n"
        for month in (3, 4):
            add_month(loaded, month)
            ingest(loaded)
        assert reader.communicate("\n", timeout=60)[0] == "4\n"
    assert select(loaded, "SELECT count(*) FROM records") == [(6,)]
