"""Stages for the durations of a station that are neither exponential nor Erlang."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from plantrel.models.markov.limits import MAX_STATES
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.plant import as_unit, shared_crews
from plantrel.models.station.units import MAX_STAGED_STATES, unit_size

if TYPE_CHECKING:
    from plantrel.models.stages.expansion import Expansion


def fitted_stages(spec: StationSpec) -> Expansion | None:
    """As many stages as the station's largest chain has room for. None if there is nothing to fit."""
    durations = spec.durations()
    if all(duration.is_exact for duration in durations.values()):
        return None
    from plantrel.models.stages.expansion import expand

    max_states = MAX_STATES if shared_crews(spec) else MAX_STAGED_STATES
    return expand(durations, spec.stages, lambda stage_counts: _largest_chain(spec, stage_counts), max_states)


def _largest_chain(spec: StationSpec, stage_counts: Mapping[Duration, int]) -> float:
    chains = (*spec.units, *spec.limits, *map(as_unit, spec.common_causes))
    sizes = [(unit_size(unit, stage_counts), unit.count) for unit in chains]
    largest = max(size for size, _ in sizes)
    if largest > MAX_STAGED_STATES:
        return math.inf
    if not shared_crews(spec):
        return largest
    return math.prod(count + 1 if size == 2 else size**count for size, count in sizes)
