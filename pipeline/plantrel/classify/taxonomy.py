"""A taxonomy: the Markov states and the rules that lead to them, from the package and the workspace."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, get_args

from plantrel.classify.files import RuleTable, State, TaxonomyFile, code_key, expand_codes
from plantrel.classify.gads import cause_codes, find_code
from plantrel.classify.phrases import Cue, Meaning, PhraseBook, Strength, expand_phrase
from plantrel.classify.vocabulary import Vocabulary
from plantrel.common.errors import PlantrelError
from plantrel.common.strict import read_toml, validate_tables
from plantrel.config.settings import Settings

SCHEDULED, RESERVE, EXTERNAL, UNCLASSIFIED = "scheduled", "reserve", "external", "unclassified"
HYDRO, THERMAL, WIND_SOLAR = "hydro", "thermal", "wind_solar"
WORKSPACE_FOLDER = "taxonomies"

_PACKAGED = Path(__file__).parent / "taxonomies"
# Every taxonomy reads sentences, and tells scheduled from forced, in the same way.
_COMMON_PARTS = ("words", "types")
_BUILT_IN = {
    HYDRO: ("electrical", "external", HYDRO),
    THERMAL: ("electrical", "external", THERMAL),
    WIND_SOLAR: ("external", WIND_SOLAR),
}
_FIRST = {SCHEDULED: "Scheduled outage"}
_LAST = {UNCLASSIFIED: "Unclassified", RESERVE: "Reserve shutdown"}


@dataclass(frozen=True)
class _Source:
    name: str
    content: TaxonomyFile
    own: bool = False

    def meaning(self, rule: RuleTable, matched: str) -> Meaning:
        strength = Strength[rule.strength.upper()]
        return Meaning(rule.state, f"{self.name}: {matched}", strength, rule.subtype, rule.component, self.own)


@dataclass(frozen=True)
class Taxonomy:
    name: str
    sources: tuple[_Source, ...]
    """Its files; a later one's rules replace an earlier one's."""

    @cached_property
    def states(self) -> tuple[State, ...]:
        """Every down state in order: `scheduled`, the causes of forced outages, `unclassified`, `reserve`."""
        declared = {state.name: state.title for source in self.sources for state in source.content.states}
        titles = _FIRST | declared
        titles |= {name: titles.pop(name, title) for name, title in _LAST.items()}
        return tuple(State(name=name, title=title) for name, title in titles.items())

    def title(self, state: str) -> str:
        """A state's name for people; also of one that the taxonomy lacks, such as `up`."""
        return next((each.title for each in self.states if each.name == state), state.replace("_", " ").capitalize())

    @cached_property
    def phrase_book(self) -> PhraseBook:
        phrases = list(self._phrases())
        files = [source.content for source in self.sources]
        vocabulary = Vocabulary(
            known={word for phrase, _ in phrases for word in phrase.split()},
            synonyms=[each for file in files for each in file.synonyms.items()],
            ignored=[word for file in files for word in file.words.ignored],
            ordinary=[word for file in files for word in file.words.ordinary],
        )
        return PhraseBook(vocabulary, phrases)

    def _phrases(self) -> Iterator[tuple[str, Meaning | Cue]]:
        for source in self.sources:
            for cue in get_args(Cue):
                for phrase in getattr(source.content.words, cue):
                    yield from ((wording, cue) for wording in expand_phrase(phrase))
            for rule in source.content.rules:
                for phrase in rule.phrases:
                    yield from ((wording, source.meaning(rule, wording)) for wording in expand_phrase(phrase))

    @cached_property
    def numbers(self) -> set[str]:
        """The runs of digits in its words and lettered codes. No other number in a text can affect the result."""
        lettered = (code for code in self._codes if not code.isdecimal())
        return set(re.findall("[0-9]+", " ".join([*self.phrase_book.vocabulary, *lettered])))

    @cached_property
    def _codes(self) -> dict[str, Meaning]:
        """Every code, ranges spelt out. A later file wins, and within a file the narrowest range."""
        codes: dict[str, Meaning] = {}
        for source in self.sources:
            listed = [(each, rule) for rule in source.content.rules for each in rule.codes]
            for written, rule in sorted(listed, key=lambda each: -len(expand_codes(each[0]))):
                codes |= dict.fromkeys(expand_codes(written), source.meaning(rule, f"code {written}"))
        for code, listed_code in cause_codes().items():
            meaning = codes.get(code)
            is_external = meaning is None or (meaning.state == EXTERNAL and not meaning.from_workspace)
            if listed_code.under_management_control and is_external and self.extends_built_in:
                codes[code] = Meaning(UNCLASSIFIED, f"code {code} is not outside management control")
        return codes

    @property
    def extends_built_in(self) -> bool:
        return any(source.name in _BUILT_IN for source in self.sources)

    def meaning_of_code(self, code: str) -> Meaning | None:
        meaning, listed = self._codes.get(code_key(code)), find_code(code)
        if meaning and listed and not meaning.from_workspace:
            return replace(meaning, component=listed.component)
        return meaning


