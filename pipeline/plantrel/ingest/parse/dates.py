"""One date or time of day, in any common spelling."""

from __future__ import annotations

import re
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from plantrel.ingest.vocabulary import fold_text, load_word_table, phrases, word_list

SECONDS_PER_DAY = 86_400
FIRST_YEAR, LAST_YEAR = 1901, 2199
_EPOCH = date(1970, 1, 1).toordinal()
# A two-digit year below this is in the 2000s.
_CENTURY_PIVOT = 60


class Clock(NamedTuple):
    seconds: int | None = None
    """Since midnight; None if no time is given."""
    zone: str | None = None
    """An offset, an abbreviation or a zone's name, as written."""


class Stamp(NamedTuple):
    """Days since 1970 in each order of the date's parts; None where that order gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None
    seconds: int | None = None
    zone: str | None = None


_NAME = r"[^\W\d_]{3,10}"
_ORDINAL = r"(?:st|nd|rd|th|er|[º°])?"
_YEAR = r"(?P<year>\d{4}|\d\d(?![:h]))(?!\d)"
_DAYS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<year>\d{{4}})[-/.年 ] ?(?P<month>\d\d?|{_NAME})[-/.月 ] ?(?P<day>\d\d?)(?!\d)日?",
        rf"(?P<first>\d\d?) ?[-/.\\ ] ?(?P<second>\d\d?) ?[-/.\\ ] ?{_YEAR}",
        rf"(?P<day>\d\d?){_ORDINAL}[-/. ]*(?:de |of )?(?P<month>{_NAME})[-/., ']*(?:del? )?{_YEAR}",
        rf"(?P<month>{_NAME})[-/. ]*(?P<day>\d\d?){_ORDINAL}[-/., ']+{_YEAR}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?=(?:\d{4}|\d{6})?(?![\d.]))",
        r"(?P<first>\d\d)(?P<second>\d\d)(?P<year>(?:19|20)\d\d)(?![\d.])",
    )
)
_WEEKDAY = re.compile(r"(?P<name>[^\W\d_]{2,10})(?:-feira)?[., ]+(?:den |le )?")
_CLOCK_FIRST = re.compile(r"(\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?| ?hrs\.?)?),? (?:on )?(.+)", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(.+ \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})")
_BEFORE_CLOCK = re.compile(r"^(?:[-\s,;:_@/.]|T(?=\d)|at |à |um |a las |às |as )*", re.IGNORECASE)
_ZONE = r"(?:UTC|GMT)? ?[-+−]\d\d?(?::?\d\d)?|[A-Z]{1,4}(?:/[A-Z]{3,4})?|[A-Z][a-z]+/[A-Za-z_/]+"
_CLOCK = re.compile(
    r"(?:(?P<hour>\d\d?)(?: ?[:.hH] ?(?P<minute>\d\d|(?<=:)\d(?=:))(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?)?"
    r"|(?P<packed>\d{3,4})(?P<packed_second>\d\d)?)"
    r" ?(?P<suffix>(?i:[ap]\.? ?m\.?|[ap]\b|hours|hrs?\.?|hs|h|uhr))?"
    rf" ?[(\[]?(?P<zone>{_ZONE}|z)?[)\]]?(?: ?[(\[][\w /]+[)\]])?"
)
_NAMED_CLOCKS = {"noon": 43_200, "12 noon": 43_200, "midday": 43_200}


@lru_cache(maxsize=4096)
def read_stamp(text: str) -> Stamp | None:
    """A date with or without a time; None unless all of `text` is understood."""
    text = " ".join(text.replace("–", "-").split()).lstrip("'")
    if len(text) > 80:
        return None
    if swapped := _CLOCK_FIRST.fullmatch(text):
        text = f"{swapped[2]} {swapped[1]}"
    elif swapped := _YEAR_LAST.fullmatch(text):
        text = f"{swapped[1]} {swapped[3]} {swapped[2]}"
    if stamp := _day_and_clock(text):
        return stamp
    weekday = _WEEKDAY.match(text)
    if weekday and fold_text(weekday["name"]) in word_list("weekdays"):
        return _day_and_clock(text[weekday.end() :])
    return None


def find_date(text: str) -> str | None:
    """The first date in a title or a file's name, as it is written there."""
    for word in re.finditer(r"(?<![^\W_])[^\W_]|(?<=[^\W\d_])\d", text):
        for pattern in _DAYS:
            if (found := pattern.match(text, word.start())) and _days(found.groupdict()) != (None, None, None):
                return found[0]
    return None


def read_clock(text: str, *, bare_hour: bool = False) -> Clock | None:
    """A time of day; `24:00` is the next midnight. A lone number is an hour only if `bare_hour`."""
    if text.lower() in _NAMED_CLOCKS:
        return Clock(_NAMED_CLOCKS[text.lower()])
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    suffix = (found["suffix"] or "").lower()
    if found["packed"]:
        hour, minute = divmod(int(found["packed"]), 100)
    elif found["minute"] or suffix or bare_hour:
        hour, minute = int(found["hour"]), int(found["minute"] or 0)
    else:
        return None
    second = int(float((found["second"] or found["packed_second"] or "0").replace(",", ".")) + 0.5)
    if suffix[:1] == "a" and hour > 12:
        return None
    if suffix[:1] in ("a", "p") and hour <= 12:
        hour = hour % 12 + 12 * (suffix[0] == "p")
    seconds = hour * 3600 + minute * 60 + second
    return Clock(seconds, found["zone"]) if minute < 60 and second <= 60 and seconds <= SECONDS_PER_DAY else None


def month_number(name: str) -> int | None:
    return int(name) if name.isdecimal() else _months_by_prefix().get(fold_text(name))


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < _CENTURY_PIVOT else 1900)


def _day_and_clock(text: str) -> Stamp | None:
    for pattern in _DAYS:
        if (found := pattern.match(text)) and (days := _days(found.groupdict())) != (None, None, None):
            rest = _BEFORE_CLOCK.sub("", text[found.end() :])
            clock = read_clock(rest) if rest else Clock()
            return Stamp(*days, *clock) if clock else None
    return None


def _days(parts: dict[str, str]) -> tuple[int | None, int | None, int | None]:
    year = parts["year"]
    if "first" not in parts:
        day = _day(year, month_number(parts["month"]), parts["day"])
        return day, day, day
    first, second = parts["first"], parts["second"]
    year_first = _day(first, int(second), year) if len(year) == len(first) == 2 else None
    return _day(year, int(second), first), _day(year, int(first), second), year_first


def _day(year: str, month: int | None, day: str) -> int | None:
    try:
        found = date(full_year(year), month or 0, int(day))
    except ValueError:
        return None
    return found.toordinal() - _EPOCH if FIRST_YEAR <= found.year <= LAST_YEAR else None


@cache
def _months_by_prefix() -> dict[str, int]:
    months: dict[str, set[int]] = {}
    for number, names in enumerate(load_word_table("cells")["months"], start=1):
        for name in phrases(names):
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    return {prefix: min(numbers) for prefix, numbers in months.items() if len(numbers) == 1}
