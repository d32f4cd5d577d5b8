"""The first screen: how the plant did, what was assumed, why it changed, and what to do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from plantrel.common.formatting import list_text
from plantrel.estimate.assumptions import (
    EXTRACT_WINDOW,
    LONG_SILENCE,
    NO_WINDOW,
    PROBABLY_RETIRED,
    UNREPORTED_TIME,
    Assumption,
)
from plantrel.reports.charts import palette
from plantrel.reports.charts.bars import Bar
from plantrel.reports.charts.compact import gains_and_losses, largest_scale
from plantrel.reports.charts.svg import HALF_WIDTH, THIRD_WIDTH
from plantrel.reports.data.review import Review
from plantrel.reports.document import (
    Beside,
    Block,
    Chart,
    Item,
    Items,
    Section,
    Text,
)
from plantrel.reports.names import Links, action_anchor
from plantrel.reports.sections import words
from plantrel.reports.sections.data import cautions, describe_trust, open_questions
from plantrel.reports.sections.outages import outage_table
from plantrel.reports.sections.scorecard import scorecard, whole_time, write_value
from plantrel.reports.sections.verdict import costliest_type, judgement, verdict
from plantrel.reports.summary.actions import Action, leading_actions
from plantrel.reports.summary.change import GENERAL_CAUSES, Change, Part
from plantrel.reports.summary.summary import Summary

MAX_PARTS = 5
_DOMINANT_SHARE = 0.25
_FEW_EVENTS = 5
_NOTABLE_PART = 0.1
_NEAR_TIE = 0.9
_MIN_COVERED_SHARE = 0.75
_PLAIN_ASSUMPTIONS = {
    NO_WINDOW.name: "The report runs from the log's first record to its last.",
    EXTRACT_WINDOW.name: "The report covers only the days of the log. Units that it does not name are left out, so the "
    "whole fleet may have done better.",
    UNREPORTED_TIME.name: "{units} joined the log late or left it early, and counted only while in it.",
    LONG_SILENCE.name: "{units} had no record for a long time at the start or the end, and counted as running then.",
    PROBABLY_RETIRED.name: "{units}, out for years and probably retired, still counted as out, which lowers EAF.",
}
NO_HOURS = Text("No unit was observed in this time.", "There is nothing to report.", "note")
NO_ACTIONS = "No cause, unit or pattern of failures stands out from chance, so there is no action to propose."


def first_screen(summary: Summary, links: Links, notices: Sequence[Block] = ()) -> list[Block]:
    """Put `action_evidence` on the same page, since the actions link to it. `notices` go among the assumptions."""
    if not summary.measures:
        return [NO_HOURS if not summary.review.total["period_hours"] else _unmeasured(), *notices]
    return [
        verdict(summary),
        *judgement(summary),
        scorecard(summary),
        *dominant_event(summary.review, links),
        *assumptions(summary.review, links),
        *notices,
        *_why(summary, links),
        _what_to_do(summary),
    ]


def _unmeasured() -> Text:
    return Text("The log gives MW lost but no capacities. Set them, and run again.", "No index is defined.", "warning")


def assumptions(review: Review, links: Links) -> list[Text]:
    """Open questions, what was assumed, and errors in the data."""
    said = [_in_plain_words(each) for each in review.assumptions] + _uncovered(review)
    assumed = Text(" ".join(said), "Assumed:", "warning", links.data)
    data = review.data
    return [
        *open_questions(data, links),
        *([assumed] if said else []),
        *cautions(data, links),
        *describe_trust(data, links),
    ]


def _in_plain_words(assumption: Assumption) -> str:
    """The units' names and the remedies are among the findings, and the window is in the title."""
    units = found[0] if (found := re.search(r"[\d,]+ units?", assumption.detail)) else ""
    if plain := _PLAIN_ASSUMPTIONS.get(assumption.rule):
        return plain.format(units=units)
    return f"{assumption.statement.rstrip('.')} ({units})." if units else assumption.statement


def _uncovered(review: Review) -> list[str]:
    """A period counts all its hours, even where the log is an extract of a few days."""
    units, total = review.evidence.units, review.total
    if not (review.period and review.data.rows_read) or units.is_empty():
        return []
    start, end = max(min(units["start"]), total["start"]), min(max(units["end"]), total["end"])
    if not start < end < start + _MIN_COVERED_SHARE * (total["end"] - total["start"]):
        return []
    days = words.days(start, end, review.timezone)
    return [f"The log covers only {days} of this period, and its other hours with no record count as service."]


