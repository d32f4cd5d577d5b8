"""When two spellings name the same station or unit."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_UNIT_WORD = re.compile(r"^(?:unit(?:é|e|à)?|unidade?|einheit|u)?[-_.:#]*(?:no|nr|n°|number)?[-_.:#]*0*(\d+)(?:\.0)?$")
_STRAY_MARKS = ".,;:*\"'`’“”。、"


@lru_cache(maxsize=2**14)
def station_key(name: str) -> str:
    """The key by which station names are compared, ignoring case, spacing and punctuation at either end."""
    key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return key.strip(_STRAY_MARKS) or key


def loose_key(name: str) -> str:
    """As `station_key`, and ignoring the marks within it that do not part two digits: `GT-1` is `GT 1`."""
    return re.sub(r"(?<!\d)[-_.,'’]+|[-_.,'’]+(?!\d)", "", station_key(name))


def unit_key(name: str) -> str:
    """The key by which unit names are compared: as `station_key`, and `Unit-1`, `Unit No. 01` and `U1` are `1`."""
    key = station_key(name)
    number = _UNIT_WORD.match(key)
    return number.group(1) if number else key


def unit_id(station: str, unit: str) -> str:
    """The key that joins every table: `pathri/1`."""
    return f"{station_key(station).replace('/', '//')}/{unit_key(unit)}"


def unit_label(name: str) -> str:
    """How a unit is shown: its bare number if it is only numbered, else its name with single spaces."""
    key = unit_key(name)
    return key if key.isdigit() else " ".join(name.split())


def natural_order(name: str) -> list[tuple[int, int, str]]:
    """A sort key that puts unit 2 before unit 10."""
    return [
        (0, int(part), "") if part.isdecimal() else (1, 0, part)
        for part in re.findall(r"\d{1,18}|\D+", name.casefold())
    ]
