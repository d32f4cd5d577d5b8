"""The first screen: how the plant did, what was assumed, why it changed, and what to do."""

from __future__ import annotations

import re
from collections.abc import Sequence

from plantrel.common.formatting import list_text, percent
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
from plantrel.reports.charts.compact import gains_and_losses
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
from plantrel.reports.sections.verdict import judgement, verdict
from plantrel.reports.summary.actions import Action, leading_actions
from plantrel.reports.summary.change import GENERAL_CAUSES, Change, Part
from plantrel.reports.summary.summary import EAF, Summary

MAX_PARTS = 5
_DOMINANT_SHARE = 0.25
_FEW_EVENTS = 5
_NOTABLE_PART = 0.1
_MIN_COVERED_SHARE = 0.75
_PLAIN_ASSUMPTIONS = {
    NO_WINDOW.name: "The report runs from the log's first record to its last.",
    EXTRACT_WINDOW.name: "The report covers only the days that the log was kept for, and the units that it names.",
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
        *remarks_on(summary, links),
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
    assumed = Text(
        f"{' '.join(said)} If that is wrong, give the dates in the settings.", "Assumed:", "warning", links.data
    )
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
        text = list_text(shares).replace(f" {how} ", f" of it was lost {how} ", 1)
        return f"{text[0].upper()}{text[1:]}."
    # The first of each sign is the largest.
    largest: dict[str, Part] = {}
    for part in notable:
        largest.setdefault("less" if part.share > 0 else "more", part)
    (word, first), *other = largest.items()
    return f"{word.capitalize()} was lost {name(first)}" + "".join(f", and {w} {name(part)}" for w, part in other) + "."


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
    """A chart says nothing if it has one bar, or if the bar for all the small parts outweighs the others together."""

    def is_telling(parts: Sequence[Part]) -> bool:
        *named, last = leading_parts(parts)
        return bool(named) and abs(last.share) <= sum(abs(part.share) for part in named)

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
    charts = [
        Chart(
            f"By {split}", gains_and_losses([*map(bar, leading_parts(change.parts[split]))], f"EAF by {split}", width)
        )
        for split in charted
    ]
    title, subtitle = change_title(change)
    return [Section(title, [describe_change(change), *([Beside(charts)] if charts else [])], subtitle=subtitle)]


def remarks_on(summary: Summary, links: Links) -> list[Text]:
    """What would change a reader's mind about the figures: one dominant event, or a short window's worst day."""
    review, remarks = summary.review, _dominant_event(summary.review, links)
    days = review.trend.drop_nulls(EAF.key).sort(EAF.key, maintain_order=True)
    if review.trend_grain == "day" and days.height > 2 and days[EAF.key][0] < days[EAF.key][-1]:
        worst, best = (days.row(place, named=True) for place in (0, -1))
        lead = f"Output was lowest on {words.day(worst['start'], review.timezone)}."
        at_best = f"{percent(best[EAF.key])} on {words.day(best['start'], review.timezone)}"
        remarks.append(Text(f"EAF was {percent(worst[EAF.key])}, against {at_best}.", lead))
    return remarks


def _dominant_event(review: Review, links: Links) -> list[Text]:
    lost = review.total["hours_lost"]
    outages = review.outages.sort("hours_lost", descending=True, nulls_last=True, maintain_order=True)
    if review.outage_count <= _FEW_EVENTS or not lost or (outages["hours_lost"][0] or 0) < _DOMINANT_SHARE * lost:
        return []
    first = outages.row(0, named=True)
    cause = f": “{words.shorten(first['cause'], 48)}”" if first["cause"] else "."
    unit = words.unit_label(first, with_station=review.station_count > 1)
    text = f"{unit}, from {words.day(first['start'], review.timezone)}{cause}"
    within = "" if review.period else f" in all {whole_time(review)}"
    lead = f"One event is {words.share(first['hours_lost'], lost)} of the hours lost{within}."
    return [Text(text, lead, href=links.record(first["record_id"]))]


def describe_stake(action: Action, summary: Summary) -> tuple[str, str]:
    """The amount, and what it is."""
    is_yearly = action.stake == "saved" or summary.review.evidence.is_yearly
    what = action.stake + (" a year" if is_yearly else "")
    if action.is_illustrative:
        what += ", illustrative"
    elif action.kind == "outage" and is_yearly:
        what += " on average"
    if action.mwh_per_year is not None:
        energy = words.in_energy(float(f"{action.mwh_per_year:.2g}"))
        if action.money_per_year is None or not summary.review.prices:
            return energy, what
        return words.in_money(float(f"{action.money_per_year:.2g}"), summary.currency), f"{energy} {what}"
    if action.hours_per_year is not None:
        return f"{words.whole(float(f'{action.hours_per_year:.2g}'))}\u00a0h", what
    return "", ""


def action_basis(summary: Summary) -> str:
    units = summary.review.evidence.units
    if units.is_empty():
        return ""
    days = words.days(min(units["start"]), max(units["end"]), summary.review.timezone)
    return f"ranked by what is at stake, on the records of {days}"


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
    rest = [each for each in summary.actions if each not in actions]
    made_up = ", from a made-up plan," if all(each.is_illustrative for each in rest) else ""
    note = f"{len(rest):,} more{made_up} in tables/actions.csv." if rest else ""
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
        lines[1] += f" Class average: {summary.yardstick.source}."
    lines += [f"{each.lead} {each.text}" for each in open_questions(summary.review.data, Links())]
    if change := summary.change:
        why = describe_change(change)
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
