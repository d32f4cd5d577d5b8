"""The clocks of a model, and the queue that tells which runs out first.

A clock is running (`due` is finite), held (`left` is finite) or idle. The queue is a tournament tree of integer keys:
the bits of the due time, which sort as the times do, with the clock's number in the lowest places. Finding the next
event then takes a few integer minima and no branch, where a heap would be mispredicted at every level.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from plantrel.common.arrays import Ints
from plantrel.models.simulate.compiling import Place, Records, record_type, routine
from plantrel.models.simulate.sampling import draw

MAX_CLOCKS = 2**18
TIMER = record_type(due=np.float64, left=np.float64, sampler=np.int64)
_IDLE_KEY = int(np.float64(np.inf).view(np.int64))
_CACHE_LINE = 64


class Clocks(NamedTuple):
    timers: Records
    queue: Ints
    samplers: Records
    random: np.random.Generator


def new_clocks(count: int, samplers: Records, random: np.random.Generator) -> Clocks:
    leaves = 1 << max(count - 1, 0).bit_length()
    return Clocks(private(np.zeros(max(count, 1), TIMER)), private(np.zeros(2 * leaves, np.int64)), samplers, random)


def private(array: Records) -> Records:
    """A copy that shares no cache line with anything that another thread writes."""
    margin = -(-_CACHE_LINE // array.itemsize)
    copy = np.empty(len(array) + 2 * margin, array.dtype)[margin:-margin]
    copy[:] = array
    return copy


@routine
def clear(clocks: Clocks) -> None:
    for clock in range(len(clocks.timers)):
        clocks.timers[clock].due = np.inf
        clocks.timers[clock].left = np.inf
    for place in range(len(clocks.queue)):
        clocks.queue[place] = _IDLE_KEY


@routine
def next_clock(clocks: Clocks) -> Any:
    return np.int64(Place(clocks.queue[1] & ((len(clocks.queue) >> 1) - 1)))


@routine
def next_due(clocks: Clocks) -> Any:
    return clocks.timers[next_clock(clocks)].due


@routine
def set_due(clocks: Clocks, clock: int, due: float) -> None:
    clocks.timers[clock].due = due
    leaves = len(clocks.queue) >> 1
    key = (np.float64(due).view(np.int64) & -leaves) | clock
    place = leaves + clock
    while place > 1:
        clocks.queue[np.uint64(place)] = key
        key = min(key, clocks.queue[np.uint64(place ^ 1)])
        place >>= 1
    clocks.queue[1] = key


@routine
def start(clocks: Clocks, clock: int, sampler: int, now: float) -> None:
    clocks.timers[clock].sampler = sampler
    set_due(clocks, clock, now + draw(clocks.samplers[sampler], now, clocks.random))


@routine
def stop(clocks: Clocks, clock: int) -> None:
    clocks.timers[clock].left = np.inf
    set_due(clocks, clock, np.inf)


@routine
def run_if(clocks: Clocks, clock: int, runs: bool, now: float) -> None:
    """Let a held clock go on, or hold a running one so that it keeps its progress."""
    timer = clocks.timers[clock]
    if timer.due < np.inf:
        if not runs:
            timer.left = max(timer.due - now, 0.0)
            set_due(clocks, clock, np.inf)
    elif runs and timer.left < np.inf:
        set_due(clocks, clock, now + timer.left)
        timer.left = np.inf
