from dataclasses import replace
from unittest.mock import patch

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantrel.estimate.history import record_hours
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from tests.timeline.building import indices, observed, record, timeline_of, window
from tests.timeline.minute_count import CAPACITY_MW, Entry, count

CAUSES = {"turbine": "Runner blade crack", "governor": "Governor hunting"}
SIZES = [{}, {}, {}, {"lost_mw": 30}, {"lost_mw": 80}, {"lost_mw": 100}, {"available_mw": 75}, {"available_mw": 40}]


@st.composite
def entries(draw, step=1):
    start = draw(st.integers(0, 60)) * step
    kind = draw(st.sampled_from(["forced"] * 5 + ["scheduled"] * 3 + ["reserve", "reserve", "inactive"]))
    size = draw(st.sampled_from(SIZES)) if kind in ("forced", "scheduled") else {}
    return Entry(start, start + draw(st.integers(1, 25)) * step, kind, draw(st.sampled_from(list(CAUSES))), **size)


def as_records(of_units):
    return [
        record(
            entry.start / 60,
            entry.end / 60,
            entry.type,
            unit=str(unit),
            cause=CAUSES[entry.state],
            capacity_mw=CAPACITY_MW,
            lost_mw=entry.lost_mw,
            available_mw=entry.available_mw,
        )
        for unit, log in enumerate(of_units, 1)
        for entry in log
    ]


def fleets(step=1, units=20):
    """A fleet of twenty takes no longer than one unit does, so the examples are few and large."""
    return st.lists(st.lists(entries(step), min_size=1, max_size=12), min_size=units, max_size=units)


@pytest.mark.parametrize("units", [1, 20])
@settings(max_examples=10)
@given(data=st.data(), opens=st.integers(0, 30), closes=st.integers(31, 100))
def test_the_timeline_equals_a_minute_by_minute_count(units, data, opens, closes):
    fleet = data.draw(fleets(units=units))
    with observed(as_records(fleet), window(opens / 60, closes / 60)) as (con, windows):
        rows, states = unit_indices(con, windows).to_dicts(), state_rates(con, windows)
    for log, row in zip(fleet, rows, strict=True):
        minutes = count(log, opens, closes)
        by_state = dict(states.filter(unit=row["unit"]).select("state", "hours").iter_rows())
        found = {
            "inactive": row["inactive_hours"],
            "forced": row["forced_outage_hours"],
            "scheduled": row["scheduled_outage_hours"],
            "reserve": row["reserve_shutdown_hours"],
            "forced derated": row["equivalent_forced_derated_hours"],
            "scheduled derated": row["equivalent_scheduled_derated_hours"],
            "forced derated in reserve": row["equivalent_forced_derated_reserve_hours"],
            **{state: by_state.get(state, 0) for state in CAUSES},
        }
        assert found == pytest.approx({name: minutes[name] / 60 for name in found}, abs=1e-9)
        assert (row["failures"], row["repairs"]) == (minutes["failures"], minutes["repairs"])


@settings(max_examples=3)
@given(fleets())
def test_hours_add_up_to_the_period_and_lead_back_to_records(fleet):
    with observed(as_records(fleet), window(0.1, 1.1)) as (con, windows):
        rows, states, owned = unit_indices(con, windows), state_rates(con, windows), record_hours(con, windows)
    for row in rows.to_dicts():
        parts = ("service_hours", "reserve_shutdown_hours", "forced_outage_hours", "scheduled_outage_hours")
        assert sum(row[part] for part in parts) == pytest.approx(row["period_hours"])
        assert row["period_hours"] + row["inactive_hours"] == pytest.approx(1)
        assert states.filter(unit=row["unit"])["hours"].sum() == pytest.approx(row["period_hours"])
        own = owned.filter(unit=row["unit"])
        assert own.filter(type="forced")["hours"].sum() == pytest.approx(row["forced_outage_hours"])
        assert own["failures"].sum() == row["failures"]
        assert own["lost_mwh"].sum() == pytest.approx(row["lost_mwh"], abs=1e-4)


@settings(max_examples=4)
@given(fleets(step=10), st.randoms(use_true_random=False))
def test_splitting_or_repeating_records_changes_no_hours(fleet, random):
    def altered(log):
        pieces = []
        for line, entry in enumerate(dict.fromkeys(log)):
            # Each record is cut at a second of its own, so that no piece happens to continue another record.
            cut = entry.start + 2.5 + line * 1.1 if line < 5 else None
            pieces += [replace(entry, end=cut), replace(entry, start=cut)] if cut else [entry]
        return pieces + random.sample(pieces, len(pieces) // 2)

    before, after = (indices(as_records(each), window(0, 12)) for each in (fleet, map(altered, fleet)))
    for was, now in zip(before, after, strict=True):
        numbers = [name for name, value in was.items() if isinstance(value, int | float)]
        assert [now[name] for name in numbers] == pytest.approx([was[name] for name in numbers])


@settings(max_examples=3)
@given(fleets())
def test_spells_never_overlap_and_a_unit_does_not_depend_on_the_others(fleet):
    spells = timeline_of(as_records(fleet)).spells
    assert spells.filter(pl.col("start") < pl.col("end").shift().over("unit_id")).is_empty()
    assert timeline_of(as_records(fleet[:1])).spells.equals(spells.filter(unit_id="s/1"))


@settings(max_examples=3)
@given(fleets())
def test_model_probabilities_equal_observed_shares_when_nothing_crosses_the_edge(fleet):
    with observed(as_records(fleet), window(-1, 3)) as (con, windows):
        states = state_rates(con, windows)
    assert states["probability"].to_list() == pytest.approx(states["observed_share"].to_list())


@settings(max_examples=3)
@given(fleets())
def test_sweeping_in_parts_changes_nothing(fleet):
    whole = timeline_of(as_records(fleet))
    with patch("plantrel.timeline.build._RECORDS_PER_PART", 25):
        in_parts = timeline_of(as_records(fleet))
    assert in_parts.spells.equals(whole.spells)
    assert in_parts.deratings.equals(whole.deratings)
    assert in_parts.findings.sort("line", "rule").equals(whole.findings.sort("line", "rule"))
