"""Stations and chains, laid out as a plant of nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.common.errors import PlantrelError
from plantrel.models.lz.distribution import QUANTA_PER_MW, least_meeting, quanta
from plantrel.models.lz.unit import steady_probabilities
from plantrel.models.simulate.compiling import Place, Records, records
from plantrel.models.simulate.plant import COMMON_CAUSE, LIMIT, MOVE, NO_LIMIT, NODE, RULES, STATE, UNIT, Plant
from plantrel.models.simulate.process import (
    MEMORIES_IN_A_WARM_UP,
    Process,
    check_clocks,
    cost_of_visiting,
    new_gauge,
    possible_levels,
)
from plantrel.models.simulate.sampling import (
    EXPONENTIAL,
    DistributionTable,
    has_shapes,
    longest_residual_time,
    warm_up_time,
)
from plantrel.models.simulate.stress import STRESSED_STATE, stressed_states
from plantrel.models.specs.chain import ChainSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.specs.units import UnitSpec
from plantrel.models.stages.phase_type import erlang
from plantrel.models.station.plant import Station, as_unit, station_from, success_criterion
from plantrel.models.station.stages import fitted_stages
from plantrel.models.station.units import unit_chain

_MAX_MW = 1e11
_Move = tuple[int, int, bool]
"""A sampler, the state that it leads to, and whether it waits for a crew."""


@dataclass
class _Layout:
    distributions: DistributionTable = field(default_factory=DistributionTable)
    nodes: list[dict[str, Any]] = field(default_factory=list)
    states: list[dict[str, Any]] = field(default_factory=list)
    moves: list[_Move] = field(default_factory=list)
    owners: list[int] = field(default_factory=list)
    members: list[int] = field(default_factory=list)
    stressed: list[dict[str, Any]] = field(default_factory=list)

    def add(self, role: int, levels: list[int], moves: list[list[_Move]], starts: Floats, count: int = 1) -> None:
        """`count` like nodes, with a level, the moves out and the chance of starting there for each state."""
        first_state, slots = len(self.states), max(map(len, moves))
        check_clocks(len(self.owners) + count * slots)
        below = np.cumsum(starts)
        for level, out, start_below in zip(levels, moves, below / below[-1], strict=True):
            state = {"level": level, "first_move": len(self.moves), "move_count": len(out), "start_below": start_below}
            self.states.append(state | {"wants_crew": any(needs_crew for *_, needs_crew in out)})
            self.moves += [(sampler, first_state + target, needs_crew) for sampler, target, needs_crew in out]
        for _ in range(count):
            self.owners += [len(self.nodes)] * slots
            first_clock = len(self.owners) - slots
            self.nodes.append({"role": role, "first_clock": first_clock, "first_state": first_state, "limit": NO_LIMIT})

    def process(self, rules: Records, **facts: Any) -> Process:
        states = records(STATE, self.states)
        moves, samplers = np.array(self.moves, MOVE), self.distributions.table()
        coupled = rules["crews"][0] or self.stressed or any(node["role"] != UNIT for node in self.nodes)
        if self.moves and not coupled:
            _add_short_cuts(states, moves, samplers, rules["counts_units"][0])
        tables = records(NODE, self.nodes), states, moves
        owners: Records = np.array(self.owners, Place)
        members = np.array(self.members, np.int64)
        plant = Plant(new_gauge(), rules, *tables, owners, members, records(STRESSED_STATE, self.stressed))
        visited = (len(self.nodes) if rules["crews"][0] else 0) + 5 * max(states["move_count"].mean() - 1, 0)
        features = {"COUPLING": coupled, "SHAPES": has_shapes(samplers)}
        return Process(
            parts=plant,
            samplers=samplers,
            clock_count=max(len(self.owners), 1),
            shortest_mean=self.distributions.shortest_mean,
            event_cost=cost_of_visiting(visited),
            unused=frozenset(name for name, is_used in features.items() if not is_used),
            **facts,
        )


def _add_short_cuts(states: Records, moves: Records, samplers: Records, counts_units: bool) -> None:
    single, first_move = states["move_count"] == 1, moves.take(states["first_move"], mode="clip")
    target, sampler = first_move["target"], samplers[first_move["sampler"]]
    mean = np.where(single & (sampler["family"] == EXPONENTIAL), sampler["scale"], 0.0)
    worth = np.sign(states["level"]) if counts_units else states["level"]
    states["next_state"], states["next_mean"] = target, single * mean[target]
    states["level_change"], states["margin_change"] = states["level"][target] - states["level"], worth[target] - worth


def station_process(spec: StationSpec, *, settled: bool = False) -> Process:
    """The station from its initial state; or, if `settled`, in its steady state at the stated rates."""
    if sum(unit.count * unit.full_mw for unit in spec.units) > _MAX_MW:
        raise PlantrelError(f"The units add up to over {_MAX_MW:.0e} MW", rule="limit", remedy="Check `capacity_mw`.")
    # A unit's steady state depends only on its mean times, unless causes with a memory compete.
    by_means = station_from(spec, lambda duration: erlang(1, duration.mean_time))
    steady = steady_probabilities(by_means.chains) if settled else {}
    entries = [(UNIT, unit) for unit in spec.units] + [(LIMIT, limit) for limit in spec.limits]
    entries += [(COMMON_CAUSE, as_unit(cause)) for cause in spec.common_causes]
    layout, chains = _Layout(), by_means.chains
    for role, entry in entries:
        chain, moves = (
            chains[len(layout.nodes)],
            _moves(entry, layout.distributions, crewed=role == UNIT, ages=not settled),
        )
        layout.add(role, quanta(chain.capacities_mw).tolist(), moves, steady.get(chain, chain.initial), entry.count)
    if settled and by_means.stress:
        for unit, shares in zip(spec.units, _state_shares(spec), strict=True):
            layout.stressed += stressed_states(np.array(unit.state_capacities_mw), shares)
    _connect(by_means, layout)
    criterion, crews = success_criterion(spec, by_means), by_means.crews or 0
    rules = {"needed": spec.units_needed or least_meeting(criterion.demand), "counts_units": bool(spec.units_needed)}
    recovery = max(_time_to_recover(entry) for _, entry in entries) * (len(by_means.units) / crews if crews else 1)
    rivals = [cause.failure for _, entry in entries if crews or len(entry.outages) > 1 for cause in entry.outages]
    return layout.process(
        records(RULES, [rules | {"crews": crews, "midstream": settled, "stress": by_means.stress}]),
        recovery=recovery or np.inf,
        warm_up=MEMORIES_IN_A_WARM_UP * max(recovery if crews else 0.0, warm_up_time(rivals)),
        levels=_levels(by_means, layout) if settled else np.zeros(0, np.int64),
        step=1 / QUANTA_PER_MW,
        full_level=int(quanta(by_means.full_mw)),
        demand=None if criterion.mw_each is None else criterion.demand * criterion.mw_each,
    )


def _state_shares(spec: StationSpec) -> Iterator[Floats]:
    """The long-run probability of each state of each entry of `units`. Only competing causes need their shapes."""
    fitted = fitted_stages(spec) if any(len(unit.outages) > 1 for unit in spec.units) else None
    for unit in spec.units:
        chain = unit_chain(unit, fitted.__getitem__ if fitted else None)
        owners = [unit.state_names.index(name) for name in chain.states]
        yield np.bincount(owners, steady_probabilities([chain])[chain]).astype(float)


def _moves(unit: UnitSpec, distributions: DistributionTable, *, crewed: bool, ages: bool) -> list[list[_Move]]:
    capacities = unit.state_capacities_mw
    timed = [(0, cause.failure, state) for state, cause in enumerate(unit.outages, 1)]
    timed += [(state, cause.repair, 0) for state, cause in enumerate(unit.outages, 1)]
    ways = [(source, distributions.of(duration), duration.mean_rate, target) for source, duration, target in timed]
    for source, rates in enumerate(unit.rates or ()):
        ways += [
            (source, distributions.of_rate(rate), rate, target) for target, rate in enumerate(rates) if target != source
        ]
    moves: list[list[_Move]] = [[] for _ in capacities]
    for source, sampler, rate, target in ways:
        if rate:
            moves[source].append((sampler, target, crewed and capacities[target] > capacities[source]))
            if ages and unit.ageing and capacities[target] < capacities[source]:
                moves[source].append((distributions.of_wear(rate, unit.ageing), target, False))
    return moves


def _time_to_recover(unit: UnitSpec) -> float:
    if not unit.rates:
        return longest_residual_time(cause.repair for cause in unit.outages)
    leaving = unit_chain(unit).rates.sum(axis=1)[np.array(unit.state_capacities_mw) < unit.full_mw]
    return float((1 / leaving[leaving > 0]).sum())


def _connect(station: Station, layout: _Layout) -> None:
    """Put each unit and limit behind the smallest limit that holds it, and list the common causes' members."""
    outermost: dict[int, int] = {}
    for node, gate in sorted(enumerate(station.gates, len(station.units)), key=lambda each: len(each[1].members)):
        if gate.is_common_cause:
            layout.nodes[node]["first_member"] = len(layout.members)
            layout.members += sorted(gate.members)
            layout.nodes[node]["end_member"] = len(layout.members)
            continue
        for unit in gate.members:
            layout.nodes[outermost.get(unit, unit)]["limit"] = node
            outermost[unit] = node


