"""Solve a block diagram."""

from __future__ import annotations

from dataclasses import replace

from plantrel.models.blocks.approximate import approximate_result
from plantrel.models.blocks.exact import diagram_of, exact_result
from plantrel.models.markov.first_failure import horizons
from plantrel.models.result import Method, Result
from plantrel.models.specs.blocks import BlocksSpec


def solve_blocks(spec: BlocksSpec, method: Method = Method.EXACT) -> Result:
    if method is Method.APPROXIMATE:
        result = approximate_result(spec)
    else:
        diagram = diagram_of(spec)
        result = exact_result(diagram, method)
        notes = [*result.notes, *diagram.stages.notes(horizons(spec))]
        result = replace(result, sections=diagram.stages.sections, notes=notes)
    unused = ", ".join(f"`{name}`" for name in sorted(spec.blocks.keys() - spec.in_order()))
    return replace(result, notes=[*result.notes, f"The system does not hold {unused}."]) if unused else result
