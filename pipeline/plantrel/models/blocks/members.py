"""The members of a structure taken together, before the structure's own rules are applied."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.blocks.process import Names, Process, same_names
from plantrel.models.matrices import Matrix, identity_matrix, kron, kronsum, outer, scale_rates, submatrix
from plantrel.models.named_states import MAX_NAMED_STATES
from plantrel.models.population import Population, population


@dataclass(frozen=True, eq=False)
class Members:
    """Their joint states in which no more than some number are down. Each vector has an entry for each state."""

    count: int
    process: Process
    """It has no moves past that number, and its `up` is not settled yet."""
    down: Ints
    """How many members are down."""
    pattern: Ints
    """For a bridge: a bit for each member that is down."""
    failure_rates: Floats
    """The rate at which one more member goes down, even past that number."""
    renewal: Matrix | None
    """For a bulk repair: the chances of the next state when every member that is down becomes new."""


def copies_of(member: Process, name: str, copies: int, max_down: int, renewable: bool) -> Members:
    """Identical members, lumped."""
    is_down = (~member.up).astype(int)
    group = population(copies, is_down, max_down)
    down = group.total(is_down).astype(int)
    wear, repairs, names = group.each(member.wear), group.each(member.repairs), _group_names(group, member, name)
    return Members(
        copies,
        Process(group.drawn(member.initial), down == 0, wear, repairs, names),
        down,
        down,
        group.total(member.up * (member.wear @ is_down)),
        _renewal(group, member, down) if renewable else None,
    )


def _renewal(group: Population, member: Process, down: Ints) -> Matrix:
    one_by_one = group.first(outer((~member.up).astype(float), member.initial), member.up.astype(int))
    renewal = one_by_one + scale_rates(down == 0, identity_matrix(group.size))
    for _ in range(int(down.max()).bit_length()):
        renewal = renewal @ renewal
    return renewal


def _group_names(group: Population, member: Process, name: str) -> Names:
    names = same_names(group.size)
    for state, pairs in enumerate(group.make_up() if group.size <= MAX_NAMED_STATES else []):
        conditions: Counter[str] = Counter()
        for kind, copies in pairs:
            conditions[member.names[kind]] += copies
        names[state] = ", ".join(
            (f"{copies} × " if group.members > 1 else "")
            + f"{name} {condition if condition == 'down' else f'({condition})'}"
            for condition, copies in conditions.items()
            if condition
        )
    return names


def join_members(first: Members, second: Members, max_down: int, max_running: int | None) -> Members:
    """Two sets of members side by side. In a standby only `max_running` run, and those of `first` go first."""
    one, other = first.process, second.process
    down = np.add.outer(first.down, second.down).ravel()
    kept = down <= max_down
    share = _running_share(first, second, max_running)
    wear = kron(one.wear, identity_matrix(other.size)) + scale_rates(share, kron(identity_matrix(one.size), other.wear))
    failure_rates = np.repeat(first.failure_rates, other.size) + share * np.tile(second.failure_rates, one.size)
    process = Process(
        np.outer(one.initial, other.initial).ravel(),
        down == 0,
        wear,
        kronsum(one.repairs, other.repairs),
        _joint_names(one, other),
    )
    return Members(
        first.count + second.count,
        process.only(kept),
        down[kept],
        np.add.outer(first.pattern, second.pattern << min(first.count, 5)).ravel()[kept],
        failure_rates[kept],
        None if first.renewal is None else submatrix(kron(first.renewal, second.renewal), kept),
    )


def in_turn(members: Members, max_running: int) -> Members:
    """The first group of a standby, of which only some run."""
    up = members.count - members.down
    share = _share_of(up, max_running)
    process = replace(members.process, wear=scale_rates(share, members.process.wear))
    return replace(members, process=process, failure_rates=share * members.failure_rates)


def _running_share(first: Members, second: Members, max_running: int | None) -> Floats:
    if max_running is None:
        return np.ones(first.process.size * second.process.size)
    wanted = max_running - (first.count - first.down)
    return _share_of((second.count - second.down)[None, :], wanted[:, None]).ravel()


def _share_of(up: Ints, wanted: Ints | int) -> Floats:
    """The share of a group's sound members that run. One that is down is not waiting, so its parts go on failing."""
    return np.where(up > 0, np.clip(wanted, 0, up) / np.maximum(up, 1), 1.0)


def _joint_names(one: Process, other: Process) -> Names:
    if one.size * other.size > MAX_NAMED_STATES:
        return same_names(one.size * other.size)
    return np.array([", ".join(filter(None, (left, right))) for left in one.names for right in other.names], object)
