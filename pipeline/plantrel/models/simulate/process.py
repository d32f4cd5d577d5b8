"""A model as the simulator sees it, whatever its kind.

A kind supplies its `parts`, a named tuple of arrays, and implements `begin` and `fire` for them. Both keep
`parts.gauge` up to date, and the loops that gather figures read nothing else.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.common.errors import PlantrelError
from plantrel.models.simulate.clocks import MAX_CLOCKS, Clocks, clear, new_clocks, next_clock, next_due, private
from plantrel.models.simulate.compiling import Function, Records, inlined, kernel, record_type, records, routine

GAUGE = record_type(level=np.int64, margin=np.int64, events=np.int64)
"""`level` is the capacity in steps, or a chain's state. The system is down while `margin` is negative."""
MAX_LEVELS = 5000
MEMORIES_IN_A_WARM_UP = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Process:
    parts: Any
    samplers: Records
    clock_count: int
    shortest_mean: float
    recovery: float
    """A generous mean length of one stay down, for the bound when none is seen."""
    event_cost: float = 1.0
    """The work of one event, beside that of a unit on its own. It sizes batches and caps."""
    warm_up: float = 0.0
    """After this long, the start is forgotten."""
    levels: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Every level that the gauge can show, rising; empty if they are not to be told apart."""
    step: float = 0.0
    """The capacity of one level; 0 where the model has no capacities."""
    full_level: int = 0
    demand: float | None = None
    """None where a shortage has no size."""
    state_names: Sequence[str] = ()
    passing: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """The states of a chain that it leaves for ever."""
    regenerates: bool = False
    """Whether each return to a level starts the future afresh."""
    unused: frozenset[str] = frozenset()
    """The features of its kind that need not be compiled."""

    def compiled(self, loop: Function) -> Function:
        return kernel(loop, type(self.parts), self.unused)

    def fresh(self, random: np.random.Generator) -> tuple[Any, Clocks]:
        """Parts and clocks for one thread to work on."""
        return type(self.parts)(*map(private, self.parts)), new_clocks(self.clock_count, self.samplers, random)


def cost_of_visiting(clocks: float) -> float:
    """The `event_cost` of a kind whose events may look at this many clocks."""
    return 1 + clocks / 10


def new_gauge() -> Records:
    return records(GAUGE, [{}])


def check_clocks(count: int) -> None:
    """Refuse a model too large to simulate. Call it before building anything of that size."""
    if count > MAX_CLOCKS:
        problem = f"The model needs {count:,} clocks, past the simulator's limit of {MAX_CLOCKS:,}"
        raise PlantrelError(problem, rule="limit", remedy="Merge failure modes, or simulate a part of it.")


def possible_levels(choices: Iterable[Ints]) -> Ints:
    """Every sum of one level from each of `choices`; none if there are too many to report."""
    sums = np.zeros(1, np.int64)
    for levels in choices:
        sums = np.sort(np.add.outer(np.unique(levels), sums), axis=None, kind="stable")
        sums = sums[np.diff(sums, prepend=-1) > 0]
        if len(sums) > MAX_LEVELS:
            return sums[:0]
    return sums


def begin(parts: Any, clocks: Clocks) -> None:
    """Put the model into its state at time 0 and set its clocks, which are idle."""
    raise TypeError("only compiled code calls this, and gets the kind's own")


def fire(parts: Any, clocks: Clocks, clock: int, now: float) -> None:
    """Carry out the event of a clock that has run out. That clock must be set anew or stopped."""
    raise TypeError("only compiled code calls this, and gets the kind's own")


@inlined
def restart(parts: Any, clocks: Clocks) -> None:
    clear(clocks)
    begin(parts, clocks)


@routine
def advance(parts: Any, clocks: Clocks, now: float, last_event: int) -> Any:
    """Carry out all that is due now, so that no state of zero length is seen. Gives the time of the next event."""
    while True:
        fire(parts, clocks, next_clock(clocks), now)
        parts.gauge[0].events += 1
        due = next_due(clocks)
        if due > now or parts.gauge[0].events > last_event:
            return due


@routine
def first_at_least(rising: Floats | Ints, value: float) -> int:
    """The place of the first entry that is at least `value`, or the length if none is."""
    place, size = 0, len(rising)
    while size > 0:
        half = size >> 1
        place += (size - half) * (rising[place + half] < value)
        size = half
    return place
