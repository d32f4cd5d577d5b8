import csv
import json

import pytest

HEADER = "station,unit,start,end,cause\n"
YEAR = ("--from", "2024-01-01", "--to", "2024-12-31")


def test_the_example_gives_the_figures_of_its_log(plantrel_process, repository):
    logs = (repository / "raw_data").glob("*.txt")
    done = plantrel_process("indices", *logs, "--settings", repository, "--format", "json")
    rows = json.loads(done.stdout)
    assert [row["failures"] for row in rows] == [20, 16, 32, 9, 18, 9, 3]
    hours = [1256.5, 417.08, 293.58, 15.58, 51.33, 27.5, 16.98]
    assert [row["forced_outage_hours"] for row in rows] == pytest.approx(hours, abs=0.005)
    assert "120 rows read" in done.stderr


def test_a_refused_file_is_named_and_the_rest_go_on(plantrel, tmp_path):
    (tmp_path / "good.csv").write_text(HEADER + "=1+1,1,2024-05-01 00:00,2024-05-02 00:00,x\n")
    (tmp_path / "empty.csv").touch()
    done = plantrel("indices", "good.csv", "empty.csv", *YEAR, "--format", "csv", cwd=tmp_path)
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert (done.returncode, row["station"], row["forced_outage_hours"]) == (1, "'=1+1", "24.0")
    assert "empty.csv" in done.stderr


def test_the_fleet_by_quarter_as_a_table(plantrel, tmp_path):
    (tmp_path / "log.csv").write_text(HEADER + "A,1,2024-03-31 12:00,2024-04-02 00:00,x\n")
    lines = plantrel(
        "indices", "log.csv", *YEAR, "--level", "fleet", "--by", "quarter", cwd=tmp_path
    ).stdout.splitlines()
    assert [line.split()[:3] for line in lines[2:4]] == [["2024-Q1", "1", "12.00"], ["2024-Q2", "0", "24.00"]]


@pytest.mark.parametrize(
    ("option", "named"),
    [
        (("--from", "yesterday"), "2024-01-31"),
        (("--timezone", "Nowhere"), "IANA"),
        (("--capacity-mw", "-1"), "--capacity-mw"),
    ],
)
def test_a_wrong_option_names_its_remedy(plantrel, option, named):
    done = plantrel("indices", "log.csv", *option)
    assert done.returncode == 1
    assert named in done.stderr


def test_a_drafted_register_gives_the_types_to_pool_by(plantrel, tmp_path):
    rows = "A,1,2024-03-01 00:00,2024-03-02 00:00,x\nA,2,2023-03-01 00:00,2023-03-02 00:00,x\n"
    (tmp_path / "log.csv").write_text(HEADER + rows)
    assert plantrel("units", "log.csv", "--write", cwd=tmp_path).returncode == 0
    register = tmp_path / "units.csv"
    register.write_bytes(register.read_bytes().replace(b"A,1,,", b"A,1,,coal").replace(b"A,2,,", b"A,2,,PV"))
    done = plantrel("indices", "log.csv", *YEAR, "--register", register, "--level", "type", cwd=tmp_path)
    assert [line.split()[:3] for line in done.stdout.splitlines()[2:]] == [["solar", "1", "0"], ["steam", "1", "1"]]
    assert "1 of 2 records" in done.stderr
