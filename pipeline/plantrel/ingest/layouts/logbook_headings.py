"""The station, unit and cause that the headings above a logbook's table give."""

from __future__ import annotations

import re
from dataclasses import dataclass

_MAX_LINES_OF_TITLE = 3

_APPENDIX = re.compile(r"^(?:appendix|annex(?:ure)?|table)\b[\s:.–-]*(?:[A-Z]?[\d.]+|[IVX]+\b|[A-Z]\b)?[\s:.–-]*", re.I)
_CONTINUED = re.compile(r"\(?\b(?:contd|continued|cont'd)\b\.*\)?", re.I)
_PAGE_NUMBER = re.compile(r"\W*(?:[ivxl]+|\w|(?i:page)\W*\d+(?: of \d+)?)\W*")
_REMARK = re.compile(
    r">|(?:notes?|source|period|year|prepared by|checked by|signature)\b\s*(?:[:–-]|\d|from\b|$)", re.I
)
_TITLE = re.compile(
    r"(?:(?:break ?-?downs?|(?:forced )?outages?|trippings?|failures?|faults?) "
    r"(?:records?|logs?|log ?book|register|reports?|history|details|data)|log ?book)\b(?: of| for| at)?",
    re.I,
)
_UNIT = re.compile(
    r"\b(?:unit|machine|m/c)(?:[\s.:#–—-]*(?:no|number)(?![a-z]))?[\s.:#–—-]*"
    r"(?P<unit>\d{1,4}[A-Z]?|(?<![a-z])(?:[A-Z]{1,3}-?\d{1,3}|[IVX]{1,5}|[A-H]))\b",
    re.I,
)
_KIND_OF_STATION = re.compile(
    r"\b(?:(?:(?:small|mini|super|hydro|hydel|hydro-?electric|electric|thermal|steam|gas|turbine|diesel|nuclear|atomic"
    r"|geothermal|combined cycle|pumped storage) )*(?:(?:power|generating) ?(?:station|plant|house|project)"
    r"|(?:hydro|hydel|hydro-?electric|electric|thermal) (?:station|plant|project))|s?tp[sp]|h\.?e\.?p|hp[sp]|shp)\b",
    re.I,
)
_INITIALS_OR_CAPACITY = re.compile(r"\(\s*(?:[A-Z.]{3,12}|\w{1,5}p[sp])\s*\)|\(?\b(?:\d+ ?[x×] ?)?[\d.]+ ?(?i:mw)\b\)?")
_SENTENCE_WORD = re.compile(r"\b(?:in|on|at|of|to|due)\b", re.I)
_ROMAN_OR_INITIALS = re.compile(r"[IVX]+|[^AEIOUY]+")
_EDGES = " .,:;#–—-·•_"


@dataclass(frozen=True)
class Headings:
    units: list[tuple[str | None, str | None]]
    """Station and unit of each title, null where it gives only the other. The last is that of the table below."""
    cause: str | None


def headings_in(lines: list[str]) -> Headings:
    """What the lines of text between two tables say. A title or a cause may run over several of them."""
    texts = [(line.startswith("#"), text) for line in lines if (text := _heading_text(line))]
    units: list[tuple[str | None, str | None]] = []
    cause: list[tuple[bool, str]] = []
    while texts:
        length, title = _title_at([text for _, text in texts[:_MAX_LINES_OF_TITLE]])
        if title:
            units.append(title)
        cause = [] if title else [*cause, texts[0]]
        texts = texts[length:]
    # Where headings are marked, whatever stands before the first mark is left over from the table above.
    first = next((at for at, (marked, _) in enumerate(cause) if marked), 0)
    return Headings(units, " ".join(text for _, text in cause[first:]) or None)


def names_unit(line: str) -> bool:
    return bool(headings_in([line]).units)


def _heading_text(line: str) -> str:
    text = _CONTINUED.sub("", _APPENDIX.sub("", line.lstrip("# "))).strip(_EDGES)
    is_furniture = _PAGE_NUMBER.fullmatch(text) or _REMARK.match(text) or not any(map(str.isalpha, text))
    return "" if is_furniture else text


def _title_at(lines: list[str]) -> tuple[int, tuple[str | None, str | None] | None]:
    """How many of these lines make a title, and its station and unit."""
    if _TITLE.search(lines[0]):
        for length in range(1, len(lines) + 1):
            text = " ".join(lines[:length])
            if len(_TITLE.findall(text)) == 1 and (unit := _UNIT.search(text)):
                return length, (_station_in(text), unit["unit"])
        broken = len(lines) > 1 and not _KIND_OF_STATION.search(lines[0])
        length = 2 if broken and _KIND_OF_STATION.search(" ".join(lines[:2])) else 1
        return length, (_station_in(" ".join(lines[:length])), None)
    # Without "breakdown record of", a title is only names: "Flooding of the power house, unit 2" is a cause.
    unit, station = _UNIT.search(lines[0]), _station_in(lines[0])
    rest = _INITIALS_OR_CAPACITY.sub("", _UNIT.sub("", lines[0])).strip(_EDGES)
    is_station = any(kind.end() == len(rest) for kind in _KIND_OF_STATION.finditer(rest))
    leads_to_unit = any(pattern.search(" ".join(lines[:2])) for pattern in (_UNIT, _TITLE))
    if (unit and not rest) or (station and is_station and leads_to_unit and not _SENTENCE_WORD.search(station)):
        return 1, (station, unit["unit"] if unit else None)
    return 1, None


def _station_in(title: str) -> str | None:
    """`BREAK DOWN RECORD OF CHILLA HYDRO POWER STATION (CHPS) Unit-1` is about Chilla."""
    for furniture in (_TITLE, _UNIT, _INITIALS_OR_CAPACITY, _KIND_OF_STATION):
        title = furniture.sub(" ", title)
    words = [word for word in title.replace("()", " ").split() if word.strip(_EDGES)]
    while words and words[0].casefold() in ("of", "the", "for", "at"):
        del words[0]
    name = " ".join(words).strip(_EDGES)
    if name.isupper():
        name = re.sub(r"\w+", lambda word: word[0] if _ROMAN_OR_INITIALS.fullmatch(word[0]) else word[0].title(), name)
    return name or None
