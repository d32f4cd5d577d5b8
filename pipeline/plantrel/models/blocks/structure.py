"""What a diagram's shape says: which members can be lumped, and which blocks are independent."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import groupby

import numpy as np

from plantrel.models.specs.blocks import BRIDGE_PATHS, BlockSpec, BlocksSpec

BRIDGE_MEMBERS_DOWN = np.array([[pattern >> member & 1 for member in range(5)] for pattern in range(32)], bool)
"""A row for each pattern of a bridge's members, which has a bit for each member that is down."""
BRIDGE_IS_UP = np.any([~BRIDGE_MEMBERS_DOWN[:, path].any(axis=1) for path in BRIDGE_PATHS], axis=0)


def groups(spec: BlocksSpec, name: str) -> list[tuple[str, int]]:
    """A structure's members as (name, copies), where the copies can be swapped without any effect."""
    block = spec.blocks[name]
    if block.structure == "bridge":
        return [(member, 1) for member in block.members]
    first_like: dict[BlockSpec, str] = {}
    members = [first_like.setdefault(spec.blocks[member], member) for member in block.members]
    if block.structure != "standby":
        return list(Counter(members).items())
    # Which of several members runs matters, unless they are next in turn and do not age.
    found = []
    for member, run in groupby(members):
        failure, copies = spec.blocks[member].failure, len(list(run))
        found += [(member, copies)] if failure and failure.distribution == "exponential" else [(member, 1)] * copies
    return found


def members_stop(block: BlockSpec, until_failure: bool) -> bool:
    """Whether a member that goes down stays down, so that its own repair need not be modelled."""
    return bool(block.bulk_repair) or (until_failure and block.spare_members == 0)


def has_independent_members(block: BlockSpec) -> bool:
    """Whether each member fails and is repaired whatever the others do."""
    return (
        block.structure not in (None, "standby")
        and block.coverage == 1
        and not block.restoration
        and not block.bulk_repair
    )


def is_series(block: BlockSpec) -> bool:
    """Whether it is a structure that needs all its members, under whatever name."""
    return block.structure is not None and block.spare_members == 0


def parts(spec: BlocksSpec, opens: Callable[[BlockSpec], bool]) -> Counter[str]:
    """The blocks, with their copies, that are left when every structure that `opens` is replaced by its members."""
    copies = Counter({spec.system: 1})
    for name in reversed(spec.in_order()):
        if copies[name] and opens(spec.blocks[name]):
            times = copies.pop(name)
            for member in spec.blocks[name].members:
                copies[member] += times
    return copies
