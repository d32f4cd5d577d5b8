"""Each redundant block as one component with constant rates (Manchev and Nenkova, section 2).

The paper's tables list the common blocks of like members. Here each formula is worked out from the block's own chain,
which gives the same for those and covers every other block too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from plantrel.common.errors import PlantrelError
from plantrel.models.blocks.exact import diagram_of, long_run
from plantrel.models.blocks.structure import is_series
from plantrel.models.markov.steady import mean_time_to_absorption
from plantrel.models.matrices import row_sums, submatrix
from plantrel.models.result import ratio
from plantrel.models.specs.blocks import BlockSpec, BlocksSpec
from plantrel.models.specs.durations import Duration


@dataclass(frozen=True)
class PseudoComponent:
    failure_rate: float
    repair_rate: float
    """At 0 it is never repaired."""
    longest_repair: float
    """The longest mean repair of anything in it."""
    error: float = 0.0
    """A bound on |1 − R′(t) / R(t)| up to the MTTF, under Table 1; infinite if there is none."""
    drift: float = 0.0
    """How far its mean time between failures in the long run is from its MTTF, as a share."""
    min_ratio: float | None = None
    """For a redundant block: the least μ/λ among its members."""


def pseudo_components(spec: BlocksSpec, table: int) -> dict[str, PseudoComponent]:
    """Replace each block by one component with constant rates, from the innermost outwards.

    Args:
        spec: The block diagram.
        table: 1 for a failure rate of 1 / MTTF, or 2 for its leading term when repair is much faster than failure.

    Returns:
        The equivalent component of every block in the system, with rates per time unit.

    Source: Manchev and Nenkova, section 2, Tables 1 and 2.
    """
    found: dict[str, PseudoComponent] = {}
    for name in spec.in_order():
        block = spec.blocks[name]
        if block.failure:
            repair_rate = block.repair.mean_rate if block.repair else 0.0
            found[name] = PseudoComponent(block.failure.mean_rate, repair_rate, _mean_time(repair_rate))
        elif is_series(block):
            found[name] = _series(
                [found[member] for member in block.members], block.restoration or spec.bulk_time(name)
            )
        else:
            found[name] = _redundant(spec, name, {member: found[member] for member in block.members}, table)
    return found


def _mean_time(rate: float) -> float:
    return 1 / rate if rate else math.inf


def _series(members: list[PseudoComponent], restoration: Duration | None) -> PseudoComponent:
    """Rates add and availabilities multiply."""
    failure_rate = sum(member.failure_rate for member in members)
    if restoration:
        return PseudoComponent(failure_rate, restoration.mean_rate, restoration.mean_time, _summed_error(members))
    failing = [member for member in members if member.failure_rate]
    log_availability = -sum(math.log1p(member.failure_rate * _mean_time(member.repair_rate)) for member in failing)
    down_over_up = math.expm1(min(-log_availability, 700))
    repair_rate = failure_rate / down_over_up if down_over_up and log_availability > -math.inf else 0.0
    longest, drift = max((each.longest_repair for each in failing), default=0.0), max(each.drift for each in members)
    return PseudoComponent(failure_rate, repair_rate, longest, _summed_error(members), drift)


def _summed_error(members: Iterable[PseudoComponent]) -> float:
    return sum(member.error for member in members)


def _redundant(spec: BlocksSpec, name: str, members: Mapping[str, PseudoComponent], table: int) -> PseudoComponent:
    block, bulk_time = spec.blocks[name], spec.bulk_time(name)
    repair_rates = {
        member: bulk_time.mean_rate if bulk_time else each.repair_rate
        for member, each in members.items()
        if each.failure_rate
    }
    if unrepaired := [member for member, rate in repair_rates.items() if not rate]:
        raise PlantrelError(
            f"The approximation needs repair, but `{unrepaired[0]}` in `blocks.{name}` is never repaired",
            rule="wrong-method",
            remedy="Leave out `--method`, or give it a `repair`.",
        )
    alone = _with_constant_rates(spec, name, members)
    diagram = diagram_of(alone)
    mttf = mean_time_to_absorption(diagram.process(name, until_failure=True).until_first_failure())
    if mttf is None:
        return PseudoComponent(0.0, 0.0, 0.0)
    slowest_repair_rate = min(repair_rates.values())
    leading_rate, error = _leading_terms(alone, slowest_repair_rate)
    if block.restoration:
        repair_rate, longest, drift = block.restoration.mean_rate, block.restoration.mean_time, 0.0
    else:
        up, down, frequency = long_run(diagram).tolist()
        inner = [] if bulk_time else list(members.values())
        repair_rate = ratio(frequency, down) or slowest_repair_rate
        longest = max([1 / slowest_repair_rate, *(each.longest_repair for each in inner)])
        drift = abs((ratio(mttf * frequency, up) or 0.0) - 1) + max(each.drift for each in members.values())
    return PseudoComponent(
        1 / mttf if table == 1 else leading_rate,
        repair_rate,
        longest,
        error + _nesting_error(spec, name, members),
        drift,
        min(rate / members[member].failure_rate for member, rate in repair_rates.items()),
    )


def _with_constant_rates(spec: BlocksSpec, name: str, members: Mapping[str, PseudoComponent]) -> BlocksSpec:
    """One structure as a system of its own, with its members as components."""

    def constant(rate: float) -> Duration:
        # A pseudo-component's rate may be smaller than any that a model file may state.
        return Duration.model_construct(rate=rate)

    block, bulk_time = spec.blocks[name], spec.bulk_time(name)
    blocks = {
        member: BlockSpec.model_construct(failure=constant(each.failure_rate), repair=constant(each.repair_rate))
        for member, each in members.items()
    }
    times = {
        "restoration": block.restoration and constant(block.restoration.mean_rate),
        "bulk_repair": constant(bulk_time.mean_rate) if bulk_time else False,
    }
    return BlocksSpec.model_construct(system=name, blocks=blocks | {name: block.model_copy(update=times)})


def _leading_terms(alone: BlocksSpec, slowest_repair_rate: float) -> tuple[float, float]:
    """Table 2's failure rate, and Table 1's error. For one spare member they are λ₁λ₂/μ + λ₁(1 − c) and λ₁λ₂/μ².

    When μ ≫ λ, a state's probability is the product of λ/μ along the ways into it. R(t) differs from an exponential
    because a new block needs time to reach these states: about one repair time for each member that is down.
    """
    block = alone.blocks[alone.system]
    covered = alone.model_copy(
        update={"blocks": alone.blocks | {alone.system: block.model_copy(update={"coverage": 1})}}
    )
    process = diagram_of(covered).process(alone.system, until_failure=True)
    wear, repair_rates = submatrix(process.wear, process.up), row_sums(submatrix(process.repairs, process.up))
    fatal, uncovered = process.until_first_failure().leak, (1 - block.coverage) * row_sums(wear)
    weights = process.initial[process.up]
    at_first = float(weights @ (fatal + uncovered))
    failure_rate, error = at_first, 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for down in range(1, block.spare_members + 1):
            weights = (weights @ wear) / np.where(repair_rates > 0, repair_rates, 1)
            failure_rate += float(weights @ fatal)
            error += float(weights @ np.maximum(fatal + uncovered, at_first)) * down / slowest_repair_rate
    if not math.isfinite(failure_rate + error):
        raise PlantrelError(
            f"The approximation needs quick repair, but the members of `blocks.{alone.system}` fail far faster",
            rule="wrong-method",
            remedy="Leave out `--method`.",
        )
    return failure_rate, error


def _nesting_error(spec: BlocksSpec, name: str, members: Mapping[str, PseudoComponent]) -> float:
    """What members that are structures add: neither their up nor their down times are really exponential."""
    block = spec.blocks[name]
    nested = [each for member, each in members.items() if spec.blocks[member].structure and each.failure_rate]
    if not nested:
        return 0.0
    # A redundant block is whole when it is called from standby, so at first it fails far less often than 1/MTTF.
    if block.structure == "standby" and any(members[member].error for member in block.members[block.needed :]):
        return math.inf
    failure_rate = sum(members[member].failure_rate for member in block.members)
    uneven_repairs = 0.0 if block.bulk_repair else failure_rate * max(each.longest_repair for each in nested)
    return (block.spare_members + 1) * max(each.error + each.drift for each in nested) + uneven_repairs
