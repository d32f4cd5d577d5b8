"""The first words of a report: how the plant did, and whether that is good."""

from __future__ import annotations

import polars as pl

from plantrel.classify.taxonomy import UNCLASSIFIED
from plantrel.common.formatting import list_text, percent
from plantrel.reports.data.review import WHOLE
from plantrel.reports.document import Text, Tone
from plantrel.reports.sections import words
from plantrel.reports.sections.period import period_title
from plantrel.reports.sections.scorecard import describe_move, whole_time
from plantrel.reports.summary.peers import NERC_YEARS
from plantrel.reports.summary.summary import EAF, Summary
from plantrel.reports.summary.yardstick import Yardstick

_NEAR_CLASS = 1.25
_TOO_GOOD = 5
_MOST_OF = 0.75
_SHARP_FALL = 0.8


def verdict(summary: Summary) -> Text:
    """How the plant did, in words that need no glossary."""
    review, total = summary.review, summary.review.total
    if EAF not in summary.measures:
        return Text("Availability needs the units' capacities, which are not known.", "Only part can be measured.")
    when = f"In {period_title(review.period)}" if review.period else f"Over these {whole_time(review)}"
    subject = "the unit" if total["units"] == 1 else "the average unit"
    lead = f"{when} {subject} could give {percent(total[EAF.key])} of its full output."
    if review.data.questions:
        lead = f"Provisional, while a question about the data is open. {lead}"
    if not review.data.rows_read:
        return Text("No record falls in this time, and hours with no record count as service.", lead)
    lost = _hours_lost(summary)
    kinds = {"forced": "failures", "scheduled": "scheduled work", "untyped": "outages of no stated type"}
    if len(lost) == 1:
        no_overhauls = "; the log has no scheduled outage, so any overhauls are not counted" if "forced" in lost else ""
        return Text(f"The rest was lost to {kinds[min(lost)]}{no_overhauls}.{_chief_cause(summary)}", lead)
    parts = [f"{words.share(hours, sum(lost.values()))} to {kinds[kind]}" for kind, hours in lost.items()]
    return Text(
        f"Of what it lost, {list_text(parts).replace(' to ', ' went to ', 1)}.{_chief_cause(summary)}" if parts else "",
        lead,
    )


def _chief_cause(summary: Summary) -> str:
    causes = summary.review.forced_causes.group_by("state").agg(pl.col("hours_lost").sum())
    state = causes.sort("hours_lost", "state", descending=True)["state"].first()
    if causes.height < 2 or state == UNCLASSIFIED:
        return ""
    return f" Of all failures, {words.cause_label(str(state), None, summary.review.state_titles)} took most time."


def _hours_lost(summary: Summary) -> dict[str, float]:
    """By the type of outage, the largest first."""
    losses = summary.review.losses.filter(pl.col("hours_lost") > 0, period=WHOLE)
    return dict(
        losses.group_by("type").agg(pl.col("hours_lost").sum()).sort("hours_lost", "type", descending=True).rows()
    )


def judgement(summary: Summary) -> list[Text]:
    """Whether that is good: by the targets, similar plants and its own past. A period puts its past second."""
    if EAF not in summary.measures or not summary.review.data.rows_read:
        return []
    others = (_by_the_past, _by_class) if summary.review.period else (_by_class, _by_the_past)
    found = [each for judge in (_by_targets, *others, _by_its_best_day) if (each := judge(summary))]
    if not found:
        text = "No target is set, there is no earlier period, and there are no figures for similar plants."
        return [Text(text, "There is no yardstick to call this good or bad.", "note")]
    first, *rest = found
    said = [first.text, *(f"{each.lead} {each.text}".strip() for each in rest)]
    if not (summary.targets or summary.yardstick):
        said.append("There is no target, and no figure for similar plants, to judge by.")
    if is_doubtful := summary.review.data.trust == "doubtful":
        said.append("The data is doubtful.")
    is_mixed = first.tone == "good" and (is_doubtful or any(each.tone == "error" for each in rest))
    return [Text(" ".join(filter(None, said)), first.lead, "note" if is_mixed else first.tone)]


def _by_targets(summary: Summary) -> Text | None:
    met = {each.name: is_met for each in summary.measures if (is_met := summary.meets_target(each)) is not None}
    if missed := [name for name, is_met in met.items() if not is_met]:
        return Text("", f"The target was missed for {list_text(missed)}.", "error")
    return Text("", "Every target was met.", "good") if met else None


def _by_class(summary: Summary) -> Text | None:
    if (found := summary.yardstick) is None:
        return None
    word, tone = _against_class(found)
    total, rate, own = summary.review.total, summary.forced_rate, words.brief_percent(found.rate)
    if found.units < total["units"] and (overall := words.brief_percent(total[rate.key] or 0)) != own:
        own = f"{overall} in all, and {own} at the {found.units:,} units that can be compared"
    theirs = f"in North America in {NERC_YEARS}" if found.is_nerc else "in the benchmarks"
    text = f"{rate.name} was {own}, against {words.brief_percent(found.class_rate)} for such units {theirs}."
    if _TOO_GOOD * found.rate < found.class_rate and summary.review.period is None:
        text, tone = f"{text} With so wide a gap, check that the log has every outage.", "note"
    if next(iter(_hours_lost(summary)), "") == "scheduled" and not summary.targets:
        text += " There is no yardstick for scheduled work."
    return Text(text, f"Failures cost {word} at similar plants.", tone)


def _against_class(found: Yardstick) -> tuple[str, Tone]:
    if found.rate > _NEAR_CLASS * found.class_rate:
        return "more than", "error"
    return ("less than", "good") if _NEAR_CLASS * found.rate < found.class_rate else ("about as much as", "note")


def _by_its_best_day(summary: Summary) -> Text | None:
    """A short window has no period before it, but its days can stand against each other."""
    review = summary.review
    days = review.trend.drop_nulls(EAF.key).sort(EAF.key, maintain_order=True)
    if review.trend_grain != "day" or days.height < 3 or days[EAF.key][0] > _SHARP_FALL * days[EAF.key][-1] - 1e-9:
        return None
    worst, best = (
        f"{percent(row[EAF.key])} on {words.day(row['start'], review.timezone)}" for row in days[[0, -1]].to_dicts()
    )
    return Text(f"EAF was {worst}, against {best}.", "Available output fell sharply.", "error")


def _by_the_past(summary: Summary) -> Text | None:
    if len(summary.review.compared) < 2:
        return None
    (latest, now), (before, then), *_ = summary.review.compared.items()
    if None in (now[EAF.key], then[EAF.key]):
        return None
    word, tone = describe_move(EAF, now, then)
    how, link = (word, "than") if tone else ("about the same", "as")
    text = f"EAF was {how} in {words.within(latest)} {link} in {words.within(before)}"
    if then["end"] - then["start"] < _MOST_OF * (now["end"] - now["start"]):
        text += ", which the log covers only in part"
    if tone != "error" and describe_move(rate := summary.forced_rate, now, then)[1] == "error":
        text, tone = f"{text}, but {rate.name} was worse", "note"
    return Text("", f"{text}.", tone or "note")
