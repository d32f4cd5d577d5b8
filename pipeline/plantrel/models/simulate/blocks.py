"""The events of a `blocks` model, by the rules that its specification states."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from plantrel.models.simulate import process
from plantrel.models.simulate.clocks import Clocks, run_if, start, stop
from plantrel.models.simulate.compiling import Records, implements, record_type, records, routine
from plantrel.models.simulate.process import MEMORIES_IN_A_WARM_UP, Process, check_clocks, cost_of_visiting, new_gauge
from plantrel.models.simulate.sampling import DistributionTable, longest_residual_time, warm_up_time
from plantrel.models.specs.blocks import BlocksSpec

COMPONENT, COUNTED, STANDBY, BRIDGE = range(4)
# What the structures above a block let it do.
RUNS, WAITS, FROZEN = range(3)

BLOCK = record_type(
    structure=np.int64,
    parent=np.int64,
    end=np.int64,  # one past the last block inside it
    needed=np.int64,
    coverage=np.float64,
    failure=np.int64,
    repair=np.int64,  # the sampler of a component's repair, or of a structure's stop
    bulk=np.int64,
    has_bulk=np.bool_,
    restores=np.bool_,
    up=np.bool_,
    stopped=np.bool_,
    in_bulk_repair=np.bool_,
    members_up=np.int64,
    running=np.int64,
    mode=np.int64,
)


class Diagram(NamedTuple):
    """Every copy of a block, each before its members.

    Block b has two clocks: 2b for a component's failure or a structure's bulk repair, and 2b + 1 for its
    repair or stop.
    """

    gauge: Records
    blocks: Records


def blocks_process(spec: BlocksSpec) -> Process:
    sizes: dict[str, int] = {}
    recoveries: dict[str, float] = {}
    unrepaired_lifetimes: dict[str, float] = {}
    for name in spec.in_order():
        block = spec.blocks[name]
        sizes[name] = 1 + sum(sizes[member] for member in block.members)
        own = longest_residual_time([block.repair, block.restoration, spec.bulk_time(name)])
        recoveries[name] = own + max((recoveries[member] for member in block.members), default=0)
        lifetimes = [unrepaired_lifetimes[member] for member in block.members] or [
            0.0 if own else longest_residual_time([block.failure])
        ]
        unrepaired_lifetimes[name] = sum(lifetimes) if block.structure == "standby" else max(lifetimes)
    check_clocks(2 * sizes[spec.system])
    distributions = DistributionTable()
    rows: list[dict[str, Any]] = []
    _add_copy(spec, spec.system, -1, distributions, rows)
    recovery = recoveries[spec.system]
    memory = max(recovery, unrepaired_lifetimes[spec.system], warm_up_time(spec.blocks[name].failure for name in sizes))
    return Process(
        parts=Diagram(new_gauge(), records(BLOCK, rows)),
        samplers=distributions.table(),
        clock_count=2 * len(rows),
        shortest_mean=distributions.shortest_mean,
        event_cost=cost_of_visiting(2 * len(rows)),
        recovery=recovery or np.inf,
        warm_up=MEMORIES_IN_A_WARM_UP * memory,
    )


def _add_copy(
    spec: BlocksSpec, name: str, parent: int, distributions: DistributionTable, rows: list[dict[str, Any]]
) -> None:
    block, place = spec.blocks[name], len(rows)
    row = {
        "structure": {None: COMPONENT, "standby": STANDBY, "bridge": BRIDGE}.get(block.structure, COUNTED),
        "parent": parent,
        "needed": block.needed,
        "coverage": block.coverage,
        "failure": distributions.of(block.failure),
        "repair": distributions.of(spec.stop_time(name) if block.structure else block.repair),
        "bulk": distributions.of(spec.bulk_time(name)),
        "has_bulk": bool(block.bulk_repair),
        "restores": block.restoration is not None,
    }
    rows.append(row)
    for member in block.members:
        _add_copy(spec, member, place, distributions, rows)
    row["end"] = len(rows)


@implements(process.begin, Diagram)
def begin(diagram: Diagram, clocks: Clocks) -> None:
    _renew(diagram.blocks, clocks, 0, 0.0)
    _update_modes(diagram.blocks, clocks, 0, 0.0)
    diagram.gauge[0].margin = 0


@implements(process.fire, Diagram)
def fire(diagram: Diagram, clocks: Clocks, clock: int, now: float) -> None:
    blocks, place = diagram.blocks, clock >> 1
    block = blocks[place]
    was_up = block.up
    stop(clocks, clock)
    if clock & 1:
        _renew(blocks, clocks, place, now)
    elif block.structure == COMPONENT:
        block.up = False
        start(clocks, clock + 1, block.repair, now)
    else:
        _end_bulk_repair(blocks, clocks, place, now)
    _update_modes(blocks, clocks, place if block.up == was_up else _propagate_change(blocks, clocks, place, now), now)
    diagram.gauge[0].margin = 0 if blocks[0].up else -1


@routine
def _renew(blocks: Records, clocks: Clocks, top: int, now: float) -> None:
    """Make a block new, with all that is in it."""
    for place in range(top, blocks[top].end):
        block = blocks[place]
        if block.in_bulk_repair or not block.up:
            stop(clocks, 2 * place)
            stop(clocks, 2 * place + 1)
        block.up, block.stopped, block.in_bulk_repair, block.members_up = True, False, False, 0
        if place > top:
            blocks[block.parent].members_up += 1
        if block.structure == COMPONENT:
            start(clocks, 2 * place, block.failure, now)


@routine
def _end_bulk_repair(blocks: Records, clocks: Clocks, place: int, now: float) -> None:
    block = blocks[place]
    block.up, block.in_bulk_repair = True, False
    member = place + 1
    while member < block.end:
        if not blocks[member].up:
            _renew(blocks, clocks, member, now)
            block.members_up += 1
        member = blocks[member].end


@routine
def _propagate_change(blocks: Records, clocks: Clocks, place: int, now: float) -> int:
    """Carry a block's going up or down as far as it reaches. Gives the highest block in which modes may change."""
    highest = place
    while place > 0:
        came_up = blocks[place].up
        place = blocks[place].parent
        block = blocks[place]
        was_up = block.up
        block.members_up += 1 if came_up else -1
        block.up = _bridge_holds(blocks, place) if block.structure == BRIDGE else block.members_up >= block.needed
        if not came_up:
            if block.has_bulk and not block.in_bulk_repair:
                block.in_bulk_repair = True
                start(clocks, 2 * place, block.bulk, now)
            uncovered = block.up and block.coverage < 1 and clocks.random.random() >= block.coverage
            if uncovered or (block.restores and not block.up):
                block.up, block.stopped = False, True
                start(clocks, 2 * place + 1, block.repair, now)
        if block.stopped or block.has_bulk or block.structure == STANDBY:
            highest = place
        if block.up == was_up:
            break
    return highest


@routine
def _bridge_holds(blocks: Records, place: int) -> Any:
    a = blocks[place + 1]
    b = blocks[a.end]
    c = blocks[b.end]
    d = blocks[c.end]
    e = blocks[d.end]
    return (a.up & c.up) | (b.up & d.up) | (e.up & ((a.up & d.up) | (b.up & c.up)))


@routine
def _update_modes(blocks: Records, clocks: Clocks, top: int, now: float) -> None:
    """Tell each block inside `top` whether it runs, waits or is frozen, and hold or free its clocks to match."""
    for place in range(top, blocks[top].end):
        block = blocks[place]
        block.running = 0
        if place > top:
            parent = blocks[block.parent]
            block.mode = parent.mode
            parent.running += block.up
            if parent.stopped or (parent.has_bulk and not block.up):
                block.mode = FROZEN
            elif parent.structure == STANDBY and block.up and parent.running > parent.needed:
                block.mode = max(block.mode, WAITS)
        repairs_run = block.mode != FROZEN
        first_runs = block.mode == RUNS if block.structure == COMPONENT else repairs_run and not block.stopped
        run_if(clocks, 2 * place, first_runs, now)
        run_if(clocks, 2 * place + 1, repairs_run, now)
