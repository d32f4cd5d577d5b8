import re
import subprocess
import sys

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


def test_the_manual_names_every_export_and_its_examples_run(repository, tmp_path, monkeypatch):
    manual = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in plantrel.__all__ if f"`{name}" not in manual or not getattr(plantrel, name)] == []
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, flags=re.DOTALL)), names)
    assert names["table"]["failures"].sum() == 107
