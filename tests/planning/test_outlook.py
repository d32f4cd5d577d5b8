from datetime import UTC, date, datetime

import numpy as np
import pytest

from plantrel.models.solve import solve
from plantrel.planning.outlook import Booking, OpenOutage, outlook
from plantrel.planning.overhauls import evaluate_booked_overhauls
from tests.planning.stations import job, station, unit


def chance_out(hours, starts_out, mttf=900, mttr=100):
    steady = mttr / (mttf + mttr)
    return steady + (starts_out - steady) * np.exp(-(1 / mttf + 1 / mttr) * hours)


@pytest.mark.parametrize("starts_out", [False, True])
def test_one_unit_follows_the_closed_form(starts_out):
    found = outlook(station([unit("A", 10, initial_mw=0.0 if starts_out else 10.0)], demand_mw=4.0))
    hourly = chance_out(np.arange(52 * 168) + 0.5, starts_out)
    assert [hour.lolp for hour in found.hours] == pytest.approx(hourly[:168], rel=1e-9)
    assert [week.eens_mwh for week in found.weeks] == pytest.approx(4 * hourly.reshape(52, 168).sum(axis=1), rel=3e-3)


def test_the_far_weeks_are_those_of_the_plan():
    units = [unit("A", 10), unit("B", 20), unit("C", 15)]
    keys = {"demand_profile_mw": [float(mw) for mw in range(20, 44, 2)], "first_day": date(2026, 1, 5)}
    spec = station(units, [job("B", 3, booked_week=30)], **keys)
    weeks = outlook(spec).weeks
    assert [week.eens_mwh for week in weeks[20:]] == pytest.approx(
        [w.eens_mwh for w in evaluate_booked_overhauls(spec).weeks[20:]]
    )
    assert [week.week for week in weeks if week.away == ("B",)] == [30, 31, 32]


def test_jobs_and_bookings_fall_on_their_hours():
    spec = station([unit("A", 10)], [job("A", 1, start_week=1)], demand_mw=8.0, first_day=date(2026, 1, 5))
    found = outlook(spec, datetime(2026, 1, 11, tzinfo=UTC), "Etc/GMT-2", [Booking(0, 30.2, 33.0, available_mw=5)])
    assert [hour.hour for hour in found.hours if hour.lolp > 0.999] == [*range(1, 23), 31, 32, 33]
    assert found.hours[30].expected_deficiency_mw == pytest.approx(3 + 5 * chance_out(30.5, False))
    assert found.start.isoformat() == "2026-01-11T02:00:00+02:00"


def test_shared_crews_and_another_time_unit_agree_with_solve():
    units = [unit(name, 10, mttf=20.0, mttr=4.0, initial_mw=0.0) for name in "AB"]
    spec = station(units, demand_mw=20.0, repair_crews=1, time_unit="day", times=[99.5 / 24])
    assert outlook(spec).hours[99].lolp == pytest.approx(solve(spec).transient[0].lolp)


def test_an_open_outage_caps_its_unit_for_as_long_as_it_lasts():
    still_on = np.exp(-(np.arange(52 * 168) + 0.5) / 50)
    found = outlook(station([unit("A", 10)], demand_mw=8.0), open_outages=[OpenOutage(0, still_on, available_mw=5)])
    out = chance_out(30.5, False)
    assert found.hours[30].lolp == pytest.approx(1 - (1 - still_on[30]) * (1 - out))
    assert found.hours[30].expected_deficiency_mw == pytest.approx(8 * out + 3 * still_on[30] * (1 - out))


def test_required_units_are_counted_whatever_their_sizes():
    spec = station([unit("A", 10), unit("B", 10), unit("C", 100)], [job("C", 1, start_week=40)], required_units=2)
    for weeks in (outlook(spec).weeks, evaluate_booked_overhauls(spec).weeks):
        assert weeks[51].lole_hours == pytest.approx(168 * (3 * 0.1**2 * 0.9 + 0.1**3))
        assert weeks[39].lole_hours == pytest.approx(168 * (1 - 0.9**2))
    assert [week.capacity_mw for week in weeks[38:40]] == [120, 20]


def test_the_outlook_and_the_plan_agree_with_solve_under_stress_and_an_uncertain_load():
    keys = {"load_mw": [22.0, 31.0] * 4368, "common_stress": 0.4, "load_uncertainty_percent": 5.0}
    spec = station([unit("A", 10), unit("B", 20), unit("C", 15)], **keys)
    solved, planned = solve(spec).load, evaluate_booked_overhauls(spec)
    assert 52 * outlook(spec).weeks[51].eens_mwh == pytest.approx(solved.eens_mwh, rel=2e-3)
    assert (planned.eens_mwh_without_jobs, planned.load.lolf) == pytest.approx((solved.eens_mwh, solved.lolf), rel=2e-3)
