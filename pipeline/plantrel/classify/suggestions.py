"""The phrases and codes that recur among unclassified records, as candidates for a workspace's own rules."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Literal, get_args

import polars as pl

from plantrel.classify.files import code_key
from plantrel.classify.gads import find_code
from plantrel.classify.phrases import Cue, expand_phrase
from plantrel.classify.taxonomy import Taxonomy
from plantrel.classify.vocabulary import BREAK, tokens

_MAX_TEXTS = 5_000
_MAX_TOKENS, _MAX_TEXT_TOKENS = 4, 60
_MIN_RECORDS = 2
_EXAMPLES = 3
# A longer phrase is a safer rule, and is preferred if it settles this share of what its commonest word would.
_SHARE_KEPT = 0.8

_Key = tuple[Literal["phrase", "code"], tuple[str, ...]]


@dataclass(frozen=True)
class Suggestion:
    taxonomy: str
    kind: Literal["phrase", "code"]
    text: str
    """The phrase or the code, ready for a rule."""
    records: int
    """The unclassified records that have it, and that no suggestion above it has."""
    hours: float
    """Their outage hours and equivalent derated hours."""
    classified_records: int
    """The records that have it too but are in a state already. A rule would move those as well."""
    examples: tuple[str, ...]


@dataclass(frozen=True)
class _Cause:
    text: str | None
    records: int
    hours: float
    spellings: dict[_Key, str]
    """The candidates in it, each as it is written there."""


def suggest_rules(
    unclassified: pl.DataFrame, classified: pl.DataFrame, taxonomy: Taxonomy, limit: int
) -> list[Suggestion]:
    """Find the phrases and codes that would settle the most unclassified hours.

    Each is chosen for what those before it leave, so their hours add up. One that is commoner among classified records
    is passed over, since a rule for it would undo more than it settled.

    Args:
        unclassified: The unclassified records, with `cause`, `cause_code` and `hours`.
        classified: The records in a state of equipment, with the same columns.
        taxonomy: The taxonomy that classified them.
        limit: The most suggestions to give.

    Returns:
        The suggestions, the most hours first.
    """
    find_candidates = _candidate_finder(taxonomy)
    remaining = _distinct_causes(unclassified, find_candidates)
    elsewhere = {key: _count(causes) for key, causes in _index(_distinct_causes(classified, find_candidates)).items()}
    suggestions: list[Suggestion] = []
    while len(suggestions) < limit:
        candidates = {
            key: causes
            for key, causes in _index(remaining).items()
            if _count(causes) >= max(_MIN_RECORDS, elsewhere.get(key, 0))
        }
        if not candidates:
            break
        key = _choose(candidates)
        causes = candidates[key]
        examples = tuple(dict.fromkeys(cause.text for cause in causes if cause.text))[:_EXAMPLES]
        hours = sum(cause.hours for cause in causes)
        suggestions.append(
            Suggestion(
                taxonomy.name, key[0], causes[0].spellings[key], _count(causes), hours, elsewhere.get(key, 0), examples
            )
        )
        remaining = [cause for cause in remaining if key not in cause.spellings]
    return sorted(suggestions, key=lambda each: -each.hours)


def _distinct_causes(
    records: pl.DataFrame, find_candidates: Callable[[str, str | None], dict[_Key, str]]
) -> list[_Cause]:
    """The costliest first. Texts that differ only in a work order's number count as one."""
    grouped = (
        records.group_by("cause_code", wording=pl.col("cause").str.replace_all("[0-9]{3,}", "0"))
        .agg(pl.col("cause").min(), pl.len(), pl.col("hours").sum())
        .sort("hours", "cause", "cause_code", descending=[True, False, False])
        .head(_MAX_TEXTS)
    )
    return [
        _Cause(text, count, hours, find_candidates(text or "", code))
        for code, _, text, count, hours in grouped.iter_rows()
    ]


def _index(causes: Iterable[_Cause]) -> dict[_Key, list[_Cause]]:
    index = defaultdict(list)
    for cause in causes:
        for key in cause.spellings:
            index[key].append(cause)
    return index


def _count(causes: Iterable[_Cause]) -> int:
    return sum(cause.records for cause in causes)


def _choose(candidates: dict[_Key, list[_Cause]]) -> _Key:
    worth = {key: (sum(cause.hours for cause in causes), _count(causes)) for key, causes in candidates.items()}
    best = max(worth, key=lambda key: (worth[key], key[0] == "code"))
    longer = [
        key
        for key in worth
        if key[0] == best[0] and set(best[1]) <= set(key[1]) and worth[key][0] >= _SHARE_KEPT * worth[best][0]
    ]
    return max(longer, key=lambda key: (len(key[1]) > 1, worth[key], -len(key[1])))


def _candidate_finder(taxonomy: Taxonomy) -> Callable[[str, str | None], dict[_Key, str]]:
    key_of = cache(taxonomy.phrase_book.key)
    vague = {word for phrase in _vague_phrases(taxonomy) for word in key_of(phrase)}

    def tells(token: str) -> bool:
        return not token[0].isdigit() and any(len(word) > 1 and word not in vague for word in key_of(token))

    def find_candidates(text: str, code: str | None) -> dict[_Key, str]:
        found: dict[_Key, str] = {("code", (code_key(code),)): code.strip()} if code and code.strip() else {}
        # A GADS code's name is not the log's own text, so no phrase of it would match.
        if (listed := find_code(code)) and listed.name == text:
            return found
        for run in _runs_of(tokens(text)[:_MAX_TEXT_TOKENS]):
            if tells(run[0]) and tells(run[-1]):
                found.setdefault(("phrase", key_of(" ".join(run))), " ".join(run))
        return found

    return find_candidates


def _vague_phrases(taxonomy: Taxonomy) -> Iterator[str]:
    for source in taxonomy.sources:
        for kind in (*get_args(Cue), "vague"):
            for phrase in getattr(source.content.words, kind):
                yield from expand_phrase(phrase)


def _runs_of(written: Sequence[str]) -> Iterator[Sequence[str]]:
    """Every run of a few neighbouring words within one clause."""
    for is_break, group in groupby(written, lambda token: token == BREAK):
        clause = [] if is_break else list(group)
        for start in range(len(clause)):
            yield from (clause[start:end] for end in range(start + 1, min(start + _MAX_TOKENS, len(clause)) + 1))
