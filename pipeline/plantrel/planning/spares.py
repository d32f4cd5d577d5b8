"""How many spares and repair crews to keep: the energy lost and the cost with each number."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, number
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.config.programme import Prices
from plantrel.models.lz.distribution import capacity_distribution
from plantrel.models.markov.limits import MAX_STATES, TooLarge
from plantrel.models.spares.size import state_count
from plantrel.models.spares.solve import long_run
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.specs.station import StationSpec
from plantrel.planning.capacity import Capacity, mean_capacity_mw
from plantrel.planning.demand import plan_demand_mw
from plantrel.planning.rates import with_causes

USUAL_SPARES, USUAL_CREWS = 4, 3
MAX_COMPARED = 30
NEEDS_THE_PART = "needs the part"


@dataclass(frozen=True)
class SparesCase:
    """A spares model, and what turns its capacity into energy."""

    spec: SparesSpec
    mw_per_output: float
    demand_mw: Floats | None = None
    """Of `station`, by the hour. By default its own."""
    notes: tuple[str, ...] = ()
    station: StationSpec | None = None
    """If given, `spec` is of one part alone, and energy is lost in this station, whose units have that part."""


@dataclass(frozen=True)
class Choice:
    spares: int
    crews: int
    incapability_factor: float
    lost_mwh_per_year: float
    energy_cost_per_year: float | None
    holding_cost_per_year: float | None
    cost_per_year: float | None
    best: bool = False


@dataclass(frozen=True)
class SparesAdvice:
    name: str
    currency: str
    choices: tuple[Choice, ...]
    best: Choice | None
    """The cheapest; None without a price for energy."""
    notes: tuple[str, ...]

    @property
    def verdict(self) -> str:
        if self.best is None:
            return ""
        spares, crews = self.best.spares, self.best.crews
        cost = f"{number(self.best.cost_per_year)} {self.currency}".strip()
        return f"Best: {count_text(spares, 'spare')} and {count_text(crews, 'crew')}, at {cost} a year."


def spares_advice(
    case: SparesCase,
    prices: Prices,
    most_spares: int = USUAL_SPARES,
    most_crews: int = USUAL_CREWS,
    most_states: int = MAX_STATES,
    *,
    skip_dear: bool = False,
) -> SparesAdvice:
    """Every choice up to these numbers, and beyond them for as long as more of what has a price is cheaper.

    `skip_dear` leaves out, unsolved, the stocks that could not be the best even if no unit ever waited for a spare.
    """
    if not (0 <= most_spares <= MAX_COMPARED and 1 <= most_crews <= MAX_COMPARED):
        remedy = f"Compare from 0 to {MAX_COMPARED} spares, and from 1 to {MAX_COMPARED} crews."
        raise PlantrelError("That number of spares or crews cannot be compared", rule="limit", remedy=remedy)
    if all(mode.in_place for mode in case.spec.failure_modes):
        raise PlantrelError("Every failure is repaired in place", rule="spares", remedy="Spares would change nothing.")
    if (states := _count_states(case.spec, most_spares, most_crews)) > most_states:
        problem = f"The largest case needs {states:,} states or more, past the limit of {most_states:,}"
        raise TooLarge(problem, rule="limit", remedy="Compare fewer spares or crews, or fewer units.")
    choice, notes = cache(lambda spares, crews: _evaluate_choice(case, prices, spares, crews)), list(case.notes)
    least_energy_cost = _least_energy_cost(case, prices) if skip_dear else -math.inf
    while True:
        choices: list[Choice] = []
        for spares, crews in product(range(most_spares + 1), range(1, most_crews + 1)):
            cheapest = min((each.cost_per_year or math.inf for each in choices), default=math.inf)
            if not spares or least_energy_cost + _holding_cost(prices, spares, crews) <= cheapest:
                choices.append(choice(spares, crews))
        if prices.energy_per_mwh is None:
            return SparesAdvice(case.spec.name, prices.currency, tuple(choices), None, tuple(notes))
        costs = [each.cost_per_year or 0.0 for each in choices]
        # Of choices that cost the same but for rounding, the one with the fewest spares and crews.
        best = choices[int(np.argmax(np.array(costs) <= min(costs) * (1 + 1e-9)))]
        more_spares, more_crews = best.spares == most_spares, best.crews == most_crews
        wider = most_spares + (more_spares and prices.spare_per_year > 0)
        deeper = most_crews + (more_crews and prices.crew_per_year > 0)
        within = max(wider, deeper) <= MAX_COMPARED and _count_states(case.spec, wider, deeper) <= most_states
        if (wider, deeper) == (most_spares, most_crews) or not within:
            break
        most_spares, most_crews = wider, deeper
    for at_edge, what, price in (
        (more_spares, "spare", prices.spare_per_year),
        (more_crews, "crew", prices.crew_per_year),
    ):
        why = "so more may be cheaper still" if price else f"because a {what} has no price"
        notes += [f"The best choice has the most {what}s compared, {why}."] if at_edge else []
    marked = tuple(replace(each, best=each is best) for each in choices)
    return SparesAdvice(case.spec.name, prices.currency, marked, replace(best, best=True), tuple(notes))


def _with_stock(spec: SparesSpec, spares: int, crews: int) -> SparesSpec:
    return spec.model_copy(update={"spares": spares, "repair_crews": crews})


def _count_states(spec: SparesSpec, spares: int, crews: int) -> int:
    return state_count(_with_stock(spec, spares, crews), {each: each.stages or 1 for each in spec.durations().values()})


def _evaluate_choice(case: SparesCase, prices: Prices, spares: int, crews: int) -> Choice:
    incapability, lost_mwh = _loss(case, _with_stock(case.spec, spares, crews))
    if prices.energy_per_mwh is None:
        return Choice(spares, crews, incapability, lost_mwh, None, None, None)
    energy, holding = lost_mwh * prices.energy_per_mwh, _holding_cost(prices, spares, crews)
    return Choice(spares, crews, incapability, lost_mwh, energy, holding, energy + holding)


def _holding_cost(prices: Prices, spares: int, crews: int) -> float:
    return float(spares * prices.spare_per_year + crews * prices.crew_per_year)


def _least_energy_cost(case: SparesCase, prices: Prices) -> float:
    _, lost_mwh = _loss(case, case.spec.model_copy(update={"spares": "unlimited"}))
    return lost_mwh * (prices.energy_per_mwh or 0)


def _loss(case: SparesCase, spec: SparesSpec) -> tuple[float, float]:
    """The incapability factor and the MWh lost in a year."""
    incapability, short_mw = _station_loss(case, case.station, spec) if case.station else _model_loss(case, spec)
    return incapability, short_mw * HOURS_PER_YEAR


def _model_loss(case: SparesCase, spec: SparesSpec) -> tuple[float, float]:
    """The incapability factor and the mean MW short."""
    run = long_run(spec)
    outputs_mw = run.plant.total(np.array(spec.output_by_failed)[run.plant.unit.out]) * case.mw_per_output
    risk = capacity_distribution(outputs_mw, run.probabilities).against(spec.required_output * case.mw_per_output)
    stopping = run.shut_down_loss()
    stopped_mw = stopping.added_incapability * spec.full_output * case.mw_per_output
    return stopping.total_incapability, float(risk.deficiency_mw[0, 0] + stopped_mw)


def needs_the_part(cause_name: str) -> bool:
    return cause_name.endswith(f"({NEEDS_THE_PART})")


def _station_loss(case: SparesCase, station: StationSpec, part: SparesSpec) -> tuple[float, float]:
    """The part's model gives its unavailability U, and so the mean outage U / (λ (1 − U)) that the station then has."""
    if rate := part.failure_modes[0].failure.mean_rate:
        out = long_run(part).incapability_factor
        repair = {"repair": Duration(mean=float(out / (rate * (1 - out))))}
        units = tuple(
            with_causes(unit, tuple(c.model_copy(update=repair) if needs_the_part(c.name) else c for c in unit.outages))
            for unit in station.units
        )
        station = station.model_copy(update={"units": units})
    demand_mw = plan_demand_mw(station) if case.demand_mw is None else case.demand_mw
    short_mw = float(Capacity(station).without(()).against(demand_mw).deficiency_mw.mean())
    return 1 - mean_capacity_mw(station) / sum(unit.full_mw for unit in station.units), short_mw
