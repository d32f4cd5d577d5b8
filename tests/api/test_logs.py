import subprocess
import sys
import tomllib
from datetime import timedelta

import pandas as pd
import polars as pl
import pytest

import plantrel

LOG = {
    "Unit": ["1", "1"],
    "From": ["2024-03-01 00:00", "2024-06-01 00:00"],
    "To": ["2024-03-01 06:00", "2024-06-02 00:00"],
}
YEAR = {"start": "2024-01-01", "end": "2024-12-31", "timezone": "UTC"}


def test_frames_and_files_give_the_same_indices(tmp_path):
    pl.DataFrame(LOG).write_csv(tmp_path / "log.csv")
    from_file = plantrel.indices(tmp_path / "log.csv", **YEAR)
    assert from_file.select("period_hours", "failures", "forced_outage_hours").rows() == [(8784, 2, 30)]
    assert plantrel.indices(pl.DataFrame(LOG), **YEAR).equals(from_file)
    assert plantrel.indices([pd.DataFrame(LOG)], pandas=True, **YEAR).loc[0, "mttr_hours"] == 15


def test_doubt_is_a_warning_and_an_unreadable_file_an_error(tmp_path):
    with pytest.warns(plantrel.DataWarning, match="no-window"):
        plantrel.indices(pl.DataFrame(LOG), timezone="UTC")
    with pytest.raises(plantrel.PlantrelError, match=r"missing\.csv"):
        plantrel.indices([pl.DataFrame(LOG), tmp_path / "missing.csv"], **YEAR)
    with pytest.raises(plantrel.PlantrelError, match="rolling-year"):
        plantrel.indices(pl.DataFrame(LOG), by="week")


def test_check_accounts_for_the_example(repository):
    checked = plantrel.check((repository / "raw_data").glob("*.txt"), settings=repository)
    assert sum(checked.row_counts.values()) == checked.records.height == 120
    assert checked.row_counts["repaired"] == 3


def test_a_model_as_a_dict():
    unit = {"capacity_mw": 10, "failure": {"mean": 90}, "repair": {"mean": 10}, "name": "G"}
    model = {"kind": "station", "required_units": 1, "units": [unit]}
    assert plantrel.solve(model).steady.lolp == pytest.approx(0.1)
    assert plantrel.solve(model, changes={"units.G.count": 2}).steady.lolp == pytest.approx(0.01)


def test_help_loads_no_heavy_library():
    code = "import sys, plantrel.cli.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "polars", "duckdb", "prefect", "pydantic", "numba", "fastapi"} & set(loaded)


def test_the_version_is_the_projects(repository):
    assert plantrel.__version__ == tomllib.loads((repository / "pyproject.toml").read_text())["project"]["version"]


# Unit 1's first failure is logged as two records. Unit 3 is known only from the table of units.
FRAME = pd.DataFrame(
    {
        "Maschine": [1, 1, 1, 2],
        "t0": pd.to_datetime(["2024-03-01 00:00", "2024-03-01 04:00", "2024-06-01 00:00", "2024-01-01 00:00"]),
        "t1": pd.to_datetime(["2024-03-01 04:00", "2024-03-01 06:00", "2024-06-02 00:00", "2024-01-01 12:00"]),
        "cause": ["governor oil pump", "governor oil pump", "stator earth fault", "governor oil pump"],
    }
)
READING = {
    "columns": {"unit": "Maschine", "start": "t0", "end": "t1"},
    "units": pd.DataFrame({"unit": [1, 2, 3], "capacity_mw": [50, 30.5, None], "retired": pd.NaT}).set_index("unit"),
    "settings": {"from": "2024-01-01", "to": "2024-12-31", "timezone": "UTC"},
}
quietly = pytest.mark.filterwarnings("ignore::plantrel.DataWarning")


@quietly
def test_columns_units_and_settings_are_given_in_place():
    assert plantrel.indices(FRAME, **READING).select("unit", "period_hours", "lost_mwh").rows()[:2] == [
        ("1", 8784, 30 * 50),
        ("2", 8784, 12 * 30.5),
    ]
    checked = plantrel.check(FRAME, **READING, pandas=True)
    assert checked.records["state"].tolist() == ["governor", "governor", "generator", "governor"]
    assert "unit = Maschine" in repr(checked)


