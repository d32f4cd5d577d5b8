"""What if: another demand, rate, number of crews or of spares, beside today."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic import ConfigDict, Field

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import UNDEFINED, count_text, number, percent
from plantrel.common.strict import validate_tables
from plantrel.config.programme import Hours, Price, Prices, SparePart
from plantrel.dashboard.rendering import address, footnotes, page
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Loaded
from plantrel.planning.demand import describe_demand
from plantrel.planning.rates import cause_names
from plantrel.planning.spare_parts import component_names, station_case
from plantrel.planning.spares import MAX_COMPARED, SparesAdvice, spares_advice
from plantrel.planning.station_inputs import ILLUSTRATIVE, StationInputs
from plantrel.planning.what_if import MAX_STATES_AT_ONCE, Changes, Comparison, compare_scenario
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Heading, Table, Text
from plantrel.reports.sections import words

router = APIRouter()
_MIN_SHOWN = 2
_MAX_CHOICES = 40
# FastAPI warns at each request for a model whose validator is built late.
BUILT_AT_ONCE = ConfigDict(defer_build=False)


class Question(Changes):
    """The programme's part and prices stand where none is given."""

    model_config = BUILT_AT_ONCE

    station: str
    part: str | None = None
    """The state or component for which spares are held."""
    installation_hours: Hours | None = None
    spares: int = Field(default=1, ge=0, le=MAX_COMPARED)
    shop_crews: int = Field(default=1, ge=1, le=MAX_COMPARED)
    """How many of those parts can be repaired at once."""
    energy_per_mwh: Price | None = None
    spare_per_year: Price | None = None
    crew_per_year: Price | None = None


@dataclass(frozen=True)
class WhatIf:
    risk: Comparison
    spares: SparesAdvice | None
    """Under the changed demand and rates. None until a part and its installation time are known."""


def what_if(view: View, question: Question) -> WhatIf:
    inputs = view.inputs(question.station)
    return WhatIf(compare_scenario(inputs.spec, question), _advice(view, inputs, question))


def _advice(view: View, inputs: StationInputs, question: Question) -> SparesAdvice | None:
    saved, prices = inputs.programme.spares, inputs.programme.prices
    part = saved.model_dump() if saved and question.part in (None, saved.cause) else {"cause": question.part}
    part |= question.model_dump(include={"installation_hours"}, exclude_none=True)
    if not (part["cause"] and part.get("installation_hours")):
        return None
    prices = prices.model_copy(update=question.model_dump(include=set(Prices.model_fields), exclude_none=True))
    case = station_case(inputs.model, inputs.spec, SparePart(**part), question)
    most = max(question.spares, _MIN_SHOWN), max(question.shop_crews, _MIN_SHOWN)
    if (most[0] + 1) * most[1] > _MAX_CHOICES:
        problem = f"Up to so many spares and crews there are over {_MAX_CHOICES} choices, too many to solve here"
        raise PlantrelError(problem, rule="limit", remedy="Ask for fewer, or use `plantrel spares`.")
    asked = "spares", case.station, question.demand_percent, case.spec, case.notes, prices, most
    return view.cached(asked, lambda _: spares_advice(case, prices, *most, most_states=MAX_STATES_AT_ONCE))


@router.get("/what-if")
def what_if_page(view: Loaded, request: Request) -> Response:
    station = view.station_or_first(request.query_params.get("station"))
    inputs = view.inputs(station)
    saved = inputs.programme.spares
    defaults = Question(station=station).model_dump() | inputs.programme.prices.model_dump(exclude={"currency"})
    defaults |= {"part": saved.cause, "installation_hours": saved.installation_hours} if saved else {}
    given = {key: value for key, value in request.query_params.items() if key in defaults and value}
    values = defaults | given | {"station": station}

    def answer(work: Callable[[Question], list[Block]]) -> list[Block]:
        try:
            return work(validate_tables(Question, values))
        except PlantrelError as error:
            return [Text(str(error), "This cannot be worked out.", "error")]

    causes = [(cause, view.taxonomy(station).title(cause)) for cause in cause_names(inputs.spec)]
    return page(
        "what_if",
        f"What if, at {words.station_name(station)}",
        view=view,
        tab="what-if",
        station=station,
        subtitle=f"a year in the long run, against {describe_demand(inputs.spec)}, with no overhauls",
        values={key: _as_typed(value) for key, value in values.items()},
        units=[(unit.name, words.unit_name(unit.name)) for unit in inputs.spec.units],
        causes=causes,
        parts=[*causes, *((name, name) for name in component_names(inputs.model.log))],
        currency=inputs.programme.prices.currency,
        risk=answer(
            lambda question: [*_halving(view, question), *_risk_blocks(compare_scenario(inputs.spec, question))]
        ),
        spares=answer(lambda question: _spares_blocks(_advice(view, inputs, question), question)),
        notes=footnotes(sorted(inputs.notes, key=lambda note: note != ILLUSTRATIVE)),
    )


