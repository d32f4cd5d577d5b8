"""Solve a spares model."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np

from plantrel.common.arrays import Bools, Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import number
from plantrel.models.markov.analysis import chain_result
from plantrel.models.markov.first_failure import horizons
from plantrel.models.markov.limits import NotSolved, TooLarge
from plantrel.models.markov.steady import steady_state
from plantrel.models.named_states import named_if_distinct, with_merged_states
from plantrel.models.result import Method, Result
from plantrel.models.spares.long_run import LongRun
from plantrel.models.spares.plant import plant_of
from plantrel.models.spares.shop import stocked_spares, tracks_shop
from plantrel.models.spares.size import state_count
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.stages.expansion import Expansion, expand

USUAL_FURTHER_SPARES = 3
MAX_STATES_COMPARED_UNASKED = 300


def solve_spares(spec: SparesSpec, method: Method = Method.EXACT) -> Result:
    """The figures that every kind of model gives, and those of Lee's chapter 2 as sections."""
    stages = _stages(spec)
    run = _long_run(spec, stages)
    sections: dict[str, Any] = {"event_frequencies": asdict(run.frequencies)}
    notes = stages.notes(horizons(spec))
    if spec.most_components_out:
        left_out = _left_out(run)
        sections["truncation"] = {"most_components_out": spec.most_components_out, "probability_left_out": left_out}
        notes += [f"Truncation leaves out a probability of about {number(left_out, 2)}."] if left_out else []
    if spec.shut_down_time or spec.start_up_time:
        sections["shut_down_loss"] = asdict(run.shut_down_loss())
    if tracks_shop(spec):
        sections["equivalent_component"] = asdict(run.equivalent_component())
        worth, worth_notes = _further_spares(run, stages)
        sections |= {"spare_worth": worth} if worth else {}
        notes += worth_notes
    result = _figures(run, method)
    return replace(result, sections=sections | stages.sections, notes=[*result.notes, *notes])


def long_run(spec: SparesSpec) -> LongRun:
    """The steady state alone."""
    return _long_run(spec, _stages(spec))


def _stages(spec: SparesSpec) -> Expansion:
    def main_figures(stages: Expansion) -> tuple[float, float]:
        run = _long_run(spec, stages)
        return run.incapability_factor, float(run.probabilities[~_capacities_and_up(run)[1]].sum())

    return expand(spec.durations(), spec.stages, lambda counts: state_count(spec, counts), long_run=main_figures)


def _long_run(spec: SparesSpec, stages: Expansion) -> LongRun:
    plant = plant_of(spec, stages)
    return LongRun(spec, plant, steady_state(plant.chain))


def _capacities_and_up(run: LongRun) -> tuple[Floats, Bools]:
    capacities = run.plant.total(np.array(run.spec.output_by_failed)[run.plant.unit.out])
    # The margin lets 3 × 6.8 meet 20.4.
    return capacities, capacities >= run.spec.required_output * (1 - 1e-12)


def _figures(run: LongRun, method: Method) -> Result:
    spec, plant = run.spec, run.plant
    capacities, up = _capacities_and_up(run)
    result = chain_result(
        named_if_distinct(plant.chain, plant.names),
        up,
        spec,
        capacities=capacities,
        demand=spec.required_output,
        method=method,
        probabilities=run.probabilities,
    )
    return with_merged_states(result, plant.chain, run.probabilities, plant.names)


def _left_out(run: LongRun) -> float:
    left_out = run.probability_left_out()
    if left_out is None:
        raise PlantrelError(
            "`most_components_out` cuts the states where their probability is still rising",
            rule="wrong-value",
            value=run.spec.most_components_out,
            remedy="Raise it, or use `--method simulate`.",
        )
    return left_out


def _further_spares(run: LongRun, stages: Expansion) -> tuple[list[dict[str, Any]], list[str]]:
    """Rows from the present spares to unlimited ones, and notes. A spare's worth is the incapability it removes."""
    spec, held = run.spec, stocked_spares(run.spec)
    if spec.further_spares is None and run.plant.chain.size > MAX_STATES_COMPARED_UNASKED:
        return [], ["The worth of further spares takes one more solution for each: set `further_spares` to ask for it."]
    further = USUAL_FURTHER_SPARES if spec.further_spares is None else spec.further_spares
    if not further:
        return [], []
    rows: list[dict[str, Any]] = [{"spares": held, "incapability_factor": run.incapability_factor, "worth": None}]
    stocks: list[int | Literal["unlimited"]] = [*range(held + 1, held + further + 1), "unlimited"]
    for spares in stocks:
        try:
            factor = _long_run(spec.model_copy(update={"spares": spares}), stages).incapability_factor
        except (TooLarge, NotSolved) as error:
            return rows, [f"The worth of spares stops short of {spares}. {error.problem}."]
        rows.append(
            {"spares": spares, "incapability_factor": factor, "worth": rows[-1]["incapability_factor"] - factor}
        )
    return rows, []
