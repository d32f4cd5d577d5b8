"""A spares model with every place and every job kept apart, written straight from the rules."""

import math

import numpy as np

from plantrel.models.markov.analysis import chain_result
from plantrel.models.stages.expansion import expand
from tests.models.explicit_chain import changed, combinations, explored, starts, steps

MISSING = ("missing",)


class Unlumped:
    """A state is (places, jobs, store). A job is (mode, stage), with no stage while it waits."""

    def __init__(self, spec):
        stages = expand(spec.durations(), spec.stages)
        self.spec, self.per_unit = spec, spec.components_per_unit
        self.failures = [stages[mode.failure] for mode in spec.failure_modes]
        self.repairs = [stages[mode.repair] for mode in spec.failure_modes]
        self.installation = stages[spec.installation]
        self.new = [(("working", ages), chance) for ages, chance in combinations(map(starts, self.failures))]

    def result(self):
        spec = self.spec
        store = math.inf if spec.spares == "unlimited" else spec.spares
        initial = [((places, (), store), p) for places, p in combinations([self.new] * spec.units * self.per_unit)]
        states, chain = explored(initial, self.moves)
        outs = [[sum(self.counts(places, unit)) for unit in range(spec.units)] for places, _, _ in states]
        capacities = np.array(spec.output_by_failed)[outs].sum(axis=1)
        demand = spec.required_output
        return chain_result(chain, capacities >= demand - 1e-9, spec, capacities=capacities, demand=demand)

    def counts(self, places, unit):
        kinds = [place[0] for place in places[unit * self.per_unit : (unit + 1) * self.per_unit]]
        return kinds.count("missing"), kinds.count("installing"), kinds.count("repair")

    def moves(self, state):
        for (places, jobs, store), rate in [*self.on_site(*state), *self.in_shop(*state)]:
            for begun, chance in self.with_crews(jobs):
                yield (places, begun, store), rate * chance

    def with_crews(self, jobs):
        crews = self.spec.repair_crews or len(jobs)
        return combinations(
            [((mode, first), chance) for first, chance in starts(self.repairs[mode])]
            if stage is None and turn < crews
            else [((mode, stage), 1.0)]
            for turn, (mode, stage) in enumerate(jobs)
        )

    def on_site(self, places, jobs, store):
        for at, place in enumerate(places):
            running = sum(self.counts(places, at // self.per_unit)) < self.spec.most_out_per_unit
            for after, rate, mode in self.of_place(place, running, store):
                to_shop = mode is not None and store < math.inf
                shop, left = ((*jobs, (mode, None)), max(store - 1, 0)) if to_shop else (jobs, store)
                yield (changed(places, at, after), shop, left), rate

    def of_place(self, place, running, store):
        """(The place afterwards, the rate, the mode of the component that goes to the shop if one does.)"""
        match place:
            case ("working", ages) if running:
                for mode, age in enumerate(ages):
                    for older, rate in steps(self.failures[mode], age):
                        yield ("working", changed(ages, mode, older)), rate, None
                    rate = self.failures[mode].exits[age]
                    if self.spec.failure_modes[mode].in_place:
                        for stage, chance in starts(self.repairs[mode]):
                            yield ("repair", changed(ages, mode, None), mode, stage), rate * chance, None
                    else:
                        for after, chance in self.installing() if store else [(MISSING, 1.0)]:
                            yield after, rate * chance, mode
            case ("installing", stage):
                yield from ((("installing", later), rate, None) for later, rate in steps(self.installation, stage))
                yield from ((new, self.installation.exits[stage] * chance, None) for new, chance in self.new)
            case ("repair", ages, mode, stage):
                for later, rate in steps(self.repairs[mode], stage):
                    yield ("repair", ages, mode, later), rate, None
                for age, chance in starts(self.failures[mode]):
                    yield ("working", changed(ages, mode, age)), self.repairs[mode].exits[stage] * chance, None

    def installing(self):
        return [(("installing", stage), chance) for stage, chance in starts(self.installation)]

    def in_shop(self, places, jobs, store):
        if not self.spec.repair_during_installation and any(place[0] == "installing" for place in places):
            return
        for at, (mode, stage) in enumerate(jobs):
            if stage is None:
                continue
            for later, rate in steps(self.repairs[mode], stage):
                yield (places, changed(jobs, at, (mode, later)), store), rate
            for after, stored, chance in self.given_a_spare(places, store):
                yield (after, jobs[:at] + jobs[at + 1 :], stored), self.repairs[mode].exits[stage] * chance

    def given_a_spare(self, places, store):
        wanting = {at // self.per_unit: at for at, place in enumerate(places) if place == MISSING}
        if not wanting:
            return [(places, store + 1, 1.0)]
        ranks = {at: self.spec.spare_rank(*self.counts(places, unit)) for unit, at in wanting.items()}
        first = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        return [(changed(places, at, new), 0, p / len(first)) for at in first for new, p in self.installing()]
