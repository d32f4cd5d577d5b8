"""The risk model's estimates: each unit's shares of time at each level, and the stress that the units share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantrel.adequacy.station_log import FULL, LEVELS, NOT_WANTED, OUT, StationLog, YearWeights, sum_of_spans
from plantrel.common.arrays import Bools, Floats, Ints
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.models.lz.stress import conditional_probabilities, stress_nodes

BORROWED_HOURS = HOURS_PER_YEAR / 4
"""Each unit is credited with this much of the pooled experience of its like, on top of its own."""
MAX_STRESS = 0.9
_STRESSES = np.linspace(0, MAX_STRESS, 19)
_MAX_SAMPLED_TIMES, _MAX_SAMPLED_CELLS = 500, 1_000_000
_GOLDEN_RATIO = 0.6180339887


@dataclass(frozen=True)
class LevelShares:
    shares: Floats
    """Of the time wanted, by `[unit, level, state]`. Full output takes the rest, and is 0 here."""
    events_per_hour: Floats
    """By `[unit, level, state]`, per hour wanted."""
    lost_shares: Floats
    """The mean share of the capacity lost, by `[unit, level]`."""

    @property
    def probabilities(self) -> Floats:
        """By `[unit, level]`."""
        by_level = self.shares.sum(axis=2)
        by_level[:, FULL] = np.maximum(1 - by_level.sum(axis=1), 0)
        return np.asarray(by_level)


@dataclass(frozen=True)
class LikeUnits:
    """The experience of the whole workspace, for a station that has too little of its own."""

    states: tuple[str, ...]
    by_type: dict[str, Floats]
    """The hours, the equivalent hours lost and the events, per hour wanted, each by `[level, state]`."""


def wanted_hours(log: StationLog, weights: YearWeights) -> Floats:
    """Each unit's weighted hours in service or on forced outage."""
    hours, count = weights.hours(log.start, log.end), len(log.unit_ids)
    out, idle = (np.bincount(log.unit, hours * (log.level == level), count) for level in (OUT, NOT_WANTED))
    return np.asarray(np.maximum(weights.hours(log.opens, log.closes) - idle - out, 0) * log.service_shares + out)


def _weighted_totals(log: StationLog, weights: YearWeights) -> Floats:
    """The hours, the equivalent hours lost and the events, by `[unit, which of these, level, state]`."""
    shape, is_loss = (len(log.unit_ids), len(LEVELS), max(len(log.states), 1)), log.level > FULL
    hours = weights.hours(log.start, log.end) * np.where(log.level == OUT, 1, log.service_shares[log.unit])
    cells = np.ravel_multi_index((log.unit[is_loss], log.level[is_loss], log.state[is_loss]), shape)
    by_spell = hours, hours * log.lost_share, _ratio(hours, log.event_hours[log.event])
    totals = [np.bincount(cells, each[is_loss], np.prod(shape)).reshape(shape) for each in by_spell]
    return np.stack(totals, axis=1).astype(float)


def _pool_by_type(log: StationLog, totals: Floats, wanted: Floats) -> dict[str, Floats]:
    alike = {unit_type: log.unit_types == unit_type for unit_type in set(log.unit_types.tolist())}
    return {unit_type: totals[each].sum(axis=0) / (wanted[each].sum() or 1) for unit_type, each in alike.items()}


def pool_like_units(log: StationLog) -> LikeUnits:
    """From a log of units from all over the workspace."""
    weights = YearWeights.between(log.opens.min(), log.closes.max())
    return LikeUnits(log.states, _pool_by_type(log, _weighted_totals(log, weights), wanted_hours(log, weights)))


def estimate_level_shares(log: StationLog, weights: YearWeights, like_units: LikeUnits | None = None) -> LevelShares:
    """Estimate each unit's share of its wanted time at each level, by credibility weighting (Bühlmann).

    The share is (h + K p) / (w + K), where h and w are the unit's weighted hours at the level and wanted, p is the
    share of all like units together, and K is `BORROWED_HOURS`.

    Args:
        log: The station's spells.
        weights: The time to fit on, and the weight of each year.
        like_units: Gives p in place of the station's own units. The log must have all its states.

    Returns:
        The shares, with the frequency and the mean loss of each level.
    """
    totals, wanted = _weighted_totals(log, weights), wanted_hours(log, weights)
    for unit_type, pooled in _pool_by_type(log, totals, wanted).items():
        if like_units and like_units.states and unit_type in like_units.by_type:
            pooled = np.zeros_like(pooled)
            pooled[..., [log.states.index(state) for state in like_units.states]] = like_units.by_type[unit_type]
        totals[log.unit_types == unit_type] += BORROWED_HOURS * pooled
    shares, lost, events = totals.swapaxes(0, 1) / (wanted + BORROWED_HOURS)[:, None, None]
    lost_shares = _ratio(lost.sum(axis=2), shares.sum(axis=2))
    lost_shares[:, OUT] = 1.0
    return LevelShares(shares, events, lost_shares)


