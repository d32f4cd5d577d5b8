import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.programme import Prices, SparePart
from plantrel.planning.spare_parts import station_case
from plantrel.planning.spares import spares_advice
from plantrel.planning.what_if import Changes
from tests.adequacy.test_risk_model import at_mw, fitted


@pytest.fixture(scope="module")
def model():
    """In one year the generator has 18 trips of 2 h and two outages of 200 h, and the governor one of 30 h."""
    hours = [2] * 18 + [200] * 2
    records = [at_mw(400 * k, 400 * k + each, 0, cause="Stator earth fault") for k, each in enumerate(hours)]
    return fitted([*records, at_mw(8500, 8530, 0, cause="Governor hunting")])


def lost_mwh(model, changes=None, **part):
    case = station_case(model, model.spec, SparePart(**{"cause": "generator"} | part), changes)
    return [each.lost_mwh_per_year for each in spares_advice(case, Prices(), most_spares=4, most_crews=1).choices]


def test_a_spare_shortens_only_the_outages_that_outlast_installing_it(model):
    lost = lost_mwh(model, installation_hours=20)
    assert lost[0] == pytest.approx(100 * (36 + 400 + 30))
    # The hours won back can fail too, so each hour in service keeps its share of outage.
    assert lost[4] == pytest.approx(100 * 8760 * (36 + 40 + 30) / (8760 - 360), rel=1e-3)


def test_a_spare_that_takes_longer_than_any_outage_saves_nothing(model):
    assert lost_mwh(model, installation_hours=300) == pytest.approx([100 * 466] * 5)


def test_a_what_if_reaches_the_part(model):
    halved = lost_mwh(model, Changes(cause="generator", rate_percent=50), installation_hours=20)
    assert halved[0] == pytest.approx(100 * 8760 * (218 + 30) / (8760 - 218))


def test_a_part_that_never_failed_is_refused(model):
    with pytest.raises(PlantrelError, match="Its states are generator and governor"):
        lost_mwh(model, cause="boiler", installation_hours=1)


def test_a_component_takes_only_its_own_outages_from_its_state():
    model = fitted([at_mw(0, 120, 0, cause="Stator earth fault"), at_mw(500, 580, 0, cause="Rotor earth fault")])
    component = model.log.components[0]
    assert model.log.states == ("generator",) and component != model.log.components[1]
    lost = lost_mwh(model, cause=component.upper(), installation_hours=20)
    assert (lost[0], lost[4]) == pytest.approx((100 * 200, 100 * 8760 * 100 / 8660), rel=1e-3)
