"""The first words of a report: how the plant did, and whether that is good."""

from __future__ import annotations

import polars as pl

from plantrel.common.formatting import list_text, percent
from plantrel.reports.data.review import WHOLE
from plantrel.reports.document import Text, Tone
from plantrel.reports.sections import words
from plantrel.reports.sections.period import period_title
from plantrel.reports.sections.scorecard import describe_move, whole_time
from plantrel.reports.summary.summary import EAF, EFOR, EFORD, Summary
from plantrel.reports.summary.yardstick import Yardstick

_NEAR_CLASS = 1.25
_TOO_GOOD = 5
_MOST_OF = 0.75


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
    lost = dict(review.losses.filter(period=WHOLE).group_by("type").agg(pl.col("hours_lost").sum()).iter_rows())
    kinds = {"forced": "failures", "scheduled": "scheduled work", "untyped": "outages of no stated type"}
    parts = [
        f"{words.observed_percent(lost[kind] / total['period_hours'])} to {name}"
        for kind, name in kinds.items()
        if lost.get(kind)
    ]
    is_only_forced = len(parts) == 1 and lost.get("forced")
    only_forced = "; the log has no scheduled outage, so any overhauls are not counted" if is_only_forced else ""
    return Text(f"It lost {list_text(parts)}{only_forced}." if parts else "", lead)


def judgement(summary: Summary) -> list[Text]:
    """Whether that is good: by the targets, the class average and the period before, which a period puts second."""
    if EAF not in summary.measures or not summary.review.data.rows_read:
        return []
    others = (_by_the_past, _by_class) if summary.review.period else (_by_class, _by_the_past)
    found = [each for judge in (_by_targets, *others) if (each := judge(summary))]
    if not found:
        text = "No target is set, there is no earlier period, and most units have no published class average."
        return [Text(text, "There is no yardstick to call this good or bad.", "note")]
    first, *rest = found
    said = [first.text, *(f"{each.lead} {each.text}".strip() for each in rest)]
    if not (summary.targets or summary.yardstick):
        said.append("There is no other yardstick: no target is set, and most units have no published class average.")
    if summary.review.data.trust == "doubtful":
        said.append("The data is doubtful, so this could change.")
    return [Text(" ".join(filter(None, said)), first.lead, first.tone)]


def _by_targets(summary: Summary) -> Text | None:
    met = {each.name: is_met for each in summary.measures if (is_met := summary.meets_target(each)) is not None}
    if missed := [name for name, is_met in met.items() if not is_met]:
        return Text("", f"The target was missed for {list_text(missed)}.", "error")
    return Text("", "Every target was met.", "good") if met else None


def _by_class(summary: Summary) -> Text | None:
    if (found := summary.yardstick) is None:
        return None
    word, tone = _against_class(found)
    units = summary.review.total["units"]
    where = "" if found.units >= units else f" at the {found.units:,} of {units:,} units that can be compared"
    text = (
        f"Failures took {words.brief_percent(found.rate)} of the output that was wanted{where}, "
        f"against {words.brief_percent(found.class_rate)} for the same kinds of unit elsewhere."
    )
    if _TOO_GOOD * found.rate < found.class_rate and summary.review.period is None:
        text += " With so wide a gap, check that the log has every outage."
    return Text(text, f"{word} the class average.", tone)


def _against_class(found: Yardstick) -> tuple[str, Tone]:
    if found.rate > _NEAR_CLASS * found.class_rate:
        return "Worse than", "error"
    return ("Better than", "good") if _NEAR_CLASS * found.rate < found.class_rate else ("Near", "note")


def _by_the_past(summary: Summary) -> Text | None:
    if len(summary.review.compared) < 2:
        return None
    (latest, now), (before, then), *_ = summary.review.compared.items()
    if None in (now[EAF.key], then[EAF.key]):
        return None
    word, tone = describe_move(EAF, now, then)
    rate = EFORD if EFORD in summary.measures else EFOR
    how = f"{word} than" if tone else "level with"
    text = f"{latest.replace('Year to', 'The year to')} was {how} {words.within(before)}"
    if then["end"] - then["start"] < _MOST_OF * (now["end"] - now["start"]):
        text += ", which the log covers only in part"
    failures, failures_tone = describe_move(rate, now, then)
    if failures_tone and failures != word:
        text += f", though failures took {'less' if failures == 'better' else 'more'}"
    return Text("", f"{text}.", tone or "note")
