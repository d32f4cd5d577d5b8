"""Stations whose units share repair crews, and so must be solved as one chain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plantrel.common.arrays import Bools, Floats
from plantrel.models.lz.distribution import CapacityDistribution, quanta
from plantrel.models.markov.analysis import chain_result, up_and_down
from plantrel.models.markov.chain import AbsorbingChain, Chain
from plantrel.models.markov.limits import check_size
from plantrel.models.markov.steady import steady_state
from plantrel.models.markov.transient import expected_at
from plantrel.models.result import Mission, Result, transients
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.first_failure import ageing_chain, first_shortage
from plantrel.models.station.joint import Joint, whole_chain
from plantrel.models.station.plant import Station, SuccessCriterion


def shared_result(
    spec: StationSpec, station: Station, criterion: SuccessCriterion
) -> tuple[Result, CapacityDistribution | None]:
    """Everything but the load indices, and the steady distribution if the model has a load to set against it."""
    joint = whole_chain(station)
    stay, capacities, up = joint.stay(), joint.output(station), joint.meets(criterion)
    steady = steady_state(stay.chain)
    demand = None if criterion.mw_each is None else criterion.demand * criterion.mw_each
    asked = spec.model_copy(update={"times": (), "mission_time": None}) if station.is_ageing else spec
    result = chain_result(stay.chain, up, asked, capacities=capacities, demand=demand, probabilities=steady)
    if station.is_ageing:
        first = first_shortage(station, criterion, spec)
        values = _expected_at(joint, stay, np.array(spec.times), up_and_down(up, capacities, demand))
        totals = _ageing_totals(joint, stay, up, spec.mission_time) if spec.mission_time else None
        result = replace(
            result,
            mttf=first.mttf,
            transient=transients(spec.times, values, first.reliabilities),
            mission=Mission(totals[0], totals[1], first.mission_reliability) if totals else None,
            notes=first.notes,
        )
    return result, _distribution(stay.chain, steady, capacities) if spec.load_mw else None


def shared_steady_distribution(station: Station) -> CapacityDistribution:
    joint = whole_chain(station)
    chain = joint.stay().chain
    return _distribution(chain, steady_state(chain), joint.output(station))


def shared_distribution_at(station: Station, times: Floats) -> CapacityDistribution:
    joint = whole_chain(station)
    outputs = quanta(joint.output(station))
    levels = np.unique(outputs)
    check_size(joint.size, joint.size * len(levels))
    return CapacityDistribution(
        levels, _expected_at(joint, joint.stay(), times, 1.0 * (outputs[:, None] == levels))[None]
    )


def _distribution(chain: Chain, probabilities: Floats, capacities: Floats) -> CapacityDistribution:
    levels, labels = np.unique(quanta(capacities), return_inverse=True)
    moves = chain.rates.tocoo()
    sources, targets, flows = labels[moves.row], labels[moves.col], probabilities[moves.row] * moves.data
    falls, rises = flows * (sources > targets), flows * (sources < targets)
    arriving, down, up = (
        np.bincount(ends, each, len(levels)) for ends, each in ((targets, falls), (sources, falls), (sources, rises))
    )
    return CapacityDistribution(
        levels, np.array([np.bincount(labels, probabilities), arriving - down, down, up])[:, None]
    )


def _expected_at(joint: Joint, stay: AbsorbingChain, times: Floats, rewards: Floats) -> Floats:
    if not joint.station.is_ageing:
        return expected_at(stay.chain, times, rewards)
    from plantrel.models.markov.ageing import observed_at

    return observed_at(ageing_chain(joint, stay), times, lambda _, probabilities: probabilities[:, 1:] @ rewards)


def _ageing_totals(joint: Joint, stay: AbsorbingChain, up: Bools, time: float) -> list[float]:
    """The downtime and the number of failures from 0 to `time`."""
    from plantrel.models.markov.ageing import integral

    chain, down = ageing_chain(joint, stay), np.concatenate([[0.0], ~up])
    failing = (chain.rates @ down) * (1 - down)
    worn = [(curve, (rates @ down) * (1 - down)) for curve, rates in chain.worn]

    def observe(times: Floats, probabilities: Floats) -> Floats:
        frequency = sum((curve.wear(times) * (probabilities @ rates) for curve, rates in worn), probabilities @ failing)
        return np.column_stack([probabilities @ down, frequency])

    return [float(each) for each in integral(chain, time, observe)]
