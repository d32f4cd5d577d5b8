"""What to do: the losses that stand out from ordinary wear, each with its evidence.

docs/report.md gives each rule. A rule that tests many units or causes allows for their number.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import compress
from statistics import median
from typing import Literal

import numpy as np
import polars as pl

from plantrel.classify.causes import classify_text
from plantrel.classify.taxonomy import SCHEDULED, UNCLASSIFIED, load_taxonomy
from plantrel.common.formatting import count_text, list_text
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.common.types import Row
from plantrel.estimate.assumptions import PROBABLY_RETIRED
from plantrel.reports.data.evidence import REPEAT_HOURS
from plantrel.reports.data.review import Review
from plantrel.reports.sections import words
from plantrel.reports.summary.outliers import MIN_EVENTS, find_outliers
from plantrel.timeline.checks import SWALLOWS

Kind = Literal["cause", "repeat_trips", "worsening", "unit", "outage", "common_cause", "spare", "overhauls", "data"]

MAX_ON_FIRST_SCREEN = 5
MAX_EVIDENCE_ROWS = 10
_MAX_OF_A_KIND = 2
_MAX_NAMED = 4
_SIGNIFICANCE = 0.01
_MIN_LIKE_UNITS = 3
_STANDS_OUT = 2
_MIN_CAUSE_SHARE = 0.02
_RECENT = timedelta(days=730)
_DOMINANT_SHARE = 0.25
_DOMINANT_TIMES_MEDIAN = 10
_LONG_OUTAGE_HOURS = 30 * 24
_MIN_UNITS_TOGETHER = 5
_MUCH_UNCLASSIFIED = 0.2


@dataclass(frozen=True)
class Action:
    kind: Kind
    task: str
    """What to do, as the first half of a sentence."""
    evidence: str
    """Its second half."""
    mwh_per_year: float | None = None
    hours_per_year: float | None = None
    money_per_year: float | None = None
    station: str | None = None
    unit: str | None = None
    rows: tuple[Row, ...] = ()
    """The costliest outages behind it."""
    row_count: int = 0
    stake: Literal["lost", "saved"] = "lost"
    """What the amounts are. Only a saving is a model's figure."""
    is_illustrative: bool = False
    """Whether it rests on a plan that is marked as made up. Such an action comes after the real ones."""
    is_urgent: bool = False
    """Whether it questions records that may distort the other figures. Such an action comes first."""
    details: tuple[str, ...] = ()
    """Its facts as sentences. They stand as the evidence where there are no `rows`."""

    @property
    def sentence(self) -> str:
        return f"{self.task}: {self.evidence}."


def find_actions(review: Review, planned: Iterable[Action] = ()) -> list[Action]:
    """Every action that the review supports, with those `planned` from models, the largest stake first."""
    finder = _Finder(review)
    found = [*finder.from_outages(), *_false_outage_actions(review), *_data_actions(review), *planned]

    def stake(action: Action) -> tuple[float, ...]:
        amounts = action.money_per_year if review.prices else 0, action.mwh_per_year, action.hours_per_year
        sizes = (-(each or 0) for each in (amounts if finder.by_energy else amounts[::-1]))
        return not action.is_urgent, action.is_illustrative, *sizes

    return sorted(found, key=stake)


def leading_actions(actions: Sequence[Action]) -> list[Action]:
    """The first five, in order. A third of one kind gets in only if no other kind is left.

    Missing causes have no stake to rank them by, yet they hide all other causes, so that action always gets in.
    Those from a made-up plan get in only if there are no others, whose real sums they would dwarf.
    """
    actions = [each for each in actions if not each.is_illustrative] or actions
    seen: Counter[str] = Counter()
    crowding = []
    for action in actions:
        crowding.append(
            -1
            if action.is_urgent or (action.kind == "data" and action.rows)
            else int(seen[action.kind] >= _MAX_OF_A_KIND)
        )
        seen[action.kind] += 1
    chosen = sorted(range(len(actions)), key=crowding.__getitem__)[:MAX_ON_FIRST_SCREEN]
    return [actions[place] for place in sorted(chosen)]


