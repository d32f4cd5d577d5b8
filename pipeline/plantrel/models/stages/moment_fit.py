"""Lee's three combinations of stages, fitted by moments (sections 3.3 and 3.4).

The thesis solves the moment equations by Newton-Raphson from a guess. Here they are reduced to one polynomial, whose
roots give every solution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import Polynomial

from plantrel.common.arrays import Floats
from plantrel.models.stages.curves import Fit, measure_fit
from plantrel.models.stages.phase_type import PhaseType, erlang, followed_by, in_parallel
from plantrel.models.stages.shapes import Shape


@dataclass(frozen=True)
class TwoErlangs:
    """Two rows of equal stages in parallel: Lee's a₁ and a₂, ω₁, ρ₁ and ρ₂."""

    counts: tuple[int, int]
    first_chance: float
    rates: tuple[float, float]

    def stages(self) -> PhaseType:
        rows = [erlang(count, count / rate) for count, rate in zip(self.counts, self.rates, strict=True)]
        return in_parallel([self.first_chance, 1 - self.first_chance], rows)


@dataclass(frozen=True)
class SeriesParallel:
    """`count` stages at `rate` (Lee's a and ρ), then one of two single stages."""

    count: int
    rate: float
    last: TwoErlangs

    def stages(self) -> PhaseType:
        return followed_by(erlang(self.count, self.count / self.rate), self.last.stages())


def two_erlangs(moments: Floats, counts: tuple[int, int]) -> list[TwoErlangs]:
    """Solve ω (a₁)ᵣ / ρ₁ʳ + (1 − ω) (a₂)ᵣ / ρ₂ʳ = E[Xʳ] for r = 1, 2, 3, where (a)ᵣ is the rising factorial.

    Args:
        moments: E[X], E[X²] and E[X³], in any time unit.
        counts: The numbers of stages a₁ and a₂.

    Returns:
        Every solution, with rates per that time unit. There may be none.

    Source: Lee (1974), sections 3.3 and 3.4.
    """
    first, second = (np.cumprod([1.0, count, count + 1, count + 2]) for count in counts)
    totals, shares = np.append(1, moments[:3]) / second, first / second
    if counts[0] == counts[1]:
        return _two_points(totals, counts)
    # With x = 1/ρ₁, totalsᵣ − ω sharesᵣ xʳ must be a geometric sequence. That gives two quadratics in ω, which
    # have a root in common where their resultant is zero.
    terms = [share * Polynomial.basis(order) for order, share in enumerate(shares)]
    (a, b, c), (d, e, f) = (_geometric_condition(totals[at : at + 3], terms[at : at + 3]) for at in (0, 1))
    found = []
    for scale in _positive_roots((a * f - c * d) ** 2 - (a * e - b * d) * (b * f - c * e)):
        for chance in _positive_roots(Polynomial([c(scale), b(scale), a(scale)])):
            rest = float(totals[1] - chance * shares[1] * scale)
            if chance < 1 and rest > 0:
                found.append(TwoErlangs(counts, chance, (1 / scale, (1 - chance) / rest)))
    return [each for each in found if np.allclose(each.stages().moments(3), moments[:3], rtol=1e-6, atol=0)]


def series_parallel(moments: Floats, count: int) -> list[SeriesParallel]:
    """Match four moments by equal stages in series, followed by one of two single stages.

    Args:
        moments: E[X] to E[X⁴], in any time unit.
        count: The number of stages in series.

    Returns:
        Every solution, with rates per that time unit. There may be none.

    Source: Lee (1974), sections 3.3 and 3.4.
    """
    series = np.append(1, moments[:4]) / [1, 1, 2, 6, 24]
    # Dividing the row of stages out of the moment generating function leaves cᵣ = ω / ρ₁ʳ + (1 − ω) / ρ₂ʳ as
    # polynomials in 1/ρ. Such a sequence has a Hankel determinant of zero.
    c = [Polynomial([math.comb(count, j) * (-1) ** j * series[r - j] for j in range(r + 1)]) for r in range(5)]
    hankel = c[2] * c[4] - c[3] ** 2 - c[1] * (c[1] * c[4] - c[2] * c[3]) + c[2] * (c[1] * c[3] - c[2] ** 2)
    found = [
        SeriesParallel(count, 1 / scale, last)
        for scale in _positive_roots(hankel)
        for last in _two_points(np.array([each(scale) for each in c[:4]]), (1, 1))
    ]
    return [each for each in found if np.allclose(each.stages().moments(4), moments[:4], rtol=1e-6, atol=0)]


def _geometric_condition(totals: Floats, terms: Sequence[Polynomial]) -> tuple[Polynomial, Polynomial, Polynomial]:
    """The coefficients of ω², ω and 1 in n₀ n₂ − n₁², where n = totals − ω terms."""
    return (
        terms[0] * terms[2] - terms[1] ** 2,
        terms[1] * (2 * totals[1]) - terms[2] * totals[0] - terms[0] * totals[2],
        Polynomial([totals[0] * totals[2] - totals[1] ** 2]),
    )


def _two_points(sums: Floats, counts: tuple[int, int]) -> list[TwoErlangs]:
    """Prony's solution of ω / ρ₁ʳ + (1 − ω) / ρ₂ʳ = sumsᵣ for r = 0 … 3, with the slower rate first."""
    _, one, two, three = sums
    scales = _positive_roots(Polynomial([one * three - two**2, one * two - three, two - one**2]))
    if len(scales) != 2 or not scales[0] < one < scales[1]:
        return []
    short, long = scales
    return [TwoErlangs(counts, float(one - short) / (long - short), (1 / long, 1 / short))]


def _positive_roots(polynomial: Polynomial) -> list[float]:
    roots: list[complex] = polynomial.trim().roots().tolist() if np.isfinite(polynomial.coef).all() else []
    # Rounding can part a double root into a complex pair.
    return sorted({float(root.real) for root in roots if root.real > 0 and abs(root.imag) < 1e-5 * root.real})


@lru_cache(maxsize=4096)
def moment_fit(shape: Shape, combination: str, most_stages: int) -> Fit | None:
    """The closest fit of one combination over a range of stage counts; None if its equations have no solution."""
    nearest = max(1, round(min(shape.variation**-2 if shape.variation else math.inf, most_stages)))
    if combination == "erlang":
        return measure_fit(erlang(nearest, 1), shape)
    counts = sorted({1, 2, 3, 4, *(math.ceil(nearest * share) for share in (0.5, 0.75, 1, 1.25, 1.5, 2))})
    found: list[TwoErlangs] | list[SeriesParallel]
    with np.errstate(all="ignore"):
        moments = shape.moments(4)
        if combination == "two-erlangs":
            pairs = [pair for pair in combinations_with_replacement(counts, 2) if sum(pair) <= most_stages]
            found = [each for pair in pairs for each in two_erlangs(moments, pair)]
        else:
            found = [each for count in counts if count + 2 <= most_stages for each in series_parallel(moments, count)]
    return min((measure_fit(each.stages(), shape) for each in found), key=lambda fit: fit.largest_gap, default=None)
