"""How often a chain leaves a set of states."""

from __future__ import annotations

import numpy as np

from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.models.markov.chain import Chain


def set_frequency(chain: Chain, probabilities: Floats, states: Bools) -> float:
    """Compute how often a set of states is left: Σ pᵢ qᵢⱼ over i inside and j outside.

    Args:
        chain: The chain, with rates qᵢⱼ per time unit.
        probabilities: The probability pᵢ of each state.
        states: True for the states in the set.

    Returns:
        The frequency per time unit. In the steady state the set is entered just as often.
    """
    return float((probabilities * chain.rates_into(~states))[states].sum())


def class_frequencies(chain: Chain, probabilities: Floats, labels: Ints) -> Floats:
    """The frequency of leaving each class of states, where `labels` numbers each state's class from 0."""
    rates, labels = chain.rates, labels.astype(np.int32)
    crossing = np.repeat(labels, np.diff(rates.indptr)) != labels[rates.indices]
    leaving = type(rates)((rates.data * crossing, rates.indices, rates.indptr), shape=rates.shape) @ np.ones(chain.size)
    return np.asarray(np.bincount(labels, probabilities * leaving), float)
