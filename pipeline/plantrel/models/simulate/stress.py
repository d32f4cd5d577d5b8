"""Common stress in the simulator.

In the steady state each history draws one stress, which stretches the time spent in each state of each unit until the
unit has the copula's probabilities (see `lz.stress.given_stress`). Over time from the initial state the model defines
only the probabilities at each moment, so there the units' states are sampled directly.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import least_meeting, quanta
from plantrel.models.lz.stress import level_thresholds
from plantrel.models.lz.unit import UnitChain, probabilities_at
from plantrel.models.simulate.compiling import Records, record_type, routine
from plantrel.models.simulate.process import Process
from plantrel.models.simulate.tallies import Estimate, Tally, mean_of, moments, unseen, unseen_chance
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.over_time import panel_edges
from plantrel.models.station.plant import SuccessCriterion, success_criterion
from plantrel.models.station.solve import expand_stages

STRESSED_STATE = record_type(
    lower=np.float64,  # Φ⁻¹ of the probability of a lower level
    upper=np.float64,  # and of this level or a lower one
    level_share=np.float64,
    share=np.float64,
    below_full=np.float64,
    below_full_threshold=np.float64,
    is_last=np.bool_,  # of its unit's states
    stretch=np.float64,  # the factor on its durations in this history
)
"""One row for each state of the units, which come before the other nodes."""
_TINY = 1e-100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def stressed_states(capacities_mw: Floats, shares: Floats) -> list[dict[str, Any]]:
    """The `STRESSED_STATE` rows of one unit, from each state's capacity and long-run probability."""
    _, places = np.unique(quanta(capacities_mw), return_inverse=True)
    by_level = np.bincount(places, shares).astype(float)
    edges = [-math.inf, *level_thresholds(by_level).tolist(), math.inf]
    of_unit = {"below_full": by_level[:-1].sum(), "below_full_threshold": edges[-2]}
    return [
        {"lower": edges[place], "upper": edges[place + 1], "level_share": by_level[place], "share": shares[state]}
        | of_unit
        | {"is_last": state == len(shares) - 1}
        for state, place in enumerate(places)
    ]


@routine
def draw_stress(stressed: Records, states: Records, correlation: float, random: np.random.Generator) -> None:
    """Draw a history's stress, and set each state's stretch and its probability at time 0."""
    score, total = random.standard_normal(), 0.0
    for place in range(len(stressed)):
        row = stressed[place]
        level = _given(row.upper, correlation, score) - _given(row.lower, correlation, score)
        likelier = max(level, 0.0) / row.level_share if row.level_share else 1.0
        faster = _given(row.below_full_threshold, correlation, score) / row.below_full if row.below_full else 1.0
        row.stretch = max(likelier, _TINY) / max(faster, _TINY)
        total += row.share * likelier
        states[place].start_below = 1.0 if row.is_last else total
        if row.is_last:
            total = 0.0


@routine
def _given(threshold: float, correlation: float, score: float) -> float:
    return math.erfc(-(threshold + math.sqrt(correlation) * score) / math.sqrt(2 * (1 - correlation))) / 2


@dataclass(frozen=True, eq=False)
class StateSamplingStudy:
    """Values at given times, and a mission's downtime. A history is one draw of the stress and of each unit's luck."""

    name: ClassVar[str] = "horizon"
    process: Process
    criterion: SuccessCriterion
    levels: Mapping[UnitChain, tuple[Floats, Floats]]
    """For each chain, its capacities in rising order, and the thresholds between them by `[time, cut]`."""
    times: Floats
    """Those asked for, and then the nodes of the integral over the mission."""
    weights: Floats
    """Each time's weight in that integral."""

    def sample(self, count: int, random: np.random.Generator) -> Tally:
        station, demand = self.criterion.station, self.criterion.demand
        units, chains = len(station.units), station.chains
        luck = random.standard_normal((len(chains), count))
        stress = random.standard_normal(count)
        luck[:units] = math.sqrt(1 - station.stress) * luck[:units] - math.sqrt(station.stress) * stress
        downtime, failed, at_times = np.zeros(count), np.zeros(count, bool), []
        for time, weight in enumerate(self.weights):

            def capacity(place: int, time: int = time) -> Floats:
                capacities, thresholds = self.levels[chains[place]]
                return np.asarray(capacities[np.searchsorted(thresholds[time], luck[place])])

            output = station.output(capacity, lambda gate: capacity(units + gate))
            down = quanta(output) < least_meeting(demand)
            downtime += weight * down
            failed |= down
            at_times.append([moments(down.astype(float)), moments(np.where(down, demand - output, 0.0))])
        sums = {"at_times": np.array(at_times), "downtime": moments(downtime), "failed": np.array(failed.sum())}
        return Tally(count, count * luck.shape[0] * len(self.times), sums)

    def relative_error(self, tally: Tally) -> float:
        """The worse of the mission's downtime and of the highest risk at the times asked for."""
        asked = tally.sums["at_times"][(self.weights == 0) & (self.times > 0), 0]
        watched = [_mean(asked[asked[:, 0].argmax()], tally, 1.0)] if len(asked) else []
        watched += [self.mission(tally)["downtime"]] if self.weights.any() else []
        return max((each.relative_error for each in watched), default=0.0)

    def transient(self, tally: Tally, time: float) -> dict[str, Estimate]:
        down, deficiency = tally.sums["at_times"][np.argmax(self.times == time)]
        lolp = _mean(down, tally, 1.0)
        figures = {"availability": lolp.complement(), "lolp": lolp}
        if mw_each := self.criterion.mw_each:
            in_mw = deficiency * [mw_each, mw_each**2]
            figures["expected_deficiency"] = _mean(in_mw, tally, self.criterion.demand * mw_each)
        return figures

    def mission(self, tally: Tally) -> dict[str, Estimate]:
        return {"downtime": _mean(tally.sums["downtime"], tally, float(self.weights.sum()))}


def _mean(sums: Floats, tally: Tally, largest: float) -> Estimate:
    return Estimate(*mean_of(sums, tally.histories)) if sums[0] else unseen(unseen_chance(tally.histories) * largest)


def state_sampling_study(process: Process, spec: StationSpec) -> StateSamplingStudy:
    """Each unit's own probabilities over time come from its chain, with stages where it needs them."""
    criterion = success_criterion(spec, expand_stages(spec)[0])
    edges = panel_edges(criterion.station, spec.mission_time) if spec.mission_time else np.zeros(1)
    halves = np.diff(edges)[:, None] / 2
    times = np.append(spec.times, edges[:-1, None] + halves * (1 + _NODES))
    levels = {}
    for chain, probabilities in probabilities_at(criterion.station.chains, times).items():
        order = np.argsort(chain.capacities_mw)
        levels[chain] = chain.capacities_mw[order], level_thresholds(probabilities[:, order])
    return StateSamplingStudy(
        process, criterion, levels, times, np.append(np.zeros(len(spec.times)), halves * _WEIGHTS)
    )
