"""A first screen's content, which the page, the PDF, the workbook, the dashboard and the terminal all show."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from plantrel.common.types import Row
from plantrel.config.reports import Benchmark
from plantrel.reports.data.review import Review
from plantrel.reports.summary.actions import Action, find_actions
from plantrel.reports.summary.change import Change, explain_change
from plantrel.reports.summary.peers import describe_sources, find_benchmark

_MIN_RESERVE_SHARE = 0.01


@dataclass(frozen=True)
class Measure:
    """A column of the scorecard."""

    key: str
    name: str
    meaning: str
    unit: Literal["share", "count", "mwh", "hours", "money"]
    better: Literal["higher", "lower", ""]


EAF = Measure("equivalent_availability", "EAF", "share of full output that was available", "share", "higher")
AVAILABILITY = Measure("availability", "Availability", "share of time able to run, even derated", "share", "higher")
EFOR = Measure("efor", "EFOR", "share of running time lost to failures", "share", "lower")
EFORD = Measure("eford", "EFORd", "share lost to failures when wanted", "share", "lower")
FOR = Measure("for", "FOR", "running time lost to full forced outages", "share", "lower")
PLANNED = Measure("planned_outage_factor", "Planned outage factor", "share of time out for planned work", "share", "")
FAILURES = Measure("failures", "Failures", "full forced outages that began", "count", "lower")
ENERGY = Measure("lost_mwh", "Energy lost", "to all outages and deratings", "mwh", "lower")
HOURS = Measure("hours_lost", "Hours lost", "unit-hours, to all outages and deratings", "hours", "lower")
MONEY = Measure("lost_money", "Value lost", "that energy at the price set", "money", "lower")


@dataclass(frozen=True)
class Summary:
    review: Review
    measures: tuple[Measure, ...]
    targets: Mapping[str, float]
    """By the key of a measure."""
    benchmark: Row
    """The units' mean class average by the key of a measure, with `name` and `source`; empty unless all have one."""
    change: Change | None
    actions: tuple[Action, ...]

    @property
    def currency(self) -> str:
        return next((price.currency for price in self.review.prices.values()), "")

    def meets_target(self, measure: Measure) -> bool | None:
        """None if it has no target."""
        if (target := self.targets.get(measure.key)) is None:
            return None
        value = self.review.total[measure.key]
        return bool(value >= target if measure.better == "higher" else value <= target)


def summarise(review: Review, benchmarks: Sequence[Benchmark] = (), planned: Iterable[Action] = ()) -> Summary:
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
        return Summary(review, (), targets, {}, None, ())
    actions = tuple(find_actions(review, planned))
    return Summary(review, measures, targets, _mean_benchmark(review, benchmarks), explain_change(review), actions)


def _mean_benchmark(review: Review, benchmarks: Sequence[Benchmark]) -> Row:
    units = review.units.filter(pl.col("period_hours") > 0)
    found = [find_benchmark(kind, mw, benchmarks) for kind, mw in units["unit_type", "capacity_mw"].iter_rows()]
    classes = [each for each in found if each]
    if len(classes) < len(found):
        return {}
    names = list(dict.fromkeys(each.name for each in classes))
    rates = [each.model_dump(by_alias=True) for each in classes]
    means = {
        key: sum(each[key] for each in rates) / len(rates)
        for key in ("for", "efor", "eford")
        if all(each[key] is not None for each in rates)
    }
    name = names[0] if len(names) == 1 else f"the mean of {len(names)} classes, unit by unit"
    return {**means, "name": name, "source": describe_sources((each.years, each.source) for each in classes)}
