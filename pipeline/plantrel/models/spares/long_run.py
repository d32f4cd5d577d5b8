"""What the steady state says about the plant's components and events."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantrel.common.arrays import Floats, Ints
from plantrel.models.result import ratio
from plantrel.models.spares.plant import Plant
from plantrel.models.spares.shop import stocked_spares, tracks_shop
from plantrel.models.specs.spares import SparesSpec


@dataclass(frozen=True)
class EventFrequencies:
    """In the whole station, per time unit. The last four are Lee's E1 to E4."""

    shop_failures: float
    shop_repairs: float
    installations: float
    in_place_failures: float
    in_place_repairs: float
    removals_while_running: float
    """A component goes to the shop, and its unit can run on without it."""
    installations_while_running: float
    unit_stops: float
    unit_restarts: float


@dataclass(frozen=True)
class ShutDownLoss:
    stopped_share: float
    """Of a unit's time, spent shutting down and starting up."""
    added_incapability: float
    total_incapability: float


@dataclass(frozen=True)
class EquivalentComponent:
    """One of all the components in the plant: its share of time in each condition, and Lee's a, b, c, μ₁ and μ₂."""

    running: float
    idle: float
    """Sound, but in a unit that stands still."""
    in_shop: float
    installing: float
    in_store: float
    in_place: float
    running_to_idle_rate: float | None
    idle_to_running_rate: float | None
    store_to_installing_rate: float | None
    shop_to_installing_rate: float | None
    shop_to_store_rate: float | None


@dataclass(frozen=True, eq=False)
class LongRun:
    spec: SparesSpec
    plant: Plant
    probabilities: Floats

    @cached_property
    def _units_by_state(self) -> Floats:
        by_site = np.bincount(self.plant.site_states, self.probabilities, self.plant.site.size)
        return self.plant.site.expected_counts(by_site.astype(float))

    def _mean(self, by_unit_state: Floats | Ints) -> float:
        """Of a value summed over the units."""
        return float(self._units_by_state @ by_unit_state)

    @cached_property
    def incapability_factor(self) -> float:
        """Σ Pᵢ (C − Cᵢ) / C, where C is the full output (Lee, section 2.2.2)."""
        lost = self.spec.output_by_failed[0] - np.array(self.spec.output_by_failed)
        return self._mean(lost[self.plant.unit.out]) / self.spec.full_output

    @cached_property
    def frequencies(self) -> EventFrequencies:
        """Σ λᵢ Pᵢ, where λᵢ is the event's rate in state i (Lee, section 2.2.3)."""
        unit = self.plant.unit
        to_spare = self.spec.most_out_per_unit - unit.out
        removals = self._mean(unit.removal_rates)
        return EventFrequencies(
            shop_failures=removals,
            shop_repairs=float(self.probabilities @ self.plant.repair_rates) if tracks_shop(self.spec) else removals,
            installations=self._mean(unit.installation_rates),
            in_place_failures=self._mean(unit.in_place_failure_rates),
            in_place_repairs=self._mean(unit.in_place_repair_rates),
            removals_while_running=self._mean(unit.removal_rates * (to_spare > 1)),
            installations_while_running=self._mean(unit.installation_rates * (to_spare > 0)),
            unit_stops=self._mean((unit.removal_rates + unit.in_place_failure_rates) * (to_spare == 1)),
            unit_restarts=self._mean((unit.installation_rates + unit.in_place_repair_rates) * (to_spare == 0)),
        )

    def shut_down_loss(self) -> ShutDownLoss:
        """A running unit is shut down and started again to take a component out or put one in (Lee, Table 2.5).

        With T of such time to each unit of running time, the share is T / (1 + T) of what would have been produced.
        """
        events = self.frequencies
        round_trips = events.removals_while_running + events.installations_while_running
        shutting_down = (round_trips + events.unit_stops) * self.spec.shut_down_time
        starting_up = (round_trips + events.unit_restarts) * self.spec.start_up_time
        share = (shutting_down + starting_up) / (self.spec.units + shutting_down + starting_up)
        added = share * (1 - self.incapability_factor)
        return ShutDownLoss(share, added, self.incapability_factor + added)

    def equivalent_component(self) -> EquivalentComponent:
        """Each rate is the flow of components between two conditions over the mean number in the first (Table 2.9)."""
        spec, plant, unit, spares = self.spec, self.plant, self.plant.unit, stocked_spares(self.spec)
        sound, stands_still = spec.components_per_unit - unit.out, unit.out == spec.most_out_per_unit
        running, idle = self._mean(sound * ~stands_still), self._mean(sound * stands_still)
        in_shop = float(self.probabilities @ plant.jobs)
        in_store = float(self.probabilities @ np.maximum(spares - plant.jobs, 0))
        counts = running, idle, in_shop, self._mean(unit.installing), in_store, self._mean(unit.in_place)
        idled = self.frequencies.unit_stops * (spec.components_per_unit - spec.most_out_per_unit)
        repairs = self.probabilities * plant.repair_rates
        stored, awaited = float(repairs[plant.jobs <= spares].sum()), float(repairs[plant.jobs > spares].sum())
        flows = (idled, running), (idled, idle), (stored, in_store), (awaited, in_shop), (stored, in_shop)
        components = spec.units * spec.components_per_unit + spares
        shares = [count / components for count in counts]
        return EquivalentComponent(*shares, *(ratio(flow, count) for flow, count in flows))

    def probability_left_out(self) -> float | None:
        """An estimate for a truncated chain; None if the probability is not yet falling at the cut.

        The states with one more component out would be entered at the rate of the failures that the cut holds back. If
        they were left as fast as the last kept layer is, and so on, the layers would fall off geometrically.
        """
        plant, unit = self.plant, self.plant.unit
        last = self.probabilities * (plant.total(unit.out) == self.spec.most_components_out)
        held_back = float(last @ plant.total(unit.removal_rates + unit.in_place_failure_rates))
        returning = float(last @ plant.total(unit.installation_rates + unit.in_place_repair_rates))
        if not held_back:
            return 0.0
        beyond = float(last.sum()) * held_back
        return beyond / (beyond + returning - held_back) if returning > held_back else None
