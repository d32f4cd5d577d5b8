"""A cause text as the words that rules are written in: abbreviations spelt out, misspellings mended."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby

BREAK = ";"
"""Stands where punctuation parts two clauses."""

_MAX_CHARACTERS, _MAX_PIECES = 2_000, 4
_MIN_MENDED, _LONG, _MAX_WORD = 5, 8, 40
_VOWELS = re.compile("[aeiouyh]")
_SOUND_ALIKES = str.maketrans("ckz", "sss")
_LOOK_ALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
_ACCENTS = re.compile("[\u0300-\u036f]")
# The minutes of 10:40 are no relay number.
_TIME_OR_DATE = re.compile(r"(?<!\w)\d+(?:[:.]\d+|[/-]\d+[/-]\d+)+")
_TOKEN = re.compile(r"[^\W_]+|[,;:()\[\]\n]|(?<=\w{5})\.(?=\s)")
_LETTERS_OR_DIGITS = re.compile(r"\d+|\D+")


def tokens(text: str) -> list[str]:
    """Lower-case words without accents, and a `BREAK` for each mark between clauses."""
    folded = _TIME_OR_DATE.sub(" ", text[:_MAX_CHARACTERS].casefold())
    if not folded.isascii():
        folded = _ACCENTS.sub("", unicodedata.normalize("NFKD", folded)).translate(_LOOK_ALIKES)
    return [token if token[0].isalnum() else BREAK for token in _TOKEN.findall(folded)]


def _singular(word: str) -> str:
    if len(word) < 4 or word[-1] != "s" or word[-2] in "su":
        return word
    if word.endswith("ies"):
        return word[:-3] + "y"
    return word[:-2] if word.endswith(("tches", "shes")) else word[:-1]


def _stems(text: str) -> tuple[str, ...]:
    return tuple(_singular(token) for token in tokens(text) if token != BREAK)


def _likely_slip(written: str, known: str, distance: float) -> bool:
    """Two wrong letters, or one in a short word, mostly make another word, unless it still sounds alike."""
    if distance == 1 and (len(written) != len(known) or len(known) > 6):
        return True
    return sorted(written) == sorted(known) or _consonants(written) == _consonants(known)


def _consonants(word: str) -> str:
    return "".join(letter for letter, _ in groupby(_VOWELS.sub("", word).translate(_SOUND_ALIKES)))


class Vocabulary:
    """The words that a taxonomy knows, and what each other spelling stands for."""

    def __init__(
        self,
        known: Iterable[str],
        synonyms: Iterable[tuple[str, Iterable[str]]],
        ignored: Iterable[str],
        ordinary: Iterable[str],
    ) -> None:
        self._meanings: dict[str, tuple[str, ...]] = {stem: (stem,) for word in known for stem in _stems(word)}
        in_rules = set(self._meanings)
        for meaning, spellings in synonyms:
            stems = _stems(meaning)
            self._meanings |= {stem: (stem,) for stem in stems if stem not in self._meanings}
            self._meanings |= {_singular("".join(tokens(spelling))): stems for spelling in spellings}
        self._meanings |= {stem: () for word in ignored for stem in _stems(word)}
        self._ordinary = {stem for word in ordinary for stem in _stems(word)}
        self._by_initial: dict[str, list[str]] = defaultdict(list)
        for word in self._meanings:
            # A short abbreviation or foreign word lies one letter from too many ordinary ones.
            if word.isalpha() and len(word) >= (_MIN_MENDED if word in in_rules else _LONG):
                self._by_initial[word[0]].append(word)
        self._beginnings = {word[:end] for word in self._meanings for end in range(1, len(word))}
        self._guess = lru_cache(maxsize=2**16)(self._guessed)

    def __iter__(self) -> Iterator[str]:
        return iter(self._meanings)

    def words(self, text: str) -> list[str]:
        """The text in the rules' own words. A word that is none of them stays, since it parts its neighbours."""
        written = tokens(text)
        words: list[str] = []
        at = 0
        while at < len(written):
            length, meaning = self._meaning_at(written, at)
            words += meaning
            at += length
        return words

    def _meaning_at(self, written: list[str], at: int) -> tuple[int, tuple[str, ...]]:
        """Pieces that make one known word are joined: `A.V.R.`, `87-G`, `pen stock`."""
        joined, longest = written[at], None
        for length, piece in enumerate(written[at + 1 : at + _MAX_PIECES], start=2):
            if joined not in self._beginnings:
                break
            joined += piece
            if (meaning := self._meanings.get(_singular(joined))) and not joined.isdigit():
                longest = length, meaning
        if longest:
            return longest
        word = _singular(written[at])
        meaning = self._meanings.get(word)
        return 1, self._guess(word) if meaning is None else meaning

    def _guessed(self, word: str) -> tuple[str, ...]:
        if word.isdigit():
            return ()
        if word == BREAK or word in self._ordinary or len(word) > _MAX_WORD:
            return (word,)
        if len(pieces := _LETTERS_OR_DIGITS.findall(word)) > 1:
            return tuple(self.words(" ".join(pieces)))
        return self._respelt(word) or self._unjoined(word) or (word,)

    def _respelt(self, word: str) -> tuple[str, ...]:
        """The one known word that is a slip of the hand away; a long word may be two slips away."""
        if len(word) < _MIN_MENDED:
            return ()
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        slips = 2 if len(word) >= _LONG else 1
        near = process.extract(word, self._by_initial.get(word[0], []), scorer=OSA.distance, score_cutoff=slips)
        near = [each for each in near if _likely_slip(word, each[0], each[1])]
        nearest = {self._meanings[known] for known, distance, _ in near if distance == near[0][1]}
        return nearest.pop() if len(nearest) == 1 else ()

    def _unjoined(self, word: str) -> tuple[str, ...]:
        """Known words run together, as in German or where a space was lost."""
        for cut in range(len(word) - 4, 3, -1):
            head, tail = self._meanings.get(_singular(word[:cut])), word[cut:]
            if head and (rest := self._meanings.get(tail) or self._unjoined(tail)):
                return head + rest
        return ()
