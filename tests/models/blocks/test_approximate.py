"""Manchev and Nenkova's pseudo-components."""

import math
import random
from itertools import count

import numpy as np
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.models.blocks.exact import diagram_of
from plantrel.models.markov.steady import mean_time_to_absorption
from plantrel.models.markov.transient import survival_probability
from plantrel.models.solve import solve
from plantrel.models.specs.kinds import spec_from
from tests.models.blocks.random_diagrams import random_diagram
from tests.models.shipped import example, tables_of

LAMBDA, MU = 0.001, 0.2


def block_of(structure, copies, table=1, pump=None, **keys):
    top = {"structure": structure, "members": ["pump"] * copies, "restoration": {"mean": 48}, **keys}
    blocks = {"pump": {"failure": {"rate": LAMBDA}, "repair": {"rate": MU}} | (pump or {}), "top": top}
    return spec_from({"kind": "blocks", "system": "top", "blocks": blocks, "approximation_table": table})


def test_the_containment_spray():
    result = solve(example("kozloduy-spray"), "approximate")
    assert result.mttf == pytest.approx(3166.667, abs=1e-3)
    assert result.steady.availability == pytest.approx(0.9850684, abs=1e-7)
    rate = 24 / result.mttf
    for row in result.transient:
        days = row.time / 24
        assert row.reliability == pytest.approx(math.exp(-0.0075789 * days), abs=2e-6)
        assert row.availability == pytest.approx((0.5 + rate * math.exp(-(rate + 0.5) * days)) / (rate + 0.5))
    assert not result.notes


@pytest.mark.parametrize("coverage", [1.0, 0.9])
@pytest.mark.parametrize(
    ("structure", "copies", "keys", "running"),
    [
        ("standby", 2, {}, (1, 1)),
        ("parallel", 2, {}, (2, 1)),
        ("k-of-n", 3, {"required": 2}, (3, 2)),
        ("k-of-n", 7, {"required": 6}, (7, 6)),
    ],
)
def test_tables_1_and_2(structure, copies, keys, running, coverage):
    first, second = LAMBDA * np.array(running)
    specs = [block_of(structure, copies, table, coverage=coverage, **keys) for table in (1, 2)]
    table_1, table_2 = (solve(spec, "approximate") for spec in specs)
    assert table_1.mttf == pytest.approx(
        (coverage * first + second + MU) / (first * second + first * MU * (1 - coverage))
    )
    assert table_1.mttf == pytest.approx(solve(specs[0]).mttf)
    assert table_1.sections["approximation"]["error_bound"] == pytest.approx(first * second / MU**2)
    assert 1 / table_2.mttf == pytest.approx(first * second / MU + first * (1 - coverage))


@pytest.mark.parametrize(("required", "copies"), [(1, 3), (2, 5), (3, 6)])
def test_k_of_n_with_bulk_repair_follows_equation_3_and_table_2(required, copies):
    total = 1 / (copies * LAMBDA)
    for running in range(copies - 1, required - 1, -1):
        # From `running` members to one fewer: every repair meanwhile sends the block back to the start.
        total += 1 / (running * LAMBDA) + MU / (running * LAMBDA) * total
    table_1, table_2 = (
        solve(block_of("k-of-n", copies, table, required=required, bulk_repair=True), "approximate") for table in (1, 2)
    )
    assert table_1.mttf == pytest.approx(total)
    simplified = math.factorial(required - 1) / math.factorial(copies) / LAMBDA * (MU / LAMBDA) ** (copies - required)
    assert table_2.mttf == pytest.approx(simplified)


def test_in_series_rates_add_and_availabilities_multiply():
    result = solve(example("standby-pumps"), "approximate")
    pair = (0.001**2 + 0.001 * 0.05 * 0.05) / (0.001 + 0.95 * 0.001 + 0.05)
    assert 1 / result.mttf == pytest.approx(pair + 2e-5)
    assert result.steady.availability == pytest.approx(1 / (1 + 24 * pair) / (1 + 2e-5 / 0.1))
    assert result.mission.downtime == pytest.approx(solve(example("standby-pumps")).mission.downtime, rel=1e-3)


def test_without_restoration_a_block_is_down_for_its_own_mean_down_time():
    assert solve(block_of("parallel", 2, restoration=None), "approximate").steady.mean_down_time == pytest.approx(2.5)


@pytest.mark.parametrize("seed", range(40))
def test_the_approximate_reliability_is_within_its_bound_up_to_the_mttf(seed):
    for attempt in count():
        rng = random.Random(f"{seed}/{attempt}")
        tables = random_diagram(rng, life=rng.choice([50, 400, 5000]), plain_share=1, depth=rng.choice([1, 2]))
        spec = spec_from(tables | {"approximation_table": rng.choice([1, 1, 2])})
        diagram = diagram_of(spec)
        if diagram.sizes.of(spec.system, True).peak <= 100:
            result = solve(spec, "approximate")
            if (bound := result.sections["approximation"]["error_bound"]) is not None:
                break
    stay = diagram.process(spec.system, until_failure=True).until_first_failure()
    times = np.geomspace(0.01, mean_time_to_absorption(stay), 50)
    assert np.abs(1 - np.exp(-times / result.mttf) / survival_probability(stay, times)).max() <= bound + 1e-11


@pytest.mark.parametrize(("table", "ratio", "warned"), [(1, 8, True), (1, 12, False), (2, 80, True), (2, 120, False)])
def test_a_small_ratio_of_repair_to_failure_brings_a_warning(table, ratio, warned):
    result = solve(block_of("parallel", 2, table, pump={"repair": {"rate": ratio * LAMBDA}}), "approximate")
    assert [f"μ/λ is only {ratio} in `top`" in note for note in result.notes] == [True] * warned


def test_there_is_no_bound_for_other_distributions():
    result = solve(block_of("parallel", 2, pump={"repair": {"distribution": "fixed", "mean": 5}}), "approximate")
    assert result.sections["approximation"]["error_bound"] is None
    assert "`blocks.pump.repair`" in result.notes[0]


def test_there_is_no_bound_when_a_redundant_block_waits_in_a_standby():
    blocks = tables_of("kozloduy-spray")["blocks"] | {"both": {"structure": "standby", "members": ["spray"] * 2}}
    result = solve(example("kozloduy-spray", system="both", blocks=blocks), "approximate")
    assert result.sections["approximation"]["error_bound"] is None
    assert "standby" in result.notes[0]


def test_redundancy_without_repair_is_refused():
    with pytest.raises(PlantrelError, match=r"`pump` in `blocks.top` is never repaired"):
        solve(block_of("parallel", 2, pump={"repair": None}), "approximate")


def test_members_that_fail_far_faster_than_they_are_repaired_are_refused():
    with pytest.raises(PlantrelError, match=r"`blocks\.top` fail far faster"):
        solve(block_of("parallel", 8, pump={"failure": {"rate": 1e30}, "repair": {"rate": 1e-30}}), "approximate")