def describe_change(change: Change) -> Text:
    """The move, and the causes and units that did most to bring it about."""
    points = words.points(abs(change.total))
    if not change.before:
        lead = f"EAF was {points} points short of 100 %."
    elif points == words.points(0):
        lead = f"Level with {words.within(change.before)}."
    else:
        lead = f"{'Up' if change.total > 0 else 'Down'} {points} points on {words.within(change.before)}."
    return Text(" ".join(_describe_split(change, split) for split in change.shown[:2]), lead)


def _describe_split(change: Change, split: str) -> str:
    parts = change.parts[split]
    notable = [part for part in parts if abs(part.share) >= _NOTABLE_PART * sum(abs(each.share) for each in parts)]
    if not notable:
        if any(abs(part.share) > abs(change.total) for part in parts):
            return f"Many {split}s gained or lost, and their moves mostly cancel."
        largest_share = words.share(abs(parts[0].share), abs(change.total))
        return f"It was spread over many {split}s, and none had more than {largest_share} of it."
    how = "to" if split == "cause" else "at" if split == "station" else "by"

    def name(part: Part) -> str:
        plain = part.name[:1].lower() + part.name[1:] if split in ("cause", "type") else part.name
        is_equipment = split == "cause" and part.name not in GENERAL_CAUSES.values()
        return f"{how} {plain}{' failures' if is_equipment else ' units' if split == 'type' else ''}"

    if not change.before:
        shares = [f"{words.share(-part.share, -change.total)} {name(part)}" for part in notable[:2]]
        return f"By {split}, {list_text(shares).replace(f' {how} ', f' was lost {how} ', 1)}."
    # The first of each sign is the largest, and one that nearly ties with it is named too.
    named: dict[str, list[Part]] = {}
    for part in notable:
        same = named.setdefault("less" if part.share > 0 else "more", [])
        if not same or (len(same) == 1 and part.share / same[0].share >= _NEAR_TIE):
            same.append(part)
    (word, first), *other = ((word, " and ".join(map(name, same))) for word, same in named.items())
    return f"{word.capitalize()} was lost {first}" + "".join(f", and {each} {names}" for each, names in other) + "."


def change_title(change: Change) -> tuple[str, str]:
    if change.before:
        periods = f"{words.within(change.latest)} against {words.within(change.before)}"
        return "Why it changed", f"what raised (+) or lowered (−) EAF in {periods}, in percentage points"
    return "Where the output went", "in percentage points of EAF, in which large and small units count alike"


def leading_parts(parts: Sequence[Part]) -> list[Part]:
    """The largest few, and the rest as one, so that they still add up."""
    if len(parts) <= MAX_PARTS:
        return list(parts)
    rest = parts[MAX_PARTS - 1 :]
    return [*parts[: MAX_PARTS - 1], Part("All others", sum(part.share for part in rest), is_rest=True)]


def charted_splits(change: Change) -> list[str]:
    """A chart says nothing if it has one bar, or if the bar for all the small parts is the longest."""

    def is_telling(parts: Sequence[Part]) -> bool:
        *named, last = leading_parts(parts)
        return bool(named) and abs(last.share) <= abs(named[0].share) + 1e-12

    return [split for split in change.shown if is_telling(change.parts[split])]


def _why(summary: Summary, links: Links) -> list[Block]:
    if (change := summary.change) is None:
        return []

    def bar(part: Part) -> Bar:
        href = links.unit(part.unit_id) if part.unit_id else "" if part.station is None else links.station(part.station)
        colour = palette.RULE if part.is_rest else palette.GREEN if part.share > 0 else palette.VERMILION
        return Bar(part.name, part.share, words.points(part.share, signed=True), href, colour=colour)

    charted = charted_splits(change)
    width = THIRD_WIDTH if len(charted) > 2 else HALF_WIDTH
    bars = {split: [*map(bar, leading_parts(change.parts[split]))] for split in charted}
    scale = min((largest_scale(each, width) for each in bars.values()), default=0)
    charts = [Chart(f"By {split}", gains_and_losses(bars[split], f"EAF by {split}", width, scale)) for split in bars]
    title, subtitle = change_title(change)
    return [Section(title, [explain(summary, change), *([Beside(charts)] if charts else [])], subtitle=subtitle)]


def explain(summary: Summary, change: Change) -> Text:
    """`describe_change`, and what the parts cannot show: a shared cause, no known cause, or where the energy went."""
    review, said = summary.review, describe_change(change)
    first = [each.details[0] for each in summary.actions if each.kind == "common_cause" and not change.before]
    more = []
    costliest = costliest_type(review) if "type" in change.shown and not change.before else None
    if costliest and costliest != change.parts["type"][0].name:
        more.append(f"{costliest} units, being larger, lost the most energy.")
    if review.forced_causes.height and review.forced_causes["cause"].is_null().all():
        more.append("The log does not say what caused the failures.")
    return replace(said, text=" ".join([*first, said.text, *more]))


