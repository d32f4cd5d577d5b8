"""The time that is taken as observed when the settings do not say."""

from datetime import date

from plantrel.common.periods import Period
from plantrel.config.settings import Settings
from plantrel.estimate.assumptions import list_assumptions, with_remedies
from plantrel.estimate.windows import count_records_outside
from tests.timeline.building import at, observed, record, window

DAY, YEAR = 24, 8760
EXTRACT = [record(hour + 3, hour + 4, unit=str(hour % 5)) for hour in range(0, 10 * DAY - 3, 4)]
TWO_YEARS = window(-YEAR, YEAR)


def every_week(unit, start, end):
    return [record(hour + 6, hour + 9, unit=unit) for hour in range(start, end, 7 * DAY)]


STEADY = [*every_week("1", -YEAR, YEAR), *every_week("2", -YEAR, -100 * DAY), *every_week("3", 0, YEAR)]


def spans(records, settings, period=None, **more):
    with observed(records, settings, period, **more) as (_, windows):
        edges = {unit: (start, end) for unit, start, end in windows.frame["unit", "start", "end"].rows()}
        return edges, [each.rule for each in list_assumptions(windows.findings)]


def test_an_extract_is_observed_only_over_the_days_that_it_covers():
    log = [*EXTRACT, record(-5 * YEAR, 30, unit="old"), record(200, 300 * DAY, unit="late")]
    edges, assumed = spans(log, Settings())
    assert set(edges.values()) == {(at(0), at(10 * DAY))}
    assert assumed == ["extract-window"]
    assert spans(log, Settings(), Period.parse("2023"))[0]["old"] == (at(0), at(0))
    assert spans(log, Settings(end=date(2024, 1, 5)))[0]["old"] == (at(0), at(5 * DAY))
    assert spans(log, Settings(start=date(2024, 3, 1)))[0]["late"][1] == at(300 * DAY)


def test_a_long_first_outage_in_a_short_log_is_no_extract():
    edges, assumed = spans([record(0, 4000), record(4001, 4002), record(4003, 4004)], Settings())
    assert (edges, assumed) == ({"1": (at(0), at(4004))}, ["no-window"])


def test_time_before_a_unit_joins_a_regular_log_or_after_it_leaves_is_not_counted():
    edges, assumed = spans([*STEADY, record(-YEAR + 9, -YEAR + 10, unit="quiet")], TWO_YEARS)
    assert edges["1"] == edges["quiet"] == (at(-YEAR), at(YEAR))
    assert (edges["2"], edges["3"]) == ((at(-YEAR), at(-105 * DAY)), (at(0), at(YEAR)))
    assert assumed == ["unreported-time"]
    start, end = spans(STEADY, TWO_YEARS, Period.parse("2023-10"))[0]["2"]
    assert start == end


def test_what_is_stated_wins_over_a_silence():
    whole = (at(-YEAR), at(YEAR))
    units = [{"name": 2, "retired": at(500)}, {"name": 3, "commissioned": date(1990, 1, 1)}]
    edges, assumed = spans(STEADY, window(-YEAR, YEAR, stations=[{"name": "S", "units": units}]))
    assert (edges["2"][1], edges["3"], assumed) == (at(500), whole, [])
    assert spans(STEADY, window(-YEAR, YEAR, silence_is_service=True))[0]["2"] == whole
    assert spans([*STEADY, record(-99 * DAY, None, unit="2")], TWO_YEARS)[0]["2"] == whole
    month = {"file": "p.csv", "station": "S", "unit": "2", "start": at(8040), "end": at(8784), "service_hours": 9}
    assert spans(STEADY, TWO_YEARS, performance=[month])[0]["2"] == whole


def test_one_outage_listed_day_by_day_is_no_habit_of_reporting():
    daily = [record(day * DAY, (day + 1) * DAY, unit="4") for day in range(-360, -320)]
    monthly = [record(-YEAR + month * 730, -YEAR + (month + 1) * 730, "reserve", unit="5") for month in range(11)]
    edges, _ = spans([*STEADY, *daily, *monthly], TWO_YEARS)
    assert edges["4"][1] == at(YEAR)
    assert edges["5"][1] == at(-30 * DAY)


def test_silence_in_an_irregular_log_is_only_a_warning():
    log = [*every_week("1", -3 * YEAR, -2 * YEAR - 200), *every_week("1", 0, 100 * DAY)]
    edges, assumed = spans(log, window(-3 * YEAR, 2 * YEAR))
    assert (edges["1"][1], assumed) == (at(2 * YEAR), ["long-silence"])


def test_a_unit_out_for_years_beyond_the_window_is_probably_retired():
    log = [record(-100, 70 * YEAR, "scheduled"), record(-100, 1100, "scheduled", unit="2")]
    with observed(log) as (_, windows):
        (assumption,) = list_assumptions(windows.findings)
        assert (assumption.rule, windows.findings["unit"].to_list()) == ("probably-retired", ["1"])
        assert "plantrel.toml" not in str(list_assumptions(with_remedies(windows.findings, "command")))
        assert list_assumptions(windows.findings, "Another station") == ()


def test_a_listed_unit_under_another_name_than_the_logs_is_pointed_out():
    settings = window(stations=[{"name": "S", "units": [{"name": "Gen A"}]}])
    assert spans([record(0, 5, unit="GA")], settings)[1] == ["unit-not-in-logs"]


def test_records_outside_a_stated_window_are_counted():
    log = [record(-9, 0), record(-1, 1, unit="2"), record(1000, 1001), record(2000, None, file="late.csv")]
    with observed(log) as (con, _):
        assert count_records_outside(con, window()).rows() == [("late.csv", 1, 1), ("log.csv", 3, 2)]
        assert count_records_outside(con, Settings()).is_empty()
