from datetime import UTC, datetime

import polars as pl

from plantrel.schema.records import CLASSIFIED, LISTINGS
from plantrel.timeline.daily_reports import close_unlisted_outages


def day(number, hour=0):
    return datetime(2024, 3, number, hour, tzinfo=UTC)


def ends(records, listings):
    common = {"file": "a", "unit_id": "a/1", "start": day(1, 5), "relisted": True, "reported_at": day(2)}
    frame = CLASSIFIED.from_rows([{**common, "record_id": at, **each} for at, each in enumerate(records)])
    listed = LISTINGS.from_rows([{"file": "b", "unit": "1", **each} for _, each in listings])
    listed = listed.with_columns(unit_id=pl.Series([unit_id for unit_id, _ in listings], dtype=pl.String))
    ended, findings = close_unlisted_outages(frame, listed)
    assert ended.drop("end").equals(frame.drop("end"))
    return ended["end"].to_list(), findings["rule"].to_list()


def reports(*days, unit_id="a/1"):
    return [(unit_id, {"reported_at": day(number)}) for number in days]


def test_an_outage_ends_as_the_day_of_the_next_report_begins():
    assert ends([{}], reports(9, 1, 5, 2)) == ([day(5)], ["no-longer-listed"])


def test_an_outage_in_the_last_report_is_still_out():
    assert ends([{}], reports(1, 2)) == ([None], [])


def test_a_stated_return_ends_it_without_a_finding():
    assert ends([{}], [("a/1", {"reported_at": day(3), "returned_at": day(3, 7)})]) == ([day(3, 7)], [])


def test_a_return_from_before_the_outage_is_not_its_end():
    assert ends([{}], [("a/1", {"reported_at": day(3), "returned_at": day(1)})]) == ([day(3)], ["no-longer-listed"])


def test_only_a_report_on_its_own_station_ends_it():
    assert ends([{}], reports(3, unit_id="b/1") + reports(4, unit_id="a/2"))[0] == [day(4)]


def test_other_records_are_left_alone():
    records = [{"end": day(2, 9)}, {"relisted": False}, {"status": "superseded"}]
    assert ends(records, reports(3)) == ([day(2, 9), None, None], [])
