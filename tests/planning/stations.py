"""Small stations, and their risk worked out by listing every joint state."""

from itertools import product

import numpy as np

from plantrel.models.specs.station import StationSpec


def unit(name, capacity_mw, mttf=900.0, mttr=100.0, **more):
    return {"name": name, "capacity_mw": capacity_mw, "failure": {"mean": mttf}, "repair": {"mean": mttr}, **more}


def job(unit, weeks, first=1, last=None, **more):
    return {"unit": unit, "weeks": weeks, "earliest_start_week": first, "latest_start_week": last, **more}


def station(units, jobs=(), **keys):
    return StationSpec(units=units, maintenance=jobs, **keys)


def joint_states(spec, away=()):
    """(capacity, probability) of each joint state of the two-state units that are not away."""
    choices = []
    for name, each in spec.each_unit():
        out = each.repair.mean / (each.repair.mean + each.failure.mean)
        choices.append([(0.0, 1.0)] if name in away else [(each.capacity_mw, 1 - out), (0.0, out)])
    return [(sum(mw for mw, _ in state), np.prod([p for _, p in state])) for state in product(*choices)]


def unserved_mwh(spec, away, load_mw):
    return sum(p * np.maximum(np.asarray(load_mw) - mw, 0).sum() for mw, p in joint_states(spec, away))
