"""Models for the simulator's tests, and the comparison of a simulated result with an exact one."""

import numpy as np

from plantrel.models.specs.kinds import spec_from


def unit(failure, repair, capacity_mw=1.0, **keys):
    """A two-state unit. A duration that is a number is an exponential's mean."""
    return {"capacity_mw": capacity_mw, "failure": duration(failure), "repair": duration(repair), **keys}


def duration(given):
    return given if isinstance(given, dict) else {"mean": float(given)}


def station(*units, **keys):
    return spec_from({"kind": "station", "units": units, **keys})


def two_pumps(**keys):
    """Hora's station."""
    return station(unit({"rate": 9.4e-4}, {"rate": 95e-4}, count=2), required_units=1, **keys)


def lee_generator(sd=10.0, **keys):
    """Lee's example 3."""
    return station(unit(1500, {"distribution": "lognormal", "mean": 20.0, "sd": sd}), required_units=1, **keys)


def numbers(tree, path=""):
    """Every number in a result's tree, by its dotted path. Capacity levels are known by their capacity."""
    if isinstance(tree, dict | list):
        for key, each in tree.items() if isinstance(tree, dict) else enumerate(tree):
            name = f"{each['capacity']:g}" if isinstance(each, dict) and "capacity" in each else key
            yield from numbers(each, f"{path}.{name}".lstrip("."))
    elif isinstance(tree, float) and not path.endswith((".time", ".capacity")):
        yield path, tree


def scores(simulated, exact):
    """(estimate − exact) / standard error, for each figure that both have and that enough histories have met."""
    found, truths = dict(numbers(simulated.as_tree())), dict(numbers(exact.as_tree()))
    errors = dict(numbers(simulated.standard_error.as_tree()))

    def is_measured(path):
        group = path.rpartition(".")[0]
        beside = [each for each in errors if each.rpartition(".")[0] == group] if "." in path else [path]
        return all(errors[each] <= 0.08 * found[each] for each in beside if each in truths)

    return {
        path: (found[path] - truths[path]) / np.hypot(error, 1e-6 * truths[path] + 1e-12)
        for path, error in errors.items()
        if path in truths and is_measured(path)
    }


def assert_within_errors(estimate, error, truth):
    assert error > 0
    assert abs(estimate - truth) < 4 * error, f"{estimate} ± {error} against {truth}"
