"""The first words of a report: how the plant did, and whether that is good."""

from __future__ import annotations

import polars as pl

from plantrel.classify.taxonomy import UNCLASSIFIED
from plantrel.common.formatting import count_text, list_text, percent
from plantrel.estimate.indices import pool_indices
from plantrel.reports.data.review import WHOLE, Review
from plantrel.reports.document import Text, Tone
from plantrel.reports.sections import words
from plantrel.reports.sections.period import period_title
from plantrel.reports.sections.scorecard import describe_move, whole_time
from plantrel.reports.summary.peers import NERC_YEARS
from plantrel.reports.summary.summary import EAF, Summary
from plantrel.reports.summary.yardstick import Yardstick

_NEAR_CLASS = 1.25
_SAID_AS_A_MULTIPLE = 2.5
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
    is_doubtful = review.data.trust == "doubtful"
    share = f"about {words.brief_percent(total[EAF.key])}" if is_doubtful else percent(total[EAF.key])
    lead = f"{when} {subject} could give {share} of its full output."
    if review.data.questions:
        lead = f"Provisional, while a question about the data is open. {lead}"
    if not review.data.rows_read:
        return Text("No record falls in this time, and hours with no record count as service.", lead)
    said = _kinds_of_loss(summary), _chief_type(summary), _chief_cause(summary), _doubt(summary)
    return Text(" ".join(filter(None, said)), lead)


def _kinds_of_loss(summary: Summary) -> str:
    lost = _hours_lost(summary)
    kinds = {"forced": "failures", "scheduled": "scheduled work", "untyped": "outages of no stated type"}
    if len(lost) == 1:
        no_overhauls = "; the log has no scheduled outage, so any overhauls are not counted" if "forced" in lost else ""
        return f"The rest was lost to {kinds[min(lost)]}{no_overhauls}."
    parts = [f"{words.share(hours, sum(lost.values()))} to {kinds[kind]}" for kind, hours in lost.items()]
    return f"Of what it lost, {list_text(parts).replace(' to ', ' went to ', 1)}." if parts else ""


def _chief_type(summary: Summary) -> str:
    """Where there is no earlier period, the screen goes on to say this at length."""
    if not summary.review.compared or (found := costliest_type(summary.review)) is None:
        return ""
    return f"{found} units lost the most energy."


def costliest_type(review: Review) -> str | None:
    """Of several types, the one that lost most energy."""
    by_type = review.losses.filter(period=WHOLE).group_by("unit_type").agg(pl.col("lost_mwh").sum())
    if by_type.height < 2 or not review.total.get("lost_mwh"):
        return None
    kind = by_type.sort("lost_mwh", "unit_type", descending=True)["unit_type"][0]
    return words.type_name(kind) if kind else None


def _doubt(summary: Summary) -> str:
    """How far the figures can be quoted. Outages that may be false can only have lowered EAF."""
    review = summary.review
    if review.data.trust != "doubtful":
        is_swayed = any(each.is_urgent for each in summary.actions)
        return "One long failure may really be planned work: see the first action." if is_swayed else ""
    units = review.units.filter(pl.col("period_hours") > 0).drop_nulls(EAF.key)
    others = units.filter(~pl.col("unit_id").is_in(review.data.doubted_units))
    if others.height == units.height:
        return "Take the figures as rough, since many rows could not be used or may be wrong."
    advice = f"The {words.brief_percent(review.total[EAF.key])} may be too low, so check the records before quoting it"
    eaf = pool_indices(others, "fleet", None)[EAF.key].item() if others.height else 0
    if eaf <= review.total[EAF.key]:
        return f"{advice}: a long outage may be false."
    doubted = count_text(units.height - others.height, "unit")
    return f"{advice}: without {doubted} whose long outages may be false, it is {words.brief_percent(eaf)}."


def _chief_cause(summary: Summary) -> str:
    causes = summary.review.forced_causes.group_by("state").agg(pl.col("hours_lost").sum())
    state = causes.sort("hours_lost", "state", descending=True)["state"].first()
    if causes.height < 2 or state == UNCLASSIFIED:
        return ""
    return f"Of all failures, {words.cause_label(str(state), None, summary.review.state_titles)} took most time."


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
    is_doubtful = summary.review.data.trust == "doubtful"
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
    if found.units < total["units"]:
        own += f" at the {found.units:,} of {total['units']:,} units that can be compared"
    theirs = f"in North America in {NERC_YEARS}" if found.is_nerc else "in the benchmarks"
    against = f"against {words.brief_percent(found.class_rate)} for such units {theirs}"
    text = f"The forced outage rate ({rate.name}) was {own}, {against}."
    if _TOO_GOOD * found.rate < found.class_rate and summary.review.period is None:
        text, tone = f"{text} With so wide a gap, check that the log has every outage.", "note"
    if next(iter(_hours_lost(summary)), "") == "scheduled" and not summary.targets:
        text += " There is no yardstick for scheduled work."
    return Text(text, f"Failures cost {word} at similar plants.", tone)


def _against_class(found: Yardstick) -> tuple[str, Tone]:
    if found.rate > _NEAR_CLASS * found.class_rate:
        times = found.rate / found.class_rate
        return "more than" if times < _SAID_AS_A_MULTIPLE else f"about {times:.0f} times as much as", "error"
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
    how, link = ("rose" if word == "better" else "fell", "against") if tone else ("was about the same", "as in")
    text = f"Available output {how} in {words.within(latest)} {link} {words.within(before)}"
    if then["end"] - then["start"] < _MOST_OF * (now["end"] - now["start"]):
        text += ", which the log covers only in part"
    if tone != "error" and describe_move(summary.forced_rate, now, then)[1] == "error":
        text, tone = f"{text}, but the forced outage rate went up", "note"
    return Text("", f"{text}.", tone or "note")
