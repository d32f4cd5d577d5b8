"""The system as a series of pseudo-components, with the error that this brings."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.common.formatting import number
from plantrel.models.blocks.composition import compose_members, result_from
from plantrel.models.blocks.modules import two_states
from plantrel.models.blocks.pseudo_components import PseudoComponent, pseudo_components
from plantrel.models.blocks.structure import has_independent_members, is_series, parts
from plantrel.models.markov.first_failure import first_failure_from, horizons
from plantrel.models.result import Method, Result, ratio
from plantrel.models.specs.blocks import BlocksSpec

MIN_RATIO = {1: 10, 2: 100}
"""The μ/λ above which the paper trusts each of its tables."""
LARGE_ERROR = 0.1


def approximate_result(spec: BlocksSpec) -> Result:
    by_table = {table: pseudo_components(spec, table) for table in MIN_RATIO}
    chosen = by_table[spec.approximation_table]
    result = _in_series(spec, chosen, parts(spec, lambda block: is_series(block) and has_independent_members(block)))
    bound = _error_bound(spec, by_table)
    rows = _rows(spec, by_table)
    sections = {"approximation": {"table": spec.approximation_table, "error_bound": bound}}
    return replace(
        result,
        sections=sections | ({"pseudo_components": rows} if rows else {}),
        notes=[*result.notes, *_warnings(spec, chosen, bound)],
    )


def _in_series(spec: BlocksSpec, blocks: Mapping[str, PseudoComponent], copies: Counter[str]) -> Result:
    """Rates add and availabilities multiply."""
    modules = {name: two_states(blocks[name].failure_rate, blocks[name].repair_rate) for name in copies}
    failure_rate = sum(count * blocks[name].failure_rate for name, count in copies.items())

    def over_time(times: Floats) -> Floats:
        return compose_members(spec, {name: module.over_time(times) for name, module in modules.items()})

    reliabilities = np.exp(-failure_rate * np.array(horizons(spec))).tolist()
    first = first_failure_from(spec, ratio(1.0, failure_rate), reliabilities)
    shortest_time = 1 / sum(module.fastest_rate for module in modules.values())
    return result_from(spec, Method.APPROXIMATE, over_time(np.array([np.inf])), over_time, shortest_time, first)


def _varying_rates(spec: BlocksSpec) -> list[str]:
    used = spec.model_copy(update={"blocks": {name: spec.blocks[name] for name in spec.in_order()}})
    return [key for key, duration in used.durations().items() if duration.distribution != "exponential"]


def _error_bound(spec: BlocksSpec, by_table: Mapping[int, Mapping[str, PseudoComponent]]) -> float | None:
    """On |1 − R′(t) / R(t)| up to the MTTF. Table 2 adds the share by which its failure rate differs from Table 1's."""
    first, chosen = by_table[1][spec.system], by_table[spec.approximation_table][spec.system]
    if _varying_rates(spec) or math.isinf(first.error):
        return None
    return first.error + (ratio(abs(chosen.failure_rate - first.failure_rate), first.failure_rate) or 0.0)


def _rows(spec: BlocksSpec, by_table: Mapping[int, Mapping[str, PseudoComponent]]) -> list[dict[str, Any]]:
    return [
        {
            "block": name,
            "mttf": ratio(1.0, part.failure_rate),
            "table_1_failure_rate": by_table[1][name].failure_rate,
            "table_2_failure_rate": by_table[2][name].failure_rate,
            "repair_rate": part.repair_rate,
            "repair_to_failure_ratio": part.min_ratio,
        }
        for name, part in by_table[spec.approximation_table].items()
        if part.min_ratio is not None
    ]


def _warnings(spec: BlocksSpec, blocks: Mapping[str, PseudoComponent], bound: float | None) -> list[str]:
    table = spec.approximation_table
    notes = [
        f"Warning: μ/λ is only {number(part.min_ratio, 3)} in `{name}`, too small for the approximation: "
        f"Table {table} needs it above {MIN_RATIO[table]}. Use the exact method."
        for name, part in blocks.items()
        if part.min_ratio is not None and part.min_ratio <= MIN_RATIO[table]
    ]
    if varying := _varying_rates(spec):
        notes.append(
            f"Warning: the approximation uses only the mean of `{varying[0]}`, and of any other duration that is not "
            "exponential, so it has no error bound. Use `--method stages`."
        )
    elif bound is None:
        notes.append(
            "Warning: the approximation has no error bound where a redundant block waits in a standby, and can be far "
            "too pessimistic. Use the exact method."
        )
    elif bound > LARGE_ERROR and not notes:
        notes.append(
            f"Warning: the approximation's error bound is as large as {number(bound, 2)}. Use the exact method."
        )
    return notes
