"""How many states a block's process has at most, counted without building any."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from plantrel.models.blocks.structure import BRIDGE_IS_UP, BRIDGE_MEMBERS_DOWN, groups, members_stop
from plantrel.models.population import MAX_COUNTED, multisets
from plantrel.models.specs.blocks import BlocksSpec
from plantrel.models.specs.durations import Duration


@dataclass(frozen=True)
class Size:
    up: int
    down: int
    peak: int
    """The most states held at any step of building it."""


class Sizes:
    def __init__(self, spec: BlocksSpec, stage_counts: Mapping[Duration, int]) -> None:
        self._spec, self._stage_counts = spec, stage_counts
        self.of = cache(self._size)

    def _stages(self, duration: Duration | None) -> int:
        return self._stage_counts[duration] if duration else 1

    def _size(self, name: str, until_failure: bool) -> Size:
        block = self._spec.blocks[name]
        if block.failure:
            up, down = self._stages(block.failure), self._stages(None if until_failure else block.repair)
            return Size(up, down, up + down)
        stops = until_failure or block.restoration is not None
        members = self._members(name, stops)
        job = self._stages(self._spec.bulk_time(name))
        stop_stages = self._stages(None if until_failure else self._spec.stop_time(name))
        stopped = stop_stages if stops or block.coverage < 1 else 0
        up, down = members.up * job, (0 if stops else members.down * job) + stopped
        return Size(up, down, max(members.peak, up + down))

    def _members(self, name: str, stops: bool) -> Size:
        block = self._spec.blocks[name]
        max_down = block.spare_members if stops else len(block.members)
        members = [(self.of(member, members_stop(block, stops)), copies) for member, copies in groups(self._spec, name)]
        by_down, peak = np.ones(1), max(member.peak for member, _ in members)
        for member, copies in members:
            counts = range(min(copies, max_down) + 1)
            group = [float(multisets(copies - down, member.up) * multisets(down, member.down)) for down in counts]
            by_down = np.minimum(np.convolve(by_down, group), float(MAX_COUNTED))
            by_down, peak = by_down[: max_down + 1], max(peak, int(by_down.sum()))
        if block.structure == "bridge":
            ups, downs = [float(member.up) for member, _ in members], [float(member.down) for member, _ in members]
            by_pattern = np.minimum(np.where(BRIDGE_MEMBERS_DOWN, downs, ups).prod(axis=1), float(MAX_COUNTED))
            return Size(int(by_pattern[BRIDGE_IS_UP].sum()), int(by_pattern[~BRIDGE_IS_UP].sum()), peak)
        return Size(int(by_down[: block.spare_members + 1].sum()), int(by_down[block.spare_members + 1 :].sum()), peak)
