"""What the first screen says of how good a result is, and what it keeps off the screen."""

from dataclasses import replace

import pytest

from plantrel.common.periods import Period
from plantrel.reports.data.assessment import estimate_fleet
from plantrel.reports.sections.first_screen import charted_splits, describe_change, explain, in_short
from plantrel.reports.sections.verdict import judgement, verdict
from plantrel.reports.summary.actions import Action, leading_actions
from plantrel.reports.summary.summary import summarise
from tests.reports.publishing import page, published
from tests.timeline.building import observed, record, window

# NERC's EFORd for each class.
NUCLEAR, DIESEL, GAS_TURBINE = 0.0226, 0.0632, 0.0985


def summary_of(records, types=(), end=1000, station=None, period=None, **more):
    units = [{"name": str(n), "type": each} for n, each in enumerate(types, 1) if each]
    settings = window(end=end, stations=[{"name": "S", "units": units, **more}])
    with observed(records, settings) as (con, _):
        reviews = estimate_fleet(con, settings, period).reviews
    return summarise(reviews.stations[station] if station else reviews.fleet)


@pytest.mark.parametrize(("hours", "lead"), [(50, "less than"), (100, "about as much as"), (200, "more than")])
def test_a_log_without_reserve_stands_against_the_class_rate_on_demand(hours, lead):
    summary = summary_of([record(0, hours)], ["gas_turbine"])
    assert (summary.yardstick.rate, summary.yardstick.class_rate) == pytest.approx((hours / 1000, GAS_TURBINE))
    assert judgement(summary)[0].lead == f"Failures cost {lead} at similar plants."
    assert "not checked" in in_short(summary)[1]


def test_only_units_that_have_a_class_are_compared_and_each_by_its_hours():
    records = [record(0, 30), record(500, 1000, "scheduled"), record(0, 60, unit="2"), record(0, 900, unit="3")]
    found = summary_of(records, ["nuclear", "diesel", "wind"]).yardstick
    assert (found.units, found.rate) == (2, pytest.approx(90 / 1500))
    assert found.class_rate == pytest.approx((500 * NUCLEAR + 1000 * DIESEL) / 1500)


def test_a_target_decides_before_the_class_does():
    (said,) = judgement(summary_of([record(0, 30)], ["diesel"], station="S", targets={"availability": 0.99}))
    assert (said.lead, said.tone) == ("The target was missed for Availability.", "error")
    assert "Failures cost less than at similar plants" in said.text


def test_without_a_class_the_period_before_decides_and_without_that_nothing_does():
    records = [record(100, 110), record(800, 900)]
    assert judgement(summary_of(records, end=1440))[0].lead == "Available output fell in 2024-02 against 2024-01."
    assert "no yardstick" in judgement(summary_of([record(100, 102)]))[0].lead


@pytest.mark.parametrize(
    ("cause", "kind"), [("Major turbine overhaul", "data"), ("Bearing failure after overhaul", "outage")]
)
def test_an_overhaul_that_is_logged_as_forced_is_queried_and_not_called_the_worst_failure(cause, kind):
    records = [*(record(n, n + 1) for n in range(0, 40, 10)), record(100, 900, cause=cause)]
    (action,) = (each for each in summary_of(records).actions if cause in each.evidence)
    assert (action.kind, "worst failure" in action.evidence) == (kind, kind == "outage")


def test_a_period_is_judged_first_against_the_one_before():
    summary = summary_of([record(100, 101), record(800, 820)], ["diesel"], end=1440, period=Period.parse("2024-02"))
    (said,) = judgement(summary)
    assert (said.lead, said.tone) == ("Available output fell in 2024-02 against 2024-01.", "error")
    assert said.text.startswith("Failures cost less than at similar plants.")


def test_good_news_beside_bad_gets_no_tick():
    (said,) = judgement(summary_of([record(100, 110), record(800, 830)], ["diesel"], end=1440))
    assert (said.lead, said.tone) == ("Failures cost less than at similar plants.", "note")


def test_a_lone_outage_that_took_much_of_the_time_is_all_of_the_loss_and_an_action():
    summary = summary_of([record(100, 500)])
    assert describe_change(summary.change).text.startswith("By cause, 100\u00a0% was lost to")
    assert summary.actions[0].kind == "outage"


def test_a_loss_that_is_spread_thin_gets_a_sentence_and_no_chart():
    change = summary_of([record(0, 100, station=f"S{n}") for n in range(50)]).change
    assert charted_splits(change) == []
    assert "none had more than 2\u00a0% of it" in describe_change(change).text


def test_a_short_window_is_judged_by_its_best_day_and_says_that_units_failed_together():
    summary = summary_of([record(48, 72, unit=str(n)) for n in range(6)], end=144)
    (said,) = judgement(summary)
    assert (said.tone, said.text[:25]) == ("error", "EAF was 0 % on 3 Jan 2024")
    why = explain(summary, summary.change).text
    assert why.startswith("6 of 6 units stopped or had their load limited on 3 Jan 2024.")
    assert why.endswith("The log does not say what caused the failures.")


def test_records_that_may_be_false_outage_are_the_first_things_to_check():
    swallowing = [record(100, 900, cause="Stator earth fault"), *(record(n, n + 1) for n in (200, 300, 400))]
    first, second, *rest = leading_actions(summary_of([*swallowing, record(-30_000, 40_000, unit="Old")]).actions)
    assert (first.task, first.evidence[:3]) == ("Confirm which units are retired", "Old")
    assert second.task == "Check the dates of 1 outage"
    assert rest[0].hours_per_year


def test_a_doubtful_headline_is_rounded_and_stands_beside_that_of_the_other_units():
    swallowing = [record(100, 900), *(record(n, n + 1) for n in (200, 300, 400))]
    sound = [record(0, 100, unit="2"), record(0, 300, unit="3")]
    said = verdict(summary_of([*swallowing, record(-30_000, 40_000, unit="Old"), *sound]))
    # Of 4,000 hours 2,200 were lost, and of the sound units' 2,000 only 400.
    assert "about 45\u00a0%" in said.lead
    assert said.text.endswith("without 2 units whose long outages may be false, it is 80\u00a0%.")
    assert verdict(summary_of(swallowing)).text.endswith("before quoting it: a long outage may be false.")
    assert "80.00" in verdict(summary_of(sound)).lead


def test_a_made_up_plan_reaches_the_first_screen_only_if_nothing_real_does():
    real = Action("cause", "Real", "")
    made_up = replace(real, task="Made up", is_illustrative=True)
    assert (leading_actions([real, made_up]), leading_actions([made_up])) == ([real], [made_up])


@pytest.mark.parametrize(("stations", "title"), [(["Tarbela", "Warsak"], "Tarbela and Warsak"), ([""], "Log")])
def test_a_workspace_with_no_name_takes_that_of_its_stations_or_its_file(tmp_path, stations, title):
    folder = published([record(0, 5, station=each) for each in stations], window(), tmp_path)
    assert page(folder).findtext(".//h1").startswith(title)
