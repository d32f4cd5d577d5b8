import pytest

from plantrel.adequacy.fitting import fit_station_model, station_windows
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period
from plantrel.estimate.states import state_rates
from plantrel.models.solve import solve
from tests.reports.data.assessing import settings_of, station_of
from tests.timeline.building import at, observed, record, window


def fit_of(records, settings, period=None):
    with observed(records, settings, period) as (con, windows):
        own = station_windows(windows, settings, "s")
        return fit_station_model(own.frame, state_rates(con, own), settings.station("s"))


@pytest.mark.parametrize(
    ("records", "share_out", "noted"),
    [
        ([record(100, 150), record(300, 330, "scheduled")], 0.08, False),
        ([record(100, 150), record(500, 900, "reserve")], 0.05, False),
        ([record(-50, 200)], 0.2, True),
        ([record(700, None)], 0.3, True),
        ([record(-5, 2000)], 1.0, True),
        ([record(-5, 250), record(250, 2000, "reserve")], 0.25, True),
        ([], 0.0, False),
    ],
    ids=["inside", "reserve", "no beginning", "no end", "always out", "never in service", "never out"],
)
def test_the_model_is_out_for_the_share_of_time_observed(records, share_out, noted):
    fit = fit_of(records, settings_of([10]))
    assert solve(fit.spec).steady.lolp == pytest.approx(share_out, abs=1e-12)
    assert any("observed share" in note for note in fit.notes) == noted


def test_an_outage_across_the_edge_leaves_defined_rates_as_they_are():
    (cause,) = fit_of([record(-10, 40), record(500, 560)], settings_of([10])).spec.units[0].causes
    assert (cause.failure.rate, cause.repair.rate) == pytest.approx((1 / 900, 2 / 100))


@pytest.mark.parametrize(
    ("capacities", "need", "required", "demand_mw", "note"),
    [
        ([10, 10, 10], {"required_units": 2}, 2, 20, None),
        ([10, 10, 30], {"required_units": 2}, 2, None, None),
        ([10, 10, 30], {}, 3, 50, None),
        ([10, 30], {"demand_mw": 25}, None, 25, None),
        ([10, 30], {"demand_mw": 25, "required_units": 1}, None, 25, "The demand decides"),
        ([10, 30], {"demand_mw": 45}, None, 45, "always short"),
        ([10, 30], {"required_units": 3}, 2, 40, "needs all 2"),
        ([10, None], {"demand_mw": 5}, 2, None, "cannot be used"),
    ],
)
def test_what_the_station_needs(capacities, need, required, demand_mw, note):
    fit = fit_of([record(1, 2)], settings_of(capacities, **need))
    assert (fit.spec.required_units, fit.demand_mw) == (required, demand_mw)
    assert note in " ".join(fit.notes) if note else not fit.notes


def test_unknown_capacities_give_no_figure_in_megawatts():
    station = station_of([record(0, 100), record(50, 150, unit="2")], window())
    assert station.indices["lolp"] == pytest.approx(1 - 0.9 * 0.9)
    assert station.indices["demand_mw"] is station.indices["expected_deficiency_mw"] is station.model.levels is None


def test_a_retired_unit_leaves_the_model():
    units = [{"name": "1"}, {"name": "2", "retired": at(400)}]
    fit = fit_of([record(1, 2, unit="2")], window(capacity_mw=5, stations=[{"name": "S", "units": units}]))
    assert [unit.name for unit in fit.spec.units] == ["1"]
    assert "retired" in fit.notes[0]


def test_an_unknown_station_is_refused_and_one_with_no_hours_has_no_model():
    settings = settings_of([10])
    with (
        observed([record(1, 2)], settings) as (_, windows),
        pytest.raises(PlantrelError, match=r"no such station.*The stations are: S"),
    ):
        station_windows(windows, settings, "Nowhere")
    assert fit_of([record(1, 2)], settings, Period.parse("2030")) is None
