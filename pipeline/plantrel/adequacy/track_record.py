"""The risk model's record: each past year's hours short, beside its forecast from the earlier years alone."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from plantrel.adequacy.capacity import capacity_scale, constant_demand_mw
from plantrel.adequacy.level_shares import estimate_level_shares, estimate_stress, wanted_hours
from plantrel.adequacy.risk_model import RiskModel, level_outputs_mw
from plantrel.adequacy.station_log import FULL, OUT, YearWeights, sum_of_spans
from plantrel.common.arrays import Floats
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.unit_history import time_at
from plantrel.models.lz.distribution import capacity_distribution
from plantrel.models.lz.stress import average_over_stress, given_stress, stress_nodes
from plantrel.models.lz.sums import convolve

MIN_YEARS = 3
POOR_FACTOR = 3
"""A few long outages decide a year, so a right model is often out by less than this."""
_NOTABLE_HOURS = 24


@dataclass(frozen=True)
class PastYear:
    start: datetime
    end: datetime
    forecast_hours: float
    observed_hours: float

    @property
    def verdict(self) -> str:
        return _verdict(self.forecast_hours, self.observed_hours)


@dataclass(frozen=True)
class TrackRecord:
    years: tuple[PastYear, ...]

    @property
    def forecast_hours(self) -> float:
        return sum(year.forecast_hours for year in self.years)

    @property
    def observed_hours(self) -> float:
        return sum(year.observed_hours for year in self.years)

    @property
    def verdict(self) -> str:
        return _verdict(self.forecast_hours, self.observed_hours)


def _verdict(forecast_hours: float, observed_hours: float) -> str:
    """`understated` or `overstated` if the forecast is out by `POOR_FACTOR` and by a day; otherwise `near`."""
    low, high = sorted((forecast_hours, observed_hours))
    if high <= max(POOR_FACTOR * low, low + _NOTABLE_HOURS):
        return "near"
    return "understated" if observed_hours > forecast_hours else "overstated"


def score_past_years(model: RiskModel) -> TrackRecord | None:
    """Refit the model before each year, counting back from the window's end. None with under three years of history.

    Both sides count forced outages and deratings of today's units, against today's demand. A unit that is not wanted,
    or not yet built, counts as available on both.
    """
    first, last = model.log.opens.min(), model.log.closes.max()
    count = int((last - first) / HOURS_PER_YEAR + 0.01)
    if count < MIN_YEARS:
        return None
    edges = last - np.arange(count - 1, -1, -1) * HOURS_PER_YEAR
    observed = np.diff(_hours_short_by(model, edges)).tolist()
    return TrackRecord(
        tuple(
            PastYear(time_at(start), time_at(start + HOURS_PER_YEAR), _forecast_hours(model, start), hours)
            for start, hours in zip(edges.tolist(), observed, strict=False)
        )
    )


def _margin(model: RiskModel) -> float:
    """What the station can lose and not be short: units, if it counts them, and otherwise MW."""
    if model.spec.required_units:
        return len(model.standing) - model.spec.required_units
    return float(model.capacities_mw[model.standing].sum() - model.spec.demand_mw) if model.spec.demand_mw else 0.0


def _hours_short_by(model: RiskModel, times: Floats) -> Floats:
    log = model.log
    lost = 1.0 * (log.level == OUT) if model.spec.required_units else log.lost_share * model.capacities_mw[log.unit]
    lost = np.where(np.isin(log.unit, model.standing), lost, 0.0)
    edges, totals = sum_of_spans(np.append(log.start, times[0]), np.append(log.end, times[-1]), np.append(lost, 0.0))
    return np.asarray(
        np.interp(times, edges, np.append(0.0, np.cumsum(np.diff(edges) * (totals > _margin(model) + 1e-6))))
    )


def _forecast_hours(model: RiskModel, start: float) -> float:
    log, standing = model.log, model.standing
    earlier = YearWeights.between(log.opens.min(), start)
    estimates = estimate_level_shares(log, earlier)
    share_wanted = wanted_hours(log, YearWeights.between(start + 1, start + HOURS_PER_YEAR)) / HOURS_PER_YEAR
    probabilities = (estimates.probabilities * share_wanted[:, None])[standing]
    probabilities[:, FULL] += np.maximum(1 - probabilities.sum(axis=1), 0)
    outputs_mw = level_outputs_mw(estimates, model.capacities_mw)[standing]
    stress = estimate_stress(log, earlier, model.capacities_mw)
    scale = capacity_scale(model.spec.model_copy(update={"common_stress": stress}), list(outputs_mw))
    units = map(capacity_distribution, scale.output_mw(outputs_mw, outputs_mw[:, [FULL]]), probabilities)
    scores, weights = stress_nodes(stress, len(standing), coarse=True)
    total = average_over_stress(convolve([given_stress(unit.reached(), stress, scores) for unit in units]), weights)
    return float(total.against(constant_demand_mw(model.spec)).lolp[0, 0]) * HOURS_PER_YEAR
