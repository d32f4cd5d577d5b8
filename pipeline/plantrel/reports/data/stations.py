"""One station's facts beside what its models say."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from plantrel.adequacy.diagnostics import Diagnostics
from plantrel.adequacy.shortage import Expected
from plantrel.adequacy.station_model import StationModel
from plantrel.reports.data.facts import StationFacts


@dataclass(frozen=True)
class StationAssessment:
    facts: StationFacts
    model: StationModel | None = None
    expected: Expected | None = None
    evidence: Diagnostics | None = None
    notes: tuple[str, ...] = ()
    """What the model assumes, or why there is none."""

    @property
    def name(self) -> str:
        return self.facts.name

    @property
    def stands_alone(self) -> bool:
        """Whether it is sure that no other station's records went into its models."""
        return self.facts.fit is None or bool(self.evidence and not self.evidence.risk.too_little_data)

    @property
    def indices(self) -> dict[str, Any]:
        """Its row of `station_indices.csv`. The probabilities are the model's, against the success criterion."""
        fit, model, observed = self.facts.fit, self.model, self.facts.observed
        row: dict[str, Any] = {"station": self.name}
        if fit:
            row |= {
                "required_units": fit.spec.required_units,
                "demand_mw": fit.demand_mw,
                "units": len(fit.standing),
                "need_is_set": fit.need_is_set,
                "observed_short_hours": observed.short_hours,
                "observed_shortages": observed.shortages,
                "window_hours": sum(observed.hours_by_units.values()),
            }
        if model and self.expected:
            row |= {
                "availability": model.steady.availability,
                "lolp": model.steady.lolp,
                "frequency_per_hour": model.steady.frequency,
                "all_up_probability": model.k_of_n[len(model.k_of_n)].availability,
                "expected_short_hours": self.expected.short_hours,
                "expected_shortages": self.expected.shortages,
                "expected_deficiency_mw": model.steady.expected_deficiency,
                "mean_up_hours": model.steady.mean_up_time,
                "mean_down_hours": model.steady.mean_down_time,
            }
        return row
