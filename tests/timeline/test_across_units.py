"""Records that bear on other records: later files and messages, daily reports, and whole plants."""

import pytest

import plantrel.workspace.timelines
from plantrel.workspace.editing import withdraw
from tests.timeline.building import at, indices, only_unit, record
from tests.workspace.building import forced_hours, ingest, make_workspace, write_log


def hours(records):
    return {row["unit"]: (row["forced_outage_hours"], pytest.approx(row["lost_mwh"] or 0)) for row in indices(records)}


def test_a_date_in_its_name_makes_a_file_the_later():
    listed = [record(0, 9, file="out-jan-12-2025.csv"), record(0, 4, file="out-20250113.csv")]
    assert only_unit(listed)["forced_outage_hours"] == 4


def test_the_latest_publication_of_a_revision_stands():
    message = {"outage_id": "M", "revision": 3}
    listed = [record(2, 5, reported_at=at(9), **message), record(0, 70, reported_at=at(1), **message)]
    assert only_unit(listed)["forced_outage_hours"] == 3


@pytest.mark.parametrize(("is_message", "of_first"), [(True, 0), (False, 9)])
def test_a_message_is_revised_whole_but_an_event_number_is_the_units_own(is_message, of_first):
    both = {"outage_id": "7", "is_message": is_message}
    assert hours([record(0, 9, revision=1, **both), record(0, 4, unit="2", revision=2, **both)])["1"][0] == of_first


def test_a_type_that_the_last_listing_leaves_empty_is_kept():
    listed = [record(0, None, "scheduled", type_text="P", file="1.csv"), record(0, 9, None, cause="Leak", file="2.csv")]
    assert only_unit(listed)["scheduled_outage_hours"] == 9


def test_a_plants_records_count_once_among_its_units():
    units = [record(0, 10, capacity_mw=200), record(50, 51, unit="2", capacity_mw=200)]
    plant = {"unit": "S", "capacity_mw": 400}
    # The first tells unit 1's outage again and runs on for 2 hours. The second takes the whole plant.
    listed = [*units, record(0, 12, available_mw=200, **plant), record(20, 25, available_mw=0, **plant)]
    assert hours(listed) == {"1": (15, 3000 + 200), "2": (6, 1200 + 200)}


def test_a_twin_with_the_stations_name_is_a_unit():
    assert len(indices([record(0, 1, unit="S", capacity_mw=200), record(0, 1, unit="S 2", capacity_mw=200)])) == 2


def test_the_store_follows_messages_and_reports_across_units(tmp_path, monkeypatch):
    monkeypatch.setattr(plantrel.workspace.timelines, "BATCH_RECORDS", 1)
    workspace, messages = make_workspace(tmp_path), "Message id,Version,Unit,Start,End"
    daily = "Station,Unit,Outage start,Expected return"
    write_log(workspace, "m1.csv", ["M-7,1,K1,2024-03-14 00:00,2024-03-14 09:00"], messages)
    out = ["Alder,1,2024-03-14 06:00,2024-04-01", "Birch,1,2024-03-14 12:00,2024-04-01"]
    write_log(workspace, "d1.csv", out, f"As of 14 March 2024\n{daily}")
    ingest(workspace)
    write_log(workspace, "m2.csv", ["M-7,2,K2,2024-03-14 00:00,2024-03-14 04:00"], messages)
    out = ["Cedar,1,2024-03-15 06:00,2024-04-01", "Elm,1,2024-03-15 06:00,2024-04-01"]
    write_log(workspace, "d2.csv", out, f"As of 15 March 2024\n{daily}")
    ingest(workspace)
    assert forced_hours(workspace) == {"/k2": 4, "alder/1": 18, "birch/1": 12, "cedar/1": None, "elm/1": None}
    withdraw(workspace, "m2.csv")
    assert forced_hours(workspace)["/k1"] == 9
