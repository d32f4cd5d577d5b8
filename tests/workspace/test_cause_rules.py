import json
from contextlib import contextmanager

import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.estimate.windows import unit_windows
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.cause_rules import (
    CauseRule,
    add_rule,
    list_rules,
    preview_rule,
    recurring_causes,
    remove_rule,
    rule_for,
)
from tests.workspace.building import ingest, make_workspace, select, write_log

HEADER = "station,unit,fuel,start,end,cause,cause code"
LOG = (
    "Alder,1,hydro,2024-01-01 00:00,2024-01-01 10:00,Hook gizmo failed,",
    "Alder,1,hydro,2024-01-01 10:00,2024-01-01 15:00,Runner checked,",
    "Alder,1,hydro,2024-01-02 00:00,2024-01-02 04:00,Trip: fault in the hook gizmos,",
    "Alder,1,hydro,2024-01-03 00:00,2024-01-03 01:00,Fault,",
    "Alder,1,hydro,2024-01-04 00:00,2024-01-04 01:00,Fault,",
    "Alder,1,hydro,2024-01-05 00:00,2024-01-05 09:00,Something that happened once,",
    "Birch,1,coal,2024-01-01 00:00,2024-01-01 03:00,Kettle leak,",
    "Birch,1,coal,2024-01-02 00:00,2024-01-02 03:00,Kettle noise,",
    "Birch,1,coal,2024-01-03 00:00,2024-01-03 02:00,Mill by the kettle,",
    "Birch,1,coal,2024-01-04 00:00,2024-01-04 01:00,,ZQ7",
    "Birch,1,coal,2024-01-05 00:00,2024-01-05 01:00,,ZQ7",
)


@pytest.fixture
def workspace(tmp_path):
    write_log(make_workspace(tmp_path), "log.csv", LOG, HEADER)
    ingest(tmp_path)
    return tmp_path


@contextmanager
def opened(workspace):
    with open_snapshot(workspace) as con:
        yield con, unit_windows(con, load_settings(workspace))


def states(workspace):
    return dict(select(workspace, "SELECT line, state FROM records"))


def test_a_suggested_rule_moves_what_its_preview_said_and_can_be_taken_back(workspace):
    before = states(workspace)
    with opened(workspace) as (con, windows):
        found = recurring_causes(con, windows, workspace)
        rules = [rule_for(each, state) for each, state in zip(found, ["governor", "boiler", "turbine"], strict=True)]
        previews = [preview_rule(con, windows, load_settings(workspace), workspace, rule) for rule in rules]
    assert [(each.taxonomy, each.text, each.records, each.hours, each.classified_records) for each in found] == [
        ("hydro", "hook gizmo", 2, 19, 0),
        ("thermal", "kettle", 2, 6, 1),
        ("thermal", "ZQ7", 2, 2, 0),
    ]
    assert [each["hours"].sum() for each in previews] == [19, 8, 2]
    assert not (workspace / "taxonomies").exists()

    for rule in (*rules, rules[0]):
        add_rule(workspace, rule)
    ingest(workspace)
    assert list_rules(workspace) == rules
    assert states(workspace) == before | {
        line: new for each in previews for line, new in each["line", "new_state"].rows()
    }

    for rule in rules:
        remove_rule(workspace, rule)
    ingest(workspace)
    assert states(workspace) == before


@pytest.mark.parametrize(
    "rules", ['rules = [{ state = "turbine", phrases = ["x1"] }]\n', '[[rules]]\nstate = "turbine"\nphrases = ["x1"]\n']
)
def test_a_file_keeps_its_comments_and_its_other_rules(tmp_path, rules):
    path = tmp_path / "taxonomies" / "hydro.toml"
    path.parent.mkdir()
    path.write_text(f'# Ours\n{rules}\n[synonyms]\nx1 = ["y1"]\n')
    rule = CauseRule("hydro", "governor", ('say "hi"',), component="horn")
    add_rule(tmp_path, rule)
    assert list_rules(tmp_path) == [CauseRule("hydro", "turbine", ("x1",)), rule]
    remove_rule(tmp_path, rule)
    assert path.read_text().split() == f'# Ours\n{rules}\n[synonyms]\nx1 = ["y1"]\n'.split()


@pytest.mark.parametrize(
    ("change", "rule", "named"),
    [
        (add_rule, CauseRule("hydro", "boiler", ("kettle",)), "not a state"),
        (add_rule, CauseRule("hydro", "turbine"), "needs `phrases`"),
        (add_rule, CauseRule("../plantrel", "turbine", ("x",)), "no such `taxonomy`"),
        (remove_rule, CauseRule("hydro", "turbine", ("x",)), "no such rule"),
    ],
)
def test_a_wrong_rule_is_refused_and_nothing_is_written(tmp_path, change, rule, named):
    with pytest.raises(PlantrelError, match=named):
        change(tmp_path, rule)
    assert not list(tmp_path.rglob("*.toml"))


def test_the_commands_rules_can_be_pasted(workspace, plantrel):
    first = json.loads(plantrel("classify", "--unclassified", "--format", "json", cwd=workspace).stdout)[0]
    assert first["examples"] == ["Hook gizmo failed", "Trip: fault in the hook gizmos"]
    (workspace / "taxonomies").mkdir()
    (workspace / "taxonomies/hydro.toml").write_text(first["rule"].replace("STATE", "governor"))
    ingest(workspace)
    assert states(workspace)[2] == "governor"
