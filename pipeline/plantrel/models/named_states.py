"""The states that a reader is shown. Stages are a device, so states that differ only in them are merged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.markov.chain import Chain
from plantrel.models.markov.frequency import class_frequencies
from plantrel.models.result import Result, State, ratio

MAX_NAMED_STATES = 2000


def named_if_distinct(chain: Chain, names: Sequence[str] | None) -> Chain:
    """With a name of its own for each state, a chain can be listed and drawn as it is."""
    return replace(chain, names=names) if names and len(set(names)) == chain.size else chain


def with_merged_states(result: Result, chain: Chain, probabilities: Floats, names: Sequence[str] | None) -> Result:
    """`result` with one state for each name, unless it has its states already."""
    if result.states or not names:
        return result
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    labels = np.array([places[name] for name in names])
    shares, frequencies = np.bincount(labels, probabilities), class_frequencies(chain, probabilities, labels)
    rows = zip(places, shares.tolist(), frequencies.tolist(), strict=True)
    return replace(result, states={name: State(share, rate, ratio(share, rate)) for name, share, rate in rows})
