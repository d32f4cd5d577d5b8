"""Users' names as file names and as places in a page."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from plantrel.common.names import station_key

_MAX_STEM_BYTES = 80
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name a stem that is safe on any file system, and that no other name has."""
    stems = {name: _stem(name) for name in names}
    uses = Counter(stems.values())
    return {
        name: stem if uses[stem] == 1 else f"{stem}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for name, stem in stems.items()
    }


def _stem(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    words = "".join(each if unicodedata.category(each)[0] in "LNM" else " " for each in folded).split()
    stem = "-".join(words).encode()[:_MAX_STEM_BYTES].decode(errors="ignore").rstrip("-")
    return f"{stem}-station" if _WINDOWS_DEVICE.fullmatch(stem) else stem or "station"


def station_anchor(station: str) -> str:
    return _anchor("station", station_key(station))


def unit_anchor(unit_id: str) -> str:
    return _anchor("unit", unit_id)


def rows_anchor(unit_id: str) -> str:
    return _anchor("rows", unit_id)


def record_anchor(record_id: int) -> str:
    return f"record-{record_id}"


def action_anchor(station: str | None, place: int) -> str:
    return f"action-{place}" if station is None else f"{_anchor('actions', station_key(station))}-{place}"


def _anchor(kind: str, key: str) -> str:
    """Different keys never share an anchor."""
    return f"{kind}-" + re.sub(r"[^a-z0-9/]", lambda found: f"_{ord(found[0]):x}_", key).replace("/", "-")


@dataclass(frozen=True)
class Links:
    """Where a figure leads. By default that is a place in the same page; an empty address is no link."""

    station: Callable[[str], str] = lambda station: f"#{station_anchor(station)}"
    unit: Callable[[str], str] = lambda unit_id: f"#{unit_anchor(unit_id)}"
    rows: Callable[[str], str] = lambda unit_id: f"#{rows_anchor(unit_id)}"
    record: Callable[[int], str] = lambda record_id: f"#{record_anchor(record_id)}"
    data: str = "#data"
    finding: Callable[[int], str] = lambda place: f"#found-{place}"