def estimate_stress(log: StationLog, weights: YearWeights, capacities_mw: Floats) -> float:
    """Find the correlation ρ of a one-factor Gaussian copula at which the units are out together as the log shows.

    ρ matches the variance of the station's total lost MW (the method of moments). Each unit's own variance is the same
    at any ρ, so only the covariances are compared, each over the hours in which both units were wanted.

    Args:
        log: The station's spells.
        weights: The time to fit on, and the weight of each year.
        capacities_mw: Of each unit of the log.

    Returns:
        ρ, from 0 to `MAX_STRESS`, to two decimals.
    """
    count, is_idle = len(log.unit_ids), log.level == NOT_WANTED
    hours, lost_mw = weights.hours(log.start, log.end), log.lost_share * capacities_mw[log.unit]
    wanted = weights.hours(log.opens, log.closes) - np.bincount(log.unit, hours * is_idle, count)
    cells = log.unit * len(LEVELS) + np.maximum(log.level, FULL)
    at_level, mwh = (
        np.bincount(cells, each, count * len(LEVELS)).reshape(count, -1) for each in (hours, hours * lost_mw)
    )
    mean_mw = _ratio(mwh.sum(axis=1), wanted)

    # The total's deviation from its mean, where a unit that is not wanted deviates by nothing.
    edges, deviations = sum_of_spans(
        np.append(log.start, log.opens),
        np.append(log.end, log.closes),
        np.append(np.where(is_idle, mean_mw[log.unit], lost_mw), -mean_mw),
    )
    total_variation = weights.hours(edges[:-1], edges[1:]) @ deviations**2
    observed = total_variation - (hours @ lost_mw**2 - wanted @ mean_mw**2)
    if np.count_nonzero(mean_mw) < 2 or observed <= 1e-9 * total_variation:
        return 0.0

    shares = _ratio(at_level, wanted[:, None])
    shares[:, FULL] = np.maximum(1 - shares[:, FULL + 1 :].sum(axis=1), 0)
    # The engine orders levels by rising capacity.
    shares, losses_mw = shares[:, ::-1], _ratio(mwh, at_level)[:, ::-1]
    is_wanted = _wanted_at_sampled_times(log, weights).astype(float)
    modelled = [0.0]
    for stress in _STRESSES[1:]:
        scores, node_weights = stress_nodes(stress, 2, coarse=True)
        shifts_mw = ((conditional_probabilities(shares, stress, scores) - shares) * losses_mw).sum(axis=2)
        products = ((shifts_mw @ is_wanted) ** 2).mean(axis=1) - shifts_mw**2 @ is_wanted.mean(axis=1)
        modelled.append(node_weights @ products * weights.hours(log.opens.min(), log.closes.max()))
        if modelled[-1] >= observed:
            break
    return round(float(np.interp(observed, np.maximum.accumulate(modelled), _STRESSES[: len(modelled)])), 2)


def _wanted_at_sampled_times(log: StationLog, weights: YearWeights) -> Bools:
    """By `[unit, time]`, at times spread by weight, and irregularly so that they follow no weekly pattern."""
    count = len(log.unit_ids)
    samples = np.arange(1, min(_MAX_SAMPLED_TIMES, _MAX_SAMPLED_CELLS // count + 50)) * _GOLDEN_RATIO % 1
    first, last = np.interp([log.opens.min(), log.closes.max()], weights.edges, weights.cumulative)
    times = np.sort(np.interp(first + samples * (last - first), weights.cumulative, weights.edges))
    changes, is_idle = np.zeros((count, len(times) + 1), np.int64), log.level == NOT_WANTED
    for units, start, end, sign in (
        (np.arange(count), log.opens, log.closes, 1),
        (log.unit[is_idle], log.start[is_idle], log.end[is_idle], -1),
    ):
        np.add.at(changes, (units, np.searchsorted(times, start)), sign)
        np.add.at(changes, (units, np.searchsorted(times, end)), -sign)
    return np.asarray(changes.cumsum(axis=1)[:, :-1] > 0)


def _ratio(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """0 where there is nothing to divide by."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 1e-30))
