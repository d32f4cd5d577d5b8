import random
from itertools import count

import pytest

from plantrel.models.blocks.exact import diagram_of, joint_result, modular_result
from plantrel.models.markov.limits import TooLarge
from plantrel.models.specs.kinds import spec_from
from tests.models.blocks.random_diagrams import random_diagram
from tests.models.blocks.unlumped import Unlumped
from tests.models.explicit_chain import assert_same_figures


@pytest.mark.parametrize("seed", range(50))
def test_the_lumped_chain_and_the_modules_agree_with_the_unlumped_chain(seed):
    for attempt in count():
        rng = random.Random(f"{seed}/{attempt}")
        spec = spec_from(random_diagram(rng) | {"times": [0.5, 4.0], "mission_time": 6.0})
        try:
            expected = Unlumped(spec).result()
            break
        except TooLarge:
            continue
    diagram = diagram_of(spec)
    joint = joint_result(diagram, "exact")
    assert_same_figures(joint, expected)
    assert_same_figures(modular_result(diagram, "exact"), expected)
    assert joint.state_count <= min(expected.state_count, diagram.sizes.of(spec.system, False).peak)
    assert sum(state.probability for state in joint.states.values()) == pytest.approx(1)
