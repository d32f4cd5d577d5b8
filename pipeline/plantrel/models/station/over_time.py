"""Independent units against a success criterion, over time from their initial states."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.models.lz.distribution import PROBABILITIES_ONLY, WITH_CROSSINGS, Adequacy
from plantrel.models.markov.limits import NotSolved
from plantrel.models.station.capacity import distributions_in_batches
from plantrel.models.station.plant import Station, SuccessCriterion

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TOLERANCE = 1e-9
_MAX_PANELS = 5000


def adequacy_columns(risk: Adequacy, criterion: SuccessCriterion) -> Floats:
    """By time: the availability, the loss-of-load probability and, where defined, the deficiency."""
    deficiency = [] if criterion.mw_each is None else [risk.deficiency_mw * criterion.mw_each]
    return np.hstack([risk.availability, risk.lolp, *deficiency])


def adequacy_at(criterion: SuccessCriterion, times: Floats) -> Floats:
    """`adequacy_columns` at each time."""
    batches = distributions_in_batches(criterion.station, times, PROBABILITIES_ONLY)
    return np.concatenate([adequacy_columns(batch.against(criterion.demand), criterion) for batch in batches])


def downtime_and_failures(criterion: SuccessCriterion, time: float) -> tuple[float, float | None]:
    """The integrals of the LOLP and of the frequency of falling short, from 0 to `time`.

    Under common stress the frequency is defined in the steady state only, so the second is None.
    """
    station = criterion.station
    layers = PROBABILITIES_ONLY if station.stress else WITH_CROSSINGS

    def rates_at(times: Floats) -> Floats:
        risks = (batch.against(criterion.demand) for batch in distributions_in_batches(station, times, layers))
        return np.concatenate(
            [risk.lolp if station.stress else np.hstack([risk.lolp, risk.frequency]) for risk in risks]
        )

    totals = _integrate(rates_at, panel_edges(station, time)).tolist()
    return totals[0], None if station.stress else totals[1]


def panel_edges(station: Station, time: float) -> Floats:
    """Times from 0 to `time` that double, starting below the station's shortest time constant."""
    fastest = sum(float(chain.rates.sum(axis=1).max()) for chain in station.chains)
    halvings = np.arange(int(np.log2(1 + fastest * time)), -1, -1)
    return np.concatenate([[0.0], time / 2.0**halvings])


def _integrate(function: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """Gauss-Legendre on each panel, halving those whose halves disagree with them. Each round is one call."""
    starts, widths, settled = edges[:-1], np.diff(edges), np.zeros(1)
    wholes = _panels(function, starts, widths)
    while 0 < len(starts) <= _MAX_PANELS:
        starts, widths = np.concatenate([starts, starts + widths / 2]), np.tile(widths / 2, 2)
        halves = _panels(function, starts, widths)
        errors = np.abs(halves.reshape(2, *wholes.shape).sum(axis=0) - wholes)
        rough = np.tile((errors > _TOLERANCE * (settled + halves.sum(axis=0))).any(axis=1), 2)
        settled = settled + halves[~rough].sum(axis=0)
        starts, widths, wholes = starts[rough], widths[rough], halves[rough]
    if len(starts):
        remedy = "Shorten `mission_time`, or use `--method simulate`."
        raise NotSolved("The totals over the mission did not converge", rule="not-converged", remedy=remedy)
    return settled


def _panels(function: Callable[[Floats], Floats], starts: Floats, widths: Floats) -> Floats:
    values = function((starts[:, None] + widths[:, None] * (_NODES + 1) / 2).ravel())
    return np.asarray(_WEIGHTS @ values.reshape(len(starts), len(_NODES), -1) * widths[:, None] / 2)