class _Finder:
    def __init__(self, review: Review) -> None:
        self.review, self.several = review, review.station_count > 1
        self.units: dict[str, Row] = {row["unit_id"]: row for row in review.evidence.units.iter_rows(named=True)}
        outages = review.evidence.outages
        self.by_energy = 2 * outages["lost_mwh"].null_count() < max(outages.height, 1)
        years = {key: unit["years"] for key, unit in self.units.items()}
        prices = {station: price.per_mwh for station, price in review.prices.items()}
        self.outages = outages.with_columns(
            loss=pl.col("lost_mwh" if self.by_energy else "hours_lost").fill_null(0),
            years=pl.col("unit_id").replace_strict(years, default=None, return_dtype=pl.Float64),
            lost_money=pl.col("lost_mwh")
            * pl.col("station").replace_strict(prices, default=None, return_dtype=pl.Float64),
        )
        self.total = float(self.outages["loss"].sum())
        self.current = {key: unit for key, unit in self.units.items() if unit["is_current"]}
        self.level = _SIGNIFICANCE / max(len(self.units), 1)

    def from_outages(self) -> Iterator[Action]:
        if self.total:
            for rule in (self._causes, self._units, self._repeats, self._worsening, self._longest, self._together):
                yield from rule()
            yield from self._unclassified()

    def _action(self, kind: Kind, task: str, evidence: str, outages: pl.DataFrame, part: float = 1) -> Action:
        """Its stake is `part` of what these outages cost a year."""
        rows = outages.sort("loss", descending=True, maintain_order=True).head(MAX_EVIDENCE_ROWS).to_dicts()

        def per_year(name: str) -> float | None:
            amounts = outages[name] / outages["years"]
            return part * float(amounts.sum()) if amounts.count() else None

        return Action(
            kind,
            task,
            evidence,
            per_year("lost_mwh"),
            per_year("hours_lost"),
            per_year("lost_money"),
            rows[0]["station"] if outages["station"].n_unique() == 1 else None,
            rows[0]["unit"] if outages["unit_id"].n_unique() == 1 else None,
            tuple(rows),
            outages.height,
        )

    def _data_action(self, task: str, evidence: str, outages: pl.DataFrame) -> Action:
        """Putting a record right wins no energy, so it has no stake."""
        action = self._action("data", task, evidence, outages)
        return replace(action, mwh_per_year=None, hours_per_year=None, money_per_year=None)

    def _name(self, row: Row) -> str:
        return words.unit_label(row, with_station=self.several)

    def _share(self, outages: pl.DataFrame) -> str:
        measure = "energy" if self.by_energy else "hours"
        return f"{words.share(float(outages['loss'].sum()), self.total)} of the {measure} lost to failures"

    def _causes(self) -> Iterator[Action]:
        named = self.outages.filter(~pl.col("state").is_in([UNCLASSIFIED, SCHEDULED]))
        end = max(unit["end"] for unit in self.units.values())
        groups = _summarise(named, "state", "component")
        stand_out = find_outliers([np.array(each["losses"]) for each in groups]) if groups else ()
        for group in compress(groups, stand_out):
            if group["loss"] < _MIN_CAUSE_SHARE * self.total or group["last"] < end - _RECENT:
                continue
            outages = named[group["places"]]
            title = words.cause_label(group["state"], group["component"], self.review.state_titles)
            worst = _summarise(outages, "unit_id")[0]
            where = self._name(self.units[worst["unit_id"]])
            if len(self.units) == 1:
                spread = ""
            elif 2 * worst["loss"] > group["loss"]:
                spread = f", {'all' if worst['events'] == group['events'] else 'mostly'} on {where},"
            else:
                spread = f" on {outages['unit_id'].n_unique():,} units"
            task = f"Take up {title} with those who control it" if group["state"] == "external" else f"Attack {title}"
            evidence = f"{count_text(group['events'], 'event')}{spread} made {self._share(outages)}"
            if 2 * (largest := max(group["losses"])) > group["loss"]:
                evidence += f"; one of them was {words.share(largest, group['loss'])} of that"
            yield self._action("cause", task, evidence, outages)

    def _units(self) -> Iterator[Action]:
        """Units are compared by the share of their own time that they lost, so that size and age do not count."""
        in_hours = self.outages.with_columns(loss=pl.col("hours_lost").fill_null(0))
        groups = {each["unit_id"]: each for each in _summarise(in_hours, "unit_id")}
        by_type: dict[str | None, list[Row]] = {}
        for unit_id, unit in self.units.items():
            group = groups.get(unit_id, {"loss": 0, "losses": []})
            by_type.setdefault(unit["unit_type"], []).append(
                {**unit, **group, "share": group["loss"] / unit["window_hours"]}
            )
        for like in (each for each in by_type.values() if len(each) >= _MIN_LIKE_UNITS):
            kind = f"{words.type_name(like[0]['unit_type']).lower()} units" if like[0]["unit_type"] else "units"
            typical = median(each["share"] for each in like)
            stand_out = find_outliers(
                [np.array(each["losses"]) for each in like], [each["window_hours"] for each in like]
            )
            for unit in compress(like, stand_out):
                if unit["is_current"] and unit["share"] > _STANDS_OUT * typical:
                    evidence = (
                        f"{count_text(unit['events'], 'event')} took {words.brief_percent(unit['share'])} of its "
                        f"output, while half of the {kind} lost "
                        + (f"{words.brief_percent(typical)} or less" if typical else "nothing")
                    )
                    task, outages = f"Review the failures of {self._name(unit)}", self.outages[unit["places"]]
                    yield self._action("unit", task, evidence, outages, 1 - typical / unit["share"])

    def _repeats(self) -> Iterator[Action]:
        for unit in self.current.values():
            if (unit["repeats"] or 0) >= MIN_EVENTS and unit["repeat_p"] < self.level:
                outages = self.outages.filter("is_repeat", unit_id=unit["unit_id"])
                expected = f"about {unit['expected_repeats']:.0f}" if unit["expected_repeats"] >= 1 else "under 1"
                evidence = (
                    f"{unit['repeats']:,} of its {unit['failures']:,} failures came within {REPEAT_HOURS} running "
                    f"hours of the last repair, where its usual rate would give {expected}"
                )
                if outages.height:
                    task = f"Test {self._name(unit)} better before it returns to service"
                    yield self._action("repeat_trips", task, evidence, outages)

    def _worsening(self) -> Iterator[Action]:
        for unit in self.current.values():
            if unit["worsening_p"] is None or unit["worsening_p"] >= self.level:
                continue
            middle = unit["start"] + (unit["end"] - unit["start"]) / 2
            failures = self.outages.filter(
                ~pl.col("is_derating"), pl.col("start") >= unit["start"], unit_id=unit["unit_id"]
            )
            late = failures.filter(pl.col("start") >= middle)
            if (early := failures.height - late.height) < late.height:
                evidence = (
                    f"it failed {late.height:,} times after {words.day(middle, self.review.timezone)}, against "
                    f"{early:,} in as long a time before"
                )
                # The late failures fall in half of the window, and those beyond the earlier rate are at stake.
                part = (1 - early / late.height) * unit["years"] / max(unit["window_hours"] / 2 / HOURS_PER_YEAR, 1)
                yield self._action(
                    "worsening", f"Find out why {self._name(unit)} is getting worse", evidence, late, part
                )

    def _longest(self) -> Iterator[Action]:
        period, end = self.review.period, max(unit["end"] for unit in self.units.values())
        since = self.review.total["start"] if period else end - _RECENT
        lately = self.outages.filter(
            pl.col("unit_id").is_in(list(self.current)), (pl.col("end") > since).fill_null(True)
        )
        if lately.is_empty():
            return
        longest = lately.sort("loss", descending=True, maintain_order=True).head(1)
        row = longest.row(0, named=True)
        hours, usual = row["hours_lost"] or 0, median(self.outages["hours_lost"].fill_null(0))
        is_large = row["loss"] >= _DOMINANT_SHARE * float(lately["loss"].sum()) or hours >= _LONG_OUTAGE_HOURS
        observed = self.units[row["unit_id"]]["window_hours"]
        if is_large and hours >= observed - 1 >= _LONG_OUTAGE_HOURS:
            task = f"Decide whether to repair or retire {self._name(row)}"
            yield self._action("outage", task, "it was forced out for the whole of this time", longest)
        elif is_large and hours >= max(min(_DOMINANT_TIMES_MEDIAN * usual, _DOMINANT_SHARE * observed), 24):
            outage = f"the outage of {self._name(row)} from {words.day(row['start'], self.review.timezone)}"
            said, cost = (
                f"“{words.shorten(row['cause'], 48)}”" if row["cause"] else "it",
                f"{words.whole(hours)}\u00a0h",
            )
            if row["cause"] and classify_text(row["cause"], load_taxonomy("thermal")).state == SCHEDULED:
                evidence = f"its {cost} are logged and counted as a failure, but {said} reads as planned work"
                yield replace(self._data_action(f"Check the type of {outage}", evidence, longest), is_urgent=True)
                return
            when = (
                "of the period"
                if period
                else "of the last two years"
                if lately.height < self.outages.height
                else "in the log"
            )
            evidence = f"{said} cost {cost} in all, the worst failure {when}"
            yield self._action("outage", f"Find the root cause of {outage}", evidence, longest)

    def _together(self) -> Iterator[Action]:
        """Outages that the window cuts all seem to begin as it opens, so those are left out."""
        opens = min(unit["start"] for unit in self.units.values())
        day = pl.col("start").dt.convert_time_zone(self.review.timezone).dt.date()
        begun = self.outages.filter(pl.col("start") > opens).with_columns(day=day)
        days = begun.group_by("day").agg(units=pl.col("unit_id").n_unique()).sort("units", "day", descending=True)
        if days.is_empty():
            return
        worst, count = days.row(0)
        outages = begun.filter(day=worst)
        usual = median(days["units"][1:].to_list() or [0])
        many = max(_MIN_UNITS_TOGETHER, _DOMINANT_SHARE * len(self.units), _STANDS_OUT * usual)
        if count >= many and outages["loss"].sum() >= _DOMINANT_SHARE * self.total:
            task = "Look for a shared cause, such as weather, fuel or the grid"
            fact = (
                f"{count:,} of {len(self.units):,} units stopped or had their load limited on {worst.day} {worst:%b %Y}"
            )
            evidence = f"{fact}, and those outages went on to make {self._share(outages)}"
            yield replace(self._action("common_cause", task, evidence, outages), details=(f"{fact}.",))

    def _unclassified(self) -> Iterator[Action]:
        unknown = self.outages.filter(state=UNCLASSIFIED)
        if unknown["loss"].sum() < _MUCH_UNCLASSIFIED * self.total:
            return
        if unknown.filter(pl.col("cause").is_not_null())["loss"].sum() * 2 > unknown["loss"].sum():
            task, why = "Classify the unknown causes (plantrel classify --unclassified)", "no rule fits the log's words"
        else:
            task, why = "Get a cause recorded for each failure", "the log has no cause"
        is_all = unknown.height == self.outages.height
        yield self._data_action(task, f"{why} for {'any of them' if is_all else self._share(unknown)}", unknown)


