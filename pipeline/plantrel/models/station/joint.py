"""The chain of all of a station's units together: whole, or only its up states for the time to the first failure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.models.lz.distribution import QUANTA_PER_MW, least_meeting, quanta
from plantrel.models.markov.chain import AbsorbingChain, Chain
from plantrel.models.markov.limits import MAX_TRANSITIONS, TooLarge, check_size
from plantrel.models.specs.units import AgeingSpec
from plantrel.models.station.parts import Part, parts_of
from plantrel.models.station.plant import Station, SuccessCriterion

MAX_UP_STATES = 1_000_000
MAX_UP_TRANSITIONS = 30_000_000
_LARGEST_LUMP = 200_000
_SIZE_REMEDY = (
    "Leave out `repair_crews`, so that the units are independent; give identical units as one entry with a `count`; "
    "or use `--method simulate`."
)


@dataclass(frozen=True, eq=False)
class Joint:
    """A set of a station's joint states, in rising order of their parts' states."""

    station: Station
    parts: Sequence[Part]
    states: Ints
    """Each part's own state, by `[part, joint state]`."""
    is_whole: bool

    @property
    def size(self) -> int:
        return int(self.states.shape[1])

    def output(self, view: Station) -> Floats:
        """By state, the output of `view`: the station itself, or its count of units."""
        chains, firsts = view.chains, {part.places[0]: at for at, part in enumerate(self.parts)}

        def capacities(place: int) -> Floats:
            if place not in firsts:
                return np.zeros(1)
            by_state = self.parts[firsts[place]].total(quanta(chains[place].capacities_mw))
            return np.asarray(by_state.take(self.states[firsts[place]]))

        return view.output(capacities, lambda gate: capacities(len(view.units) + gate)) / QUANTA_PER_MW

    def meets(self, criterion: SuccessCriterion) -> Bools:
        return np.asarray(quanta(self.output(criterion.station)) >= least_meeting(criterion.demand))

    @cached_property
    def initial(self) -> Floats:
        chances = np.ones(self.size)
        for part, states in zip(self.parts, self.states, strict=True):
            chances *= part.initial.take(states)
        return chances

    def stay(self, ageing: AgeingSpec | None = None) -> AbsorbingChain:
        """The chain among these states, and the rates out of them; with `ageing`, only the rates that it speeds up."""
        slots = sum(len(part.moves.rates) for part in self.parts)
        targets, rates = np.empty((slots, self.size), np.int32), np.empty((slots, self.size))
        for slot, (at, row, slot_rates) in enumerate(self._slots(ageing)):
            targets[slot], rates[slot] = self._locate(at, row), slot_rates
        leak = np.zeros(self.size)
        if not self.is_whole:
            leak = rates.sum(axis=0, where=targets < 0)
            rates[targets < 0] = 0.0
        starts = np.arange(self.size + 1, dtype=np.int32) * slots
        matrix = sparse.csr_array((rates.T.ravel(), targets.T.ravel(), starts), shape=(self.size, self.size))
        matrix.eliminate_zeros()
        return AbsorbingChain(Chain(matrix, self.initial), leak)

    def _slots(self, ageing: AgeingSpec | None) -> Iterator[tuple[int, Ints, Floats]]:
        """For each slot of each part: the part, the slot's targets by own state, and its rates by joint state."""
        free = np.full(self.size, self.station.crews or 0, np.int32)
        for at, (part, states) in enumerate(zip(self.parts, self.states, strict=True)):
            moves, states, served = part.moves, states.astype(np.intp), None
            if self.station.crews and not ageing and part.places[0] < len(self.station.units):
                wanted = part.crews_wanted.take(states)
                working = np.minimum(wanted, free)
                free -= working
                served = working / np.maximum(wanted, 1)
            by_state = moves.failures * (part.chain.ageing == ageing) if ageing else moves.rates
            for targets, rates, repairs in zip(moves.targets, by_state, moves.repairs, strict=True):
                if served is None:
                    yield at, targets, rates.take(states)
                else:
                    yield at, targets, (rates - repairs).take(states) + repairs.take(states) * served

    @cached_property
    def _locate(self) -> Callable[[int, Ints], Ints]:
        """From a part and the state that each of its own moves to, to each joint state's target; −1 if outside."""
        weights = _weights([part.size for part in self.parts])
        keys: Any = np.arange(self.size) if self.is_whole else _keys(weights, self.states)
        order = None if self.is_whole else np.argsort(keys, kind="stable")
        rising = keys if order is None else keys[order]

        def locate(at: int, targets: Ints) -> Ints:
            wanted: Ints = keys + ((targets - np.arange(len(targets))) * weights[at]).take(self.states[at])
            if order is None:
                return wanted
            found = np.minimum(np.searchsorted(rising, wanted), len(rising) - 1)
            return np.where(rising[found] == wanted, order[found], -1)

        return locate


