"""One station's assessment: a step that needs no store, so that any process can do it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from plantrel.assess.evidence.station import Evidence, evidence_of
from plantrel.assess.facts import Job, StationFacts
from plantrel.assess.shortage import Expected, expected_shortage
from plantrel.assess.station_model import StationModel, station_model
from plantrel.contracts.errors import PlantrelError


@dataclass(frozen=True)
class StationAssessment:
    facts: StationFacts
    model: StationModel | None = None
    expected: Expected | None = None
    evidence: Evidence | None = None
    notes: tuple[str, ...] = ()
    """What the model assumes, or why there is none."""

    @property
    def name(self) -> str:
        return self.facts.name

    @property
    def indices(self) -> dict[str, Any]:
        """Its row of `station_indices.csv`. The probabilities are the model's, against the station's need."""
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


def assess_stations(jobs: Sequence[Job]) -> list[StationAssessment]:
    return [_assessed(facts, spells) for facts, spells in jobs]


def _assessed(facts: StationFacts, spells: pl.DataFrame) -> StationAssessment:
    """A model that is past the engine's limits leaves a note, and holds up nothing else."""
    if (fit := facts.fit) is None:
        return StationAssessment(facts, notes=("None of its units has any hours in the window.",))
    station = StationAssessment(facts, notes=fit.notes)
    try:
        model, inactive = station_model(fit, in_full=facts.in_full), spells.filter(kind="inactive")
        expected = expected_shortage(fit, facts.settings.required_units, facts.windows, inactive, model.k_of_n)
        station = replace(station, model=model, expected=expected)
        evidence = evidence_of(fit, facts.windows, facts.states, spells, facts.confidence, facts.in_depth)
    except PlantrelError as error:
        return replace(station, notes=(*fit.notes, f"Some of the models were not solved. {error}"))
    return replace(station, evidence=evidence)