def _levels(station: Station, layout: _Layout) -> Ints:
    """Every level that the station can have; none, if there are too many."""
    chains, can_be_blocked = station.chains, set(layout.members)
    behind: dict[int, list[int]] = defaultdict(list)
    for place, node in enumerate(layout.nodes):
        if node["role"] != COMMON_CAUSE:
            behind[node["limit"]].append(place)

    def of_node(node: int) -> Ints:
        own = quanta(chains[node].capacities_mw)
        if node in behind:
            return np.asarray(np.minimum.outer(possible_levels(map(of_node, behind[node])), own).ravel())
        return np.append(own, 0) if node in can_be_blocked else own

    return possible_levels(map(of_node, behind[NO_LIMIT]))


def chain_process(spec: ChainSpec) -> Process:
    """One node whose level is the number of its state. Down states come first, so a level tells up from down."""
    from scipy.sparse import csgraph

    from plantrel.models.markov.chain import chain_from

    up = set(spec.up)
    names = sorted(spec.states, key=up.__contains__)
    place, down_count = {name: level for level, name in enumerate(names)}, len(names) - len(up)
    ways = zip(*((place[move.source], place[move.target], move.rate) for move in spec.transitions), strict=True)
    sources, targets, rates = map(np.array, ways)
    chain = chain_from(len(names), sources, targets, rates, place[spec.initial_state])
    layout, moves = _Layout(), chain.rates.tocoo()
    out: list[list[_Move]] = [[] for _ in names]
    for source, target, rate in zip(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), strict=True):
        out[source].append((layout.distributions.of_rate(rate), target, False))
    layout.add(UNIT, list(range(len(names))), out, chain.initial)
    _, classes = csgraph.connected_components(chain.rates, connection="strong")
    passing = np.isin(classes, classes[moves.row[classes[moves.row] != classes[moves.col]]])
    reached = csgraph.breadth_first_order(chain.rates, place[spec.initial_state], return_predecessors=False)
    process = layout.process(
        records(RULES, [{"needed": down_count}]),
        recovery=np.inf,
        levels=np.arange(len(names)),
        state_names=names,
        passing=passing,
    )
    if len(set(classes[reached[~passing[reached]]])) > 1:
        return process
    returns = moves.data[(moves.row < down_count) & (moves.col >= down_count)]
    stays = 1 / chain.exit_rates[:down_count][chain.exit_rates[:down_count] > 0]
    return replace(process, regenerates=True, recovery=float(max(stays.sum(), (1 / returns).max(initial=0))))
