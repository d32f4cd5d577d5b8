import pickle
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from plantrel.common.periods import Period
from plantrel.estimate.indices import indices_by_period
from plantrel.reports.data import calendar
from plantrel.reports.data.scope import Scope
from plantrel.reports.summary.peers import worst_first
from tests.reports.data.assessing import assessed, settings_of
from tests.timeline.building import observed, record, window

THREE_YEARS_HOURS = 26_304
MONTHLY = [record(730 * n, 730 * n + 5 + n, unit=str(1 + n % 2)) for n in range(36)]


def elsewhere(function, items):
    """A mapper that takes everything through pickle, as a cluster does."""

    def sent(value):
        return pickle.loads(pickle.dumps(value))

    return (sent(sent(function)(sent(item))) for item in items)


def test_stations_are_ranked_by_energy_and_can_be_assessed_elsewhere():
    records = [record(0, 100, station="Small", capacity_mw=1.0), record(5, 15, station="Big", capacity_mw=500.0)]
    here, there = assessed(records, window()), assessed(records, window(), mapper=elsewhere)
    assert list(worst_first(here.indices.stations)["station"]) == ["Big", "Small"]
    assert there.stations_table.equals(here.stations_table)


def test_without_capacities_the_least_available_leads():
    records = [record(5, 15, station="A"), record(0, 100, station="B")]
    assert list(worst_first(assessed(records, window()).indices.stations)["station"]) == ["B", "A"]


def test_the_calendar_equals_each_grain_worked_out_alone():
    settings = window(end=THREE_YEARS_HOURS, capacity_mw=5)
    with observed(MONTHLY, settings) as (con, windows):
        for grain, levels in calendar.calendar_of(con, Scope(windows, None, {}), settings).indices.items():
            assert_frame_equal(levels.units, indices_by_period(con, windows, settings, grain))
            assert levels.fleet["failures"].sum() == levels.stations["failures"].sum() == levels.units["failures"].sum()


def test_a_vast_calendar_keeps_its_latest_whole_periods(monkeypatch):
    settings = window(end=THREE_YEARS_HOURS)
    with observed(MONTHLY, settings) as (con, windows):
        whole = calendar.calendar_of(con, Scope(windows, None, {}), settings)
        monkeypatch.setattr(calendar, "MAX_UNIT_PERIODS", 50)
        cut = calendar.calendar_of(con, Scope(windows, None, {}), settings)
    assert cut.cut_at == {"month": "2024-12", "rolling-year": "2025-11"}
    for grain, levels in cut.indices.items():
        kept = whole.indices[grain].units.filter(pl.col("period") >= cut.cut_at.get(grain, ""))
        assert_frame_equal(levels.units, kept)


def test_a_period_is_compared_with_the_one_before_and_a_year_before():
    outages = {"2024-03-10": 1, "2024-04-10": 2, "2025-02-10": 4, "2025-03-10": 8, "2025-04-10": 16}
    starts = ((date.fromisoformat(day) - date(2024, 1, 1)).days * 24 for day in outages)
    records = [record(start, start + hours) for start, hours in zip(starts, outages.values(), strict=True)]
    comparisons = assessed(records, window(end=THREE_YEARS_HOURS), Period.parse("2025-03")).comparisons
    hours = {name: levels.fleet["forced_outage_hours"].item() for name, levels in comparisons.items()}
    assert hours == {"2025-02": 4, "2024-03": 1, "Last 12 months": 2 + 4 + 8}


def test_workspace_models_use_the_logs_and_a_bad_one_is_named(tmp_path):
    from_log = '{ from_log = { station = "S", unit = "1" } }'
    text = f'kind = "station"\n[[units]]\ncapacity_mw = 1\nfailure = {from_log}\nrepair = {from_log}\n'
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "bad.toml").write_text(text.replace('"1"', '"9"'))
    (tmp_path / "models" / "good.toml").write_text(text)
    assessment = assessed([record(100, 150)], settings_of([10]), workspace=tmp_path)
    (problem,) = assessment.refused_models
    assert problem.startswith("models/bad.toml: ")
    assert "no unit S 9" in problem
    assert assessment.models[1].result.steady.lolp == pytest.approx(0.05)
