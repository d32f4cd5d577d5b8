import json
import re
import subprocess
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

from plantrel.cli.app import app
from plantrel.common.errors import PlantrelError
from plantrel.store.schema import VIEWS
from tests.workspace.building import FEBRUARY, JANUARY, forced_hours, ingest, make_workspace


def command(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    ingest(make_workspace(tmp_path, january=JANUARY, february=FEBRUARY))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_correcting_listing_undoing_and_withdrawing(workspace):
    command("correct", "amend", "raw_data/january.csv:4", "--end", "2024-01-20 15:00", "--reason", "=Shift log")
    command("correct", "reclassify", "january.csv:3", "scheduled", "--reason", "Booked")
    command("correct", "undo", "2")
    command("withdraw", "raw_data/february.csv")
    assert forced_hours(workspace) == {"alder/1": 10, "alder/2": 4, "birch/1": 3}
    listed = json.loads(command("correct", "list", "--format", "json"))
    assert [(each["kind"], each["standing"]) for each in listed] == [("amend", "in force"), ("reclassify", "undone")]
    assert "'=Shift log" in command("correct", "list", "--format", "csv")


def test_own_sql_gives_plain_values_and_cannot_write(workspace):
    sql = 'SELECT sum(line) AS lines, 1.5 AS share, max("end" - start) AS longest, min(start) AS first FROM records'
    assert json.loads(command("sql", sql, "--format", "json")) == [
        {"lines": 11, "share": 1.5, "longest": "10:00:00", "first": "2024-01-05T08:00:00+00:00"}
    ]
    assert command("sql", "SELECT 1 AS a, 2 AS a", "--format", "csv") == "a,a_2\n1,2\n"
    for wrong, said in [("DELETE FROM kept.spells", "read-only"), ("FROM record", "records")]:
        with pytest.raises(PlantrelError, match=said):
            command("sql", wrong)


def test_every_view_is_exported_and_documented(workspace, repository):
    command("export", "out")
    assert pl.read_parquet("out/spells.parquet").height == 4
    manual = (repository / "docs/store.md").read_text()
    for view in (*VIEWS, "runs"):
        [row] = re.findall(rf"(?m)^\| `{view}` \|.*", manual)
        assert [name for name in pl.read_parquet_schema(f"out/{view}.parquet") if f"`{name}`" not in row] == []


def test_nothing_but_a_run_through_prefect_imports_it():
    script = (
        "import sys, plantrel.flows as f; f.run, f.serve; import plantrel.flows.steps; print('prefect' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
