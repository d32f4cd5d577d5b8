import random
from itertools import count

import pytest

from plantrel.models.markov.limits import TooLarge
from plantrel.models.solve import solve
from plantrel.models.spares.size import state_count
from plantrel.models.specs.kinds import spec_from
from plantrel.models.stages.expansion import expand
from tests.models.explicit_chain import assert_same_figures, random_duration
from tests.models.spares.unlumped import Unlumped


def random_spec(rng):
    units, components = rng.choice([(1, 2), (1, 3), (2, 1), (2, 2), (2, 2), (3, 1)])
    most_out = rng.randint(1, components)
    modes = [
        {"failure": random_duration(rng, 5), "repair": random_duration(rng, 2), "in_place": rng.random() < 0.3}
        for _ in range(rng.randint(1, 2))
    ]
    return spec_from(
        {
            "kind": "spares",
            "units": units,
            "components_per_unit": components,
            "output_by_failed": [*[1.0, 0.75, 0.4][:most_out], 0.0],
            "spares": rng.choice([0, 0, 1, 2, "unlimited"]),
            "installation": random_duration(rng, 1),
            "repair_crews": rng.choice([None, 1, 2]),
            "repair_during_installation": rng.random() < 0.7,
            "failure_modes": modes,
            "priority": rng.choice([[], [{"missing": 1, "installing": 0}]]),
            "demand": rng.uniform(0.3, 1) * units,
            "times": [0.5, 4.0],
            "mission_time": 6.0,
            "further_spares": 0,
            "stages": {"most_stages": 2},
        }
    )


@pytest.mark.parametrize("seed", range(40))
def test_lumped_and_unlumped_agree_on_random_models(seed):
    for attempt in count():
        spec = random_spec(random.Random(f"{seed}/{attempt}"))
        try:
            expected = Unlumped(spec).result()
            break
        except TooLarge:
            continue
    result = solve(spec)
    assert_same_figures(result, expected)
    assert result.state_count <= min(
        expected.state_count, state_count(spec, expand(spec.durations(), spec.stages).stage_counts)
    )
    events = result.sections["event_frequencies"]
    assert events["shop_repairs"] == pytest.approx(events["shop_failures"])
    assert events["installations"] == pytest.approx(events["shop_failures"])
    assert events["in_place_repairs"] == pytest.approx(events["in_place_failures"])
    assert events["unit_restarts"] == pytest.approx(events["unit_stops"])


def test_a_queue_of_modes_that_wear_out_keeps_its_order():
    modes = [
        {"failure": {"distribution": "erlang", "mean": 4.0, "stages": 2}, "repair": {"mean": 3.0}},
        {"failure": {"mean": 3.0}, "repair": {"mean": 0.5}},
    ]
    spec = spec_from(
        {"kind": "spares", "units": 2, "components_per_unit": 1, "output_by_failed": [1, 0], "spares": 2}
        | {"repair_crews": 1, "installation": {"mean": 0.2}, "failure_modes": modes, "times": [5]}
    )
    assert_same_figures(solve(spec), Unlumped(spec).result())
