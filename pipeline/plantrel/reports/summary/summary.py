"""A first screen's content, which the page, the PDF, the workbook, the dashboard and the terminal all show."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from plantrel.reports.data.review import Review
from plantrel.reports.summary.actions import Action, find_actions
from plantrel.reports.summary.change import Change, explain_change
from plantrel.reports.summary.yardstick import Yardstick, find_yardstick

_MIN_RESERVE_SHARE = 0.01


@dataclass(frozen=True)
class Measure:
    """A column of the scorecard."""

    key: str
    name: str
    meaning: str
    unit: Literal["share", "count", "mwh", "hours", "money"]
    better: Literal["higher", "lower", ""]


EAF = Measure("equivalent_availability", "EAF", "equivalent availability: share of full output", "share", "higher")
AVAILABILITY = Measure("availability", "Availability", "time able to run, even at part load", "share", "higher")
EFOR = Measure("efor", "EFOR", "forced outage rate: share lost when due to run", "share", "lower")
EFORD = Measure("eford", "EFORd", "forced outage rate: share lost when wanted", "share", "lower")
FOR = Measure("for", "FOR", "time stopped by failures, when due to run", "share", "lower")
PLANNED = Measure("planned_outage_factor", "Planned outage factor", "time in long-planned stops", "share", "")
FAILURES = Measure("failures", "Failures", "times a unit was forced to stop", "count", "lower")
ENERGY = Measure("lost_mwh", "Energy lost", "to all stops and load limits", "mwh", "lower")
HOURS = Measure("hours_lost", "Hours lost", "unit-hours, to all stops and load limits", "hours", "lower")
MONEY = Measure("lost_money", "Value lost", "that energy at the price set", "money", "lower")


@dataclass(frozen=True)
class Summary:
    review: Review
    measures: tuple[Measure, ...]
    targets: Mapping[str, float]
    """By the key of a measure."""
    change: Change | None
    actions: tuple[Action, ...]

    @property
    def forced_rate(self) -> Measure:
        return EFORD if EFORD in self.measures else EFOR

    @property
    def currency(self) -> str:
        return next((price.currency for price in self.review.prices.values()), "")

    @cached_property
    def yardstick(self) -> Yardstick | None:
        return find_yardstick(self.review)

    def meets_target(self, measure: Measure) -> bool | None:
        """None if it has no target."""
        if (target := self.targets.get(measure.key)) is None:
            return None
        value = self.review.total[measure.key]
        return bool(value >= target if measure.better == "higher" else value <= target)


def summarise(review: Review, planned: Iterable[Action] = ()) -> Summary:
    """`planned` are the actions that come from solving a station's plan: spares and overhauls."""
    total = review.total
    targets = {key: aim for key, aim in review.targets.model_dump(by_alias=True).items() if aim is not None}
    has_reserve = (total.get("reserve_shutdown_hours") or 0) > _MIN_RESERVE_SHARE * total["period_hours"]
    wanted = {
        EAF: True,
        AVAILABILITY: True,
        EFOR: not has_reserve or "efor" in targets,
        EFORD: has_reserve,
        FOR: "for" in targets or total.get("efor") is None,
        PLANNED: True,
        FAILURES: True,
        ENERGY: True,
        HOURS: total.get("lost_mwh") is None,
        MONEY: True,
    }
    measures = tuple(each for each, is_wanted in wanted.items() if is_wanted and total.get(each.key) is not None)
    if not total["period_hours"]:
        return Summary(review, (), targets, None, ())
    actions = tuple(find_actions(review, planned))
    return Summary(review, measures, targets, explain_change(review), actions)
