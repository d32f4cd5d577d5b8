"""Units and causes ranked by their share of the risk.

The importance of one is the share of the risk that would go if it never failed (Fussell and Vesely). Where two must
fail together, each would remove the same risk, so importances add up to more than 1; shares are scaled to add up to 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress
from plantrel.models.result import ratio
from plantrel.models.solve import solve
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.risks import Risk, station_risks
from plantrel.models.sweep import with_overrides


@dataclass(frozen=True)
class Rank:
    name: str
    share: float | None
    importance: float | None
    risk_without: float


@dataclass(frozen=True)
class Ranking:
    measure: str
    """`eens_mwh` against a load, `incapability_factor` for spares, and otherwise the long-run `lolp`."""
    risk: float
    units: list[Rank]
    """With the limits that can fail; or the components of a block diagram."""
    causes: list[Rank]
    """With the common causes; or the failure modes of a spares model."""


def rank(spec: ModelSpec, progress: Progress | None = None) -> Ranking:
    """Rank units and causes by their Fussell-Vesely importance, (risk − risk without it) / risk.

    Args:
        spec: A `station`, `spares` or `blocks` model.
        progress: Called before each of the solutions that the ranking needs.

    Returns:
        The ranking, largest share first. `measure` names the risk and its unit.
    """
    measure, risk, units, causes = station_risks(spec) if isinstance(spec, StationSpec) else _other_risks(spec)
    found: list[float] = []
    for name, risk_without in (*units.items(), *causes.items()):
        if progress:
            progress(f"Without {name}", len(found) / (len(units) + len(causes)))
        found.append(risk_without())
    by_unit, by_cause = dict(zip(units, found, strict=False)), dict(zip(causes, found[len(units) :], strict=True))
    return Ranking(measure, risk, _rank_by_share(risk, by_unit), _rank_by_share(risk, by_cause))


def _rank_by_share(risk: float, risks_without: Mapping[str, float]) -> list[Rank]:
    # What differs only by rounding has removed nothing.
    removed = {name: risk - rest if abs(risk - rest) > 1e-11 * risk else 0.0 for name, rest in risks_without.items()}
    # A mild outage can shelter a unit from a worse one. Its importance is then negative, and it has no share.
    total = sum(max(part, 0.0) for part in removed.values())
    ranks = [
        Rank(name, ratio(max(part, 0.0), total), ratio(part, risk), risks_without[name])
        for name, part in removed.items()
    ]
    return sorted(ranks, key=lambda each: -removed[each.name])


def _other_risks(spec: ModelSpec) -> tuple[str, float, dict[str, Risk], dict[str, Risk]]:
    keys = [key for key in spec.durations() if key.endswith(".failure")]
    if not keys:
        problem = f"A `{spec.kind}` model has no units or causes to rank"
        raise PlantrelError(problem, rule="wrong-method", remedy="Sweep its rates instead.")
    steady_only = spec.model_copy(update={"times": (), "mission_time": None})

    def risk(*never: str) -> float:
        result = solve(with_overrides(steady_only, {key: {"rate": 0.0} for key in never}))
        return (result.incapability_factor if spec.kind == "spares" else result.steady and result.steady.lolp) or 0.0

    if modes := getattr(spec, "failure_modes", None):
        by_mode: dict[str, Risk] = {mode.name or key: partial(risk, key) for mode, key in zip(modes, keys, strict=True)}
        return "incapability_factor", risk(), {}, by_mode
    return (
        "lolp",
        risk(),
        {key.removeprefix("blocks.").removesuffix(".failure"): partial(risk, key) for key in keys},
        {},
    )
