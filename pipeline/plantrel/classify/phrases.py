"""Finding the rules' phrases in a text, clause by clause."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import product
from typing import Literal

from plantrel.classify.vocabulary import BREAK, Vocabulary

Cue = Literal["forced", "fault", "cause_follows", "aside_follows", "healthy"]


class Strength(IntEnum):
    """How surely a phrase names a state: a rule's `strength`."""

    HINT = 1
    MACHINE = 2
    PART = 3
    SYSTEM = 4


class Role(IntEnum):
    """Whether a clause gives a circumstance, the main statement, or the stated cause."""

    ASIDE = 0
    MAIN = 1
    CAUSE = 2


@dataclass(frozen=True)
class Meaning:
    """What a phrase or a cause code stands for."""

    state: str
    rule: str
    strength: Strength = Strength.PART
    subtype: str | None = None
    component: str | None = None
    from_workspace: bool = False

    @property
    def own(self) -> bool:
        """From the workspace and more than a hint, and so ahead of every built-in rule."""
        return self.from_workspace and self.strength > Strength.HINT


@dataclass(frozen=True)
class Mention:
    """A phrase found in a text, with its length in words and the role of its clause."""

    meaning: Meaning
    length: int
    role: Role


@dataclass(frozen=True)
class Sentence:
    mentions: list[Mention]
    cues: set[Cue]


def expand_phrase(phrase: str) -> Iterator[str]:
    """`main|unit breaker` is `main breaker` and `unit breaker`."""
    return map(" ".join, product(*(word.split("|") for word in phrase.split())))


def _demote_to_hint(mention: Mention) -> Mention:
    """Equipment "found healthy" is the cause only if nothing else is named, as when it was repaired first."""
    return replace(mention, meaning=replace(mention.meaning, strength=Strength.HINT))


class PhraseBook:
    """Phrases by their sorted words, so `turbine bearing` is also `bearing of the turbine` and `palier turbine`."""

    def __init__(self, vocabulary: Vocabulary, phrases: Iterable[tuple[str, Meaning | Cue]]) -> None:
        self.vocabulary = vocabulary
        self._entries: dict[tuple[str, ...], Meaning | Cue] = {}
        self._longest_with: dict[str, int] = {}
        for phrase, entry in phrases:
            words = self.key(phrase)
            self._entries[words] = entry
            for word in words:
                self._longest_with[word] = max(len(words), self._longest_with.get(word, 0))

    def key(self, phrase: str) -> tuple[str, ...]:
        return tuple(sorted(word for word in self.vocabulary.words(phrase) if word != BREAK))

    def read(self, text: str) -> Sentence:
        words = self.vocabulary.words(text)
        sentence = Sentence([], set())
        role, clause_start = Role.MAIN, 0
        clauses: list[list[Mention]] = [[]]
        for start, length, entry in self._longest_matches(words):
            if BREAK in words[clause_start:start]:
                role = Role.MAIN if clauses[-1] else role
                clauses.append([])
            clause_start = start
            if isinstance(entry, Meaning):
                clauses[-1].append(Mention(entry, length, role))
            elif entry == "healthy":
                clauses[-1] = [_demote_to_hint(mention) for mention in clauses[-1]]
            elif entry in ("cause_follows", "aside_follows"):
                role = Role.CAUSE if entry == "cause_follows" else Role.ASIDE
                clauses.append([])
            else:
                sentence.cues.add(entry)
        return replace(sentence, mentions=[mention for clause in clauses for mention in clause])

    def _longest_matches(self, words: list[str]) -> Iterator[tuple[int, int, Meaning | Cue]]:
        """A phrase inside a longer one does not count: a generator transformer is no generator."""
        covered = covered_by_own = 0
        for start, word in enumerate(words):
            for end in range(min(start + self._longest_with.get(word, 0), len(words)), start, -1):
                entry = self._entries.get(tuple(sorted(words[start:end])))
                is_own = isinstance(entry, Meaning) and entry.own
                if entry and end > (covered_by_own if is_own else covered):
                    covered, covered_by_own = max(covered, end), end if is_own else covered_by_own
                    yield start, end - start, entry
