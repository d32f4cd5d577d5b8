"""Stages for all the durations of a model: as many as follow each closely, and as the model's size allows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import number
from plantrel.models.markov.limits import MAX_STATES, TooLarge
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.stages import StagesSpec
from plantrel.models.stages.curve_fit import SIZES, curve_fit
from plantrel.models.stages.curves import Fit, Grid, measure_fit, survival
from plantrel.models.stages.moment_fit import moment_fit
from plantrel.models.stages.phase_type import PhaseType, erlang
from plantrel.models.stages.shapes import Shape

StateCount = Callable[[Mapping[Duration, int]], float]
"""From each duration's number of stages to the size of the largest chain that the model needs."""

LOOSE_GAP = 0.01
"""A fit whose largest gap is above this gets a note."""
WORST_AREA = 0.25
"""A fit whose area is above this is refused."""
_EARLY_ERROR = 0.05
_MANY_STAGES = 10
MAX_SENSITIVITY = 0.01
"""Too few stages are accepted if halving them moves the long-run figures by less than this share."""
# A larger chain is slower, so it is built only when a smaller one leaves a larger area than is paired with it here.
_STATES_AND_AREA = ((20_000, 0.02), (200_000, WORST_AREA))


@dataclass(frozen=True)
class Expansion:
    durations: Mapping[str, Duration]
    fits: Mapping[Duration, Fit]
    """The fits of the durations that are neither exponential nor Erlang."""
    sensitivity: float | None = None
    """If the stages are too few to follow a duration: the share by which halving them moves the long-run figures."""

    def __getitem__(self, duration: Duration) -> PhaseType:
        if duration.is_exact:
            return erlang(duration.stages or 1, duration.mean_time)
        return self.fits[duration].stages.with_mean(duration.mean_time)

    @property
    def stage_counts(self) -> dict[Duration, int]:
        exact = {duration: duration.stages or 1 for duration in self.durations.values()}
        return exact | {duration: fit.stages.size for duration, fit in self.fits.items()}

    @property
    def sections(self) -> dict[str, Any]:
        """The error of each fit, for a result."""
        rows = [
            {
                "duration": key,
                "distribution": duration.distribution,
                "stages": fit.stages.size,
                "mean": duration.mean_time,
                "sd": duration.standard_deviation,
                "fitted_sd": fit.variation * duration.mean_time,
                "largest_gap": fit.largest_gap,
                "area": fit.area,
            }
            for key, duration, fit in self.fitted()
        ]
        return {"stage_fits": rows} if rows else {}

    def notes(self, times: Iterable[float] = ()) -> list[str]:
        """On the fits that are loose, and on those that miss the chance of a failure by the first of these times."""
        earliest = min(filter(None, times), default=0.0)
        notes = [*self._loose_notes(), *(self._early_notes(earliest) if earliest else ())]
        if self.sensitivity is not None:
            notes.append(
                f"There is no room for more stages, but the long run hardly depends on them: with half as many, its "
                f"figures move by {number(100 * self.sensitivity, 2)} %. Figures at early times may be rougher."
            )
        return notes

    def _early_notes(self, time: float) -> Iterator[str]:
        """A gap that is small in itself can be large beside an early chance of wearing out."""
        for key, duration, fit in self.fitted():
            if key.endswith("failure") and fit.largest_gap <= LOOSE_GAP and time < duration.mean_time:
                grid = Grid(time / duration.mean_time, 1, 1)
                true, staged = 1 - Shape.of(duration).survival(grid.times)[0], 1 - survival(fit.stages, grid)[0]
                if not math.isclose(true, staged, rel_tol=_EARLY_ERROR, abs_tol=1e-9):
                    yield (
                        f"Early figures are rough: the chance of `{key}` by time {number(time)} is {number(true, 2)}, "
                        f"but its stages give {number(staged, 2)}. Lower `stages.largest_gap`, or simulate."
                    )

    def _loose_notes(self) -> list[str]:
        return [
            f"Stages follow `{key}` only loosely: with {fit.stages.size}, the chance of lasting a given time is off by "
            f"up to {number(fit.largest_gap, 2)}. `--method simulate` takes the distribution as it is."
            for key, _, fit in self.fitted()
            if fit.largest_gap > LOOSE_GAP
        ]

    def fitted(self) -> Iterator[tuple[str, Duration, Fit]]:
        return (
            (key, duration, self.fits[duration]) for key, duration in self.durations.items() if not duration.is_exact
        )

    @property
    def unfit(self) -> list[str]:
        """The keys of the durations whose stages are too far off to use."""
        return [key for key, duration, fit in self.fitted() if not _is_usable(fit, duration)]

    @property
    def worst_area(self) -> float:
        return max((fit.area for fit in self.fits.values()), default=0.0)


