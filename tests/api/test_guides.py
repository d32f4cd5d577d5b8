"""The manual's examples and the notebook run as they are written, and their results show themselves."""

import ast
import json
import re
import warnings
from contextlib import chdir
from xml.etree import ElementTree

import pandas as pd
import pytest

import plantrel


@pytest.fixture(scope="module")
def manual(repository, tmp_path_factory):
    """What the manual's examples define, among it the example workspace after a run."""
    text, names = (repository / "docs" / "python.md").read_text(encoding="utf-8"), {}
    with chdir(tmp_path_factory.mktemp("manual")), warnings.catch_warnings(action="ignore"):
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)), names)
        return names | {"text": text, "workspace": names["workspace"].resolve()}


def test_the_manual_names_every_export_and_its_examples_run(manual):
    assert [name for name in plantrel.__all__ if f"`{name}" not in manual["text"] or not getattr(plantrel, name)] == []
    assert manual["table"]["failures"].tolist() == [2, 1]
    assert manual["stations"]["failures"].sum() == 107


def test_the_notebook_goes_from_a_frame_to_a_plan(repository):
    names, shown = {}, []
    for cell in json.loads((repository / "docs" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            # As Jupyter does, show the value of the cell's last line.
            *statements, last = ast.parse("".join(cell["source"])).body
            with warnings.catch_warnings(action="error", category=plantrel.DataWarning):
                exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
                value = eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)
            shown.append(getattr(value, "_repr_html_", value.__repr__)())
    assert names["table"]["failures"].sum() == len(names["log"])
    assert names["repairs"].distribution.family == "lognormal"
    assert names["larger"].steady.lolp < names["today"].steady.lolp
    assert all(5 <= job.first_day.month <= 9 for job in names["plan"].schedule)
    assert sum("<svg" in each for each in shown) == 3


@pytest.mark.filterwarnings("ignore::plantrel.DataWarning")
def test_a_workspace_gives_what_its_files_give(manual, repository):
    workspace = manual["workspace"]
    files = sorted((workspace / "raw_data").glob("*.txt"))
    window = {"start": "2008-01-01", "end": "2008-12-31"}
    assert plantrel.indices(workspace, **window).equals(plantrel.indices(files, settings=workspace, **window))
    assert plantrel.check(workspace).row_counts == plantrel.check(files, settings=workspace).row_counts
    with pytest.raises(plantrel.PlantrelError, match="`timezone` cannot apply"):
        plantrel.indices(workspace, timezone="UTC")


def test_a_file_that_no_run_has_loaded_is_named(manual):
    late = manual["workspace"] / "raw_data" / "late.csv"
    late.write_text("unit,start,end\n")
    with pytest.warns(plantrel.DataWarning) as caught:
        plantrel.outages(manual["workspace"])
    late.unlink()
    (warning,) = [each for each in caught if "not-loaded" in str(each.message)]
    assert "1 file came after the last run: raw_data/late.csv" in str(warning.message)
    assert warning.filename == __file__


def test_the_fitted_model_is_the_one_that_a_workspace_plans_with(manual):
    assert isinstance(manual["pathri"], plantrel.Station)
    plan = plantrel.plan_overhauls(manual["pathri"])
    assert (plan.schedule, plan.load) == (manual["plan"].schedule, manual["plan"].load)


def test_results_are_short_and_have_a_chart_and_frames(manual):
    workspace = manual["workspace"]
    results = [
        *(function(workspace, "Pathri") for function in (plantrel.risk_outlook, plantrel.rank_causes)),
        plantrel.advise_spares(workspace, "Pathri", most_spares=1, most_crews=1),
        manual["plan"],
        *map(plantrel.solve, ("kuttiady", "rts-79", "two-pumps")),
    ]
    for result in results:
        assert len(repr(result)) < 2000
        page = result._repr_html_()
        assert "<table" in page
        assert ElementTree.fromstring(re.search(r"<svg.*?</svg>", page)[0]).tag.endswith("svg")
        for name in result.table_names:
            assert isinstance(frame := result.to_pandas(name), pd.DataFrame)
            assert frame.shape == result.to_polars(name).shape
    assert results[0].to_polars("hours")["lolp"].to_list() == [hour.lolp for hour in results[0].hours]
