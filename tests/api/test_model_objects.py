import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import plantrel
from plantrel import Block, Blocks, Chain, Exponential, FailureMode, Spares, Station, Transition, Unit, Weibull

UP, DOWN = Exponential(mean=900), Exponential(mean=100)
PAIR = Station(units=[Unit(name="G", capacity_mw=50, failure=UP, repair=DOWN, count=2)], demand_mw=50)


@pytest.mark.parametrize(
    "model",
    [
        PAIR,
        Chain(
            transitions=[
                Transition(source="up", target="down", rate=1),
                Transition(source="down", target="up", rate=99),
            ],
            up=["up"],
        ),
        Blocks(
            system="pair",
            blocks={"one": Block(failure=UP, repair=DOWN), "pair": Block(structure="parallel", members=["one", "one"])},
        ),
        Spares(
            components_per_unit=2,
            output_by_failed=[1, 1, 0],
            failure_modes=[FailureMode(failure=UP, repair=DOWN, in_place=True)],
        ),
    ],
    ids=["station", "chain", "blocks", "spares"],
)
def test_each_kind_is_down_one_hundredth_of_the_time(model):
    result = plantrel.solve(model)
    assert result.steady.lolp == pytest.approx(0.01)
    assert "<svg" in result._repr_html_()
    assert eval(repr(model), {name: getattr(plantrel, name) for name in plantrel.__all__}) == model
    assert pickle.loads(pickle.dumps(result)) == result


def test_copies_are_checked_and_keep_their_distributions():
    unit = PAIR.units[0].replace(repair=Weibull(mean=300, sd=50).replace(mean=100), count=np.int64(3))
    model = PAIR.replace(units=[unit], required_units=1, times=np.array([1.0, 2.0]))
    assert model.demand_mw is None
    result = plantrel.solve(model, changes={"units.G.count": np.int64(1)})
    assert (result.method, result.steady.lolp) == ("stages", pytest.approx(0.1))
    assert plantrel.load_model(model) == model
    assert plantrel.solve(PAIR.replace(load_mw=pd.Series([50] * 24))).load.lole_hours == pytest.approx(0.24)


def test_a_transient_table_follows_the_closed_form_and_a_simulated_one_has_errors():
    times = np.array([10.0, 100.0])
    exact = (0.1 * (1 - np.exp(-times / 90))) ** 2
    assert plantrel.solve(PAIR.replace(times=times)).to_pandas("transient")["lolp"].tolist() == pytest.approx(exact)
    model = PAIR.replace(times=times, simulation=plantrel.Simulation(histories=2000))
    result = plantrel.solve(model, "simulate")
    table = result.to_polars("transient")
    assert table["lolp_standard_error"].to_list() == [each.lolp for each in result.standard_error.transient]


def test_a_name_stays_text_in_a_notebook():
    assert "<script>" not in plantrel.solve(PAIR.replace(name="<script>"))._repr_html_()


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: Unit(capacity=50, failure=UP, repair=DOWN), "Did you mean `capacity_mw`"),
        (lambda: Exponential(900), "by name"),
        (lambda: Weibull(mean=5), "`sd` is missing"),
        (lambda: setattr(PAIR, "demand_mw", 1), r"replace\(demand_mw"),
        (lambda: PAIR.replace(demand_mw=-1), "`demand_mw`"),
        (lambda: plantrel.solve(PAIR.model_copy(update={"demand_mw": -1})), "`demand_mw`"),
        (lambda: plantrel.solve(PAIR.units[0]), "Give a Station"),
        (lambda: plantrel.solve(PAIR, "approximate"), "Leave out `method`"),
        (lambda: plantrel.solve(PAIR, metod="exact"), "Did you mean `method`"),
        (lambda: plantrel.solve(PAIR).to_pandas("transient"), "with `times`"),
        (lambda: plantrel.plan_overhauls(None), "Give a Station"),
    ],
)
def test_a_wrong_argument_has_a_remedy(call, remedy):
    with pytest.raises(plantrel.PlantrelError, match=remedy):
        call()


def test_editors_see_real_signatures():
    assert {"units", "demand_mw"} <= inspect.signature(Station).parameters.keys()
    assert {"columns", "units", "pandas"} <= inspect.signature(plantrel.outages).parameters.keys()
    assert pickle.loads(pickle.dumps(plantrel.solve)) is plantrel.solve
