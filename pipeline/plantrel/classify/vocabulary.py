"""A cause text as the words that rules are written in: abbreviations spelt out, misspellings corrected."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby

BREAK = ";"
"""The token for punctuation that separates two clauses."""

_MAX_CHARACTERS, _MAX_PIECES = 2_000, 4
_MIN_CORRECTED_LENGTH, _LONG_WORD_LENGTH, _MAX_WORD_LENGTH = 5, 8, 40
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


def _is_likely_typo(written: str, known: str, distance: float) -> bool:
    """Two wrong letters, or one in a short word, usually make a different word, unless the two sound alike."""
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
            if word.isalpha() and len(word) >= (_MIN_CORRECTED_LENGTH if word in in_rules else _LONG_WORD_LENGTH):
                self._by_initial[word[0]].append(word)
        self._beginnings = {word[:end] for word in self._meanings for end in range(1, len(word))}
        self._guess = lru_cache(maxsize=2**16)(self._guess_uncached)

    def __iter__(self) -> Iterator[str]:
        return iter(self._meanings)

    def words(self, text: str) -> list[str]:
        """The text in the rules' own words. An unknown word is kept, so that no phrase matches across it."""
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

    def _guess_uncached(self, word: str) -> tuple[str, ...]:
        if word.isdigit():
            return ()
        if word == BREAK or word in self._ordinary or len(word) > _MAX_WORD_LENGTH:
            return (word,)
        if len(pieces := _LETTERS_OR_DIGITS.findall(word)) > 1:
            return tuple(self.words(" ".join(pieces)))
        return self._correct_spelling(word) or self._split_compound(word) or (word,)

    def _correct_spelling(self, word: str) -> tuple[str, ...]:
        """The one known word that is a single edit away, or two edits from a long word."""
        if len(word) < _MIN_CORRECTED_LENGTH:
            return ()
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        max_edits = 2 if len(word) >= _LONG_WORD_LENGTH else 1
        near = process.extract(word, self._by_initial.get(word[0], []), scorer=OSA.distance, score_cutoff=max_edits)
        near = [each for each in near if _is_likely_typo(word, each[0], each[1])]
        nearest = {self._meanings[known] for known, distance, _ in near if distance == near[0][1]}
        return nearest.pop() if len(nearest) == 1 else ()

    def _split_compound(self, word: str) -> tuple[str, ...]:
        """Known words run together, as in German or where a space was lost."""
        for cut in range(len(word) - 4, 3, -1):
            head, tail = self._meanings.get(_singular(word[:cut])), word[cut:]
            if head and (rest := self._meanings.get(tail) or self._split_compound(tail)):
                return head + rest
        return ()
