"""NERC's rules against calculations on paper. Several are the worked examples of docs/counting.md."""

import random
from itertools import pairwise

import pytest

from plantrel.estimate.indices import pool_indices, unit_indices
from plantrel.estimate.states import state_rates
from tests.timeline.building import at, indices, observed, only_unit, record, window

JANUARY = {"file": "p.csv", "station": "S", "unit": "1", "start": at(0), "end": at(744)}


def derating(start, end, code, available_mw, **fields):
    kind = "forced" if code in ("D1", "D2", "D3") else "scheduled"
    return record(start, end, kind, type_text=code, available_mw=available_mw, **{"capacity_mw": 500} | fields)


def derated(row):
    return row["equivalent_forced_derated_hours"], row["equivalent_scheduled_derated_hours"]


def test_overlapping_deratings():
    cases = [
        # The second takes 150 MW, and keeps that size when the first ends.
        ([derating(0, 20, "PD", 400), derating(10, 50, "D1", 250)], (12, 4)),
        # Not GADS: the lowest level holds, so the second grows to 250 MW.
        ([derating(0, 20, "Planned", 400), derating(10, 50, "D1", 250) | {"type_text": "Forced"}], (18, 4)),
        ([derating(0, 50, "D4", 400), derating(10, 30, "D1", 250, dominant=True)], (10, 6)),
        ([derating(0, 50, "D1", 350, dependable_mw=450)], (10, 0)),
        # One that leaves more than was available adds nothing until the first ends.
        ([derating(0, 20, "PD", 250), derating(10, 50, "D1", 400)], (6, 10)),
        # One that begins as another ends is measured from the full capacity.
        ([derating(0, 20, "PD", 400), derating(20, 30, "D1", 250)], (5, 4)),
    ]
    rows = indices([each | {"unit": str(unit)} for unit, (log, _) in enumerate(cases, 1) for each in log])
    assert [derated(row) for row in rows] == [pytest.approx(expected) for _, expected in cases]


def test_deratings_of_known_size_are_recovered_from_their_available_capacities_however_they_are_cut():
    draw, records, expected = random.Random(3), [], []
    for unit in range(1, 31):
        starts, ends = draw.sample(range(0, 100, 2), 5), draw.sample(range(101, 200, 2), 5)
        events = [
            (start, end - draw.choice([0, 100 - start - 2]), draw.randint(1, 9) * 10)
            for start, end in zip(starts, ends, strict=True)
        ]
        expected.append(sum((end - start) * mw for start, end, mw in events) / 500)
        for number, (start, end, _) in enumerate(events):
            available = 500 - sum(mw for since, until, mw in events if since <= start < until)
            edges = [start, *([90.5] if start < 90.5 < end else []), end]
            records += [
                derating(since, until, "D1", available, unit=str(unit), cause_code=str(number))
                for since, until in pairwise(edges)
            ]
    assert [derated(row)[0] for row in indices(records)] == pytest.approx(expected)


def test_an_extension_is_of_the_kind_that_it_extends():
    def scheduled(start, end, code, subtype=None):
        return record(start, end, "scheduled", type_text=code, subtype=subtype)

    first = [scheduled(0, 48, "MO", "maintenance"), scheduled(48, 50, "SE"), scheduled(50, 54, "SE")]
    row = only_unit([*first, scheduled(100, 200, "PO", "planned"), scheduled(200, 210, "SE")])
    assert (row["maintenance_outage_hours"], row["planned_outage_hours"]) == (54, 110)


def test_pumping_and_condensing_are_neither_service_nor_reserve():
    modes = [record(100, 400, "reserve", subtype="pumping"), record(400, 450, "reserve", subtype="condensing")]
    log = [record(0, 30), *modes, record(500, 700, "reserve"), derating(100, 200, "D1", 250)]
    with observed(log) as (con, windows):
        (row,) = unit_indices(con, windows).to_dicts()
        assert state_rates(con, windows)["hours"].sum() == 1000
    hours = [row[f"{name}_hours"] for name in ("service", "reserve_shutdown", "pumping", "condensing")]
    assert hours == [420, 200, 300, 50]
    assert (row["for"], row["efor"]) == pytest.approx((30 / 800, 80 / 800))


def test_eford_counts_an_outage_that_has_not_ended():
    row = only_unit([record(100, 120), record(200, 800, "reserve"), record(960, 1500)])
    wanted = 1 / 30 + 2 / 600
    f = wanted / (wanted + 2 / 340)
    assert row["eford"] == pytest.approx(f * 60 / (340 + f * 60))


def test_monthly_totals_share_out_the_derated_hours_and_give_the_output_factors():
    month = JANUARY | {"service_hours": 180, "reserve_shutdown_hours": 540, "attempted_starts": 20}
    month |= {"actual_starts": 18, "net_generation_mwh": 72_000}
    row = only_unit([record(0, 24), derating(100, 200, "D1", 300)], window(0, 744), performance=[month])
    wanted = 1 / 24 + 20 / 540
    f = wanted / (wanted + 18 / 180)
    expected = {
        "efor": (24 + 40) / (24 + 180 + 30),
        "eford": (f * 24 + 10) / (180 + f * 24),
        "net_capacity_factor": 72_000 / (744 * 500),
        "net_output_factor": 0.8,
        "starting_reliability": 0.9,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_output_factors_cover_only_the_months_and_units_that_state_generation():
    log = [record(0, 24, capacity_mw=100), record(0, 24, unit="2", capacity_mw=100)]
    with observed(log, performance=[JANUARY | {"net_generation_mwh": 37_200}]) as (con, windows):
        units = unit_indices(con, windows)
    assert units["net_generation_mwh", "net_capacity_factor"].rows() == [(37_200, 0.5), (None, None)]
    assert units["starting_reliability"].to_list() == [None, None]
    assert pool_indices(units, "fleet")["net_capacity_factor"].item() == 0.5


def test_no_rate_is_above_one():
    month = JANUARY | {"service_hours": 1, "reserve_shutdown_hours": 0}
    row = only_unit([derating(0, 700, "D1", 100)], window(0, 744), performance=[month])
    assert row["efor"] == row["eford"] == 1


def test_megawatts_without_a_capacity_leave_availability_undefined():
    row = only_unit([record(0, 10, lost_mw=80)])
    assert (row["lost_mwh"], row["availability"], row["for"]) == (800, None, None)


def test_pooling_by_type_weighs_the_units_of_known_capacity():
    log = [
        record(0, 100, capacity_mw=300, unit_type="steam"),
        record(0, 20, unit="2", capacity_mw=100, unit_type="steam"),
        record(0, 500, unit="3", unit_type="steam"),
        record(0, 50, unit="4", unit_type="wind"),
    ]
    with observed(log) as (con, windows):
        steam, wind = pool_indices(unit_indices(con, windows), "type").to_dicts()
    assert (steam["unit_type"], steam["units"], steam["units_without_capacity"]) == ("steam", 3, 1)
    assert steam["availability"] == pytest.approx(1 - 620 / 3000)
    assert steam["weighted_availability"] == pytest.approx((300 * 900 + 100 * 980) / 400_000)
    assert (wind["availability"], wind["weighted_availability"]) == (0.95, None)