def dominant_event(review: Review, links: Links) -> list[Text]:
    """One event that would change a reader's mind about the figures."""
    lost = review.total["hours_lost"]
    outages = review.outages.sort("hours_lost", descending=True, nulls_last=True, maintain_order=True)
    if review.outage_count <= _FEW_EVENTS or not lost or (outages["hours_lost"][0] or 0) < _DOMINANT_SHARE * lost:
        return []
    first = outages.row(0, named=True)
    cause = f": “{words.shorten(first['cause'], 96)}”" if first["cause"] else "."
    unit = words.unit_label(first, with_station=review.station_count > 1)
    text = f"{unit}, from {words.day(first['start'], review.timezone)}{cause}"
    within = "" if review.period else f" in all {whole_time(review)}"
    lead = f"One event is {words.share(first['hours_lost'], lost)} of the hours lost{within}."
    return [Text(text, lead, href=links.record(first["record_id"]))]


def describe_stake(action: Action, summary: Summary) -> tuple[str, str]:
    """The amount, and what it is."""
    evidence, what = summary.review.evidence, str(action.stake)
    yearly = " a year" if action.stake == "saved" or evidence.is_yearly else ""
    if action.is_illustrative:
        what += ", illustrative"
    elif action.kind == "outage" and (years := max(evidence.units["years"])) >= 1.05:
        what += f", averaged over {round(years, 1):g} years"
    if action.mwh_per_year is not None:
        energy = words.in_energy(float(f"{action.mwh_per_year:.2g}"))
        if action.money_per_year is None or not summary.review.prices:
            return energy + yearly, what
        return words.in_money(float(f"{action.money_per_year:.2g}"), summary.currency) + yearly, f"{energy} {what}"
    if action.hours_per_year is not None:
        return f"{words.whole(float(f'{action.hours_per_year:.2g}'))}\u00a0h{yearly}", what
    return "", ""


def action_basis(summary: Summary) -> str:
    units = summary.review.evidence.units
    if units.is_empty():
        return ""
    days = words.days(min(units["start"]), max(units["end"]), summary.review.timezone)
    checks = "checks on the data first, then " if any(each.is_urgent for each in summary.actions) else ""
    return f"{checks}ranked by what is at stake, on the records of {days}"


def _what_to_do(summary: Summary) -> Section:
    actions, station = leading_actions(summary.actions), summary.review.station
    items = [
        Item(
            f"{each.task}:",
            f"{each.evidence}.",
            *describe_stake(each, summary),
            f"#{action_anchor(station, place)}" if each.rows or each.details else "",
        )
        for place, each in enumerate(actions, 1)
    ]
    more = sum(each not in actions and not each.is_illustrative for each in summary.actions)
    note = f"{more:,} more in tables/actions.csv." if more else ""
    return Section("What to do", [Items(items, note) if items else Text(NO_ACTIONS)], subtitle=action_basis(summary))


def action_evidence(summary: Summary, links: Links) -> list[Block]:
    """The log rows behind each action of the first screen."""

    def evidence(action: Action) -> list[Block]:
        if not action.rows:
            return [Text(line) for line in action.details]
        note = words.left_out(len(action.rows), action.row_count, "events, the costliest", "tables/events.csv has all")
        return [outage_table("", action.rows, summary.review, links, note)]

    folds = [
        Section(f"{place}. {action.task}", evidence(action), action_anchor(summary.review.station, place), folded=True)
        for place, action in enumerate(leading_actions(summary.actions), 1)
        if action.rows or action.details
    ]
    return [Section("The evidence for each action", folds)] if folds else []


def in_short(summary: Summary) -> list[str]:
    """The first screen as lines for a terminal."""
    if not summary.measures:
        return []
    total = summary.review.total
    lines = [
        *(f"{each.lead} {each.text}".strip() for each in (verdict(summary), *judgement(summary))),
        ", ".join(f"{each.name} {write_value(each, total[each.key], summary.currency)}" for each in summary.measures)
        + ".",
    ]
    if summary.yardstick and len(lines) > 2:
        lines[1] += f" Similar plants: {summary.yardstick.source}."
    lines += [f"{each.lead} {each.text}" for each in open_questions(summary.review.data, Links())]
    if change := summary.change:
        why = explain(summary, change)
        lines.append(f"{change.latest}: {why.lead} {why.text}" if change.before else f"{why.lead} {why.text}")
    actions = leading_actions(summary.actions)
    lines.append("What to do:" if actions else NO_ACTIONS)
    for place, action in enumerate(actions, 1):
        amount, what = describe_stake(action, summary)
        lines.append(
            f"  {place}. {action.sentence}"
            + (f" [{amount}{',' if what[0].isdigit() else ''} {what}]" if amount else "")
        )
    return [line.replace("\u00a0", " ") for line in lines]
