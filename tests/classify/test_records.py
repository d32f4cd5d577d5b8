from plantrel.classify.causes import classify_text
from plantrel.classify.records import classify_records
from plantrel.classify.taxonomy import load_taxonomy
from plantrel.config.settings import Settings
from plantrel.schema.records import RECORDS
from plantrel.timeline.identity import with_unit_ids


def classified(rows, settings=None):
    settings = settings or Settings()
    records = RECORDS.from_rows([{"file": "a", "unit": "1", **row} for row in rows])
    return classify_records(with_unit_ids(records, settings), settings)


def test_a_stated_type_stands_and_a_missing_one_is_read_from_the_cause():
    cases = [
        (None, "Annual turbine overhaul", ("scheduled", "planned", "scheduled")),
        ("forced", "Annual turbine overhaul", ("forced", None, "turbine")),
        ("forced", "Standby", ("forced", None, "unclassified")),
        ("scheduled", "Stator fault", ("scheduled", None, "scheduled")),
        ("scheduled", "Routine check", ("scheduled", "maintenance", "scheduled")),
        ("reserve", "Overhaul", ("reserve", None, "reserve")),
        (None, "No demand", ("reserve", None, "reserve")),
        (None, None, ("forced", None, "unclassified")),
        ("untyped", "Overhaul", ("untyped", None, "unclassified")),
    ]
    records = classified([{"type": stated, "cause": cause} for stated, cause, _ in cases])
    assert records.select("type", "subtype", "state").rows() == [expected for *_, expected in cases]
    assert records.columns == [*RECORDS.names, "unit_id", "taxonomy", "state", "rule", "component"]


def test_a_stated_subtype_stands():
    assert (
        classified([{"type": "scheduled", "subtype": "maintenance", "cause": "Overhaul"}])["subtype"][0]
        == "maintenance"
    )


def test_each_station_has_its_own_taxonomy():
    settings = Settings(stations=[{"name": "Ash Lane", "aliases": ["AL"], "taxonomy": "thermal"}])
    records = classified([{"station": name, "cause": "Mill fire"} for name in ("al", "Weir", "ASH LANE")], settings)
    assert records["state"].to_list() == ["fuel_system", "unclassified", "fuel_system"]


def test_no_records():
    assert classified([]).select("state", "rule").is_empty()


def test_numbers_that_tell_nothing_do_not_change_a_verdict():
    causes = [
        "87G trip at 14:35",
        "88G trip at 14:35",
        "Relay 40, WO 4520",
        "Relay 400",
        "4520",
        "SF6 low on 11/3",
        "GT12",
    ]
    alone = [classify_text(cause, load_taxonomy("hydro")) for cause in causes]
    assert classified([{"cause": cause} for cause in causes]).select("state", "rule").rows() == [
        (verdict.state, verdict.rule) for verdict in alone
    ]
    assert len({verdict.state for verdict in alone}) == 5
