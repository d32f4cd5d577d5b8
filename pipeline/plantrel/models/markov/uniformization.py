"""A large chain over time: one pass of Poisson jumps serves every time asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.markov.chain import AbsorbingChain

_CHECK_EVERY = 16
_TOLERANCE = 1e-9
_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-60


@dataclass(frozen=True)
class Jumps:
    """The expected rewards after 0, 1, 2, … jumps."""

    rate: float
    rewards: Floats
    loss: float
    """Past the last of `rewards`, each jump takes away this share."""

    def expected_at(self, times: Floats) -> Floats:
        last = len(self.rewards) - 1
        log_factorials = np.array([math.lgamma(count + 1) for count in range(last)])
        means = self.rate * times
        values = np.outer(self._tail(means), self.rewards[last])
        for row, mean in enumerate(means):
            # A tiny probability may come wholly from the far tails of the count.
            reach = 4 * _margin(mean)
            counts = np.arange(min(max(0, int(mean - reach)), last), min(int(mean + reach), last))
            chances = np.exp(counts * math.log(mean) - mean - log_factorials[counts]) if mean else counts == 0
            values[row] += chances @ self.rewards[counts]
        return values

    def accumulated(self, time: float) -> Floats:
        """The integral from 0 to `time`, for a chain that loses nothing."""
        from scipy import special

        last, mean = len(self.rewards) - 1, self.rate * time
        more_than = special.gammainc(np.arange(last) + 1.0, mean)
        beyond = max(0.0, mean * special.gammainc(last, mean) - last * special.gammainc(last + 1, mean))
        return np.asarray((more_than @ self.rewards[:last] + beyond * self.rewards[last]) / self.rate)

    def _tail(self, means: Floats) -> Floats:
        """Σ Poisson(k) (1 − loss)^(k − last) over k ≥ last."""
        last, most = len(self.rewards) - 1, float(means.max())
        if last >= int(most + _margin(most)):
            return np.zeros(len(means))
        from scipy import special

        with np.errstate(divide="ignore"):
            reached = np.log(special.gammainc(last, means * (1 - self.loss)))
        return np.asarray(np.exp(reached - means * self.loss - last * math.log1p(-self.loss)))


def jumps_until(stay: AbsorbingChain, rewards: Floats, time: float, max_jumps: float) -> Jumps | None:
    """Follow the chain as far as `time` needs, or until its shape stops changing. None if that takes too many jumps."""
    exits = stay.chain.exit_rates + stay.leak
    rate = 1.02 * stay.fastest_rate or 1.0
    incoming, staying = stay.chain.incoming, rate - exits
    needed = int(rate * time + _margin(rate * time))
    by_kind, probabilities = np.ascontiguousarray(rewards.T), stay.chain.initial
    earned = [_expected(by_kind, probabilities)]
    for jump in range(1, needed + 1):
        if jump > max_jumps:
            return None
        before, probabilities = probabilities, incoming @ probabilities
        probabilities += staying * before
        probabilities /= rate
        earned.append(_expected(by_kind, probabilities))
        if jump % _CHECK_EVERY == 0 and _has_settled(before, probabilities, needed - jump):
            break
    total = probabilities.sum()
    return Jumps(rate, np.array(earned), float(probabilities @ stay.leak / total / rate) if total else 0.0)


def _expected(by_kind: Floats, probabilities: Floats) -> Floats:
    # Not `@`: waking the BLAS threads for every jump costs more than the product itself.
    return np.asarray(np.einsum("ks,s->k", by_kind, probabilities))


def _margin(mean: float) -> float:
    """How far from its mean a Poisson count matters. The constant lets rare states many jumps away be reached."""
    return 8 * math.sqrt(mean) + 50


def _has_settled(before: Floats, after: Floats, jumps_left: int) -> bool:
    """If one jump scales all states alike to within δ, then m more do so to within m·δ (Collatz and Wielandt)."""
    total = after.sum()
    if total < 1e-200:
        return True
    matters = after > _NEGLIGIBLE * total
    spread = np.ptp(before[matters] / after[matters])
    return bool(spread <= max(_ROUNDING, _TOLERANCE / max(jumps_left, 1)))
