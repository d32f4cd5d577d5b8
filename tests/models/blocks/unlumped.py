"""A block diagram with every copy kept apart, written straight from the rules."""

import numpy as np

from plantrel.models.markov.analysis import chain_result
from plantrel.models.specs.blocks import BRIDGE_PATHS
from plantrel.models.stages.expansion import expand
from tests.models.explicit_chain import changed, combinations, explored, starts, steps

AWAITING_BULK_REPAIR = ("stopped", None)


class Unlumped:
    """A block's state is ("running", stage), ("stopped", stage) or ("members", their states, the bulk job's stage)."""

    def __init__(self, spec):
        self.spec, self.stages = spec, expand(spec.durations(), spec.stages)

    def result(self):
        top = self.spec.system
        states, chain = explored(self.new(top), lambda state: self.moves(top, state, waiting=False))
        return chain_result(chain, np.array([self.is_up(top, state) for state in states]), self.spec)

    def new(self, name):
        block = self.spec.blocks[name]
        if block.failure:
            return [(("running", stage), chance) for stage, chance in starts(self.stages[block.failure])]
        return [(("members", each, None), chance) for each, chance in combinations(map(self.new, block.members))]

    def members_up(self, name, states):
        return [self.is_up(*pair) for pair in zip(self.spec.blocks[name].members, states, strict=True)]

    def is_up(self, name, state):
        if state[0] != "members":
            return state[0] == "running"
        block, up = self.spec.blocks[name], self.members_up(name, state[1])
        if block.structure == "bridge":
            return any(all(up[member] for member in path) for path in BRIDGE_PATHS)
        return sum(up) >= block.needed

    def stop_time(self, name):
        block = self.spec.blocks[name]
        duration = block.repair if block.failure else self.spec.stop_time(name)
        return duration and self.stages[duration]

    def stopped(self, name, rate):
        time = self.stop_time(name)
        return [(("stopped", stage), rate * chance) for stage, chance in (starts(time) if time else [(None, 1.0)])]

    def moves(self, name, state, waiting):
        match state:
            case ("running", stage) if not waiting:
                life = self.stages[self.spec.blocks[name].failure]
                yield from ((("running", later), rate) for later, rate in steps(life, stage))
                yield from self.stopped(name, life.exits[stage])
            case ("stopped", stage) if stage is not None:
                time = self.stop_time(name)
                yield from ((("stopped", later), rate) for later, rate in steps(time, stage))
                yield from ((new, time.exits[stage] * chance) for new, chance in self.new(name))
            case ("members", _, job):
                yield from self.member_moves(name, state, waiting)
                yield from self.job_moves(name, state) if job is not None else ()

    def member_moves(self, name, state, waiting):
        block, (_, states, job) = self.spec.blocks[name], state
        up = self.members_up(name, states)
        for at, member in enumerate(block.members):
            waits = waiting or (block.structure == "standby" and up[at] and sum(up[:at]) >= block.needed)
            for after, rate in self.moves(member, states[at], waits):
                if up[at] and not self.is_up(member, after):
                    yield from self.member_fails(name, state, at, after, rate)
                else:
                    yield ("members", changed(states, at, after), job), rate

    def member_fails(self, name, state, at, after, rate):
        block, (_, states, job) = self.spec.blocks[name], state
        states = changed(states, at, AWAITING_BULK_REPAIR if block.bulk_repair else after)
        survives = self.is_up(name, ("members", states, job))
        goes_on = block.coverage if survives else float(block.restoration is None)
        yield from self.stopped(name, rate * (1 - goes_on))
        begins = block.bulk_repair and job is None
        for stage, chance in starts(self.stages[self.spec.bulk_time(name)]) if begins else [(job, 1.0)]:
            yield ("members", states, stage), rate * goes_on * chance

    def job_moves(self, name, state):
        (_, states, job), time = state, self.stages[self.spec.bulk_time(name)]
        yield from ((("members", states, later), rate) for later, rate in steps(time, job))
        renewed = [
            self.new(member) if each == AWAITING_BULK_REPAIR else [(each, 1.0)]
            for member, each in zip(self.spec.blocks[name].members, states, strict=True)
        ]
        yield from ((("members", each, None), time.exits[job] * chance) for each, chance in combinations(renewed))