def _as_typed(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _halving(view: View, question: Question) -> list[Block]:
    """The figures of the station's page for halving a cause, which is what its "Try it" asks."""
    is_halved = {question.rate_percent, question.repair_time_percent} == {50, 100} and question.unit is None
    rows = view.causes_to_attack(question.station) if is_halved else []
    if (row := next((each for each in rows if each["state"] == question.cause), None)) is None:
        return []

    def figure(label: str, key: str, unit: str) -> Figure:
        value, low, high = (words.whole(row[f"{key}_{part}"]) for part in ("per_year", "low", "high"))
        return Figure(label, f"{value}\u00a0{unit}", "" if row[f"{key}_low"] is None else f"probably {low} to {high}")

    figures = [figure("Hours won a year", "hours_won", "h"), figure("Energy won a year", "mwh_won", "MWh")]
    remark = Text(
        "That is what the units could have given, by the whole log. The table counts only what the demand would have "
        "lacked, by the fitted model, in which recent years weigh more."
    )
    title = f"Halving this cause: {view.taxonomy(question.station).title(row['state'])}"
    return [Figures(figures, title, address("/station", name=question.station) + "#attack", [remark])]


def _risk_blocks(found: Comparison) -> list[Block]:
    measures: Mapping[str, tuple[str, Callable[[Any], str]]] = {
        "peak_demand_mw": ("Peak demand (MW)", number),
        "mean_capacity_mw": ("Mean capacity available (MW)", number),
        "lolp": ("Loss-of-load probability", percent),
        "shortages_per_year": ("Shortages a year", words.brief),
        "lole_hours_per_year": ("LOLE (h a year)", words.whole),
        "eens_mwh_per_year": ("Unserved energy a year (MWh)", words.whole),
    }
    rows = []
    for key, (label, write) in measures.items():
        today, then = getattr(found.today, key), getattr(found.changed, key)
        rows.append([Cell(label), Cell(write(today)), Cell(write(then)), _change(today, then, not key.endswith("_mw"))])
    table = Table("", [Heading("", "prose"), Heading("Today"), Heading("What if"), Heading("Change")], rows)
    series = [
        Series(name, range(1, len(weekly) + 2), [*weekly, weekly[-1]], style="steps")
        for name, weekly in (("Today", found.today.eens_mwh_by_week), ("What if", found.changed.eens_mwh_by_week))
    ]
    chart = curves(series, Axis("Week of the plan", from_zero=False), Axis("Unserved energy (MWh a week)"), height=200)
    is_seasonal = min(found.today.eens_mwh_by_week) < 0.999 * max(found.today.eens_mwh_by_week)
    return [table, *([Chart("", chart)] if is_seasonal else []), *footnotes(found.notes)]


def _change(today: float | None, then: float | None, less_is_better: bool = True) -> Cell:
    if today is None or then is None or abs(then - today) <= 1e-9 * today:
        return Cell(UNDEFINED)
    if not today:
        return Cell("from none", tone="error" if less_is_better else "")
    ratio = then / today
    text = f"× {number(ratio, 3)}" if ratio >= 3 else f"{'+' if ratio > 1 else '−'}{number(abs(ratio - 1) * 100, 3)} %"
    return Cell(text, tone="" if not less_is_better else "good" if ratio < 1 else "error")


def _spares_blocks(advice: SparesAdvice | None, question: Question) -> list[Block]:
    if advice is None:
        return [Text("Choose the part, and say how long it takes to put in one that is at hand.", tone="note")]
    choices = {(each.spares, each.crews): each for each in advice.choices}
    most_spares, most_crews = max(choices)
    chosen, bare = choices[question.spares, question.shop_crews], choices[0, question.shop_crews]

    def figure(label: str, spares: int, crews: int) -> Figure:
        choice = choices[spares, crews]
        cost = f"; {words.whole(choice.cost_per_year)} {advice.currency} in all" if advice.best else ""
        title = f"{label}: {count_text(spares, 'spare')}, {count_text(crews, 'crew')}"
        return Figure(title, f"{words.whole(choice.lost_mwh_per_year)}\u00a0MWh", f"lost a year{cost}")

    def cell(spares: int, crews: int) -> Cell:
        choice = choices[spares, crews]
        energy = f"{words.whole(choice.lost_mwh_per_year)} MWh"
        return (
            Cell(words.whole(choice.cost_per_year), energy, tone="good" if choice.best else "")
            if advice.best
            else Cell(energy)
        )

    figures = [figure("Without", bare.spares, bare.crews), figure("What if", chosen.spares, chosen.crews)]
    figures += [figure("Best", advice.best.spares, advice.best.crews)] if advice.best else []
    crews = range(1, most_crews + 1)
    headings = [Heading("Spares", "name"), *(Heading(count_text(count, "crew")) for count in crews)]
    rows = [[Cell(str(spares)), *(cell(spares, count) for count in crews)] for spares in range(most_spares + 1)]
    title = (
        f"Cost a year{(f' ({advice.currency})' if advice.currency else '')}, and energy lost"
        if advice.best
        else "Energy lost a year"
    )
    unpriced = ["Give the price of energy to see the costs and the best choice."] if not advice.best else []
    return [Figures(figures), Table(title, headings, rows, " ".join([*advice.notes, *unpriced]))]
