"""How many spares and repair crews to keep: the energy lost and the cost with each number."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, list_text, number
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.config.programme import Prices, SparePart
from plantrel.models.lz.distribution import capacity_distribution
from plantrel.models.markov.limits import MAX_STATES, TooLarge
from plantrel.models.spares.size import state_count
from plantrel.models.spares.solve import long_run
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.spares import FailureModeSpec, SparesSpec
from plantrel.models.specs.station import StationSpec
from plantrel.planning.demand import plan_demand_mw
from plantrel.planning.rates import cause_names, pooled_rates

USUAL_SPARES, USUAL_CREWS = 4, 3
MAX_COMPARED = 30


@dataclass(frozen=True)
class SparesCase:
    """A spares model, and what turns its capacity into energy."""

    spec: SparesSpec
    mw_per_output: float
    demand_mw: Floats | None = None
    """By the hour. By default the model's own demand."""
    notes: tuple[str, ...] = ()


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
) -> SparesAdvice:
    """Every choice up to these numbers, and beyond them for as long as more of what has a price is cheaper."""
    if not (0 <= most_spares <= MAX_COMPARED and 1 <= most_crews <= MAX_COMPARED):
        remedy = f"Compare from 0 to {MAX_COMPARED} spares, and from 1 to {MAX_COMPARED} crews."
        raise PlantrelError("That number of spares or crews cannot be compared", rule="limit", remedy=remedy)
    if all(mode.in_place for mode in case.spec.failure_modes):
        raise PlantrelError("Every failure is repaired in place", rule="spares", remedy="Spares would change nothing.")
    if (states := _count_states(case.spec, most_spares, most_crews)) > most_states:
        problem = f"The largest case needs {states:,} states or more, past the limit of {most_states:,}"
        raise TooLarge(problem, rule="limit", remedy="Compare fewer spares or crews, or fewer units.")
    choice, notes = cache(lambda spares, crews: _evaluate_choice(case, prices, spares, crews)), list(case.notes)
    while True:
        choices = [choice(*each) for each in product(range(most_spares + 1), range(1, most_crews + 1))]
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
    spec = case.spec
    run = long_run(_with_stock(spec, spares, crews))
    outputs = run.plant.total(np.array(spec.output_by_failed)[run.plant.unit.out])
    demand_mw = [spec.required_output * case.mw_per_output] if case.demand_mw is None else case.demand_mw
    short_mw = (
        capacity_distribution(outputs * case.mw_per_output, run.probabilities).against(demand_mw).deficiency_mw.mean()
    )
    stopping = run.shut_down_loss()
    lost_mwh = float(short_mw + stopping.added_incapability * spec.full_output * case.mw_per_output) * HOURS_PER_YEAR
    if prices.energy_per_mwh is None:
        return Choice(spares, crews, stopping.total_incapability, lost_mwh, None, None, None)
    energy, holding = lost_mwh * prices.energy_per_mwh, spares * prices.spare_per_year + crews * prices.crew_per_year
    return Choice(spares, crews, stopping.total_incapability, lost_mwh, energy, float(holding), energy + holding)


def station_case(spec: StationSpec, part: SparePart) -> SparesCase:
    """The station as like units with one such part each. Their other failures are repaired in place."""
    own = pooled_rates(spec, lambda cause: cause == part.cause)
    if own is None:
        remedy = f"Its causes are {list_text(cause_names(spec))}."
        raise PlantrelError("The station has no failure of this cause", value=part.cause, rule="spares", remedy=remedy)
    repair_hours = part.repair_hours or own.mean_hours - part.installation_hours
    if repair_hours <= 0:
        problem = f"An outage for {part.cause} lasts {number(own.mean_hours)} h on average, no longer than installing"
        remedy = "Give the time that repairing the part takes as `repair_hours`, or a shorter installation."
        raise PlantrelError(problem, value=part.installation_hours, rule="spares", remedy=remedy)
    modes = [FailureModeSpec(failure=Duration(rate=own.rate_per_hour), repair=Duration(mean=float(repair_hours)))]
    if rest := pooled_rates(spec, lambda cause: cause != part.cause):
        failure, repair = Duration(rate=rest.rate_per_hour), Duration(mean=rest.mean_hours)
        modes.append(FailureModeSpec(failure=failure, repair=repair, in_place=True))
    sizes_mw = [unit.full_mw for _, unit in spec.each_unit()]
    model = SparesSpec(
        name=spec.name,
        units=len(sizes_mw),
        components_per_unit=1,
        output_by_failed=(1.0, 0.0),
        installation=Duration(mean=float(part.installation_hours)),
        failure_modes=tuple(modes),
    )
    rates = (
        f"The part fails {number(own.rate_per_hour * HOURS_PER_YEAR, 3)} times a year in each unit, takes "
        f"{number(repair_hours, 3)} h to repair and {number(part.installation_hours, 3)} h to install. "
        f"Every {part.cause} failure is taken to need it."
    )
    unlike = ("The units differ in size, and each is taken as their mean.",) if len(set(sizes_mw)) > 1 else ()
    return SparesCase(model, float(np.mean(sizes_mw)), plan_demand_mw(spec), (rates, *unlike))
