"""A diagram's exact figures: from one chain if it is small, and else from a chain for each independent module."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.blocks.composition import compose_members, result_from
from plantrel.models.blocks.diagram import Diagram
from plantrel.models.blocks.modules import first_failure_of, modules_of
from plantrel.models.blocks.size import Sizes
from plantrel.models.blocks.structure import has_independent_members, is_series, parts
from plantrel.models.markov.analysis import chain_result
from plantrel.models.markov.limits import TooLarge
from plantrel.models.markov.steady import steady_state
from plantrel.models.named_states import named_if_distinct, with_merged_states
from plantrel.models.result import Result
from plantrel.models.specs.blocks import BlocksSpec
from plantrel.models.specs.durations import Duration
from plantrel.models.stages.expansion import Expansion, expand

MAX_JOINT_STATES = 600


def diagram_of(spec: BlocksSpec) -> Diagram:
    """The diagram of the blocks that the system holds, with stages for their durations."""
    spec = spec.model_copy(update={"blocks": {name: spec.blocks[name] for name in spec.in_order()}})
    return Diagram(spec, _stages(spec))


def _stages(spec: BlocksSpec) -> Expansion:
    modules = [(name, False) for name in parts(spec, has_independent_members)]
    lives = [(name, True) for name in parts(spec, is_series)]

    def fitting(chains: list[tuple[str, bool]]) -> Expansion:
        def largest(stage_counts: Mapping[Duration, int]) -> int:
            sizes = Sizes(spec, stage_counts)
            return max(sizes.of(*chain).peak for chain in chains)

        return expand(spec.durations(), spec.stages, largest)

    try:
        return fitting(modules + lives)
    except TooLarge:
        # The MTTF may be out of reach while the availability is not.
        return fitting(modules)


def exact_result(diagram: Diagram, method: str) -> Result:
    small = diagram.sizes.of(diagram.spec.system, False).peak <= MAX_JOINT_STATES
    return joint_result(diagram, method) if small else modular_result(diagram, method)


def joint_result(diagram: Diagram, method: str) -> Result:
    process = diagram.process(diagram.spec.system)
    chain, names = process.chain(), [name or "all up" for name in process.names]
    steady = steady_state(chain)
    result = chain_result(
        named_if_distinct(chain, names), process.up, diagram.spec, method=method, probabilities=steady
    )
    return with_merged_states(result, chain, steady, names)


def modular_result(diagram: Diagram, method: str) -> Result:
    spec, modules = diagram.spec, modules_of(diagram)

    def over_time(times: Floats) -> Floats:
        return compose_members(spec, {name: module.over_time(times) for name, module in modules.items()})

    steady = compose_members(spec, {name: module.long_run for name, module in modules.items()})
    shortest_time = 1 / (sum(module.fastest_rate for module in modules.values()) or 1.0)
    result = result_from(spec, method, steady, over_time, shortest_time, first_failure_of(diagram))
    return replace(result, state_count=sum(module.size for module in modules.values()))


def long_run(diagram: Diagram) -> Floats:
    """The system's availability, its loss-of-load probability and its frequency of failure."""
    return np.asarray(
        compose_members(diagram.spec, {name: each.long_run for name, each in modules_of(diagram).items()})[0]
    )
