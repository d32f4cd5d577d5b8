from datetime import date
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.common.errors import PlantrelError
from plantrel.modelfiles.read import examples, read_model
from plantrel.models.solve import solve
from plantrel.planning import search
from plantrel.planning.overhauls import evaluate_booked_overhauls, optimise_overhauls
from tests.planning.stations import job, joint_states, station, unit, unserved_mwh

TWO = [unit("A", 10), unit("B", 20)]


@st.composite
def small_stations(draw):
    weeks = draw(st.integers(4, 7))
    kinds = st.tuples(st.sampled_from([6.8, 10.0, 25.0]), st.sampled_from([300.0, 2e3, 1e6]))
    units = [unit(f"G{n}", *kind) for n, kind in enumerate(draw(st.lists(kinds, min_size=2, max_size=4)))]
    jobs = []
    for _ in range(draw(st.integers(1, 4))):
        length = draw(st.integers(1, 3))
        first = draw(st.integers(1, max(1, weeks - length - 1)))
        last = draw(st.sampled_from([None, None, first, first + 2]))
        jobs.append(job(draw(st.sampled_from(units))["name"], length, first, last))
    full = sum(each["capacity_mw"] for each in units) * draw(st.sampled_from([0.2, 0.6, 1.0]))
    chance = np.random.default_rng(draw(st.integers(0, 999)))
    load = full * np.repeat(chance.uniform(0.2, 1, weeks), 168) * chance.uniform(0.7, 1, weeks * 168)
    return station(
        units,
        jobs,
        load_mw=load.tolist(),
        maintenance_at_once=draw(st.sampled_from([1, 2, None])),
        barred_weeks=draw(st.lists(st.integers(1, weeks), max_size=1)),
    )


def every_schedule(spec):
    """The unserved energy of each schedule that keeps the rules."""
    loads = np.reshape(spec.load_mw, (-1, 168))
    weekly = cache(lambda week, away: unserved_mwh(spec, away, loads[week - 1]))
    weeks, found = range(1, len(loads) + 1), {}
    windows = [
        range(each.earliest_start_week, min(each.latest_start_week or 99, len(loads) - each.weeks + 1) + 1)
        for each in spec.maintenance
    ]
    for starts in product(*windows):
        placed = list(zip(spec.maintenance, starts, strict=True))
        away = {week: [each.unit for each, start in placed if 0 <= week - start < each.weeks] for week in weeks}
        if all(
            len(set(units)) == len(units) <= (spec.maintenance_at_once or 99) * (week not in spec.barred_weeks)
            for week, units in away.items()
        ):
            found[starts] = sum(weekly(week, frozenset(units)) for week, units in away.items())
    return found


def check_against_every_schedule(spec):
    found = every_schedule(spec)
    if not found:
        with pytest.raises(PlantrelError, match="conflict"):
            optimise_overhauls(spec)
        return
    plan = optimise_overhauls(spec)
    assert plan.method == "exact"
    assert plan.load.eens_mwh == pytest.approx(min(found.values()), rel=1e-8, abs=0)
    assert plan.load.eens_mwh == pytest.approx(found[tuple(each.start_week for each in plan.schedule)], rel=1e-9, abs=0)


@settings(max_examples=30)
@given(small_stations())
def test_the_schedule_is_the_best_of_all_schedules(spec):
    check_against_every_schedule(spec)


@settings(max_examples=60)
@given(small_stations())
def test_the_integer_program_finds_the_best_with_no_help_from_the_search(spec):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "greedy_schedule", lambda work, objective: None)
        patch.setattr(search, "improve_schedule", lambda work, objective, starts, *limits: starts)
        check_against_every_schedule(spec)


def test_the_rts_79_fleet_is_scheduled_better_than_by_levelling_the_reserve():
    plan = optimise_overhauls(read_model(examples()["rts-79-overhauls"]))
    assert plan.method == "local search"
    assert len({each.unit for each in plan.schedule}) == 32
    assert sum(len(week.away) for week in plan.weeks) == 96
    assert plan.eens_mwh_without_jobs == pytest.approx(1176.30, abs=0.01)
    assert plan.eens_mwh_without_jobs < plan.load.eens_mwh < 0.93 * plan.eens_mwh_levelled_reserve


@pytest.mark.parametrize(
    "shared",
    [{}, {"repair_crews": 1}, {"limits": [{"name": "T", "members": ["A", "B"], "capacity_mw": 25.0}]}],
    ids=["independent", "one crew", "a transformer"],
)
def test_a_week_with_a_unit_away_is_the_station_without_it(shared):
    load = (20 + 15 * np.sin(np.arange(168))).tolist()
    plan = evaluate_booked_overhauls(
        station([*TWO, unit("C", 15)], [job("C", 1, start_week=1)], load_mw=load, **shared)
    )
    alone = solve(station(TWO, load_mw=load, **shared)).load
    assert (plan.load.eens_mwh, plan.load.lole_hours) == pytest.approx((alone.eens_mwh, alone.lole_hours))


