import pytest

from plantrel.config.stations import StationSettings
from tests.timeline.building import at, indices, only_unit, record, timeline_of, window


def statuses(records):
    return timeline_of(records).records["status"].to_list()


def rules(records, settings=None):
    return timeline_of(records, settings).findings["rule"].to_list()


def test_the_highest_revision_stands_with_all_its_steps():
    records = [
        record(0, 24, outage_id="A", revision=1),
        record(0, 5, outage_id="A", revision=10),
        record(5, 8, outage_id="A", revision=10),
        record(0, 99, outage_id="A", revision=2),
    ]
    assert statuses(records) == ["superseded", "accepted", "accepted", "superseded"]
    assert only_unit(records)["forced_outage_hours"] == 8


def test_a_cancellation_takes_its_earlier_revisions_with_it():
    standing = record(0, 24, outage_id="A", revision=1)
    assert statuses([standing, record(0, 24, outage_id="A", revision=2, withdrawn=True)]) == ["superseded", "cancelled"]
    timeless = record(None, None, outage_id="A", revision=2, withdrawn=True, status="quarantined")
    assert only_unit([standing, timeless])["forced_outage_hours"] == 0


def test_without_revision_numbers_a_later_message_replaces_what_it_tells_again():
    records = [
        record(10, 40, outage_id="moved", reported_at=at(10)),
        record(12, 20, outage_id="moved", reported_at=at(21)),
        record(500, 510, outage_id="postponed", reported_at=at(100)),
        record(600, 610, outage_id="postponed", reported_at=at(200)),
        record(96, 120, outage_id="daily", reported_at=at(96)),
        record(120, 144, outage_id="daily", reported_at=at(120)),
    ]
    assert statuses(records) == ["superseded", "accepted", "superseded", "accepted", "accepted", "accepted"]


def test_a_later_file_supersedes_whatever_the_order_of_loading():
    records = [record(0, 5, file="day-10.csv", cause="reworded"), record(0, 50, file="day-9.csv")]
    assert only_unit(records)["forced_outage_hours"] == only_unit(records[::-1])["forced_outage_hours"] == 5


def test_a_report_date_beats_the_file_name():
    records = [record(0, 5, file="a.csv", reported_at=at(48)), record(0, 50, file="b.csv", reported_at=at(24))]
    assert only_unit(records)["forced_outage_hours"] == 5


def test_an_identical_derating_is_not_added_twice():
    records = [record(0, 10, capacity_mw=100, lost_mw=30)] * 2
    assert statuses(records) == ["accepted", "duplicate"]
    assert only_unit(records)["lost_mwh"] == pytest.approx(300)


def test_an_open_outage_runs_to_the_window_end_and_is_no_repair():
    row = only_unit([record(0, 10), record(900, None)])
    assert (row["forced_outage_hours"], row["failures"], row["repairs"], row["mttr_hours"]) == (110, 2, 1, 110)


def test_a_forgotten_end_is_quarantined():
    records = [record(0, None), record(100, 110)]
    assert statuses(records) == ["quarantined", "accepted"]
    assert rules(records) == ["forgotten-end"]


def test_an_outage_that_is_only_booked_does_not_end_an_open_one():
    far_ahead = 8760 * 300
    assert statuses([record(0, None), record(far_ahead, far_ahead + 5, "scheduled")]) == ["accepted", "accepted"]


def test_an_outage_that_swallows_three_separate_ones_is_flagged():
    inside = [record(10, 11), record(20, 21), record(30, 31)]
    assert "swallows-outages" in rules([record(0, 100), *inside])
    assert "swallows-outages" not in rules([record(0, 100), *inside[:2], record(21, 22)])


def test_many_outages_at_once_suggest_a_whole_plant():
    staggered = [record(hour, hour + 10) for hour in range(4)]
    assert rules(staggered).count("many-outages-at-once") == 1
    assert "many-outages-at-once" not in rules(staggered[:3])


def test_a_failure_has_the_state_of_its_first_record():
    spells = timeline_of([record(0, 5, cause="Governor hunting"), record(3, 9, cause="Stator earth fault")]).spells
    assert spells["state"].to_list() == ["governor", "governor"]


def test_spellings_and_aliases_name_one_unit():
    station = StationSettings(name="Pathri", aliases=("PHPS",), units=[{"name": 1, "aliases": ["G1"]}, {"name": 2}])
    names = [("PHPS", "Unit-1"), (" pathri ", "U1"), ("Pathri", "g 1"), ("PATHRI", "01")]
    records = [record(10 * n, 10 * n + 1, station=s, unit=u) for n, (s, u) in enumerate(names)]
    rows = indices(records, window(stations=[station]))
    assert [(row["station"], row["unit"], row["failures"]) for row in rows] == [("Pathri", "1", 4), ("Pathri", "2", 0)]


def test_mw_remaining_counts_over_mw_lost_and_reserve_ignores_both():
    assert only_unit([record(0, 10, capacity_mw=100, available_mw=80, lost_mw=50)])["lost_mwh"] == pytest.approx(200)
    row = only_unit([record(0, 10, "reserve", capacity_mw=100, available_mw=0)])
    assert (row["reserve_shutdown_hours"], row["availability"], row["lost_mwh"]) == (10, 1, 0)


def test_without_a_capacity_only_the_energy_is_known():
    records = [record(0, 10, lost_mw=30), record(20, 22, lost_mw=60)]
    row = only_unit(records)
    assert (row["lost_mwh"], row["equivalent_availability"], row["efor"]) == (420, None, None)
    assert rules(records) == ["capacity-unknown"]
    assert only_unit(records, window(capacity_from_largest_loss=True))["forced_outage_hours"] == 2


def test_an_outage_across_an_uprating_loses_each_capacity_in_turn():
    unit = {"name": "1", "capacity_mw": 10, "capacity_changes": [{"from": at(250), "capacity_mw": 30}]}
    row = only_unit([record(240, 255)], window(stations=[{"name": "S", "units": [unit]}]))
    assert (row["lost_mwh"], row["failures"], row["capacity_mw"]) == (10 * 10 + 5 * 30, 1, 25)


def test_a_log_whose_every_record_fell_still_names_its_unit():
    row = only_unit([record(0, 10, withdrawn=True)])
    assert (row["availability"], row["failures"], row["mttr_hours"]) == (1, 0, None)


def test_a_unit_with_no_station_goes_to_the_one_station_that_lists_it():
    stations = [{"name": "A", "units": [{"name": "A1"}, {"name": 2}]}, {"name": "B", "units": [{"name": 2}]}]
    log = [record(0, 1, station="", unit="a1"), record(0, 1, station="", unit="2")]
    assert timeline_of(log, window(stations=stations)).records["unit_id"].to_list() == ["a/a1", "/2"]
