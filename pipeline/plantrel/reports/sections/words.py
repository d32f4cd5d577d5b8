"""Names, dates and amounts as a report writes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta

from plantrel.common.formatting import UNDEFINED, hours, number
from plantrel.common.periods import find_zone
from plantrel.common.types import Row

_OTHER_STATES = {"up": "Up", "untyped": "Type not given"}


def station_name(station: str) -> str:
    return shorten(station, 80) or "Unnamed station"


def unit_name(unit: str) -> str:
    return f"Unit {unit}" if unit.isdecimal() else shorten(unit, 40) or "The unit"


def state_title(state: str | None, titles: Mapping[str, str]) -> str:
    if state is None:
        return UNDEFINED
    return titles.get(state) or _OTHER_STATES.get(state) or state.replace("_", " ").capitalize()


def shorten(text: str | None, most: int = 240) -> str:
    text = " ".join((text or "").split())
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def in_hours(value: float | None) -> str:
    """For a sentence or a key figure, where thousands of hours need no decimals."""
    if value is None:
        return UNDEFINED
    return f"{hours(value) if value < 100 else f'{value:,.{int(value < 10_000)}f}'}\u00a0h"


def whole(value: float | None) -> str:
    return number(value, 3) if value is None or abs(value) < 100 else f"{value:,.0f}"


def in_energy(mwh: float) -> str:
    size, unit = next(each for each in ((1e6, "TWh"), (1e3, "GWh"), (1, "MWh")) if mwh >= 100 * each[0] or each[0] == 1)
    return f"{whole(mwh / size)}\u00a0{unit}"


def roughly(value: float | None) -> str:
    """Three digits of a modelled figure, which may be vast."""
    if value is None or value < 1e6:
        return brief(value)
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def brief(value: float | None) -> str:
    return number(value, 3)


def share(part: float, of: float) -> str:
    """To the nearest percent, but never 0 % or 100 % unless it is so."""
    if not of:
        return UNDEFINED
    rounded = round(100 * part / of)
    if rounded == 0 and part > 0:
        return "under 1\u00a0%"
    return "over 99\u00a0%" if rounded == 100 and part < of * (1 - 1e-6) else f"{rounded}\u00a0%"


def moment(instant: datetime | None, timezone: str) -> str:
    return UNDEFINED if instant is None else f"{instant.astimezone(find_zone(timezone)):%Y-%m-%d %H:%M}"


def span(start: datetime, end: datetime, timezone: str, end_timezone: str = "") -> str:
    """Whole days are named from the first to the last one included."""
    first, last = start.astimezone(find_zone(timezone)), end.astimezone(find_zone(end_timezone or timezone))
    if first.time() == last.time() == time() and start < end:
        last -= timedelta(days=1)
        return f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}"
    return f"{first.day} {first:%b %Y %H:%M} to {last.day} {last:%b %Y %H:%M}"


def source(row: Row) -> str:
    """The file and sheet of a record or a finding. Its folders are in the tables."""
    return ", ".join(shorten(part, 60) for part in ((row["file"] or "").rpartition("/")[2], row["sheet"]) if part)


def place(row: Row) -> str:
    return ", ".join(filter(None, [source(row), row["line"] and f"line\u00a0{row['line']}"])) or UNDEFINED


def any_of(rows: Iterable[Row], key: str) -> bool:
    """Whether a column has anything but zeros and nulls, and so is worth its room."""
    return any(row[key] for row in rows)


def left_out(shown: int, total: int, noun: str, where: str) -> str:
    return f"Showing {shown:,} of {total:,} {noun}; {where}." if total > shown else ""
