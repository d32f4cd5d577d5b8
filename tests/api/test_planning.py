import json
import math
from datetime import UTC, date, datetime, timedelta

import pytest
from scipy import stats

from plantrel.api.planning import advise_spares, plan_overhauls, rank_causes, risk_outlook
from plantrel.common.errors import PlantrelError
from tests.workspace.building import ingest, make_workspace, write_log

HEADER = "station,unit,start,end,cause,type,available_mw"
SETTINGS = """timezone = "UTC"
from = 2023-01-01
to = 2023-12-31
capacity_mw = 10
stations = [{ name = "Alder", aliases = ["AHP"], demand_mw = 10 }]
"""
ROWS = (
    "Alder,1,2023-02-01 00:00,2023-02-02 00:00,Stator earth fault,forced,",
    "Alder,1,2023-02-02 00:00,2023-02-03 00:00,Stator earth fault,forced,",
    "Alder,1,2023-12-31 00:00,,Stator earth fault,forced,",
    "Alder,2,2023-03-01 00:00,2023-03-01 10:00,Governor oil leak,forced,",
    "Alder,2,2023-04-01 00:00,2023-04-02 00:00,Governor hunting,forced,5",
    "Alder,2,2023-06-01 00:00,2023-07-01 00:00,Annual overhaul,scheduled,",
    "Alder,2,2024-01-02 00:00,2024-01-03 00:00,Inspection,scheduled,",
)
PROGRAMME = """station = "ahp"
first_day = 2024-01-01
demand_profile_mw = [15, 15, 5, 15]
maintenance = [{ unit = "Unit-2", weeks = 1, booked_week = 4 }]
"""
# The units were out for 72 of 8,760 and 10 of 8,040 hours wanted, and unit 2 was at half output for 24.
# Each is credited with 2,190 hours of their pooled experience.
OUT_1, OUT_2 = (72 + 2190 * 82 / 16800) / (8760 + 2190), (10 + 2190 * 82 / 16800) / (8040 + 2190)
HALF_1, HALF_2 = (2190 * 24 / 16800) / (8760 + 2190), (24 + 2190 * 24 / 16800) / (8040 + 2190)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = make_workspace(tmp_path_factory.mktemp("planning"), SETTINGS)
    write_log(folder, "log.csv", ROWS, HEADER)
    ingest(folder)
    (folder / "plans").mkdir()
    (folder / "plans" / "any-name.toml").write_text(PROGRAMME)
    return folder


def test_a_plan_takes_the_logs_forced_outages_and_not_its_overhauls(workspace):
    plan = plan_overhauls(str(workspace))
    (job,) = plan.schedule
    assert (job.unit, job.start_week, job.first_day) == ("2", 3, date(2024, 1, 15))
    assert plan.weeks[2].eens_mwh == pytest.approx(168 * 5 * OUT_1)
    assert plan.weeks[0].lole_hours == pytest.approx(168 * (1 - (1 - OUT_1) * (1 - OUT_2) + HALF_1 * HALF_2))
    assert plan.eens_mwh_as_booked == pytest.approx(plan_overhauls(workspace, optimise=False).load.eens_mwh)


def test_the_outlook_starts_from_what_is_out_and_counts_what_the_log_and_the_programme_have_booked(workspace):
    found = risk_outlook(workspace, "AHP")
    assert found.start == datetime(2024, 1, 1, tzinfo=UTC)
    assert found.notes[0].startswith("Unit 1 is out (generator), and has been for 24 h.")
    # With two repairs to go by, theirs is the median of a lognormal with the usual spread.
    repair = stats.lognorm(1.8, scale=math.sqrt(48 * 10))
    assert found.hours[23].lolp == pytest.approx(repair.sf(47.5) / repair.sf(24), abs=0.005)
    assert [hour.hour for hour in found.hours if hour.expected_deficiency_mw > 5] == list(range(25, 49))
    assert [week.week for week in found.weeks if week.away] == [1, 4]


def test_a_derating_under_way_holds_until_its_end(workspace):
    found = risk_outlook(workspace, at="2023-04-01T12:00")
    assert found.notes[0] == "Unit 2 is derated (governor) until 2023-04-02 00:00."
    assert found.weeks[0].away == ("2",)


