"""The time until a station first falls short, from the chain of its up states."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from plantrel.models.markov.chain import AbsorbingChain
from plantrel.models.markov.first_failure import FirstFailure, first_failure, first_failure_from, horizons, not_found
from plantrel.models.markov.limits import NotSolved, TooLarge
from plantrel.models.markov.steady import mean_time_to_absorption
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.joint import Joint, up_states
from plantrel.models.station.plant import STRESS_NOTE, Station, SuccessCriterion

if TYPE_CHECKING:
    from plantrel.models.markov.ageing import AgeingChain


def first_shortage(station: Station, criterion: SuccessCriterion, spec: StationSpec) -> FirstFailure:
    """The MTTF and R(t). Where they are out of reach they are undefined, with a note."""
    if station.stress:
        return FirstFailure(notes=(STRESS_NOTE,))
    try:
        joint = up_states(station, criterion)
        if not joint.initial.any():
            return first_failure_from(spec, 0.0, [0.0] * len(horizons(spec)))
        return _while_ageing(joint, joint.stay(), spec) if station.is_ageing else first_failure(joint.stay(), spec)
    except (TooLarge, NotSolved) as error:
        return not_found(error.problem)


def ageing_chain(joint: Joint, stay: AbsorbingChain) -> AgeingChain:
    """The joint states after a state 0 that stands for all others, with the rates that each ageing curve speeds up."""
    from plantrel.models.markov.ageing import AgeingChain

    curves = dict.fromkeys(chain.ageing for chain in joint.station.chains)
    closed = stay.closed()
    return AgeingChain(
        closed.rates, [(curve, joint.stay(curve).closed().rates) for curve in curves if curve], closed.initial
    )


def _while_ageing(joint: Joint, stay: AbsorbingChain, spec: StationSpec) -> FirstFailure:
    from plantrel.models.markov.ageing import mean_time_to_state_zero, observed_at, outside_state_zero

    chain = ageing_chain(joint, stay)
    mttf = None if mean_time_to_absorption(stay) is None else mean_time_to_state_zero(chain)
    return first_failure_from(
        spec, mttf, observed_at(chain, np.array(horizons(spec)), outside_state_zero)[:, 0].tolist()
    )
