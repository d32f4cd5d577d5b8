import csv
import io
import json
import subprocess
import sys

import pytest
from lxml import html
from typer.testing import CliRunner

from plantrel.cli.app import app
from plantrel.modelfiles.read import examples

HOSTILE = """
kind = "chain"
name = "<script>alert(1)</script>"
up = ["=1+1"]
times = [2]
transitions = [{ from = "=1+1", to = "<img src=x>", rate = 1e-17 }, { from = "<img src=x>", to = "=1+1", rate = 1 }]
"""


def solve(*arguments, exit_code=0):
    done = CliRunner().invoke(app, ["solve", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == exit_code, done.output
    return done


def rows_of(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_the_table_gives_figures_with_their_units():
    lines = [" ".join(line.split()) for line in solve("two-pumps").stdout.splitlines()]
    assert lines[0] == "Two pumps, either suffices (station model, method: exact, 4 states)"
    assert {"Mean time to first failure (hours) 6,971.48", "Mission reliability 0.2837859"} <= set(lines)


def test_csv_holds_every_figure_of_the_json():
    tree, rows = json.loads(solve("kuttiady", "--format", "json").stdout), rows_of(solve("kuttiady", "--format", "csv"))
    values = {(row["section"], row["item"], row["figure"]): float(row["value"]) for row in rows}
    assert len(values) == len(rows) == 3 + 6 + 5 * 4 + 19 * 3 + 5 * 19
    assert values["steady", "", "lolp"] == tree["steady"]["lolp"]
    assert values["transient", "20.0", "availability"] == tree["transient"][2]["availability"]


def test_users_text_stays_text_and_a_tiny_risk_survives(tmp_path):
    (tmp_path / "model.toml").write_text(HOSTILE)
    rows = rows_of(solve(tmp_path / "model.toml", "--format", "csv", "--html", tmp_path / "page.html"))
    assert "'=1+1" in {row["item"] for row in rows}
    assert [float(row["value"]) for row in rows if row["figure"] == "lolp"] == pytest.approx(
        [1e-17, 8.646647e-18], abs=0, rel=1e-6
    )
    page = html.parse(tmp_path / "page.html")
    assert page.findtext(".//h1") == "<script>alert(1)</script>"
    assert not page.xpath("//img | //script[contains(., 'alert(1)')] | //*[@src]")
    assert "<img src=x>" in page.xpath("//svg//text/text()")


@pytest.mark.parametrize(
    ("arguments", "heading"),
    [
        (["shared-plant", "--rank"], "blocked intake"),
        (["rts-79"], "Capacity in the long run"),
        (["lee-transformer-bank"], "State diagram"),
        (["kozloduy-spray", "--compare"], "Methods side by side"),
        (["two-pumps", "--sweep", "repair_crews=1,2"], "Sweep of repair_crews"),
    ],
)
def test_each_page_has_charts(tmp_path, arguments, heading):
    solve(*arguments, "--html", tmp_path / "page.html")
    page = html.parse(tmp_path / "page.html")
    assert heading in page.getroot().text_content()
    assert page.xpath("//svg//path")


@pytest.mark.parametrize(
    ("given", "values"),
    [("1,2.5", [1, 2.5]), ("1:3", [1, 2, 3]), ("0.1:0.3:3", [0.1, 0.2, 0.3]), ("1:100:3:log", [1, 10, 100])],
)
def test_sweeps(given, values):
    rows = rows_of(solve("two-pumps", "--sweep", f"units.pump.repair.rate={given}", "--format", "csv"))
    assert [float(row["units.pump.repair.rate"]) for row in rows] == values
    assert [float(row["steady.mean_down_time"]) for row in rows] == pytest.approx([0.5 / rate for rate in values])


def test_two_methods_side_by_side():
    both = json.loads(solve("kozloduy-spray", "--compare", "--set", "times=[720]", "--format", "json").stdout)
    reliabilities = [both[method]["transient"][0]["reliability"] for method in ("exact", "approximate")]
    assert reliabilities == pytest.approx([0.8074034, 0.7966272])


def test_the_simulations_flags_override_the_file():
    def simulated(seed):
        flags = "--method", "simulate", "--histories", 2000, "--seed", seed, "--format", "csv"
        return {(row["section"], row["figure"]): row for row in rows_of(solve("two-pumps", *flags))[::-1]}

    first = simulated(5)
    downtime = first["mission", "downtime"]
    assert first["simulation", "histories"]["value"] == "2000"
    assert abs(float(downtime["value"]) - 69.85164) < 4 * float(downtime["standard_error"]) < 10
    assert simulated(6)["mission", "downtime"] != downtime


@pytest.mark.parametrize(
    "arguments",
    [
        ["--sweep", "spares"],
        ["--sweep", "times=3:1"],
        ["--method", "guess"],
        ["--seed", "1"],
        ["--rank", "--compare"],
        ["--html", "model.toml"],
    ],
)
def test_wrong_usage(arguments):
    assert solve("two-pumps", *arguments, exit_code=2).stdout == ""


def test_examples_are_listed_and_a_near_name_is_suggested(plantrel_process):
    assert [line.split()[0] for line in solve("--examples").stdout.splitlines()[2:]] == list(examples())
    done = plantrel_process("solve", "kutiady")
    assert (done.returncode, done.stdout) == (1, "")
    assert "`kuttiady`" in done.stderr


def test_a_small_model_loads_no_compiler_or_frames():
    script = (
        "import sys; from plantrel.cli.app import app\n"
        "for name in ('kuttiady', 'rts-79', 'shared-plant'): app(['solve', name], standalone_mode=False)\n"
        "sys.exit(', '.join({'numba', 'polars', 'duckdb', 'jinja2', 'scipy.linalg'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
