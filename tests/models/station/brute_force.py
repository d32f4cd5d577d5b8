"""A station's joint chain written out state by state from its spec, sharing no code with the engine."""

import itertools
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy import linalg

from plantrel.models.specs.station import StationSpec


def station(*units, **keys):
    return StationSpec.model_validate({"units": units, **keys})


def two_state(capacity_mw, failure_rate, repair_rate, **keys):
    return {"capacity_mw": capacity_mw, "failure": {"rate": failure_rate}, "repair": {"rate": repair_rate}, **keys}


def levels_and_rates(unit):
    if unit.levels_mw:
        return list(unit.levels_mw), np.array(unit.rates, float)
    rates = np.zeros((len(unit.outages) + 1,) * 2)
    for state, cause in enumerate(unit.outages, 1):
        rates[0, state], rates[state, 0] = cause.failure.mean_rate, cause.repair.mean_rate
    return [unit.capacity_mw, *(cause.remaining_mw for cause in unit.outages)], rates


class BruteForce:
    def __init__(self, spec, time=0.0):
        self.spec, self.units = spec, [unit for _, unit in spec.each_unit()]
        self.parts = [levels_and_rates(unit) for unit in (*self.units, *spec.limits)]
        for cause in spec.common_causes:
            self.parts.append(([1, 0], np.array([[0, cause.failure.mean_rate], [cause.repair.mean_rate, 0]])))
        states = list(itertools.product(*(range(len(levels)) for levels, _ in self.parts)))
        place = {state: at for at, state in enumerate(states)}
        self.rates = np.zeros((len(states), len(states)))
        for state in states:
            for target, rate in self.moves(state, time):
                self.rates[place[state], place[target]] = rate
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))
        first = (*(unit.initial_index for unit in (*self.units, *spec.limits)), *[0] * len(spec.common_causes))
        self.initial = np.eye(len(states))[place[first]]
        outputs, counts = zip(*map(self.output, states), strict=True)
        self.capacities = np.array([float(each) for each in outputs])
        if spec.required_units:
            self.up = np.array(counts) >= spec.required_units
        else:
            self.up = np.array([each >= Fraction(str(spec.demand_mw or 0)) for each in outputs])

    def moves(self, state, time):
        crews = self.spec.repair_crews or len(self.units)
        for at, ((levels, rates), own) in enumerate(zip(self.parts, state, strict=True)):
            rises = [other for other, level in enumerate(levels) if level > levels[own] and rates[own, other]]
            waits = False
            if rises and at < len(self.units):
                waits, crews = crews == 0, max(crews - 1, 0)
            ageing = self.units[at].ageing if at < len(self.units) else None
            for other, level in enumerate(levels):
                if other != own and not (waits and other in rises):
                    wear = (time / ageing.doubling_time) ** ageing.power if ageing and level < levels[own] else 0
                    yield (*state[:at], other, *state[at + 1 :]), rates[own, other] * (1 + wear)

    def output(self, state):
        """The capacity, and the number of units that can deliver. Limits must be listed innermost first."""
        spec, count = self.spec, len(self.units)
        now = [Fraction(str(levels[own])) for (levels, _), own in zip(self.parts, state, strict=True)]
        given = now[:count]
        for cause, passing in zip(spec.common_causes, now[count + len(spec.limits) :], strict=True):
            for member in spec.units_named(*cause.members):
                given[member] *= passing
        for limit, most in zip(spec.limits, now[count:], strict=False):
            members = spec.units_named(limit.name)
            if (total := sum(given[member] for member in members)) > most:
                for member in members:
                    given[member] *= most / total
        return sum(given), sum(each > 0 for each in given)

    @property
    def steady(self):
        equations = np.vstack([self.generator.T[1:], np.ones(len(self.rates))])
        return np.linalg.solve(equations, np.eye(len(self.rates))[-1])

    def at(self, time):
        return self.initial @ linalg.expm(self.generator * time)

    def leaving(self, states):
        return states * self.rates[:, ~states].sum(axis=1)

    def reliability(self, time):
        if not self.up.any():
            return 0.0
        return (self.initial[self.up] @ linalg.expm(self.generator[np.ix_(self.up, self.up)] * time)).sum()

    @property
    def mttf(self):
        if self.up.all():
            return None
        return self.initial[self.up] @ np.linalg.solve(
            -self.generator[np.ix_(self.up, self.up)], np.ones(self.up.sum())
        )

    def totals(self, time):
        """The downtime and the failures, by Van Loan's augmented matrix."""
        size = len(self.rates)
        augmented = np.zeros((size + 2, size + 2))
        augmented[:size] = np.column_stack([self.generator, ~self.up, self.leaving(self.up)])
        return self.initial @ linalg.expm(augmented * time)[:size, size:]


RATES = st.floats(0.02, 2.0)
CAPACITIES = st.sampled_from([5, 6.8, 10, 12.5, 20, 33.333])


@st.composite
def units(draw, name):
    capacity, form = draw(CAPACITIES), draw(st.sampled_from(["two-state", "identical", "levels", "causes"]))
    if form == "levels":
        levels = [0, draw(st.sampled_from([0, 2.5, 5])), capacity]
        rates = [[draw(RATES) for _ in levels] for _ in levels]
        return {"name": name, "levels_mw": levels, "rates": rates, "initial_mw": draw(st.sampled_from(levels[1:]))}
    if form == "causes":
        causes = [
            {"name": cause, "failure": {"rate": draw(RATES)}, "repair": {"rate": draw(RATES)}, "remaining_mw": left}
            for cause, left in (("turbine", 0), ("cooling", draw(st.sampled_from([0, 2.5, capacity]))))
        ]
        return {
            "name": name,
            "capacity_mw": capacity,
            "causes": causes,
            "count": 1 + (name == "A" and draw(st.booleans())),
        }
    return two_state(capacity, draw(RATES), draw(RATES), name=name, count=1 + (form == "identical" and name != "C"))


@st.composite
def stations(draw, crews=(None,), shared_plant=False):
    names = "ABC"[: draw(st.integers(2 if shared_plant else 1, 3))]
    chosen = [draw(units(name)) for name in names]
    keys = {"times": [0, 0.3, 7], "mission_time": 5, "repair_crews": draw(st.sampled_from(crews))}
    if draw(st.booleans()):
        keys["required_units"] = draw(st.integers(1, sum(unit.get("count", 1) for unit in chosen)))
    else:
        keys["demand_mw"] = draw(st.sampled_from([2.5, 5, 11.8, 13.6, 20, 30]))
    if shared_plant:
        members = st.lists(st.sampled_from(names), min_size=1, max_size=2, unique=True)
        limit = draw(st.sampled_from([{"capacity_mw": 15}, two_state(18, 0.1, 0.7)]))
        keys["limits"] = [{**limit, "name": "T", "members": draw(members)}][: draw(st.integers(0, 1))]
        keys["common_causes"] = [
            {"name": name, "members": draw(members), "failure": {"rate": draw(RATES)}, "repair": {"rate": 1.5}}
            for name in ("flood", "grid")[: draw(st.integers(1 - len(keys["limits"]), 2 - len(keys["limits"])))]
        ]
    return station(*chosen, **keys)
