"""The station and unit that a title, a heading, a sheet's name or the settings supply."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from plantrel.config.reading import ReadOptions
from plantrel.ingest.parse.dates import month_number
from plantrel.ingest.source import Source
from plantrel.ingest.vocabulary import meaning, word_list, words


class Names(NamedTuple):
    station: str | None = None
    unit: str | None = None


_UNIT_WORD = r"unit[eé]?|unidade?|einheit|groupe|grupo|tranche|block|machine|maschine|m[aá]quina|generator|set"
_NUMBER = r"[-_ .:#]*(?:n[or°º]\.?[-_ ]*)?(?P<number>[A-Z]{0,3}-?\d{1,3}[A-Z]?|(?-i:\b[IVX]{1,4}|\b[A-H]))(?![^\W_])"
_UNIT = re.compile(rf"(?<![^\W_])(?P<word>{_UNIT_WORD}){_NUMBER}(?! ?(?:[-&,+/]|to|and) ?\d\d?\b)", re.IGNORECASE)
_UNIT_CODE = re.compile(r"(?:U|G|GT|ST|TG|UG|GR|GTG|STG|CT|WTG|GEN)[-_ #]?\d{1,3}[A-Z]?", re.IGNORECASE)
_LABELLED = re.compile(r"(?:^|\t|[;|] ?)(?P<label>[^\W\d_][^:=\t;|]{1,30}?) ?(?:[:=][ \t]*|\t)(?P<name>[^\t;|]+)")
_KIND_OF_STATION = (
    r"(?:(?:hydro(?:[- ]?electric)?|thermal|nuclear|super thermal) )?(?:power|generating) (?:station|plant|house)"
)
_STATION = re.compile(
    rf"(?:^|\b(?:of|for|at) |[-–—:,] )(?P<name>(?:(?!\b(?:of|for|at)\b)[\w'. ]|(?<=\w)-(?=\w))+?) {_KIND_OF_STATION}\b",
    re.IGNORECASE,
)
_GENERIC = re.compile(r"(?i)\b(?:outages?|log|report|register|records?|all|the)\b")
_CAPACITY = re.compile(
    r"(?i)(?<![\w.,<>])(?<!over )(?<!above )(?<!than )(?:(\d\d?) ?[x×] ?)?(\d{1,4}(?:\.\d\d?)?) ?MW\b"
)
_SUFFIXES = re.compile(r"(?:\.[A-Za-z][A-Za-z\d]{1,6}){1,2}$")


def names_in(text: str) -> Names:
    """What a title or heading names. Cells of one row are joined by tabs."""
    text = text[:300].strip(" #*")
    station = unit = None
    for pair in _LABELLED.finditer(text):
        label, name = (
            meaning(pair["label"]),
            re.split(rf", |\s{{2,}}| (?=(?i:{_UNIT_WORD})\b)", pair["name"])[0].strip(),
        )
        if label.unknown_words or not label.concepts <= {"unit", "station", "asset", "name", "number", "id"}:
            continue
        if label.has("unit"):
            unit = unit or pair["name"].strip()
        elif label.has("station", "asset"):
            station = station or name.strip(" -–")
    if not station and (found := _STATION.search(text)) and not _GENERIC.search(found["name"]):
        station = found["name"].strip()
    return Names(station, None if unit and _GENERIC.search(unit) else unit or _unit_in(text))


def type_in(text: str) -> str | None:
    """A title or heading that is only a type, such as `Planned outages 2024`, without its numbers."""
    bare = " ".join(re.sub(r"(?i)[\d\W_]+|\b(?:list|log|register|report)\b", " ", text[:300]).split())
    terms = meaning(bare, "types")
    kinds = [terms.has("forced", "fault"), terms.has("planned", "scheduled", "maintenance"), terms.has("reserve")]
    is_plain = terms.has("forced", "planned", "scheduled", "reserve") or text.lower().strip() == "maintenance"
    return bare if len(bare) > 2 and sum(kinds) == 1 and is_plain and not terms.unknown_words else None


def capacity_in(titles: Sequence[str], is_one_unit: bool) -> float | None:
    """The MW in a title about one unit, such as `Unit 1 (210 MW)`, or of each unit in `3 x 60 MW`."""
    found = {match.groups() for title in titles for match in _CAPACITY.finditer(title[:300])}
    if len(found) != 1:
        return None
    count, megawatts = found.pop()
    return float(megawatts) if count or is_one_unit else None


def is_proper_name(sheet: str) -> bool:
    """Whether a sheet's name may be a station's or a unit's, rather than a period, a type or `Sheet2`."""
    wordy = [word for word in words(sheet) if not re.fullmatch(r"(?:[qh]|fy)?\d+", word)]
    common = word_list("sheet_words")
    return any(
        meaning(word).unknown_words
        and meaning(word, "types").unknown_words
        and not month_number(bare)
        and bare not in common
        for word in wordy
        if (bare := word.rstrip("0123456789"))
    )


def is_unit_name(text: str) -> bool:
    """Whether this can hardly be anything but a unit: `Unit 3`, `GT-2`."""
    return bool(_UNIT.fullmatch(text) or _UNIT_CODE.fullmatch(text))


def titled_names(source: Source) -> Names:
    """What the lines above the header say, the nearest first, or else the sheet's name."""
    found = [names_in(text) for text in (*reversed(source.titles), source.sheet or "")]
    return Names(*(next(filter(None, names), None) for names in zip(*found, strict=True)))


def stated_names(source: Source, options: ReadOptions) -> Names:
    """The names for rows that have none of their own: from the settings, the titles or the sheet's name."""
    titled = titled_names(source)
    return Names(options.station or titled.station, options.unit or titled.unit)


def default_names(source: Source, options: ReadOptions) -> tuple[str, str]:
    """As `stated_names`, with no station as an empty one and no unit as the file's name."""
    stated = stated_names(source, options)
    return stated.station or "", stated.unit or _SUFFIXES.sub("", PurePosixPath(source.file).name) or source.file


def _unit_in(text: str) -> str | None:
    if _UNIT_CODE.fullmatch(text):
        return text
    found = list(_UNIT.finditer(text))
    if len(found) != 1:
        return None
    is_plain = found[0]["word"].lower().startswith(("unit", "unid", "einheit")) or not found[0]["number"].isdecimal()
    return found[0]["number"] if is_plain else found[0][0]
