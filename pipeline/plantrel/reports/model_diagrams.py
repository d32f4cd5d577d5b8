"""State diagrams of a solved model: its own chain where that is small, and for a station each kind of unit."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from plantrel.common.formatting import number, percent
from plantrel.models.lz.unit import UnitChain, steady_probabilities
from plantrel.models.result import Result
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.plant import station_from
from plantrel.reports.charts.diagram import MAX_STATES, Arrow, State, state_diagram
from plantrel.reports.document import Block, Chart, Text

_MAX_UNITS = 12


def diagrams(spec: ModelSpec, result: Result) -> list[Block]:
    if isinstance(spec, StationSpec):
        return _unit_diagrams(spec)
    if not result.transitions or len(result.states) > MAX_STATES:
        too_many = (result.state_count or 0) > MAX_STATES
        return [Text(f"The chain has {result.state_count:,} states; up to {MAX_STATES} are drawn.")] if too_many else []
    place = {name: at for at, name in enumerate(result.states)}
    states = [State(name, percent(each.probability), name in result.up_states) for name, each in result.states.items()]
    arrows = [Arrow(place[move.source], place[move.target], number(move.rate)) for move in result.transitions]
    return [Chart("The model's states", state_diagram(states, arrows, "State diagram"), _legend(spec))]


def _unit_diagrams(spec: StationSpec) -> list[Block]:
    station = station_from(spec)
    kinds: dict[UnitChain, list[str]] = {}
    for name, chain in zip((*station.names, *(gate.name for gate in station.gates)), station.chains, strict=True):
        if 1 < len(set(chain.states)) <= MAX_STATES:
            kinds.setdefault(chain, []).append(name)
    shown = list(kinds)[:_MAX_UNITS]
    probabilities = steady_probabilities(shown)
    blocks: list[Block] = [_unit_diagram(chain, probabilities[chain], _listed(kinds[chain])) for chain in shown]
    remarks = [_legend(spec)] if shown else []
    remarks += ["Each unit is shown as it would be with a crew of its own."] if station.crews else []
    remarks += [f"The first {len(shown)} of {len(kinds)} kinds of unit are drawn."] if len(kinds) > len(shown) else []
    return [Text(" ".join(remarks)), *blocks] if blocks else []


def _unit_diagram(chain: UnitChain, probabilities: np.ndarray, title: str) -> Chart:
    """The stages of a duration are drawn as one state, which is left at their mean rate."""
    names = list(dict.fromkeys(chain.states))
    belongs = np.array([[state == name for state in chain.states] for name in names], float)
    weights = belongs * np.maximum(probabilities, 1e-300)
    rates = weights / weights.sum(axis=1, keepdims=True) @ chain.rates @ belongs.T
    np.fill_diagonal(rates, 0.0)
    is_up = belongs @ chain.capacities_mw > 0
    rows = zip(names, (belongs @ probabilities).tolist(), is_up.tolist(), strict=True)
    states = [State(name, percent(probability), up) for name, probability, up in rows]
    arrows = [Arrow(int(source), int(target), number(rates[source, target])) for source, target in np.argwhere(rates)]
    return Chart(title, state_diagram(states, arrows, f"State diagram of {title}"))


def _listed(names: Iterable[str]) -> str:
    first, *rest = names
    return ", ".join([first, *rest]) if len(rest) < 4 else f"{first} and {len(rest)} like it"


def _legend(spec: ModelSpec) -> str:
    return f"Arrows carry rates per {spec.time_unit}, and states their long-run probability. Round states are up."