def test_with_no_job_booked_the_load_indices_are_those_of_solve_to_the_last_odd_hour():
    spec = station(TWO, [job("A", 1)], load_mw=(17 + 12 * np.sin(np.arange(400) / 3)).tolist())
    plan, solved = evaluate_booked_overhauls(spec), solve(spec).load
    assert plan.as_tree()["load"] == pytest.approx({key: getattr(solved, key) for key in plan.as_tree()["load"]})
    assert "Not booked yet" in plan.notes[0]
    assert optimise_overhauls(spec).schedule[0].start_week <= 2


def test_a_shortage_can_begin_as_one_unit_returns_and_another_leaves():
    spec = station(TWO, [job("A", 1, start_week=1), job("B", 1, start_week=2)], load_mw=[8.0] * 336)
    failures_within, at_the_change = 2 * 168 / 1000, 0.9 * 0.1
    assert evaluate_booked_overhauls(spec).load.lolf == pytest.approx(failures_within + at_the_change)


def test_a_monthly_profile_follows_the_calendar():
    profile = [25.0] * 12
    profile[5] = 5.0
    spec = station(TWO, [job("B", 4)], demand_profile_mw=profile, first_day=date(2026, 3, 2))
    (placed,) = optimise_overhauls(spec).schedule
    assert (placed.first_day, placed.last_day) == (date(2026, 6, 1), date(2026, 6, 28))


def test_jobs_go_to_the_copies_of_a_counted_unit_in_turn():
    spec = station([unit("P", 5, count=3)], [job("P", 1), job("P", 2)], demand_profile_mw=[9.0] * 4)
    plan = optimise_overhauls(spec)
    assert [each.unit for each in plan.schedule] == ["P 1", "P 2"]
    assert plan.notes == ("1 of the P units has no job. A job is for one unit, and `count` repeats it.",)
    one_away, none_away = (unserved_mwh(spec, away, [9.0] * 168) for away in (["P 1"], []))
    assert plan.load.eens_mwh == pytest.approx(3 * one_away + none_away)


def test_a_booking_that_is_as_good_as_any_stays():
    spec = station(TWO, [job("A", 2, booked_week=17), job("B", 3, booked_week=30)], demand_mw=12.0)
    assert [each.start_week for each in optimise_overhauls(spec).schedule] == [17, 30]


def test_a_fleet_with_too_many_levels_has_its_losses_rounded_and_says_so():
    units = [unit(f"G{n}", 100 + n * 1.37) for n in range(60)]
    spec = station(units, [job("G0", 1, start_week=1)], demand_profile_mw=[7300.0])
    exact = solve(station(units[1:], load_mw=[7300.0] * 168)).load.eens_mwh
    plan = evaluate_booked_overhauls(spec)
    assert "rounded to 0.05 MW" in plan.notes[0]
    assert plan.load.eens_mwh == pytest.approx(exact, rel=1e-3)


def test_a_conflict_names_the_jobs_in_it_and_no_others():
    jobs = [job("A", 3, 1, 2, name="Runner"), job("C", 1, name="Paint"), job("B", 3, 2, 3, name="Stator")]
    with pytest.raises(PlantrelError) as refusal:
        optimise_overhauls(station([*TWO, unit("C", 5)], jobs, maintenance_at_once=1))
    assert "Runner on A (3 weeks, starting in weeks 1 to 2) and Stator on B" in str(refusal.value)
    assert "Paint" not in str(refusal.value)


@pytest.mark.parametrize(
    ("jobs", "keys", "said"),
    [
        ([job("A", 2, start_week=3), job("A", 2, start_week=4), job("B", 1)], {}, "A unit has one job at a time"),
        ([job("A", 3, 1, 2)], {"barred_weeks": [3]}, "job on A conflicts with `barred_weeks`"),
        ([job("A", 3, 3)], {"demand_profile_mw": [1.0] * 4}, "end within the plan's 4 whole weeks"),
        ([job("Z", 1)], {}, "The units are A and B"),
        ([job("A", 1)], {"load_mw": [1.0] * 100}, "1 to 520 weeks of load"),
        ([job("A", 1)], {"load_mw": [1.0] * 168, "demand_profile_mw": [1.0]}, "both"),
    ],
)
def test_an_impossible_plan_is_refused(jobs, keys, said):
    with pytest.raises(PlantrelError, match=said):
        optimise_overhauls(station(TWO, jobs, **keys))


def test_a_booking_that_breaks_the_rules_is_costed_and_its_faults_are_named():
    jobs = [job("A", 2, 5, booked_week=2), job("B", 1, booked_week=3)]
    spec = station(TWO, jobs, maintenance_at_once=1, demand_mw=15.0)
    plan = evaluate_booked_overhauls(spec)
    assert plan.breaches == (
        "Week 2 puts A outside its window or in a barred week.",
        "Week 3 has 2 jobs and the limit is 1: A and B.",
    )
    assert plan.weeks[2].eens_mwh == pytest.approx(15 * 168)
    assert plan.weeks[0].lole_hours == pytest.approx(168 * sum(p for mw, p in joint_states(spec) if mw < 15))