def whole_chain(station: Station) -> Joint:
    """Every joint state, or an error if they are too many."""
    parts = parts_of(station)
    sizes = [part.size for part in parts]
    size = math.prod(sizes)
    check_size(size, remedy=_SIZE_REMEDY)
    check_size(size, size * sum(len(part.moves.rates) for part in parts), _SIZE_REMEDY)
    states = np.empty((len(parts), size), np.min_scalar_type(-max(sizes)))
    for row, own, stride in zip(states, sizes, _weights(sizes), strict=True):
        row.reshape(-1, own, stride)[...] = np.arange(own)[:, None]
    return Joint(station, parts, states, is_whole=True)


def up_states(station: Station, criterion: SuccessCriterion) -> Joint:
    """The states that meet the success criterion, which may be few where all the states together are past counting."""
    # A lump is built whole, so a very large one is taken apart: few of its states may be up.
    parts, chains = parts_of(station, _LARGEST_LUMP), criterion.station.chains
    most = min(MAX_UP_STATES, MAX_UP_TRANSITIONS // len(parts))
    # Gates only take away, so no state that is up is missed by adding the units alone.
    outputs = [
        part.total(quanta(chains[part.places[0]].capacities_mw))
        if part.places[0] < len(station.units)
        else np.zeros(part.size)
        for part in parts
    ]
    states = _within_reserve(
        [each.max() - each for each in outputs], sum(map(max, outputs)) - int(least_meeting(criterion.demand)), most
    )
    if station.gates:
        states = states[:, Joint(station, parts, states, is_whole=False).meets(criterion)]
    _check_up_states(states.shape[1], MAX_UP_TRANSITIONS // max(1, sum(len(part.moves.rates) for part in parts)))
    return Joint(station, parts, states, is_whole=False)


def _within_reserve(losses: Sequence[Floats], reserve: float, most: int) -> Ints:
    """Every choice of one state from each part whose losses add up to no more than the reserve."""
    left = np.array([reserve], float)
    choices: list[tuple[Ints, Ints]] = []
    for loss in losses:
        rising = np.sort(loss)
        _check_up_states(int(np.searchsorted(rising, left, side="right").sum()), most)
        if len(left) * len(loss) > MAX_TRANSITIONS:
            _check_up_states(most + 1, most)
        earlier, own = np.nonzero(loss <= left[:, None])
        left = left[earlier] - loss[own]
        choices.append((earlier.astype(np.int32), own.astype(np.int32)))
    states = np.empty((len(losses), len(left)), np.int32)
    chosen: Ints = np.arange(len(left))
    for row, (earlier, own) in zip(states[::-1], reversed(choices), strict=True):
        row[:], chosen = own[chosen], earlier[chosen]
    return states


def _check_up_states(count: int, most: int) -> None:
    if count > most:
        raise TooLarge(f"They need the chain of the up states, which has more than the limit of {most:,}", rule="limit")


def _weights(sizes: Sequence[int]) -> Ints:
    """What each part's state is multiplied by in a joint state's key: its place value, as long as keys fit 63 bits.

    Past that the weights are random and keys wrap round. Two of a million states then meet once in 10⁷ models.
    """
    if math.prod(sizes) < 2**63:
        return np.cumprod([1, *sizes[:0:-1]], dtype=np.int64)[::-1]
    return np.random.default_rng(0).integers(2**63, size=len(sizes))


def _keys(weights: Ints, states: Ints) -> Ints:
    return sum((weight * own for weight, own in zip(weights, states, strict=True)), np.zeros(states.shape[1], np.int64))
