import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.estimate.components import component_rates
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.outages import outage_table, outages
from tests.timeline.building import at, observed, record, window
from tests.timeline.test_properties import as_records, fleets


def test_records_that_continue_one_another_are_one_outage():
    records = [
        record(0, 24 - 1 / 60, cause="Shaft seal leak", capacity_mw=10),
        record(24, 48, cause="Awaiting spares", capacity_mw=10),
        record(40, 60, cause="Exciter fault", capacity_mw=10, file="next.csv"),
        record(60, 70, "scheduled", cause="Runner repair", capacity_mw=10),
        record(80, 90, "reserve"),
        record(990, None, cause="AVR card", capacity_mw=10),
    ]
    with observed(records) as (con, windows):
        table = outage_table(con, windows)
    assert table.select("start", "end", "type", "cause", "state", "component", "records").rows() == [
        (at(0), at(60), "forced", "Shaft seal leak", "turbine", "shaft seal", "log.csv: 2, 3; next.csv: 4"),
        (at(60), at(70), "scheduled", "Runner repair", "scheduled", "runner", "log.csv: 5"),
        (at(990), None, "forced", "AVR card", "excitation", "AVR", "log.csv: 7"),
    ]
    assert table["hours"].to_list() == pytest.approx([60 - 1 / 60, 10, 10])
    assert table["lost_mwh"].to_list() == pytest.approx([600 - 1 / 6, 100, 100])


def test_an_outage_cut_by_the_window_keeps_its_times_and_its_first_cause():
    records = [record(0, 100, cause="Stator fault"), record(100, 200, cause="Rewind goes on"), record(200, 300)]
    with observed(records, window(150, 180)) as (con, windows):
        found = outage_table(con, windows).select("start", "end", "hours", "cause", "records").rows()
    assert found == [(at(0), at(300), 30, "Stator fault", "log.csv: 3")]


def test_a_derating_is_one_event_while_its_cause_goes_on():
    spans = [(0, 10, 20, "Silt"), (10, 30, 50, "Silt"), (5, 15, 10, "Cooler"), (40, 50, 20, "Silt")]
    records = [record(start, end, lost_mw=mw, capacity_mw=100, cause=cause) for start, end, mw, cause in spans]
    with observed(records) as (con, windows):
        assert outage_table(con, windows).is_empty()
        found = outages(con, windows, with_deratings=True)
    assert found.select("start", "end", "cause", "hours", "equivalent_derated_hours").rows() == [
        (at(0), at(30), "Silt", 0, 12),
        (at(5), at(15), "Cooler", 0, 1),
        (at(40), at(50), "Silt", 0, 2),
    ]


def test_a_failure_counts_against_the_component_of_its_first_record():
    records = [
        record(0, 10, cause="Shaft seal leak"),
        record(10, 30, cause="Runner crack"),
        record(100, 110, cause="Shaft seal leak"),
        record(200, 210, cause="Turbine noise"),
        record(300, 450, "scheduled", cause="Shaft seal renewal"),
    ]
    with observed(records) as (con, windows):
        rates = component_rates(con, windows, unit_indices(con, windows))
    assert rates.select(
        "component", "failures", "forced_outage_hours", "failure_rate_per_hour", "mttr_hours"
    ).rows() == [
        ("shaft seal", 2, 40, 2 / 800, 20),
        (None, 1, 10, 1 / 800, 10),
    ]


@settings(max_examples=10)
@given(fleets(), st.integers(0, 30), st.integers(31, 100))
def test_outages_and_components_add_up_to_the_units_indices(fleet, opens, closes):
    with observed(as_records(fleet), window(opens / 60, closes / 60)) as (con, windows):
        units = unit_indices(con, windows)
        events, components = outages(con, windows, with_deratings=True), component_rates(con, windows, units)
    for unit in units.iter_rows(named=True):
        own, parts = events.filter(unit_id=unit["unit_id"]), components.filter(unit_id=unit["unit_id"])
        forced = own.filter(type="forced", is_derating=False)
        assert forced.filter(pl.col("start") >= at(opens / 60)).height == unit["failures"] == parts["failures"].sum()
        for total, sums in {
            "forced_outage_hours": (forced["hours"], parts["forced_outage_hours"]),
            "scheduled_outage_hours": (own.filter(type="scheduled")["hours"],),
            "equivalent_forced_derated_hours": (parts["equivalent_forced_derated_hours"],),
            "lost_mwh": (own["lost_mwh"],),
        }.items():
            assert [each.sum() for each in sums] == pytest.approx([unit[total] or 0] * len(sums), abs=1e-4)
