"""Cutting a study into batches, running them anywhere, and deciding when to stop.

Each batch has a random stream of its own, named by the seed, the study and the batch's number. Sizes depend only on
earlier results, and tallies are added in order. So the result does not depend on who ran which batch, or when.
"""

from __future__ import annotations

import math
import os
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numba
import numpy as np

from plantrel.common.types import Mapper, Progress
from plantrel.models.markov.limits import NotSolved
from plantrel.models.simulate.process import Process
from plantrel.models.simulate.tallies import Tally
from plantrel.models.specs.simulation import MAX_HISTORIES

MAX_EVENTS = 500_000_000
"""Where a study that has not reached its target error stops, unless `max_histories` says otherwise."""
MAX_EVENTS_PER_HISTORY = 50_000_000
CHUNK = 16_384
"""The histories whose values are held at once."""
_MIN_FAILURES = 100
_PILOT_EVENTS = 20_000
_BATCH_EVENTS = 500_000, 10_000_000
_BATCHES_PER_ROUND = 64
_STARTING_COST = 3
_GROWTH = 8


class Study(Protocol):
    """One experiment on a model, made of independent histories."""

    name: ClassVar[str]

    @property
    def process(self) -> Process: ...

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        """Simulate up to `CHUNK` histories. `sums["failed"]` counts those in which the system was down."""

    def relative_error(self, tally: Tally) -> float:
        """The relative standard error of the figure that the target is set for."""


class TooManyEvents(NotSolved):
    """One history takes too many events."""

    @classmethod
    def unless(cls, finished: bool) -> None:
        if not finished:
            problem = f"One history takes more than {MAX_EVENTS_PER_HISTORY:,} events"
            remedy = "Shorten the times asked for, or check the fastest rates and `time_unit`."
            raise cls(problem, rule="limit", remedy=remedy)


@dataclass(frozen=True)
class Effort:
    """Exactly `histories`, or else as many as the target error takes, within a cap."""

    seed: int
    relative_error: float
    histories: int | None = None
    max_histories: int | None = None
    min_histories: int = 1000
    min_cost: float = 0.0
    """What a history counts for against the cap, in events, even if nothing happens in it."""


@dataclass(frozen=True)
class Batch:
    study: Study
    seed: int
    number: int
    histories: int


def stream(seed: int, name: str, number: int = 0) -> np.random.Generator:
    return np.random.Generator(
        np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), number)))
    )


def run_batch(batch: Batch) -> Tally:
    random = stream(batch.seed, batch.study.name, batch.number)
    chunks = (min(CHUNK, batch.histories - done) for done in range(0, batch.histories, CHUNK))
    return sum((batch.study.sample(count, random) for count in chunks), Tally())


def on_all_cores(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """`map` in threads, as many as `NUMBA_NUM_THREADS` or else the cores. Little is queued, so Ctrl-C is prompt."""
    threads = int(os.environ.get("NUMBA_NUM_THREADS") or numba.config.NUMBA_DEFAULT_NUM_THREADS)
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Any]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)
    finally:
        pool.shutdown(cancel_futures=True)


def gather(study: Study, effort: Effort, map_batches: Mapper, progress: Progress) -> Tally:
    """Run rounds of batches until the effort is spent or the target is reached."""
    doing = f"Simulating ({study.name.replace('_', ' ')})"
    progress(doing, 0.0)
    cost = max(_cost_of_a_history(study, effort.seed), effort.min_cost)
    fewest, most = (max(1, round(events / cost)) for events in _BATCH_EVENTS)
    cap = effort.histories or effort.max_histories or max(effort.min_histories, int(MAX_EVENTS / cost))
    goal = effort.histories or min(cap, effort.min_histories)
    tally, number = Tally(), 0
    while tally.histories < goal:
        count = min(goal - tally.histories, _BATCHES_PER_ROUND * most)
        if not effort.histories and tally.histories:
            count = min(count, _GROWTH * tally.histories)
        size = max(fewest, -(-count // _BATCHES_PER_ROUND))
        sizes = [min(size, count - done) for done in range(0, count, size)]
        batches = [Batch(study, effort.seed, number + place, each) for place, each in enumerate(sizes)]
        number += len(batches)
        for result in map_batches(run_batch, batches) if len(batches) > 1 else map(run_batch, batches):
            tally += result
            progress(doing, tally.histories / goal)
        if not effort.histories:
            goal = min(cap, _histories_needed(study, tally, effort.relative_error))
    return tally


def _cost_of_a_history(study: Study, seed: int) -> float:
    """In simple events, from a few histories that count for nothing else. They compile the kernel, too."""
    random, tally = stream(seed, "pilot"), Tally()
    while tally.events < _PILOT_EVENTS and tally.histories < 500:
        tally += study.sample(1 + _GROWTH * tally.histories, random)
    return study.process.event_cost * tally.events / tally.histories + study.process.clock_count + _STARTING_COST


def _histories_needed(study: Study, tally: Tally, target: float) -> int:
    error = study.relative_error(tally)
    if math.isinf(error):
        return MAX_HISTORIES
    # A standard error from a handful of failures is too rough to stop on.
    failed = float(tally.sums["failed"])
    shortfall = max(min(error / target, 1e6) ** 2, _MIN_FAILURES / failed if failed else 0)
    return tally.histories if shortfall <= 1 else math.ceil(1.05 * shortfall * tally.histories)
