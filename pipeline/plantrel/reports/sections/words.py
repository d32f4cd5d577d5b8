"""Names, dates and amounts as a report writes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta

from plantrel.common.formatting import UNDEFINED, hours, number, percent
from plantrel.common.periods import find_zone
from plantrel.common.types import Row

_OTHER_STATES = {"up": "Up", "untyped": "Type not given"}


def station_name(station: str) -> str:
    return shorten(station, 80) or "Unnamed station"


def unit_name(unit: str) -> str:
    return f"Unit {unit}" if unit.isdecimal() else shorten(unit, 40) or "The unit"


def unit_label(row: Row, *, with_station: bool) -> str:
    """A unit's name, after its station's unless it has that in it already."""
    station, name = shorten(row["station"], 40), unit_name(row["unit"])
    if not (with_station and station) or station.casefold() in name.casefold():
        return name
    return f"{station} {name}" if row["unit"] else station


def type_name(unit_type: str | None) -> str:
    return (unit_type or "type not known").replace("_", " ").capitalize()


def cause_label(state: str, component: str | None, titles: Mapping[str, str]) -> str:
    """For a sentence, as in `waterwall failures (boiler)`."""
    title = state_title(state, titles)
    title = title if title[1:2].isupper() else title[:1].lower() + title[1:]
    if not component or component.casefold() == title.casefold():
        return f"{title} failures"
    return f"{component} failures" if title.casefold() in component.casefold() else f"{component} failures ({title})"


def state_title(state: str | None, titles: Mapping[str, str]) -> str:
    if state is None:
        return UNDEFINED
    return titles.get(state) or _OTHER_STATES.get(state) or state.replace("_", " ").capitalize()


def shorten(text: str | None, most: int = 240) -> str:
    text = " ".join((text or "").split())
    return text if len(text) <= most else _cut_at_a_word(text[:most]) + "…"


def _cut_at_a_word(text: str) -> str:
    whole_words = text.rpartition(" ")[0]
    return (whole_words if 4 * len(whole_words) >= 3 * len(text) else text[:-1]).rstrip(" ,.;")


def in_hours(value: float | None) -> str:
    """For a sentence or a key figure, where thousands of hours need no decimals."""
    if value is None:
        return UNDEFINED
    return f"{hours(value) if value < 100 else f'{value:,.{int(value < 10_000)}f}'}\u00a0h"


def whole(value: float | None) -> str:
    return number(value, 3) if value is None or abs(value) < 100 else f"{value:,.0f}"


def in_energy(mwh: float) -> str:
    size, unit = (1e6, "TWh") if mwh >= 1e7 else (1e3, "GWh") if mwh >= 1e4 else (1, "MWh")
    return f"{whole(mwh / size)}\u00a0{unit}"


def in_money(amount: float, currency: str) -> str:
    size, suffix = next(
        each for each in ((1e9, "\u00a0bn"), (1e6, "\u00a0m"), (1, "")) if amount >= each[0] or each[0] == 1
    )
    return f"{currency}\u00a0{whole(float(f'{amount / size:.3g}'))}{suffix}".strip()


def points(share: float, *, signed: bool = False) -> str:
    """A difference of shares in percentage points. A small one keeps a digit, so that it does not read as none."""
    size = abs(100 * share)
    text = f"{size:.3f}" if 0.0005 <= size < 0.0095 else f"{size:.2f}"
    return text if not signed or size < 0.0005 else f"{'+' if share > 0 else '−'}{text}"


def observed_percent(share: float | None) -> str:
    """A share of logged time, which bears no digits past a thousandth of a percent."""
    return "< 0.001 %" if share is not None and 0 < share < 1e-5 else percent(share)


def brief_percent(share: float) -> str:
    if 0 < share < 1e-5:
        return observed_percent(share)
    return f"{number(100 * share, 3 if share > 0.9 else 2)}\u00a0%"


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


def day(instant: datetime, timezone: str) -> str:
    local = instant.astimezone(find_zone(timezone))
    return f"{local.day} {local:%b %Y}"


def days(start: datetime, end: datetime, timezone: str) -> str:
    """From the first day to the last that has any of the time."""
    return f"{day(start, timezone)} to {day(max(start, end - timedelta(seconds=1)), timezone)}"


def within(heading: str) -> str:
    """The heading of a period, for the middle of a sentence."""
    return heading.replace("Year to", "the year to")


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
