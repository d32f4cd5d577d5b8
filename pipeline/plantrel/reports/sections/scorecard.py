"""The scorecard: each headline figure beside earlier periods and its target, with a small trend."""

from __future__ import annotations

import math
import re
from datetime import timedelta
from functools import partial

import polars as pl
from markupsafe import Markup

from plantrel.common.formatting import UNDEFINED, count_text, percent
from plantrel.common.types import Row
from plantrel.reports.charts.compact import sparkline
from plantrel.reports.data.review import WHOLE, Review
from plantrel.reports.data.spans import span_heading
from plantrel.reports.document import (
    Cell,
    Figure,
    Scorecard,
    Tone,
)
from plantrel.reports.sections import words
from plantrel.reports.summary.summary import EAF, PLANNED, Measure, Summary

_ALIKE_HOURS = 0.12
_LEVEL = 0.03
_NOTABLE = 0.005
_TARGET = "Target"
_LENGTHS = ((365.25, "year"), (30.44, "month"), (1, "day"), (1 / 24, "hour"))


def write_value(measure: Measure, value: float | None, currency: str = "") -> str:
    if value is None:
        return UNDEFINED
    if measure.unit == "money":
        return words.in_money(value, currency)
    if measure.unit == "mwh":
        return words.in_energy(value)
    return (
        words.observed_percent(value)
        if measure.unit == "share"
        else words.whole(value) + ("\u00a0h" if measure.unit == "hours" else "")
    )


def whole_time(review: Review) -> str:
    """Its length, such as `5 years`."""
    days = (review.total["end"] - review.total["start"]) / timedelta(days=1)
    size, noun = next((each for each in _LENGTHS if days >= 2.95 * each[0]), _LENGTHS[-1])
    return f"{round(days / size, 1 if noun in ('year', 'hour') else 0):g} {noun}s"


def scorecard_rows(summary: Summary) -> list[tuple[str, Row]]:
    """Each row's heading, and its values by the key of a measure. The first is the report's own time."""
    review = summary.review
    rows = list(review.compared.items())
    if not (review.period and rows):
        rows.insert(0, (span_heading(review.period) if review.period else f"All {whole_time(review)}", review.total))
    return (
        [*rows, (_TARGET, summary.targets)] if any(each.key in summary.targets for each in summary.measures) else rows
    )


def scorecard(summary: Summary) -> Scorecard:
    review, measures, rows = summary.review, summary.measures, scorecard_rows(summary)
    before = dict(zip(list(review.compared)[:1], list(review.compared.values())[1:], strict=False))

    def cell(heading: str, row: Row, measure: Measure) -> Cell:
        if measure.key not in row:
            return Cell("")
        if heading == _TARGET:
            return _against_target(summary, measure)
        word, tone = describe_move(measure, row, before.get(heading))
        return Cell(write_value(measure, row[measure.key], summary.currency), word, tone=tone)

    trends = [_trend(summary, each) for each in measures]
    return Scorecard(
        [Figure(each.name, "", each.meaning) for each in measures],
        [heading for heading, _ in rows],
        [[cell(heading, row, each) for each in measures] for heading, row in rows],
        f"Trend by {review.trend_grain}" if any(trends) else "",
        trends,
        scorecard_note(summary),
    )


def _trend(summary: Summary, measure: Measure) -> Markup:
    """Money has a trend only where one price holds throughout."""
    trend, prices = summary.review.trend, {price.per_mwh for price in summary.review.prices.values()}
    if len(prices) == 1:
        trend = trend.with_columns(lost_money=pl.col("lost_mwh") * min(prices))
    values = trend[measure.key].to_list() if measure.key in trend.columns else []
    known = [value for value in values if value is not None]
    write = words.brief_percent if measure.unit == "share" else partial(write_value, measure)
    ends = dict.fromkeys(write(end(known)) for end in (min, max) if known)
    # The unit is written once where both ends have the same one.
    scale = re.sub(r"^(\S+)\u00a0(\S+)( to \S+\u00a0\2)$", r"\1\3", " to ".join(ends))
    periods = f"{trend['period'].first()!s} to {trend['period'].last()!s}"
    return sparkline(values, f"{measure.name}, {periods}", scale)


def scorecard_note(summary: Summary) -> str:
    review, total, notes = summary.review, summary.review.total, []
    weighted, plain = total.get("weighted_equivalent_availability"), total.get(EAF.key)
    if weighted is not None and plain is not None and abs(weighted - plain) >= 5e-4:
        notes.append(f"Large and small units count alike; weighted by MW, EAF is {percent(weighted)}.")
    scheduled = review.losses.filter(period=WHOLE, type="scheduled")["hours_lost"].sum()
    if PLANNED in summary.measures and (more := scheduled / total["period_hours"] - total[PLANNED.key]) >= _NOTABLE:
        notes.append(f"Other scheduled work, at short notice or at part load, took {words.brief_percent(more)} more.")
    if review.compared and not _are_alike(*list(review.compared.values())[:2]):
        less, more = sorted(list(review.compared)[:2], key=lambda each: review.compared[each]["period_hours"])
        notes.append(
            f"The logs cover fewer units or days of {words.within(less)} than of {words.within(more)}, "
            "so only their percentages compare."
        )
    if review.left_out:
        notes.append(f"{count_text(review.left_out, 'unit')} of unknown capacity left out.")
    if len(prices := set(review.prices.values())) == 1:
        (price,) = prices
        notes.append(f"A MWh is valued at {words.in_money(price.per_mwh, price.currency)}.")
    if any(price.illustrative for price in prices):
        notes.append("The price is illustrative.")
    if summary.yardstick:
        notes.append(f"Similar plants: {summary.yardstick.source}.")
    if summary.yardstick and not summary.targets:
        notes.append("No targets are set.")
    return " ".join(notes)


def _are_alike(row: Row, before: Row) -> bool:
    """Whether two periods hold about as many unit-hours, so that their totals can be compared."""
    return math.isclose(row["period_hours"], before["period_hours"], rel_tol=_ALIKE_HOURS)


def describe_move(measure: Measure, row: Row, before: Row | None) -> tuple[str, Tone]:
    """A word for how a figure has moved. Totals are compared for each hour observed."""
    now, then = row[measure.key], before[measure.key] if before else None
    if before is None or now is None or then is None or now == then:
        return "", ""
    if measure.unit != "share":
        if not _are_alike(row, before):
            return "", ""
        then *= row["period_hours"] / before["period_hours"]
    losses = (1 - now, 1 - then) if measure.better == "higher" else (now, then)
    if math.isclose(*losses, rel_tol=_LEVEL):
        return "level", ""
    if not measure.better:
        return "more" if now > then else "less", ""
    return ("better", "good") if losses[0] < losses[1] else ("worse", "error")


def _against_target(summary: Summary, measure: Measure) -> Cell:
    is_met = summary.meets_target(measure)
    text = f"{'≥' if measure.better == 'higher' else '≤'} {percent(summary.targets[measure.key])}"
    return Cell(text, "Met" if is_met else "Missed", tone="good" if is_met else "error")
