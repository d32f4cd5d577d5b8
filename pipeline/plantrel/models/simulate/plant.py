"""The events of a station: units, limits and common causes, each moving between its own states.

Every move out of a state has a clock, and the first to run out is made. A chain is such a plant with a single node.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from plantrel.common.arrays import Ints
from plantrel.models.simulate import process
from plantrel.models.simulate.clocks import Clocks, run_if, set_due, start, stop
from plantrel.models.simulate.compiling import Place, Records, implements, record_type, routine
from plantrel.models.simulate.sampling import draw_remainder
from plantrel.models.simulate.stress import draw_stress

UNIT, LIMIT, COMMON_CAUSE = range(3)
NO_LIMIT = -1
COUPLING = True
"""A feature (see `compiling`): limits, common causes, shared crews or common stress."""

NODE = record_type(
    role=np.int64,
    first_clock=Place,
    first_state=Place,
    limit=np.int64,  # the node that its output passes through
    first_member=np.int64,
    end_member=np.int64,
    state=Place,
    blocked=np.int64,  # the common causes that hold it out
    supply=np.int64,  # what a limit's members offer, in levels and in running units
    supply_units=np.int64,
    output=np.int64,
    output_units=np.int64,
    has_crew=np.bool_,
)
STATE = record_type(
    level=np.int64,  # for a common cause, 0 while it lasts
    first_move=Place,
    move_count=Place,
    start_below=np.float64,  # the chance of starting in this state or an earlier one of its node
    wants_crew=np.bool_,
    # A short cut where the one move out leads to a state with one exponential move, and touches no other node.
    next_state=Place,
    next_mean=np.float64,  # 0 where there is no short cut
    level_change=np.int64,
    margin_change=np.int64,
)
MOVE = record_type(sampler=Place, target=Place, needs_crew=np.bool_)
RULES = record_type(
    needed=np.int64,
    counts_units=np.bool_,  # `needed` is in running units, not in levels
    crews=np.int64,  # 0 where no unit ever waits
    stress=np.float64,  # the correlation of the common stress, where `midstream`
    midstream=np.bool_,  # time 0 is a random moment of a long run
)


class Plant(NamedTuple):
    gauge: Records
    rules: Records
    nodes: Records
    states: Records
    moves: Records
    owners: Ints
    """The node of each clock."""
    members: Ints
    stressed: Records
    """Empty without common stress."""


@implements(process.begin, Plant)
def begin(plant: Plant, clocks: Clocks) -> None:
    plant.gauge[0].level = 0
    plant.gauge[0].margin = -plant.rules[0].needed
    if COUPLING and len(plant.stressed):
        draw_stress(plant.stressed, plant.states, plant.rules[0].stress, clocks.random)
    for place in range(len(plant.nodes)):
        node = plant.nodes[place]
        node.blocked = node.supply = node.supply_units = node.output = node.output_units = 0
        node.has_crew = True
        node.state = node.first_state
        if plant.states[node.state].start_below < 1:
            chance = clocks.random.random()
            while plant.states[node.state].start_below <= chance:
                node.state += 1
        state = plant.states[node.state]
        for slot in range(state.move_count):
            sampler = plant.moves[state.first_move + slot].sampler
            if plant.rules[0].midstream:
                set_due(clocks, node.first_clock + slot, draw_remainder(clocks.samplers[sampler], clocks.random))
            else:
                start(clocks, node.first_clock + slot, sampler, 0.0)
        if COUPLING:
            _stretch_clocks(plant, clocks, node, 0.0)
    for place in range(len(plant.nodes)):
        node = plant.nodes[place]
        if node.role != COMMON_CAUSE:
            _propagate_output(plant, place)
        elif COUPLING and plant.states[node.state].level == 0:
            _block(plant, node, 1)
    if COUPLING and plant.rules[0].crews:
        _assign_crews(plant, clocks, 0.0)


@implements(process.fire, Plant)
def fire(plant: Plant, clocks: Clocks, clock: int, now: float) -> None:
    place: Any = np.int64(plant.owners[clock])
    node = plant.nodes[place]
    left = plant.states[node.state]
    if left.next_mean:
        # Most events of a large station go this way, and each table that is not read saves a wait.
        node.state = left.next_state
        set_due(clocks, clock, now + left.next_mean * clocks.random.standard_exponential())
        node.output += left.level_change
        node.output_units = node.output > 0
        plant.gauge[0].level += left.level_change
        plant.gauge[0].margin += left.margin_change
        return
    node.state = plant.moves[left.first_move + clock - node.first_clock].target
    state = plant.states[node.state]
    for slot in range(state.move_count):
        start(clocks, node.first_clock + slot, plant.moves[state.first_move + slot].sampler, now)
    if COUPLING:
        _stretch_clocks(plant, clocks, node, now)
    for slot in range(state.move_count, left.move_count):
        stop(clocks, node.first_clock + slot)
    if COUPLING and node.role == COMMON_CAUSE:
        _block(plant, node, (state.level == 0) - (left.level == 0))
    else:
        _propagate_output(plant, place)
    if COUPLING and plant.rules[0].crews:
        node.has_crew = True
        _assign_crews(plant, clocks, now)


@routine
def _stretch_clocks(plant: Plant, clocks: Clocks, node: Any, now: float) -> None:
    """Apply this history's stress to the clocks that a node has just set."""
    if node.state < len(plant.stressed):
        for slot in range(plant.states[node.state].move_count):
            clock = node.first_clock + slot
            set_due(clocks, clock, now + (clocks.timers[clock].due - now) * plant.stressed[node.state].stretch)


@routine
def _propagate_output(plant: Plant, place: int) -> None:
    """Work out a node's output anew, and carry the change through the limits above it to the gauge."""
    while True:
        node = plant.nodes[place]
        level = plant.states[node.state].level
        if node.role == UNIT:
            output = 0 if node.blocked else level
            units = int(output > 0)
        else:
            output = min(level, node.supply)
            units = node.supply_units * (level > 0)
        more, more_units = output - node.output, units - node.output_units
        node.output, node.output_units = output, units
        if node.limit == NO_LIMIT:
            plant.gauge[0].level += more
            plant.gauge[0].margin += more_units if plant.rules[0].counts_units else more
            return
        place = node.limit
        plant.nodes[place].supply += more
        plant.nodes[place].supply_units += more_units


@routine
def _block(plant: Plant, cause: Any, change: int) -> None:
    for member in range(cause.first_member, cause.end_member):
        plant.nodes[plant.members[member]].blocked += change
        _propagate_output(plant, plant.members[member])


@routine
def _assign_crews(plant: Plant, clocks: Clocks, now: float) -> None:
    """The crews go to the first units that want one. The others' repairs are held where they stand."""
    free = plant.rules[0].crews
    for place in range(len(plant.nodes)):
        node = plant.nodes[place]
        state = plant.states[node.state]
        if state.wants_crew:
            if node.has_crew != (free > 0):
                node.has_crew = free > 0
                for slot in range(state.move_count):
                    if plant.moves[state.first_move + slot].needs_crew:
                        run_if(clocks, node.first_clock + slot, free > 0, now)
            free -= 1