def load_taxonomy(name: str, workspace: Path | None = None) -> Taxonomy:
    """The built-in taxonomy of this name, with whatever `taxonomies/NAME.toml` in the workspace adds or defines."""
    own_files = {path.stem: path for path in (workspace / WORKSPACE_FOLDER).glob("*.toml")} if workspace else {}
    if name in own_files:
        return build_taxonomy(own_files[name], read_toml(own_files[name]))
    if name not in _BUILT_IN:
        known = ", ".join(sorted({*_BUILT_IN, *own_files}))
        remedy = f"Use one of {known}, or write it as a file in the workspace's {WORKSPACE_FOLDER}/ folder."
        raise PlantrelError("There is no such `taxonomy`", value=name, rule="taxonomy", remedy=remedy)
    return _load_built_in(name)


def taxonomy_names(workspace: Path) -> list[str]:
    """The built-in taxonomies and the workspace's own."""
    return sorted({*_BUILT_IN, *(path.stem for path in (workspace / WORKSPACE_FOLDER).glob("*.toml"))})


def configured_taxonomy(settings: Settings, station: str) -> str | None:
    """The name of the taxonomy that the settings give a station; None where each unit's type chooses."""
    return settings.station(station).taxonomy or settings.taxonomy


def load_station_states(
    settings: Settings, station: str, workspace: Path | None = None, of_record: str | None = None
) -> Taxonomy:
    """A taxonomy for naming states, not for classifying: those that a station's units can be in.

    `of_record` is a record's `taxonomy`, which narrows them to those that this record can be in.
    """
    if name := configured_taxonomy(settings, station) or of_record:
        return load_taxonomy(name, workspace)
    sources = [source for name in _BUILT_IN for source in load_taxonomy(name, workspace).sources]
    return Taxonomy("by unit type", tuple(sorted(sources, key=lambda source: source.own)))


@lru_cache
def _load_built_in(name: str) -> Taxonomy:
    return Taxonomy(name, tuple(map(_load_packaged, (*_COMMON_PARTS, *_BUILT_IN[name]))))


@lru_cache
def _load_packaged(part: str) -> _Source:
    path = _PACKAGED / f"{part}.toml"
    return _Source(part, validate_tables(TaxonomyFile, read_toml(path), path))


def build_taxonomy(path: Path, tables: Mapping[str, Any]) -> Taxonomy:
    """The taxonomy that a workspace's file gives if it holds `tables`."""
    name, content = path.stem, validate_tables(TaxonomyFile, dict(tables), path)
    base = content.extends or (name if name in _BUILT_IN else None)
    if base is not None and base not in _BUILT_IN:
        remedy = f"Use one of {', '.join(_BUILT_IN)}, or remove the key."
        raise PlantrelError(
            "`extends` names no built-in taxonomy", file=path, value=base, rule="taxonomy", remedy=remedy
        )
    inherited = _load_built_in(base).sources if base else tuple(map(_load_packaged, _COMMON_PARTS))
    taxonomy = Taxonomy(name, (*inherited, _Source(f"{WORKSPACE_FOLDER}/{path.name}", content, own=True)))
    _check_states(taxonomy, content, path)
    _check_phrases(taxonomy, content, path)
    return taxonomy


def _check_states(taxonomy: Taxonomy, content: TaxonomyFile, path: Path) -> None:
    names = [state.name for state in taxonomy.states]
    if "up" in names:
        raise PlantrelError("`up` cannot be a down state", file=path, rule="taxonomy", remedy="Give it another name.")
    for number, rule in enumerate(content.rules, start=1):
        if rule.state not in names:
            close = difflib.get_close_matches(rule.state, names, n=1)
            remedy = f"Did you mean `{close[0]}`?" if close else f"Add it under [[states]], or use {', '.join(names)}."
            problem = f"`rules[{number}].state` is not a state of this taxonomy"
            raise PlantrelError(problem, file=path, value=rule.state, rule="taxonomy", remedy=remedy)


def _check_phrases(taxonomy: Taxonomy, content: TaxonomyFile, path: Path) -> None:
    for wording in (each for rule in content.rules for phrase in rule.phrases for each in expand_phrase(phrase)):
        if not taxonomy.phrase_book.key(wording):
            problem = "A phrase has only words that are ignored, such as `of` and `the`"
            raise PlantrelError(problem, file=path, value=wording, rule="taxonomy", remedy="Add a word, or remove it.")
