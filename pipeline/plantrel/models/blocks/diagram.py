"""The Markov process of any block, built from those of its members."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Bools, Floats
from plantrel.models.blocks.members import Members, copies_of, in_turn, join_members
from plantrel.models.blocks.process import Process, running, stopping
from plantrel.models.blocks.size import Sizes
from plantrel.models.blocks.structure import BRIDGE_IS_UP, groups, members_stop
from plantrel.models.markov.limits import MAX_STATES, TooLarge
from plantrel.models.matrices import Matrix, identity_matrix, kron, outer, scale_rates, submatrix
from plantrel.models.specs.blocks import BlocksSpec
from plantrel.models.stages.expansion import Expansion
from plantrel.models.stages.phase_type import PhaseType, erlang

_NEVER_ENDS = erlang(1, np.inf)


class Diagram:
    """Builds each block's process once, however often the block is mentioned."""

    def __init__(self, spec: BlocksSpec, stages: Expansion) -> None:
        self.spec, self.stages = spec, stages
        self.sizes = Sizes(spec, stages.stage_counts)
        self._built = cache(self._build)

    def process(self, name: str, until_failure: bool = False) -> Process:
        """With `until_failure` the block has one down state, and never leaves it."""
        if (states := self.sizes.of(name, until_failure).peak) > MAX_STATES:
            count = f"{states:,.0f}" if states < 1e15 else "more than 1e15"
            raise TooLarge(
                f"`blocks.{name}` needs a chain of {count} states, past the limit of {MAX_STATES:,}",
                rule="limit",
                remedy="Use `--method simulate`, or make its members alike, so that they can be lumped.",
            )
        return self._built(name, until_failure)

    def _build(self, name: str, until_failure: bool) -> Process:
        block = self.spec.blocks[name]
        if block.failure:
            lifetime = self.stages[block.failure]
            process, stop_rates, stop_time = running(lifetime), lifetime.exits, block.repair
        else:
            process, stop_rates = self._structure(name, until_failure or block.restoration is not None)
            stop_time = self.spec.stop_time(name)
        time = _NEVER_ENDS if until_failure or stop_time is None else self.stages[stop_time]
        return stopping(process, stop_rates, time, "down").reachable_part()

    def _structure(self, name: str, stops_when_down: bool) -> tuple[Process, Floats]:
        """The states in which a structure has not stopped, and the rate at which it stops from each."""
        block = self.spec.blocks[name]
        max_down = block.spare_members if stops_when_down else len(block.members)
        members = self._members(name, max_down, members_stop(block, stops_when_down))
        up = BRIDGE_IS_UP[members.pattern] if block.structure == "bridge" else members.down <= block.spare_members
        wear, stop_rates = _with_coverage(members, up, block.coverage)
        kept = up | (not stops_when_down)
        stop_rates += wear @ (~kept).astype(float) + (members.down == max_down) * members.failure_rates
        process = replace(members.process, up=up, wear=wear).only(kept)
        if bulk_time := self.spec.bulk_time(name):
            job = self.stages[bulk_time]
            process = _with_bulk_repair(process, members.down[kept] > 0, submatrix(members.renewal, kept), job)
            return process, np.repeat(stop_rates[kept], job.size)
        return process, stop_rates[kept]

    def _members(self, name: str, max_down: int, until_failure: bool) -> Members:
        block = self.spec.blocks[name]
        max_running = block.needed if block.structure == "standby" else None
        found = groups(self.spec, name)
        # A bridge may hold one block in several places, so its states name the place too.
        marks = [f" {letter}" for letter in "abcde"] if block.structure == "bridge" else [""] * len(found)
        members, *others = (
            copies_of(self._built(member, until_failure), member + mark, copies, max_down, bool(block.bulk_repair))
            for (member, copies), mark in zip(found, marks, strict=True)
        )
        if max_running:
            members = in_turn(members, max_running)
        for group in others:
            members = join_members(members, group, max_down, max_running)
        return members


def _with_coverage(members: Members, up: Bools, coverage: float) -> tuple[Matrix, Floats]:
    """The wear that the structure lives through, and the rates of the failures that it should survive but does not."""
    wear = members.process.wear
    if coverage == 1:
        return wear, np.zeros(len(up))
    sources, targets = np.repeat(np.arange(len(up)), np.diff(wear.indptr)), wear.indices
    survivable = up[targets] & (members.down[targets] > members.down[sources])
    covered = sparse.csr_array((wear.data * np.where(survivable, coverage, 1), targets, wear.indptr), wear.shape)
    return covered, (1 - coverage) * np.bincount(sources, wear.data * survivable, len(up)).astype(float)


def _with_bulk_repair(process: Process, any_down: Bools, renewal: Matrix, job: PhaseType) -> Process:
    """Each state gains the stage of the job. With no member down there is no job, and the first stage stands for it."""
    no_job, same_stage = np.eye(1, job.size)[0], identity_matrix(job.size)
    first_failures = scale_rates(~any_down, scale_rates(any_down, process.wear.T).T)
    wear = kron(process.wear - first_failures, same_stage) + kron(first_failures, outer(no_job, job.start))
    progress = kron(scale_rates(any_down, identity_matrix(process.size)), job.rates)
    completion = kron(scale_rates(any_down, renewal), outer(job.exits, no_job))
    return Process(
        np.kron(process.initial, no_job),
        np.repeat(process.up, job.size),
        wear,
        kron(process.repairs, same_stage) + progress + completion,
        np.repeat(process.names, job.size),
    )
