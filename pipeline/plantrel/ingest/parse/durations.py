"""Stated durations: H:MM, words such as `2 days 4 h`, or plain numbers in the header's unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

import polars as pl

from plantrel.common.distinct import per_distinct
from plantrel.ingest.parse.numbers import read_number, read_numbers
from plantrel.ingest.vocabulary import meaning, words

HOURS_IN = {"hours": 1.0, "minutes": 1 / 60, "days": 24.0, "seconds": 1 / 3600, "weeks": 168.0}
HOURS_DOT_MINUTES = "h.mm"
"""The unit of a column in which 1.30 is ninety minutes."""
_MINUTE = HOURS_IN["minutes"]
_LETTERS = {"d": "days", "j": "days", "t": "days", "day": "days", "jour": "days", "tag": "days", "dia": "days"}
_LETTERS |= {"m": "minutes", "s": "seconds", "w": "weeks", "week": "weeks", "hora": "hours", "heure": "hours"}
_CLOCK = re.compile(r"(?:(\d+)(?:\.| ?(?:days?|d),? ?))?(\d+) ?: ?([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?(?: ?h\w*\.?)?")
_AMOUNT = re.compile(r"(\d[\d.,]*) ?([^\W\d_]*)\.?(?:,? (?:and |et |und |y |e )?)?")
_MAX_HOURS = 200 * 8760


@dataclass(frozen=True)
class Durations:
    hours: pl.Series
    """Null where the cell is empty or unreadable."""
    rounding_hours: pl.Series
    """The rounding error that the notation allows, in hours; at least one minute."""


def hours_of(column: pl.Series) -> pl.Series:
    """Hours from a column of durations whose plain numbers are hours."""
    return read_durations(column).hours


def read_durations(column: pl.Series, unit: str = "hours", decimal: str = ".") -> Durations:
    plain = read_numbers(column, decimal)
    if unit == HOURS_DOT_MINUTES:
        hours, rounding = plain.floor() + (plain - plain.floor()) * 100 / 60, _MINUTE
    else:
        hours = plain * HOURS_IN.get(unit, 1.0)
        places = next((count for count in range(6) if ((plain - plain.round(count)).abs() < 1e-9).all()), 6)
        rounding = max(_MINUTE, HOURS_IN.get(unit, 1.0) / 10**places / 2)
    found = hours.to_frame("hours").with_columns(rounding=rounding)
    if plain.null_count() > column.null_count():
        texts = column.cast(pl.String).set(plain.is_not_null(), None)
        schema = {"hours": pl.Float64, "rounding": pl.Float64}
        spelt = per_distinct(texts, lambda text: read_duration(text, unit, decimal), schema)
        found = found.select(pl.coalesce(spelt[name], name) for name in schema)
    sound = found.select(pl.when(pl.col("hours").is_between(0, _MAX_HOURS)).then("hours"), "rounding")
    return Durations(sound["hours"], sound["rounding"])


def read_duration(text: str, unit: str = "hours", decimal: str = ".") -> tuple[float, float] | None:
    """The hours, and their rounding, of a duration that spells out its units."""
    text = " ".join(text.lower().split()).lstrip("'")
    if len(text) > 60:
        return None
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third = (float(part or 0) for part in clock.groups())
        if unit == "d:h:m" and clock[4]:
            return first * 24 + second + third / 60, _MINUTE
        return days * 24 + first + second / 60 + third / 3600, _MINUTE
    if re.fullmatch(r"p(?:[\d.]+[dw])?(?:t(?:[\d.]+[hms])+)?", text):
        text = text[1:].replace("t", "")
    return _sum_of_amounts(text, decimal)


def unit_in(header: str) -> str | None:
    """The unit that a duration's header gives its plain numbers."""
    if re.search(r"\bdd?:hh?:mm\b", header, re.IGNORECASE):
        return "d:h:m"
    if re.search(r"\b(?:hh?|hrs?|hours?)\.(?:mm|mins?)\b", header, re.IGNORECASE):
        return HOURS_DOT_MINUTES
    found = meaning(header)
    spelt = next((unit for unit in HOURS_IN if found.has(unit)), None)
    last = words(header)[-1:] if len(words(header)) > 1 else ()
    return spelt or (_LETTERS.get(last[0]) if last else None)


def _sum_of_amounts(text: str, decimal: str) -> tuple[float, float] | None:
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text):
        return None
    hours, rounding, previous = 0.0, _MINUTE, ""
    for digits, word in amounts:
        # In 1h30 the unit of the minutes is implied.
        unit = unit_in(f"in {word}") if word else "minutes" if previous == "hours" else None
        amount = read_number(digits, decimal)
        if unit is None or amount is None:
            return None
        hours += amount * HOURS_IN[unit]
        rounding = max(_MINUTE, HOURS_IN[unit] / 10 ** len(re.split(r"[.,]", digits + ".")[1]) / 2)
        previous = unit
    return hours, rounding
