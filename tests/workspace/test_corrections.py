import pytest

import plantrel
from plantrel.common.errors import PlantrelError
from plantrel.workspace.corrections import correct, record_at, undo
from plantrel.workspace.status import status
from tests.workspace.building import (
    JANUARY,
    SETTINGS,
    assert_same_views,
    forced_hours,
    ingest,
    make_workspace,
    select,
    write_log,
)

STATOR = "january.csv:2"
FROM_LOG = """
kind = "station"
demand_mw = 10

[[units]]
capacity_mw = 10
failure.from_log = { station = "Alder", unit = 1 }
repair.from_log = { station = "Alder", unit = 1 }
"""


def corrected(workspace, place, kind, **changes):
    return correct(workspace, record_at(workspace, place), kind, "Checked with the shift log", changes)


def state_of_stator_fault(workspace):
    return select(workspace, "SELECT state FROM spells WHERE unit_id = 'alder/1' ORDER BY start")[0][0]


@pytest.fixture
def workspace(loaded):
    return loaded


@pytest.mark.parametrize(
    ("kind", "changes", "hours"),
    [
        ("exclude", {}, {"alder/1": 5}),
        ("reclassify", {"state": "scheduled"}, {"alder/1": 5}),
        ("amend", {"cause": "Annual overhaul"}, {"alder/1": 5}),
        ("amend", {"type": "reserve"}, {"alder/1": 5}),
        ("amend", {"lost_mw": "3"}, {"alder/1": 5}),
        ("amend", {"end": "2024-01-05T09:30"}, {"alder/1": 6.5}),
        ("amend", {"unit": "Unit 2"}, {"alder/1": 5, "alder/2": 14}),
    ],
)
def test_a_correction_takes_effect_at_once_and_undoing_it_leaves_no_trace(
    workspace, loaded_original, kind, changes, hours
):
    made = corrected(workspace, STATOR, kind, **changes)
    assert forced_hours(workspace) == {"alder/2": 4, "birch/1": 2} | hours
    assert select(workspace, "SELECT line FROM findings WHERE rule = 'corrected'") == [(2,)]
    assert undo(workspace, made.correction_id).undone_at >= made.made_at
    assert_same_views(workspace, loaded_original)


def test_a_correction_follows_its_record_through_edits_renames_rewording_and_a_new_zone(workspace):
    corrected(workspace, STATOR, "reclassify", state="external")
    raw = workspace / "raw_data"
    changes = [
        lambda: make_workspace(workspace, SETTINGS.replace("UTC", "Europe/Paris")),
        lambda: make_workspace(workspace),
        lambda: write_log(workspace, "january.csv", reversed(JANUARY)),
        lambda: (raw / "january.csv").rename(raw / "first.csv"),
        lambda: write_log(workspace, "later.csv", [JANUARY[0].replace("Stator earth fault", "Stator winding")]),
    ]
    for change in changes:
        change()
        ingest(workspace)
        assert state_of_stator_fault(workspace) == "external"


def test_excluding_a_record_takes_its_repeats_but_not_another_that_starts_with_it(workspace):
    other = "Alder,1,2024-01-05 08:00,2024-01-05 09:00,Grid failure"
    write_log(workspace, "january.csv", [*JANUARY, JANUARY[0], other])
    ingest(workspace)
    assert corrected(workspace, STATOR, "exclude").matches == 2
    assert forced_hours(workspace)["alder/1"] == 5 + 1


def test_a_quarantined_record_is_released_with_what_it_lacks(workspace):
    write_log(workspace, "january.csv", [*JANUARY, "Birch,1,some time,2024-01-25 10:00,Rotor fault"])
    ingest(workspace)
    with pytest.raises(PlantrelError, match="no start"):
        corrected(workspace, "january.csv:5", "release")
    corrected(workspace, "january.csv:5", "release", start="2024-01-25T07:00", end="2024-01-25T10:00")
    assert forced_hours(workspace)["birch/1"] == 2 + 3


def test_a_correction_whose_record_has_gone_raises_an_alert(workspace):
    corrected(workspace, STATOR, "exclude")
    write_log(workspace, "january.csv", JANUARY[1:])
    ingest(workspace)
    assert [alert.kind for alert in status(workspace).alerts] == ["unmatched_correction"]


def test_corrections_that_make_no_sense_are_refused_and_not_kept(workspace):
    for place, kind, changes, said in [
        (STATOR, "reclassify", {"state": "turbin"}, "turbine"),
        (STATOR, "amend", {"end": "2024-01-01T00:00"}, "not after its start"),
        (STATOR, "amend", {"end": "soon"}, "not a date"),
        (STATOR, "amend", {"lost_mw": "nan"}, "number of MW"),
        (STATOR, "amend", {"status": "accepted"}, "cannot set"),
        (STATOR, "amend", {}, "nothing to change"),
        (STATOR, "release", {}, "not quarantined"),
        ("january.csv:99", "exclude", {}, "No record"),
        ("99", "exclude", {}, "no such record"),
    ]:
        with pytest.raises(PlantrelError, match=said):
            corrected(workspace, place, kind, **changes)
    with pytest.raises(PlantrelError, match="needs a reason"):
        correct(workspace, 1, "exclude", " ")
    assert select(workspace, "FROM corrections") == []


def test_a_model_takes_corrected_rates_from_the_store_with_no_run_between(workspace):
    (model := workspace / "alder.toml").write_text(FROM_LOG)
    # Unit 1 is out for 10 and 5 of the year's 8,784 hours.
    assert plantrel.solve(model).steady.lolp == pytest.approx(15 / 8784)
    corrected(workspace, STATOR, "exclude")
    assert plantrel.solve(model).steady.lolp == pytest.approx(5 / 8784)


def test_a_model_that_needs_the_logs_before_any_run_says_what_to_do(tmp_path):
    (model := make_workspace(tmp_path / "new") / "alder.toml").write_text(FROM_LOG)
    with pytest.raises(PlantrelError, match="plantrel run"):
        plantrel.solve(model)
