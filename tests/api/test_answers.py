import json

import pytest
from typer.testing import CliRunner

import plantrel
from plantrel.cli.app import app
from plantrel.store.questions import open_questions, provisional_units
from plantrel.store.snapshot import open_snapshot
from tests.workspace.building import JANUARY, forced_hours, ingest, make_workspace, write_log

HEADER = "Station,Unit,Start,End,Capacity,Ausf"
ROWS = ["Cedar,1,2024-03-14 07:00,2024-03-14 09:00,10,10", "Cedar,1,2024-03-17 07:00,2024-03-17 11:00,10,5"]


def test_a_question_is_stored_marks_its_units_and_is_answered_for_later_files(tmp_path):
    workspace = make_workspace(tmp_path, january=JANUARY)
    write_log(workspace, "march.csv", ROWS, HEADER)
    ingest(workspace)
    with open_snapshot(workspace) as con:
        (question,), units = open_questions(con), provisional_units(con)
    assert units == {"cedar/1"}
    assert [choice.effect.forced_outage_hours for choice in question.choices[:2]] == [6, 2]

    plantrel.save_answer(workspace, question.answer(1))
    write_log(workspace, "april.csv", [row.replace("-03-", "-04-") for row in ROWS], HEADER)
    ingest(workspace)
    with open_snapshot(workspace) as con:
        assert open_questions(con) == []
    assert forced_hours(workspace)["cedar/1"] == 4


def test_figures_are_marked_provisional(tmp_path):
    workspace = make_workspace(tmp_path, january=JANUARY)
    logs = [workspace / "raw_data/january.csv", write_log(workspace, "march.csv", ROWS, HEADER)]
    with pytest.warns(plantrel.DataWarning):
        stations = plantrel.indices(logs, level="station")
    assert stations.filter("provisional")["station"].to_list() == ["Cedar"]
    printed = CliRunner().invoke(app, ["indices", str(logs[1])])
    assert ("provisional" in printed.stdout, 'columns.lost_mw = "Ausf"' in printed.stderr) == (True, True)


def test_a_question_whose_answers_change_nothing_is_not_asked(tmp_path):
    hidden = ["1,2024-03-14 07:00,2024-03-14 19:00,Forced", "1,2024-03-14 08:00,2024-03-14 09:00,ZZ9"]
    checked = plantrel.check(write_log(tmp_path, "log.csv", hidden, "Unit,Start,End,Type"))
    assert (checked.questions, "type-unknown" in checked.findings["rule"]) == ((), False)


@pytest.mark.parametrize("header", ["Zqa,Zqb,Zqc", "K1,2024-03-10 07:00,2024-03-10 08:00"])
def test_a_file_that_cannot_be_read_unaided_is_shown_and_answered_step_by_step(tmp_path, header):
    workspace = make_workspace(tmp_path)
    path = write_log(workspace, "log.csv", ["K1,2024-03-14 07:00,2024-03-14 09:00"] * 2, header)
    shown = plantrel.preview(path, settings=workspace)
    assert (len(shown.tables[0].headers), shown.tables[0].rows[-1][0], shown.questions[0].assumed) == (3, "K1", None)
    plantrel.save_answer(workspace, shown.questions[0].answer(0))
    shown = plantrel.preview(path, settings=workspace)
    assert (shown.refused, {"start", "end"} <= shown.tables[0].columns.keys()) == (None, True)


def test_check_gives_a_refused_files_questions_as_json(tmp_path):
    path = write_log(tmp_path, "log.csv", ["1,03/04/2024 07:00,05/04/2024 07:00"], "Unit,Start,End")
    printed = CliRunner().invoke(app, ["check", str(path), "--format", "json"])
    choices = json.loads(printed.stdout)["questions"][0]["choices"]
    assert (printed.exit_code, [each["effect"]["forced_outage_hours"] for each in choices]) == (1, [48, 61 * 24])
    assert choices[1]["toml"] == '[[files]]\nheaders = ["Unit", "Start", "End"]\ndate_order = "mdy"'


def test_a_wrong_answer_leaves_the_settings_as_they_were(tmp_path):
    before = (make_workspace(tmp_path) / "plantrel.toml").read_text()
    with pytest.raises(plantrel.PlantrelError, match="rows"):
        plantrel.save_answer(tmp_path, {"rows": "columns"})
    assert (tmp_path / "plantrel.toml").read_text() == before
