"""Survival curves of stages, and how far they lie from the distribution that they stand for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.stages.phase_type import PhaseType
from plantrel.models.stages.shapes import Shape

# Curves are compared from a thousandth of the mean. Following anything shorter would only make the chain stiff.
EARLIEST = 2.0**-10
_MAX_STAGES_SQUARED = 24


@dataclass(frozen=True)
class Grid:
    """Times that double every `per_octave` steps, so that squaring a matrix exponential moves along them."""

    first: float
    octaves: int
    per_octave: int

    @cached_property
    def times(self) -> Floats:
        return self.first * 2.0 ** (np.arange(self.octaves * self.per_octave) / self.per_octave)


def span(shape: Shape) -> tuple[float, float]:
    """Two powers of 2 between which nearly all of the distribution, and of its mean, lies."""
    times = EARLIEST * 2.0 ** np.arange(50)
    survival = shape.survival(times)
    untouched, unfinished = times[survival > 1 - 1e-4], times[survival * times > 1e-5]
    return float(untouched.max(initial=EARLIEST)), 2 * float(unfinished.max(initial=1.0))


def survival_by_stage(generators: Floats, grid: Grid) -> Floats:
    """exp(T t) · 1 for a stack of generators, indexed by generator, time and starting stage."""
    size = generators.shape[-1]
    halvings = max(0, math.ceil(math.log2(8 * grid.first * np.abs(generators).max())))
    steps = generators[:, None] * (grid.times[: grid.per_octave] / 2**halvings)[:, None, None]
    powers = np.eye(size) + steps / 8
    for term in range(7, 0, -1):
        powers = np.eye(size) + steps @ powers / term
    octaves = []
    for _ in range(halvings + grid.octaves):
        octaves.append(powers @ np.ones(size))
        powers = powers @ powers
    return np.concatenate(octaves[halvings:], axis=1)


def poisson_chances(means: Floats, count: int) -> Floats:
    """The chances of 0 … count − 1 events, in a row for each of these means."""
    events = np.arange(count)
    log_factorials = np.cumsum(np.log(np.maximum(events, 1)))
    return np.asarray(np.exp(np.log(means)[:, None] * events - means[:, None] - log_factorials))


def survival(stages: PhaseType, grid: Grid) -> Floats:
    """By squaring, which stiffness does not slow, for few stages; by uniformization for many."""
    generator = stages.generator
    if stages.size <= _MAX_STAGES_SQUARED:
        return np.asarray(survival_by_stage(generator[None], grid)[0] @ stages.start)
    fastest = -generator.min()
    jumps = np.eye(stages.size) + generator / fastest
    sources, targets = np.nonzero(jumps)
    chances, where, left = jumps[sources, targets], stages.start, [1.0]
    while left[-1] > 1e-9 and len(left) < 2 * fastest * grid.times[-1] + 50:
        where = np.bincount(targets, where[sources] * chances, stages.size).astype(float)
        left.append(where.sum())
    return np.asarray(poisson_chances(fastest * grid.times, len(left)) @ np.array(left))


@dataclass(frozen=True)
class Fit:
    """Stages with a mean of 1, and their distance from a shape."""

    stages: PhaseType
    largest_gap: float
    """The largest distance between the two survival curves."""
    area: float
    """The area between them, as a share of the mean."""

    @property
    def variation(self) -> float:
        return math.sqrt(self.stages.moments(2)[1] - 1)


def measure_fit(stages: PhaseType, shape: Shape) -> Fit:
    stages = stages.with_mean(1)
    octaves = round(math.log2(max(span(shape)[1], 16) / EARLIEST))
    grid = Grid(EARLIEST, octaves, 16 if stages.size <= _MAX_STAGES_SQUARED and shape.variation > 0.2 else 64)
    gaps = np.abs(survival(stages, grid) - shape.survival(grid.times))
    return Fit(stages, float(gaps.max()), float(np.trapezoid(gaps, grid.times)))
