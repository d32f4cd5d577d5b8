"""Which cause to attack: the hours and energy that halving it would win back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from plantrel.common.periods import HOURS_PER_YEAR

EITHER_LEVER = (
    "Halving a cause's rate and halving its repair time win the same hours, so choose the cheaper. "
    "Gains are for a year, summed over the units."
)


@dataclass(frozen=True)
class Exposure:
    """How long a unit was observed, and for how much of that it was available."""

    period_hours: float
    available_hours: float


@dataclass(frozen=True)
class Loss:
    """One failure, or one forced derating in equivalent full hours."""

    unit: str
    cause: str
    hours: float | None
    mwh: float | None
    is_outage: bool = True


@dataclass(frozen=True)
class Gain:
    """What halving one cause's rate, or its repair time, would win. Hours are summed over the units."""

    events: int
    hours_lost_per_year: float | None
    hours_won_per_year: float | None
    hours_won_low: float | None
    hours_won_high: float | None
    mwh_won_per_year: float | None
    mwh_won_low: float | None
    mwh_won_high: float | None
    events_avoided_per_year: float
    """By halving the rate. Quicker repairs avoid none."""


def estimate_gains(losses: Iterable[Loss], exposures: Mapping[str, Exposure], confidence: float) -> dict[str, Gain]:
    """Each cause's gain, the largest first.

    In a unit's Markov model a cause counts only through λ/μ, so halving its rate and halving its repair time win the
    same. With H hours out for the cause, A available and P in all, availability goes from A / P to A / (P − H/2): the
    unit wins H/2 × A / (P − H/2), a little under half, since it can fail again in the hours won.

    Args:
        losses: Every forced outage and derating of one station.
        exposures: The period and available hours of each unit.
        confidence: The level of the intervals, as a fraction.

    Returns:
        The yearly gain by cause, in hours and MWh.
    """
    by_cause: dict[str, list[Loss]] = defaultdict(list)
    for loss in losses:
        by_cause[loss.cause].append(loss)
    found = {cause: _gain(each, exposures, confidence) for cause, each in by_cause.items()}
    return dict(sorted(found.items(), key=lambda item: (*_sort_key(item[1]), item[0])))


def _sort_key(gain: Gain) -> tuple[float, float]:
    """A sort key that puts the most energy first, and then the most hours."""
    return -(gain.mwh_won_per_year or 0), -(gain.hours_won_per_year or 0)


def _gain(losses: Sequence[Loss], exposures: Mapping[str, Exposure], confidence: float) -> Gain:
    hours_out: dict[str, float] = defaultdict(float)
    for loss in losses:
        if loss.is_outage:
            hours_out[loss.unit] += loss.hours or 0

    def yearly(unit: str) -> float:
        return HOURS_PER_YEAR / exposures[unit].period_hours

    def won(loss: Loss) -> float:
        exposure = exposures[loss.unit]
        kept = exposure.available_hours / (exposure.period_hours - hours_out[loss.unit] / 2) if loss.is_outage else 1
        return yearly(loss.unit) * kept / 2

    shares = [won(loss) for loss in losses]
    hours, mwh = [loss.hours for loss in losses], [loss.mwh for loss in losses]
    lost, _, _ = _total_with_interval(hours, [yearly(loss.unit) for loss in losses], confidence)
    avoided = sum(yearly(unit) * count / 2 for unit, count in Counter(loss.unit for loss in losses).items())
    return Gain(
        len(losses),
        lost,
        *_total_with_interval(hours, shares, confidence),
        *_total_with_interval(mwh, shares, confidence),
        avoided,
    )


def _total_with_interval(
    sizes: Sequence[float | None], shares: Sequence[float], confidence: float
) -> tuple[float | None, float | None, float | None]:
    """A weighted sum of events with Fay and Feuer's gamma interval; undefined if any event's size is.

    The events arrive as a Poisson process and may have any lengths, so one long outage among short ones gives a wide
    interval. With equal weights it is Garwood's exact interval.
    """
    if None in sizes:
        return None, None, None
    weights = np.array(sizes, float) * shares
    total, variance, largest = float(weights.sum()), float(weights @ weights), float(weights.max())
    if not variance:
        return 0.0, 0.0, 0.0

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share) * variance / mean)

    tail = (1 - confidence) / 2
    return total, quantile(total, variance, tail), quantile(total + largest, variance + largest**2, 1 - tail)
