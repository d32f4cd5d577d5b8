import polars as pl
import pytest

from plantrel.common.periods import Period
from plantrel.reports.data import scope as scopes
from plantrel.reports.data.data_state import data_states
from tests.timeline.building import observed, record, window

JANUARY_HOURS = 744
SOUND = [record(10 * n, 10 * n + 1) for n in range(40)]


def states_of(records, period=None):
    settings = window(end=2000)
    with observed(records, settings) as (con, _):
        return data_states(con, scopes.report_scope(con, settings, period), settings)


def test_every_row_has_one_status_and_one_station():
    records = [record(1, 2), record(1, 2), record(5, 6, withdrawn=True), record(7, None, station="T")]
    whole, by_station = states_of([*records, record(9, 10, station=" t")])
    counts = {"accepted": 2, "repaired": 0, "superseded": 0, "cancelled": 1, "duplicate": 1, "quarantined": 1}
    assert (whole.rows, whole.rows_read) == (counts, 5)
    assert [(each.rows_read, each.trust) for each in by_station.values()] == [(3, "sound"), (2, "doubtful")]


@pytest.mark.parametrize(("forgotten", "trust"), [(0, "sound"), (1, "fair"), (3, "doubtful")])
def test_trust_falls_as_rows_are_quarantined(forgotten, trust):
    assert states_of([*SOUND, *(record(10 * n + 5, None) for n in range(forgotten))])[0].trust == trust


def test_one_outage_that_swallows_others_makes_the_data_doubtful():
    assert states_of([*SOUND, record(5, 395)])[0].trust == "doubtful"


def test_repeated_findings_are_one_group_with_the_first_as_examples():
    (group,) = states_of([*SOUND, *(record(10 * n + 0.5, 10 * n + 2) for n in range(30))])[0].findings
    assert (group.rule, group.count) == ("overlap", 30)
    assert [example["line"] for example in group.examples] == list(range(42, 67))


def test_a_period_has_the_rows_that_touch_it_and_their_findings():
    january, across = [record(1, 5), record(2, 6)], record(JANUARY_HOURS - 1, JANUARY_HOURS + 1)
    records = [*january, across, record(800, 801)]
    first, second = (states_of(records, Period.parse(month))[0] for month in ("2024-01", "2024-02"))
    assert (first.rows_read, [group.rule for group in first.findings]) == (3, ["overlap"])
    assert (second.rows_read, second.findings) == (2, ())


def test_small_batches_give_the_same_tables(monkeypatch):
    records = [record(n, n + 3, station=f"S{n % 3}", file=f"{n % 2}.csv") for n in range(0, 24)]
    records += [each | {"end": record(0, 40)["end"]} for each in records[:6]]
    with observed(records) as (con, _):
        scope = scopes.report_scope(con, window(), None)
        whole = scopes.events(con, scope), pl.concat(scopes.findings(con, scope))
        monkeypatch.setattr(scopes, "_RECORDS_PER_BATCH", 2)
        monkeypatch.setattr(scopes, "_FINDINGS_PER_BATCH", 2)
        in_batches = [scopes.events(*each) for each in scope.batches(con)], list(scopes.findings(con, scope))
        for batches, expected in zip(in_batches, whole, strict=True):
            assert len(batches) > 1
            assert pl.concat(batches).equals(expected)
