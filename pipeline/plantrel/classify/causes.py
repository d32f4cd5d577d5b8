"""The state of one cause, and the rule that decided it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from plantrel.classify.gads import find_code
from plantrel.classify.phrases import Meaning, Mention, Role, Sentence, Strength
from plantrel.classify.taxonomy import EXTERNAL, RESERVE, SCHEDULED, UNCLASSIFIED, Taxonomy

_NOT_FORCED = (SCHEDULED, RESERVE)
# The components of the external state on which somebody else does the work.
_OTHERS_EQUIPMENT = ("transmission", "fuel supply", "host")
_NO_RULE = Meaning(UNCLASSIFIED, "no rule fits")


@dataclass(frozen=True)
class Verdict:
    """A cause's Markov state, and the rule that decided it."""

    state: str
    rule: str
    subtype: str | None = None
    """Planned or maintenance, where the text says which kind of scheduled outage it was."""
    component: str | None = None
    """The part of the equipment, where the code or the text names one."""


def classify_text(text: str | None, taxonomy: Taxonomy, code: str | None = None) -> Verdict:
    """Classify a cause whose record states no type, so that the text itself may say scheduled or reserve.

    Args:
        text: The cause as it was logged.
        taxonomy: The states and rules to apply.
        code: The record's cause code. A known code takes precedence over the text.

    Returns:
        The state, and the rule that decided it.
    """
    return classify_both_ways(text, taxonomy, code)[0]


def classify_both_ways(
    text: str | None, taxonomy: Taxonomy, code: str | None = None, *, gads: bool = True
) -> tuple[Verdict, Verdict]:
    """The verdict where the record states no type, and the verdict where it is stated to be forced.

    Without `gads`, the log's numbers are its own, and only the workspace's rules for codes apply.
    """
    sentence = taxonomy.phrase_book.read(text or "")
    # Some logs keep the code in the cause column, and some keep words in the code column.
    coded = taxonomy.meaning_of_code(code) if code else _read_as_code(text or "", taxonomy)
    if coded and not gads and not coded.from_workspace:
        coded = None
    if code and not coded and not sentence.mentions:
        sentence = taxonomy.phrase_book.read(f"{code}; {text or ''}")
    forced = _find_cause(sentence)
    if coded and coded.state not in _NOT_FORCED:
        forced = replace(coded, component=coded.component or _find_component(sentence, coded.state))
    elif gads and forced.state == UNCLASSIFIED and (listed := find_code(code)):
        forced = replace(forced, component=listed.component)
    free = coded if coded and coded.state in _NOT_FORCED else _find_outage_type(sentence, forced) or forced
    component = None if free.state == RESERVE else forced.component
    return Verdict(free.state, free.rule, free.subtype, component), Verdict(
        forced.state, forced.rule, None, forced.component
    )


def _read_as_code(text: str, taxonomy: Taxonomy) -> Meaning | None:
    """A bare number is taken for a GADS code only when it is written as one, with four digits."""
    coded = taxonomy.meaning_of_code(text)
    return coded if coded and (coded.own or len(text.strip()) == 4) else None


def _find_outage_type(sentence: Sentence, cause: Meaning) -> Meaning | None:
    """The phrase that makes the outage scheduled or reserve, unless the rest of the text speaks against it."""
    said = [each for each in sentence.mentions if each.meaning.state in _NOT_FORCED and each.role != Role.ASIDE]
    if not said:
        return None
    best = max(said, key=lambda each: (*_rank(each), each.meaning.subtype is not None)).meaning
    if best.own:
        return best
    # "Line maintenance" is the grid's work and "standby pump failed" a fault, but an overhaul is always an overhaul.
    doubtful = best.strength == Strength.HINT and ("fault" in sentence.cues or cause.state == EXTERNAL)
    doubtful |= best.state == SCHEDULED and best.strength < Strength.SYSTEM and _is_others_work(sentence)
    return None if "forced" in sentence.cues or doubtful or cause.own else best


def _is_others_work(sentence: Sentence) -> bool:
    """Whether all the equipment named is somebody else's, as in "planned work on the transmission line"."""
    named = [
        each.meaning
        for each in sentence.mentions
        if each.meaning.state not in (*_NOT_FORCED, UNCLASSIFIED) and each.role != Role.ASIDE
    ]
    is_outside = all(each.state == EXTERNAL for each in named)
    return is_outside and any(each.component in _OTHERS_EQUIPMENT for each in named)


def _find_cause(sentence: Sentence) -> Meaning:
    """The strongest phrase, from the "due to" clause if there is one. A tie between states is unclassified."""
    named = [each for each in sentence.mentions if each.meaning.state not in _NOT_FORCED]
    if not named:
        return _NO_RULE
    named = [each for each in named if each.meaning.own] or named
    strong = [each for each in named if each.meaning.strength > Strength.HINT and each.meaning.state != UNCLASSIFIED]
    top_role = max((each.role for each in strong), default=Role.ASIDE)
    if top_role == Role.CAUSE:
        named = [each for each in strong if each.role == Role.CAUSE]
    elif top_role == Role.MAIN:
        named = [each for each in named if each.role != Role.ASIDE]
    votes = Counter(each.meaning.state for each in named)
    claims = [((each.meaning.strength, each.role, votes[each.meaning.state], each.length), each) for each in named]
    strongest = max(claim for claim, _ in claims)
    tied = {each.meaning.state: each.meaning for claim, each in reversed(claims) if claim == strongest}
    if len(tied) > 1:
        return Meaning(UNCLASSIFIED, "rules disagree: " + "; ".join(sorted(each.rule for each in tied.values())))
    found = tied.popitem()[1]
    return found if found.component else replace(found, component=_find_component(sentence, found.state))


def _find_component(sentence: Sentence, state: str) -> str | None:
    """The component of `state` that the text names most surely, as the servomotor in "governor servomotor"."""
    named = [each for each in sentence.mentions if each.meaning.state == state and each.meaning.component]
    best = max(named, key=lambda each: (each.role, *_rank(each)), default=None)
    return best.meaning.component if best else None


def _rank(mention: Mention) -> tuple[bool, Strength, int]:
    return mention.meaning.own, mention.meaning.strength, mention.length
