"""The format of a taxonomy file."""

from __future__ import annotations

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from plantrel.common.strict import Strict

_MAX_WORDS = 6
_MAX_WORDINGS = 2_000
_MAX_CODES = 100_000
_CODE_RANGE = re.compile(r"([0-9]{1,9})\s*-\s*([0-9]{1,9})")


def _check_phrase(phrase: str) -> str:
    choices = [word.split("|") for word in phrase.split()]
    if not any(map(str.isalnum, phrase)) or not all(map(all, choices)):
        raise ValueError("it should be words, with `|` and no spaces between alternatives")
    if len(choices) > _MAX_WORDS or math.prod(map(len, choices)) > _MAX_WORDINGS:
        raise ValueError(f"it should have at most {_MAX_WORDS} words and {_MAX_WORDINGS} wordings")
    return phrase


def code_key(code: str) -> str:
    """`0310`, `310` and a spreadsheet's `310.0` are one code, and case does not matter."""
    key = code.strip().casefold().removesuffix(".0")
    return (key.lstrip("0") or "0") if key.isdecimal() else key


def expand_codes(written: str) -> list[str]:
    """The keys of a code, or of every code in a range such as `4500-4899`."""
    ends = _CODE_RANGE.fullmatch(written.strip())
    if not ends:
        return [code_key(written)]
    numbers = range(int(ends[1]), int(ends[2]) + 1)
    if not 0 < len(numbers) <= _MAX_CODES:
        raise ValueError(f"a range should rise, as 4500-4899 does, and hold at most {_MAX_CODES:,} codes")
    return list(map(str, numbers))


def _check_code(code: str) -> str:
    if not all(expand_codes(code)):
        raise ValueError("a code should not be empty")
    return code.strip()


Phrase = Annotated[str, AfterValidator(_check_phrase)]


class State(Strict):
    name: str = Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")
    """Its name in tables."""
    title: str = Field(min_length=1, max_length=80)
    """Its name for people."""


class RuleTable(Strict):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    state: str
    """The state that these phrases and codes give."""
    component: str | None = Field(None, min_length=1, max_length=80)
    """The part of that state's equipment which they name, such as `shaft seal`."""
    strength: Literal["hint", "machine", "part", "system"] = "part"
    """Which phrase wins where a text has several."""
    subtype: Literal["planned", "maintenance"] | None = None
    """The kind of scheduled outage."""
    phrases: tuple[Phrase, ...] = ()
    """Words that stand together in any order; `a|b` is either word."""
    codes: tuple[Annotated[str, AfterValidator(_check_code)], ...] = ()
    """Cause codes, or ranges of numbered ones."""

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if not self.phrases and not self.codes:
            raise ValueError("a rule needs `phrases` or `codes`")
        if self.subtype and self.state != "scheduled":
            raise ValueError("only a rule for the state `scheduled` takes a `subtype`")
        return self


class Words(Strict):
    """Words that shape a sentence and name no equipment."""

    forced: tuple[Phrase, ...] = ()
    """They rule out a scheduled or reserve outage."""
    fault: tuple[Phrase, ...] = ()
    """They rule it out where the text only hints at one."""
    cause_follows: tuple[Phrase, ...] = ()
    """What comes after them is the cause."""
    aside_follows: tuple[Phrase, ...] = ()
    """What comes after them is a consequence or a circumstance."""
    healthy: tuple[Phrase, ...] = ()
    """The clause that has them clears its equipment of blame."""
    ignored: tuple[str, ...] = ()
    """They may stand inside a phrase."""
    ordinary: tuple[str, ...] = ()
    """They are never taken for a misspelling of another word."""
    vague: tuple[str, ...] = ()
    """They say too little to be suggested as a rule."""


class TaxonomyFile(Strict):
    extends: str | None = None
    """The built-in taxonomy to which this one adds."""
    states: tuple[State, ...] = ()
    rules: tuple[RuleTable, ...] = ()
    synonyms: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """A word or phrase of the rules, to the spellings that mean the same."""
    words: Words = Words()
