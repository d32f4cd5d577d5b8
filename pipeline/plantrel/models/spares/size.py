"""How many states a spares model has, counted without building any."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from plantrel.models.markov.limits import MAX_STATES
from plantrel.models.population import MAX_COUNTED, multisets
from plantrel.models.spares.shop import job_kinds, stocked_spares, tracks_shop
from plantrel.models.specs.durations import Duration
from plantrel.models.specs.spares import SparesSpec


def state_count(spec: SparesSpec, stages: Mapping[Duration, int]) -> int:
    """The states when each duration has this many stages. Past the limit on states, it is a lower bound."""
    unit = _unit_states(spec, stages)
    max_out = spec.most_components_out
    unhindered = min(spec.units, max_out // spec.most_out_per_unit) if max_out else spec.units
    if (sites := multisets(unhindered, unit.total())) > MAX_STATES:
        return sites
    by_missing = _site_states(spec.units, unit, max_out)
    if not tracks_shop(spec):
        return by_missing[0]
    kinds, spares = job_kinds(spec), stocked_spares(spec)
    repair_stages = sum(stages[spec.failure_modes[mode].repair] for group in kinds for mode in group)
    total = 0
    for jobs in range(spares + max(by_missing) + 1):
        busy = min(jobs, spec.repair_crews or jobs)
        total += by_missing[max(jobs - spares, 0)] * multisets(busy, repair_stages) * len(kinds) ** (jobs - busy)
    return min(total, MAX_COUNTED)


def _unit_states(spec: SparesSpec, stages: Mapping[Duration, int]) -> Counter[tuple[int, int]]:
    """By the number of places out, and of places missing."""
    ages = math.prod(stages[mode.failure] for mode in spec.failure_modes)
    in_hand = sum(ages // stages[mode.failure] * stages[mode.repair] for mode in spec.failure_modes if mode.in_place)
    if spec.installation and job_kinds(spec):
        in_hand += stages[spec.installation]
    found: Counter[tuple[int, int]] = Counter()
    for out in range(min(spec.most_out_per_unit, spec.most_components_out or spec.most_out_per_unit) + 1):
        working = multisets(spec.components_per_unit - out, ages)
        for missing in range(out + 1 if tracks_shop(spec) else 1):
            found[out, missing] = working * multisets(out - missing, in_hand)
    return found


def _site_states(units: int, unit: Counter[tuple[int, int]], max_out: int | None) -> Counter[int]:
    """By the number of places missing. Counting stops once it is past the limit on states."""
    # Keyed by the units that have anything out, their places out (if that is limited) and their places missing.
    found, total = Counter({(0, 0, 0): 1}), 1
    for (out, missing), kinds in unit.items():
        weight = out if max_out else 0
        for (used, all_out, all_missing), ways in list(found.items()) if out and total <= MAX_STATES else ():
            room = min(units - used, (max_out - all_out) // out if max_out else units)
            for copies in range(1, room + 1 if total <= MAX_STATES else 1):
                more = ways * multisets(copies, kinds)
                found[used + copies, all_out + copies * weight, all_missing + copies * missing] += more
                total += more
    by_missing: Counter[int] = Counter()
    for (used, _, missing), ways in found.items():
        by_missing[missing] += ways * multisets(units - used, unit[0, 0])
    return by_missing