def _summarise(outages: pl.DataFrame, *keys: str) -> list[Row]:
    """The largest loss first. `places` are the group's rows in `outages`."""
    groups = outages.with_row_index("places").group_by(*keys, maintain_order=True)
    summed = groups.agg("places", pl.col("loss").sum(), losses="loss", events=pl.len(), last=pl.col("start").max())
    return list(summed.sort("loss", descending=True, maintain_order=True).iter_rows(named=True))


def _false_outage_actions(review: Review) -> Iterator[Action]:
    found = {group.rule: group for group in review.data.findings}
    action = Action("data", "", "", station=review.station, is_urgent=True)
    if group := found.get(PROBABLY_RETIRED.name):
        names = [words.unit_label(each, with_station=review.station_count > 1) for each in group.examples[:_MAX_NAMED]]
        more = [f"{group.count - len(names):,} more"] if group.count > len(names) else []
        evidence = f"{list_text([*names, *more])}, out for years, still counted against EAF"
        yield replace(action, task="Confirm which units are retired", evidence=evidence)
    if group := found.get(SWALLOWS.name):
        evidence = "each is so long that three or more other outages of its unit fall inside it"
        places = tuple(f"{words.unit_label(each, with_station=True)}: {words.place(each)}" for each in group.examples)
        task = f"Check the dates of {count_text(group.count, 'outage')}"
        note = words.left_out(len(places), group.count, "outages", "tables/findings.csv has all")
        yield replace(action, task=task, evidence=evidence, details=(*places, *filter(None, [note])))


def _data_actions(review: Review) -> Iterator[Action]:
    """Their stake is unknown, so they come last."""
    action = Action("data", "", "", station=review.station)
    if not review.data.rows_read:
        evidence = "no record falls in it, which is right only if nothing was out"
        yield replace(action, task="Check that the logs for this time have come", evidence=evidence)
    if review.data.questions:
        evidence = "the figures are provisional until then, and plantrel check shows what each answer does"
        yield replace(action, task="Answer the open question about the data", evidence=evidence)
    if quarantined := review.data.rows["quarantined"]:
        rows = count_text(review.data.rows_read, "row")
        evidence = f"{quarantined:,} of {rows} could not be used, and tables/findings.csv says why"
        yield replace(action, task="Correct the rows that were left out", evidence=evidence)
    observed = review.units.filter(pl.col("period_hours") > 0)
    if unsized := observed.filter(pl.col("capacity_mw").is_null()).height:
        units = count_text(observed.height, "unit")
        evidence = f"there is none for {unsized:,} of {units}, so figures that need it are missing"
        yield replace(action, task="Enter the units' capacities in the unit register", evidence=evidence)
