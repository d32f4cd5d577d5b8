import itertools
import math

import numpy as np
import pytest

from tests.reports.data.assessing import settings_of, station_of
from tests.timeline.building import at, record, window


@pytest.mark.parametrize(("seed", "need"), [(1, {"required_units": 2}), (2, {"demand_mw": 35}), (3, {})])
def test_hours_short_equal_an_hour_by_hour_count_and_an_enumeration(seed, need):
    random, capacities = np.random.default_rng(seed), np.array([10, 20, 30])
    is_up, records = np.ones((3, 1000), bool), []
    for unit, start, length in zip(*(random.integers(*ends, 30) for ends in ((0, 3), (1, 900), (1, 90))), strict=True):
        is_up[unit, start : start + length] = False
        records.append(record(int(start), int(start + length), unit=str(unit + 1)))
    station = station_of(records, settings_of(capacities.tolist(), **need))

    def is_short(up):
        return capacities @ up < 35 if "demand_mw" in need else up.sum(axis=0) < need.get("required_units", 3)

    short, shares = is_short(is_up), is_up.mean(axis=1)
    states = (np.array(each) for each in itertools.product([True, False], repeat=3))
    lolp = sum(math.prod(np.where(up, shares, 1 - shares)) for up in states if is_short(up))
    assert station.indices["observed_short_hours"] == short.sum() > 0
    assert station.indices["observed_shortages"] == (np.diff(short.astype(int)) == 1).sum()
    assert station.indices["expected_short_hours"] == pytest.approx(1000 * lolp)
    assert [station.facts.observed.hours_short_of(k) for k in (1, 2, 3)] == [
        (is_up.sum(axis=0) < k).sum() for k in (1, 2, 3)
    ]


def test_units_that_add_up_to_the_demand_meet_it():
    station = station_of([record(10, 20)], settings_of([6.8, 6.8, 6.8], demand_mw=20.4))
    assert station.indices["observed_short_hours"] == 10
    assert station.indices["expected_short_hours"] == pytest.approx(10)


def test_each_stretch_is_modelled_with_the_units_that_were_there():
    units = [{"name": "1"}, {"name": "2", "commissioned": at(500)}]
    settings = window(capacity_mw=5, stations=[{"name": "S", "units": units, "required_units": 1}])
    records = [record(100, 200), record(600, 660, unit="2"), record(800, 1000, "inactive", unit="2")]
    station = station_of(records, settings)
    assert station.indices["observed_short_hours"] == 100
    assert station.indices["expected_short_hours"] == pytest.approx(700 * 0.1 + 300 * 0.1 * 0.2)


def test_a_derating_can_leave_the_station_short_of_its_demand():
    station = station_of([record(10, 40, lost_mw=6.0)], settings_of([10, 10], demand_mw=15))
    assert (station.indices["observed_short_hours"], station.indices["expected_short_hours"]) == (30, 0)
