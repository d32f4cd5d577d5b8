"""Structures of independent members, worked out from the members' own figures with no joint chain.

A block's figures are rows of three: the chance of being up, the chance of being down, and the rate of going down
(Birnbaum: the sum of each member's rate times the chance that it is critical). Nothing is subtracted, so a tiny chance
keeps its digits.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.blocks.quadrature import integral
from plantrel.models.blocks.structure import BRIDGE_IS_UP, BRIDGE_MEMBERS_DOWN, has_independent_members
from plantrel.models.markov.first_failure import FirstFailure
from plantrel.models.result import Mission, Result, steady_from, transients
from plantrel.models.specs.blocks import BlocksSpec


def compose_members(spec: BlocksSpec, modules: Mapping[str, Floats]) -> Floats:
    """The system's figures, from those of some blocks that the rest join up as independent members."""
    figures = dict(modules)
    for name in spec.in_order():
        block = spec.blocks[name]
        if (
            name not in figures
            and has_independent_members(block)
            and all(member in figures for member in block.members)
        ):
            members = [figures[member] for member in block.members]
            figures[name] = _bridge(members) if block.structure == "bridge" else _at_most(block.spare_members, members)
    return figures[spec.system]


def _at_most(max_down: int, members: Sequence[Floats]) -> Floats:
    """Up while no more than `max_down` members are down."""
    rows = len(members[0])
    # By the number down among the members so far: its chance, and the rate at which one more goes down from it.
    chances, flows, too_many = np.zeros((max_down + 1, rows)), np.zeros((max_down + 1, rows)), np.zeros(rows)
    chances[0] = 1
    for member in members:
        up, down, rate = member.T
        too_many += chances[-1] * down
        flows = flows * up + _one_more(flows) * down + chances * rate
        chances = chances * up + _one_more(chances) * down
    return np.column_stack([chances.sum(axis=0), too_many, flows[-1]])


def _one_more(by_down: Floats) -> Floats:
    return np.concatenate([np.zeros_like(by_down[:1]), by_down[:-1]])


def _bridge(members: Sequence[Floats]) -> Floats:
    up, down, rate = np.transpose(members, (2, 0, 1))
    total = np.zeros((3, up.shape[1]))
    for pattern, is_down in enumerate(BRIDGE_MEMBERS_DOWN):
        chances = np.where(is_down[:, None], down, up)
        total[0 if BRIDGE_IS_UP[pattern] else 1] += chances.prod(axis=0)
        for member in np.flatnonzero(~is_down):
            if BRIDGE_IS_UP[pattern] and not BRIDGE_IS_UP[pattern | 1 << member]:
                total[2] += rate[member] * np.delete(chances, member, axis=0).prod(axis=0)
    return total.T


def result_from(
    spec: BlocksSpec,
    method: str,
    long_run: Floats,
    over_time: Callable[[Floats], Floats],
    shortest_time: float,
    first: FirstFailure,
) -> Result:
    """A result from the system's figures: one row for the long run, and a function that gives a row for each time."""
    mission = None
    if spec.mission_time:
        _, downtime, failures = integral(over_time, shortest_time, spec.mission_time).tolist()
        mission = Mission(downtime, failures, first.mission_reliability)
    values = over_time(np.array(spec.times))[:, :2] if spec.times else np.zeros((0, 2))
    return Result(
        method=method,
        mttf=first.mttf,
        steady=steady_from(*long_run[0].tolist()),
        transient=transients(spec.times, values, first.reliabilities),
        mission=mission,
        notes=first.notes,
    )
