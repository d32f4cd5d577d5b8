"""The words of headers, types and dates in several languages, from the tables under `data/`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_SIGNS = str.maketrans({"%": " percent ", "#": " no ", "°": "o ", "º": "o ", "№": " no ", "ø": "o", "Ø": "O", "ł": "l"})
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_MAX_PHRASE = 4
_MAX_HEADER = 200


@cache
def load_word_table(name: str) -> dict[str, Any]:
    return tomllib.loads((files("plantrel.ingest") / "data" / f"{name}.toml").read_text(encoding="utf-8"))


def phrases(listed: str) -> list[str]:
    """The entries of a comma-separated list in a data table."""
    return [" ".join(entry.split()) for entry in listed.split(",") if entry.strip()]


@cache
def word_list(name: str) -> frozenset[str]:
    return frozenset(phrases(load_word_table("cells")[name]))


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents or punctuation: `DateDébut (UTC)` gives date, debut, utc."""
    letters = unicodedata.normalize("NFKD", text.translate(_SIGNS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", _HUMP.sub(" ", bare).casefold()))


def fold_text(text: str) -> str:
    return " ".join(words(text))


@dataclass(frozen=True)
class Meaning:
    """What a text's words stand for."""

    concepts: frozenset[str]
    unknown_words: int

    def has(self, *concepts: str) -> bool:
        """Whether any of these is among its concepts."""
        return not self.concepts.isdisjoint(concepts)


@lru_cache(maxsize=4096)
def meaning(text: str, of: str = "headers") -> Meaning:
    """The concepts in `text` by the table `of`. The longest phrase wins, and compounds are taken apart."""
    known = _concepts_by_phrase(of)
    rest = [part for word in words(text[:_MAX_HEADER]) for part in _split_compound(word, of) or [word]]
    if alone := load_word_table(of).get("alone", {}).get(" ".join(rest)):
        return Meaning(frozenset([alone]), 0)
    concepts: set[str] = set()
    if of == "headers":
        concepts, rest = _read_short_words(rest)
    unknown = 0
    while rest:
        length = next((count for count in range(_MAX_PHRASE, 0, -1) if " ".join(rest[:count]) in known), 0)
        concepts |= known.get(" ".join(rest[:length]), set())
        unknown += not length
        del rest[: length or 1]
    return Meaning(frozenset(concepts - {"filler"}), unknown)


def _read_short_words(header: list[str]) -> tuple[set[str], list[str]]:
    """Settle the words that depend on their neighbours, and return their concepts and the other words."""
    known = _concepts_by_phrase("headers")
    others = [known.get(word, set()) for word in header[1:]]
    edge = load_word_table("headers")["alone"].get(header[0]) if header else None
    if edge in ("start", "end") and others and all(each & {"hours", "time", "date"} for each in others):
        # `de hrs` and `a hrs` are from and to.
        return {edge}, header[1:]
    concepts = set().union(*(known.get(word, ()) for word in header))
    if "min" in header and concepts & {"mw", "capacity", "load"}:
        # Beside power, `min` is a minimum: the least that was left, or else the unit's lowest stable load.
        return set() if "available" in concepts else {"foreign"}, [word for word in header if word != "min"]
    return set(), header


@cache
def _concepts_by_phrase(of: str) -> dict[str, set[str]]:
    known: dict[str, set[str]] = {}
    for concept, listed in load_word_table(of)["concepts"].items():
        for phrase in phrases(listed):
            known.setdefault(phrase if phrase.isascii() else fold_text(phrase), set()).add(concept)
    return known


def _split_compound(word: str, of: str, max_parts: int = 3) -> list[str] | None:
    """`word` as known words run together, such as starttime or Störungsbeginn; None if it is not."""
    known = _concepts_by_phrase(of)
    if word in known:
        return [word]
    if max_parts == 1 or not load_word_table(of).get("compounds"):
        return None
    for cut in range(min(len(word) - 2, 24), 1, -1):
        head = word[:cut] if word[:cut] in known else word[:cut].removesuffix("s")
        # Two-letter words are in too many others: `total` is not `to` and `tal`.
        if (
            head in known
            and (len(head) > 2 or head == "mw")
            and (tail := _split_compound(word[cut:], of, max_parts - 1))
        ):
            return [head, *tail]
    return None
