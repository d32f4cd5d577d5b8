"""The states of one unit, and the moves between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Floats, Ints
from plantrel.models.matrices import Matrix, identity_matrix, kron, kronsum, outer, row_sums, scale_rates, submatrix
from plantrel.models.population import population
from plantrel.models.spares.shop import job_kinds, tracks_shop
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.stages.expansion import Expansion
from plantrel.models.stages.phase_type import PhaseType, erlang


class Part(IntEnum):
    """The runs of states of one place in a unit. Each mode that is repaired in place has a run, from `IN_PLACE` on."""

    WORKING = 0
    MISSING = 1
    INSTALLING = 2
    IN_PLACE = 3


@dataclass(frozen=True, eq=False)
class Unit:
    """Each vector has an entry for each state."""

    initial: Floats
    inside: Matrix
    """The moves that leave the shop and the store alone."""
    removals: list[Matrix]
    """For each kind of job: a component fails, and its place is missing."""
    swaps: list[Matrix]
    """The same when a spare is at hand, so that its installation starts."""
    delivery: Matrix
    """The chances of the next state when a spare arrives for a missing place."""
    missing: Ints
    installing: Ints
    in_place: Ints
    removal_rates: Floats
    """The rate of failures that go to the shop."""
    in_place_failure_rates: Floats
    installation_rates: Floats
    """The rate at which an installation is finished."""
    in_place_repair_rates: Floats

    @property
    def out(self) -> Ints:
        return self.missing + self.installing + self.in_place


class _Place:
    """The states of one place. While it works, a state holds the stage of every mode's failure clock."""

    def __init__(self, spec: SparesSpec, stages: Expansion) -> None:
        self.clocks = [stages[mode.failure] for mode in spec.failure_modes]
        self.installation = stages[spec.installation] if spec.installation else erlang(1, 1)
        self.new = kron(*(clock.start[None, :] for clock in self.clocks)).toarray()[0]
        self.repairs = {at: stages[mode.repair] for at, mode in enumerate(spec.failure_modes) if mode.in_place}
        in_repair = [len(self.new) // self.clocks[mode].size * repair.size for mode, repair in self.repairs.items()]
        sizes = [len(self.new), 1, self.installation.size, *in_repair]
        self.parts = np.repeat(np.arange(len(sizes)), sizes)

    def placed(self, blocks: Mapping[tuple[int, int], Matrix]) -> Matrix:
        """Moves from one part to another, in a matrix of all the states."""
        total = sparse.csr_array((len(self.parts),) * 2)
        for (source, target), block in blocks.items():
            moves = sparse.coo_array(block)
            first_row, first_column = np.searchsorted(self.parts, [source, target])
            total += sparse.csr_array((moves.data, (moves.row + first_row, moves.col + first_column)), total.shape)
        return total

    def in_slot(self, mode: int, moves: Matrix) -> Matrix:
        """One mode's clock moves while the others keep their stages."""
        return kron(*(moves if at == mode else identity_matrix(clock.size) for at, clock in enumerate(self.clocks)))

    def _in_place_modes(self) -> list[tuple[int, int, PhaseType, PhaseType]]:
        modes = enumerate(self.repairs.items(), Part.IN_PLACE)
        return [(part, mode, self.clocks[mode], repair) for part, (mode, repair) in modes]

    def ageing(self) -> Matrix:
        return self.placed({(Part.WORKING, Part.WORKING): reduce(kronsum, [clock.rates for clock in self.clocks])})

    def removal(self, modes: list[int]) -> Matrix:
        rates = sum(row_sums(self.in_slot(mode, self.clocks[mode].exits[:, None])) for mode in modes)
        return self.placed({(Part.WORKING, Part.MISSING): np.reshape(rates, (-1, 1))})

    def delivery(self) -> Matrix:
        return self.placed({(Part.MISSING, Part.INSTALLING): self.installation.start[None, :]})

    def progress(self) -> Matrix:
        """Installations and repairs pass to their next stage."""
        repairs = {(part, part): self.in_slot(mode, repair.rates) for part, mode, _, repair in self._in_place_modes()}
        return self.placed({(Part.INSTALLING, Part.INSTALLING): self.installation.rates, **repairs})

    def installed(self) -> Matrix:
        return self.placed({(Part.INSTALLING, Part.WORKING): outer(self.installation.exits, self.new)})

    def failure_in_place(self) -> Matrix:
        return self.placed(
            {
                (Part.WORKING, part): self.in_slot(mode, outer(clock.exits, repair.start))
                for part, mode, clock, repair in self._in_place_modes()
            }
        )

    def repaired(self) -> Matrix:
        return self.placed(
            {
                (part, Part.WORKING): self.in_slot(mode, outer(repair.exits, clock.start))
                for part, mode, clock, repair in self._in_place_modes()
            }
        )


def unit_of(spec: SparesSpec, stages: Expansion) -> Unit:
    """One unit with its identical places lumped."""
    place = _Place(spec, stages)
    parts, max_out = np.minimum(place.parts, Part.IN_PLACE), spec.most_out_per_unit
    weights = (parts != Part.WORKING).astype(int)
    places = population(spec.components_per_unit, weights, min(max_out, spec.most_components_out or max_out))
    _, missing, installing, in_place = (places.total((parts == part).astype(int)).astype(int) for part in Part)
    running = missing + installing + in_place < max_out
    failure_in_place, installed, repaired = place.failure_in_place(), place.installed(), place.repaired()
    wear = scale_rates(running, places.each(place.ageing() + failure_in_place))
    place_removals = [place.removal(modes) for modes in job_kinds(spec)]
    removals = [scale_rates(running, places.each(removal)) for removal in place_removals]
    delivery = places.first(place.delivery(), (parts != Part.MISSING).astype(int))
    kept = (missing == 0) & ((installing == 0) | bool(removals)) | tracks_shop(spec)

    def rates(moves: Matrix) -> Floats:
        return np.asarray(places.total(row_sums(moves))[kept])

    return Unit(
        initial=places.drawn(np.pad(place.new, (0, len(parts) - len(place.new))))[kept],
        inside=submatrix(wear + places.each(place.progress() + installed + repaired), kept),
        removals=[submatrix(removal, kept) for removal in removals],
        delivery=submatrix(delivery, kept),
        swaps=[submatrix(removal @ delivery, kept) for removal in removals],
        missing=missing[kept],
        installing=installing[kept],
        in_place=in_place[kept],
        removal_rates=running[kept] * rates(sum(place_removals, place.placed({}))),
        in_place_failure_rates=running[kept] * rates(failure_in_place),
        installation_rates=rates(installed),
        in_place_repair_rates=rates(repaired),
    )