def test_with_no_end_to_the_window_the_present_is_now(tmp_path):
    make_workspace(tmp_path, "capacity_mw = 10\n")
    write_log(tmp_path, "log.csv", ROWS[:3], HEADER)
    ingest(tmp_path)
    found = risk_outlook(tmp_path)
    assert datetime.now(UTC) - found.start < timedelta(minutes=5)
    assert found.notes[0].startswith("Unit 1 is out (generator)")
    assert found.notes[1].startswith("The log ends on 2023-12-31")


def test_causes_are_ranked_with_a_split_failure_as_one_event_and_a_derating_by_its_share(workspace):
    generator, governor = rank_causes(workspace)
    assert (generator["state"], generator["events"], generator["hours_lost_per_year"]) == ("generator", 2, 72)
    assert generator["hours_won_per_year"] == pytest.approx(8760 * 8688 / (8760 - 36) - 8688)
    assert governor["hours_lost_per_year"] == pytest.approx(10 + 12)
    assert governor["mwh_won_per_year"] == pytest.approx(10 * (5 * 8030 / 8755 + 6))
    assert governor["largest_cause"] == "Governor hunting"
    assert rank_causes(workspace, "Alder", period="2023-Q3") == []


def test_spares_for_a_station_need_a_part(workspace):
    with pytest.raises(PlantrelError, match="--installation-hours"):
        advise_spares(workspace)
    prices = {"energy_per_mwh": 100, "spare_per_year": 1000, "crew_per_year": 1000}
    advice = advise_spares(workspace, cause="generator", installation_hours=2, most_spares=2, most_crews=2, **prices)
    assert (advice.best.spares, advice.best.crews) == (1, 1)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('station = "Alder"\nmaintenance_at_onse = 1', "bad.toml.*Did you mean `maintenance_at_once`"),
        ('station = "Alder"\nmaintenance = [{ unit = "1", weeks = 1 }]', "`first_day` is missing"),
        ('station = "Alder"\nfirst_day = 2024-01-01\nmaintenance = [{ unit = "9", weeks = 1 }]', "bad.toml: A job"),
        ("first_day = 2024-01-01", "bad.toml: `station` is missing"),
        ('station = "Alder"', "no job to place"),
    ],
)
def test_a_wrong_programme_is_refused_by_name(workspace, tmp_path, text, said):
    for name in ("plantrel.toml", ".plantrel"):
        (tmp_path / name).symlink_to(workspace / name)
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans" / "bad.toml").write_text(text)
    with pytest.raises(PlantrelError, match=said):
        plan_overhauls(tmp_path)


def test_the_commands_print_what_the_functions_give(workspace, plantrel, tmp_path):
    done = plantrel("plan", workspace, "--format", "json", "--ics", tmp_path / "plan.ics")
    assert json.loads(done.stdout) == plan_overhauls(workspace).as_tree()
    assert "DTSTART;VALUE=DATE:20240115" in (tmp_path / "plan.ics").read_text()
    assert len(plantrel("outlook", workspace, "--hourly", "--format", "csv").stdout.splitlines()) == 1 + 168
    assert plantrel("attack", workspace).stdout.splitlines()[2].split()[:4] == ["Alder", "generator", "2", "72"]
    refused = plantrel("spares", "kuttiady")
    assert (refused.returncode, "kind `spares`" in refused.stderr) == (1, True)


def test_a_new_station_borrows_from_like_units_elsewhere_and_says_so(tmp_path):
    make_workspace(
        tmp_path, SETTINGS.replace("stations = [", 'stations = [{ name = "Birch", units = [{ name = "1" }] }, ')
    )
    write_log(tmp_path, "log.csv", ROWS[:2], HEADER)
    ingest(tmp_path)
    found = risk_outlook(tmp_path, "Birch")
    assert found.weeks[51].lolp == pytest.approx(2190 * 48 / (2 * 8760) / (8760 + 2190))
    assert any(note.startswith("Not enough data: the window has 0 forced events") for note in found.notes)