def _is_usable(fit: Fit, duration: Duration) -> bool:
    """A rough fit must at least keep the variance. No stages can for a fixed time, so there many must do instead."""
    keeps_variance = math.isclose(fit.variation, Shape.of(duration).variation, rel_tol=0.1)
    return fit.area <= WORST_AREA and (keeps_variance or fit.stages.size >= _MANY_STAGES)


def expand(
    durations: Mapping[str, Duration],
    settings: StagesSpec | None = None,
    state_count: StateCount = lambda _: 1,
    max_states: float = MAX_STATES,
    long_run: Callable[[Expansion], Sequence[float]] | None = None,
) -> Expansion:
    """Stages for these durations, by their keys in the model file.

    If there is nothing to fit, the size of the chain is not looked at: that is for whoever builds it to refuse.
    `long_run` gives the model's main long-run figures with some stages. With it, a fixed or narrow duration that has
    no room for its stages may take fewer, if the figures prove insensitive to their number.
    """
    settings = settings or StagesSpec()
    richest = _with_at_most(settings.most_stages, durations, settings)
    if unsolved := [key for key, each in durations.items() if not each.is_exact and each not in richest.fits]:
        raise PlantrelError(
            f'`stages.fit = "{settings.fit}"` cannot match the moments of `{unsolved[0]}`',
            rule="no-fit",
            remedy='Use `fit = "curve"`, or `--method simulate`.',
        )
    if not richest.fits:
        return richest
    for states, area in (*_STATES_AND_AREA, (max_states, WORST_AREA)):
        for expansion in _smaller_expansions(richest, settings):
            if state_count(expansion.stage_counts) <= min(states, max_states):
                if not expansion.unfit and expansion.worst_area <= max(area, 2 * richest.worst_area):
                    return expansion
                break
    if long_run and not richest.unfit and (coarse := _if_insensitive(richest, settings, state_count, long_run)):
        return coarse
    key = richest.unfit[0] if richest.unfit else max(richest.fitted(), key=lambda each: each[2].stages.size)[0]
    within = f"{settings.most_stages} stages" if richest.unfit else f"{max_states:,.0f} states"
    raise TooLarge(
        f"Stages cannot follow the {durations[key].distribution} distribution of `{key}` within the limit of {within}",
        rule="limit",
        remedy="Use `--method simulate`, which takes any distribution as it is.",
    )


def _if_insensitive(
    richest: Expansion, settings: StagesSpec, state_count: StateCount, long_run: Callable[[Expansion], Sequence[float]]
) -> Expansion | None:
    """The fewest stages that the long run needs, if doubling them shows that it has settled.

    An Erlang of k stages has a variance of 1/k, so its error falls as 1/k. The change from k/2 to k stages is then
    about the error that is left at k.
    """

    def with_narrow_at(stages: int) -> Expansion:
        shapes = {duration: Shape.of(duration) for duration in richest.fits}
        narrow = {
            each: measure_fit(erlang(stages, 1), shape) for each, shape in shapes.items() if shape.min_stages > stages
        }
        return Expansion(richest.durations, {**richest.fits, **narrow})

    for stages in (2, 4, 8):
        finer, coarser = with_narrow_at(stages), with_narrow_at(stages // 2)
        too_large = state_count(finer.stage_counts) > _STATES_AND_AREA[-1][0]
        if too_large or stages > settings.most_stages or finer.stage_counts == coarser.stage_counts:
            return None
        pairs = zip(long_run(finer), long_run(coarser), strict=True)
        change = max(abs(fine - coarse) / (max(fine, coarse) or 1.0) for fine, coarse in pairs)
        if change < MAX_SENSITIVITY:
            return replace(finer, sensitivity=change)
    return None


def _smaller_expansions(richest: Expansion, settings: StagesSpec) -> Iterator[Expansion]:
    yield richest
    for size in reversed(SIZES):
        if size < max(fit.stages.size for fit in richest.fits.values()):
            leaner = _with_at_most(size, richest.durations, settings)
            yield Expansion(richest.durations, {**richest.fits, **leaner.fits})


def _with_at_most(stages: int, durations: Mapping[str, Duration], settings: StagesSpec) -> Expansion:
    shapes = {duration: Shape.of(duration) for duration in durations.values() if not duration.is_exact}
    fits = {
        duration: curve_fit(shape, stages, settings.largest_gap)
        if settings.fit == "curve"
        else moment_fit(shape, settings.fit, stages)
        for duration, shape in shapes.items()
    }
    return Expansion(durations, {duration: fit for duration, fit in fits.items() if fit})
