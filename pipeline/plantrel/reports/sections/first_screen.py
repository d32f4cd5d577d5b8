"""The first screen: how the plant did, what was assumed, why it changed, and what to do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from plantrel.common.formatting import UNDEFINED, count_text, list_text, percent
from plantrel.common.types import Row
from plantrel.estimate.assumptions import Assumption
from plantrel.reports.charts import palette
from plantrel.reports.charts.bars import Bar
from plantrel.reports.charts.compact import gains_and_losses, sparkline
from plantrel.reports.charts.svg import HALF_WIDTH, THIRD_WIDTH
from plantrel.reports.data.review import WHOLE, Review
from plantrel.reports.data.spans import span_heading
from plantrel.reports.document import (
    Beside,
    Block,
    Cell,
    Chart,
    Figure,
    Item,
    Items,
    Scorecard,
    Section,
    Text,
    Tone,
)
from plantrel.reports.names import Links, action_anchor
from plantrel.reports.sections import words
from plantrel.reports.sections.data import cautions, describe_trust, open_questions
from plantrel.reports.sections.outages import outage_table
from plantrel.reports.summary.actions import Action, leading_actions
from plantrel.reports.summary.change import Change, Part
from plantrel.reports.summary.summary import AVAILABILITY, EAF, Measure, Summary

MAX_PARTS = 5
_DOMINANT_SHARE = 0.25
_FEW_EVENTS = 5
_NOTABLE_MIX = 0.05
_TARGET, _CLASS_AVERAGE = "Target", "Class average"
NO_HOURS = Text("No unit was observed in this time.", "There is nothing to report.", "note")
NO_ACTIONS = "No cause, unit or pattern of failures stands out from chance, so there is no action to propose."


def first_screen(summary: Summary, links: Links, notices: Sequence[Block] = ()) -> list[Block]:
    """Put `action_evidence` on the same page, since the actions link to it. `notices` go among the assumptions."""
    if not summary.measures:
        return [NO_HOURS if not summary.review.total["period_hours"] else _unmeasured(), *notices]
    return [
        verdict(summary),
        scorecard(summary),
        *assumptions(summary.review, links),
        *notices,
        *_why(summary, links),
        _what_to_do(summary),
    ]


def _unmeasured() -> Text:
    return Text("The log gives MW lost but no capacities. Set them, and run again.", "No index is defined.", "warning")


def write_value(measure: Measure, value: float | None, currency: str = "") -> str:
    if value is None:
        return UNDEFINED
    if measure.unit == "money":
        return words.in_money(value, currency)
    if measure.unit == "mwh":
        return words.in_energy(value)
    return (
        percent(value)
        if measure.unit == "share"
        else words.whole(value) + ("\u00a0h" if measure.unit == "hours" else "")
    )


def whole_heading(review: Review) -> str:
    return span_heading(review.period) if review.period else "Whole window"


def verdict(summary: Summary) -> Text:
    """How the plant did, in one or two sentences that need no glossary."""
    review, total = summary.review, summary.review.total
    measure = next((each for each in (EAF, AVAILABILITY) if each in summary.measures), None)
    if measure is None:
        return Text("Availability needs the units' capacities, which are not known.", "Only part can be measured.")
    when = f"In {span_heading(review.period)}" if review.period else "Over the whole window"
    subject = "the unit" if total["units"] == 1 else "the units"
    ability = (
        f"could give {percent(total[EAF.key])} of full output"
        if measure is EAF
        else f"could run {percent(total[measure.key])} of the time"
    )
    lead = f"{when} {subject} {ability}"
    if review.data.questions:
        lead = f"Provisional, while a question about the data is open. {lead}"
    if (target := summary.targets.get(measure.key)) is not None:
        lead += f", which {'meets' if total[measure.key] >= target else 'misses'} the target of {percent(target)}"
    if not review.data.rows_read:
        return Text("No record falls in this time, and hours with no record count as service.", lead + ".")
    lost = dict(review.losses.filter(period=WHOLE).group_by("type").agg(pl.col("hours_lost").sum()).iter_rows())
    kinds = {"forced": "failures", "scheduled": "scheduled work", "untyped": "outages of no stated type"}
    shares = [
        f"{words.share(lost[kind], sum(lost.values()))} to {name}" for kind, name in kinds.items() if lost.get(kind)
    ]
    if len(shares) > 1:
        return Text(f"Of the rest, {list_text(shares).replace(' to ', ' went to ', 1)}.", lead + ".")
    if lost.get("forced"):
        return Text("All the rest went to failures: the log has no scheduled outage in this time.", lead + ".")
    return Text(
        f"All the rest went to {next(kinds[kind] for kind in lost if lost[kind])}." if shares else "", lead + "."
    )


def scorecard_rows(summary: Summary) -> list[tuple[str, Row]]:
    """Each row's heading, and its values by the key of a measure. The first is the report's own time."""
    review = summary.review
    rows = list(review.compared.items())
    if not (review.period and rows):
        rows.insert(0, (whole_heading(review), review.total))
    yardsticks = {_TARGET: summary.targets, _CLASS_AVERAGE: summary.benchmark}
    return rows + [(name, row) for name, row in yardsticks.items() if any(each.key in row for each in summary.measures)]


def scorecard(summary: Summary) -> Scorecard:
    review, measures, rows = summary.review, summary.measures, scorecard_rows(summary)
    before = dict(zip(list(review.compared)[:1], list(review.compared.values())[1:], strict=False))

    def cell(heading: str, row: Row, measure: Measure) -> Cell:
        if measure.key not in row:
            return Cell("")
        if heading == _TARGET:
            return _against_target(summary, measure)
        return Cell(write_value(measure, row[measure.key], summary.currency), *_move(measure, row, before.get(heading)))

    trends = [
        sparkline(review.trend[each.key].to_list(), f"{each.name} by {review.trend_grain}")
        if each.key in review.trend.columns
        else sparkline([], "")
        for each in measures
    ]
    return Scorecard(
        [Figure(each.name, "", each.meaning) for each in measures],
        [heading for heading, _ in rows],
        [[cell(heading, row, each) for each in measures] for heading, row in rows],
        f"Trend, {count_text(review.trend.height, review.trend_grain)}" if any(trends) else "",
        trends,
        scorecard_note(summary),
    )


def scorecard_note(summary: Summary) -> str:
    review, total, notes = summary.review, summary.review.total, []
    weighted, plain = total.get("weighted_equivalent_availability"), total.get(EAF.key)
    if weighted is not None and plain is not None and abs(weighted - plain) >= 5e-4:
        notes.append(f"Each unit counts alike; weighted by capacity, EAF is {percent(weighted)}.")
    sizes = [
        row["period_hours"] / ((row["end"] - row["start"]) / timedelta(hours=1)) for row in review.compared.values()
    ]
    if sizes and abs(sizes[0] - sizes[1]) > _NOTABLE_MIX * sizes[1]:
        notes.append(
            f"The later period has {words.brief(sizes[0])} units on average, and the earlier {words.brief(sizes[1])}."
        )
    if review.left_out:
        notes.append(f"{count_text(review.left_out, 'unit')} of unknown capacity left out.")
    if any(each.key in summary.benchmark for each in summary.measures):
        notes.append(
            f"Class average: {'; '.join(filter(None, (summary.benchmark['name'], summary.benchmark['source'])))}."
        )
    if any(price.illustrative for price in review.prices.values()):
        notes.append("The energy price is illustrative.")
    if not summary.targets and review.station is not None:
        notes.append("No targets are set.")
    return " ".join(notes)


def _move(measure: Measure, row: Row, before: Row | None) -> tuple[str, str, Tone]:
    """The detail, link and tone of a cell: an arrow, which is green for better and red for worse."""
    now, then = row[measure.key], before[measure.key] if before else None
    if now is None or then is None or write_value(measure, now) == write_value(measure, then):
        return "", "", ""
    arrow = "▲" if now > then else "▼"
    if not measure.better:
        return arrow, "", ""
    is_better = (now > then) == (measure.better == "higher")
    return f"{arrow} {'better' if is_better else 'worse'}", "", "good" if is_better else "error"


def _against_target(summary: Summary, measure: Measure) -> Cell:
    is_met = summary.meets_target(measure)
    text = f"{'≥' if measure.better == 'higher' else '≤'} {percent(summary.targets[measure.key])}"
    return Cell(text, "Met" if is_met else "Missed", tone="good" if is_met else "error")


def assumptions(review: Review, links: Links) -> list[Text]:
    """What was assumed, open questions, and errors in the data."""
    assumed = [
        Text(f"{each.statement} {_extent(each)}".strip(), "Assumed:", "warning", links.data)
        for each in review.assumptions
    ]
    return [
        *open_questions(review.data, links),
        *assumed,
        *cautions(review.data, links),
        *describe_trust(review.data, links),
    ]


def _extent(assumption: Assumption) -> str:
    """How many units it concerns. Their names and the remedy are among the findings, and the window is in the title."""
    found = re.search(r"[\d,]+ units?", assumption.detail)
    return f"({found[0]})" if found else assumption.remedy.replace("`", '"')


def describe_change(change: Change) -> Text:
    """The move, and the cause and the unit that did most to bring it about."""
    points = words.points(abs(change.total))
    if not change.before:
        lead = f"EAF was {points} points short of 100 %."
    elif points == words.points(0):
        lead = f"EAF in {_within(change.latest)} was level with {_within(change.before)}."
    else:
        lead = f"{'Up' if change.total > 0 else 'Down'} {points} points on {_within(change.before)}."
    pick = max if change.total > 0 else min
    largest = (pick(change.parts[split], key=lambda part: part.share) for split in change.shown[:2])
    named = [f"{part.name} ({words.points(part.share, signed=True)})" for part in largest]
    splits = [f"by {split} is {name}" for split, name in zip(change.shown, named, strict=False)]
    return Text(f"The largest {'gain' if change.total > 0 else 'loss'} {', and '.join(splits)}.", lead)


def _within(heading: str) -> str:
    return heading.replace("Year to", "the year to")


def change_title(change: Change) -> tuple[str, str]:
    if change.before:
        return (
            "Why it changed",
            f"EAF in {_within(change.latest)} against {_within(change.before)}, in percentage points; "
            "+ is less lost, − is more",
        )
    return "Where the output went", "in percentage points of EAF; there is no earlier EAF to compare with"


def leading_parts(parts: Sequence[Part]) -> list[Part]:
    """The largest few, and the rest as one, so that they still add up."""
    if len(parts) <= MAX_PARTS:
        return list(parts)
    rest = parts[MAX_PARTS - 1 :]
    return [*parts[: MAX_PARTS - 1], Part(f"{len(rest):,} others", sum(part.share for part in rest), is_rest=True)]


def _why(summary: Summary, links: Links) -> list[Block]:
    if (change := summary.change) is None:
        return []

    def bar(part: Part) -> Bar:
        href = links.unit(part.unit_id) if part.unit_id else "" if part.station is None else links.station(part.station)
        colour = palette.GREEN if part.share > 0 else palette.VERMILION
        # The rest of a large fleet would dwarf the bars of the parts that have names.
        return Bar(
            part.name, 0 if part.is_rest else part.share, words.points(part.share, signed=True), href, colour=colour
        )

    width = THIRD_WIDTH if len(change.shown) > 2 else HALF_WIDTH
    charts = [
        Chart(
            f"By {split}", gains_and_losses([*map(bar, leading_parts(change.parts[split]))], f"EAF by {split}", width)
        )
        for split in change.shown
        if len(change.parts[split]) > 1
    ]
    title, subtitle = change_title(change)
    remarks = [describe_change(change), *remarks_on(summary, links)]
    return [Section(title, [remarks[0], *([Beside(charts)] if charts else []), *remarks[1:]], subtitle=subtitle)]


def remarks_on(summary: Summary, links: Links) -> list[Text]:
    """What would change a reader's mind about the figures: one dominant event, or a short window's worst day."""
    review, remarks = summary.review, _dominant_event(summary.review, links)
    days = review.trend.drop_nulls(EAF.key).sort(EAF.key, maintain_order=True)
    if review.trend_grain == "day" and days.height > 2 and days[EAF.key][0] < days[EAF.key][-1]:
        worst, best = (days.row(place, named=True) for place in (0, -1))
        lead = f"The worst day was {words.day(worst['start'], review.timezone)}."
        remarks.append(Text(f"EAF was {percent(worst[EAF.key])}, against {percent(best[EAF.key])} on the best.", lead))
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
    within = "" if review.period else " in the whole window"
    lead = f"One event is {words.share(first['hours_lost'], lost)} of the hours lost{within}."
    return [Text(text, lead, href=links.record(first["record_id"]))]


def describe_stake(action: Action, summary: Summary) -> tuple[str, str]:
    """The amount, and what it is."""
    is_yearly = action.stake == "saved" or summary.review.evidence.is_yearly
    what = action.stake + (" a year" if is_yearly else " in this time")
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
    more = len(summary.actions) - len(actions)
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
    total, said = summary.review.total, verdict(summary)
    lines = [
        f"{said.lead} {said.text}".strip(),
        ", ".join(f"{each.name} {write_value(each, total[each.key], summary.currency)}" for each in summary.measures)
        + ".",
    ]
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