@quietly
def test_losses_by_cause_are_pooled_over_every_units_service_hours():
    service = plantrel.indices(FRAME, **READING, level="fleet")["service_hours"].item()
    by_state = plantrel.indices(FRAME, **READING, level="state")
    assert by_state.select("state", "failures", "mttr_hours", "failure_rate_per_hour").rows() == [
        ("generator", 1, 24, 1 / service),
        ("governor", 2, 9, 2 / service),
    ]
    of_units = plantrel.indices(FRAME, **READING, by="component")
    assert of_units.select("unit", "forced_outage_hours", "service_hours").rows() == [
        ("1", 24, 8754),
        ("1", 6, 8754),
        ("2", 12, 8772),
    ]
    by_quarter = plantrel.indices(FRAME, **READING, level="state", by="quarter")
    assert by_quarter.select("period", "forced_outage_hours").rows() == [("2024-Q1", 18), ("2024-Q2", 24)]


@quietly
def test_outages_are_whole_and_the_timeline_fills_the_window():
    assert plantrel.outages(FRAME, **READING, pandas=True)["hours"].tolist() == [6, 24, 12]
    timeline, table = plantrel.unit_timeline(FRAME, **READING), plantrel.indices(FRAME, **READING)
    hours = timeline.group_by("unit", maintain_order=True).agg(
        pl.sum("hours"), service=pl.col("hours").filter(kind="service").sum()
    )
    assert hours.rows() == table.select("unit", "period_hours", "service_hours").rows()
    assert timeline.filter(pl.col("start") != pl.col("end").shift().over("unit")).is_empty()


def test_a_model_fitted_without_a_demand_or_enough_data_says_so():
    with pytest.warns(plantrel.DataWarning) as caught:
        model = plantrel.fitted_model(FRAME, **READING)
    assert [unit.capacity_mw for unit in model.units[:2]] == [50, 30.5]
    assert {"No demand is set", "Not enough data:"} <= {str(each.message)[:16] for each in caught}


@quietly
def test_a_workspace_is_read_before_its_first_run(tmp_path):
    workspace = plantrel.init(tmp_path)
    pl.DataFrame(LOG).write_csv(workspace / "raw_data" / "log.csv")
    assert plantrel.outages(workspace)["hours"].to_list() == [6, 24]


@pytest.mark.parametrize("empty", [None, float("nan"), pd.NA])
def test_empty_causes_are_unclassified(empty):
    causes = pd.Series(["governor oil pump", empty], index=[7, 3], dtype=object)
    assert [row["state"] for row in plantrel.classify_causes(causes)] == ["governor", "unclassified"]
    assert plantrel.classify_causes(causes, pandas=True)["state"].to_dict() == {7: "governor", 3: "unclassified"}


@pytest.mark.parametrize("kind", [list, pd.Series, pl.Series, pd.to_timedelta])
def test_time_differences_are_fitted_as_hours(kind):
    fit = plantrel.fit_durations(kind([timedelta(minutes=90), timedelta(days=1)]), kind([timedelta(minutes=30)]))
    assert fit.distribution.mean == pytest.approx(26 / 2)
    with pytest.raises(plantrel.PlantrelError, match="1 empty value"):
        plantrel.fit_durations(kind([timedelta(hours=1), None]))


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: plantrel.indices(LOG), "DataFrame"),
        (lambda: plantrel.indices([]), "no log"),
        (lambda: plantrel.indices(FRAME, columns={"Maschine": "unit"}), "field = header"),
        (lambda: plantrel.indices(FRAME, columns={"unit": "Machine", "start": "t0", "end": "t1"}), "Maschine"),
        (lambda: plantrel.indices(FRAME, settings={"timezon": "UTC"}), "Did you mean `timezone`"),
        (lambda: plantrel.indices(FRAME, start=2024), "2024-01-31"),
        (lambda: plantrel.indices(FRAME, start="2024-02-01", end="2024-01-01"), "`start` that is before `end`"),
        (lambda: plantrel.check(FRAME, capacity_mw="50"), "a number"),
        (lambda: plantrel.check(FRAME, units=pd.DataFrame({"unit": [1], "capacity_mw": [-5]})), "above zero"),
        (lambda: plantrel.classify_causes(FRAME), "one column"),
        (lambda: plantrel.fit_durations(FRAME["t0"]), "end - start"),
    ],
)
def test_a_wrong_argument_has_a_remedy(call, remedy):
    with pytest.raises(plantrel.PlantrelError, match=remedy):
        call()
