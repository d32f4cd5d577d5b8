"""Numbers, counts and lists for people: the same digits and phrases in the terminal, the report and the dashboard."""

from __future__ import annotations

import math
from collections.abc import Sequence

UNDEFINED = "–"
MAX_REPR = 1900
"""The most characters that a model or a result prints in a console."""


def number(value: float | None, digits: int = 4) -> str:
    """About `digits` significant digits, with no exponent unless the value is tiny or huge."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -4 < magnitude < 12:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{_strip_zeros(mantissa)}e{int(exponent)}"
    return _strip_zeros(f"{value:,.{max(0, digits - 1 - magnitude)}f}")


def hours(value: float | None) -> str:
    """Hours to two decimals, so that a column of them adds up; a tiny figure keeps its digits."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    return number(value, 2) if abs(value) < 0.1 else f"{value:,.2f}"


def percent(share: float | None) -> str:
    """A share as a percentage that never rounds to 0 % or 100 % unless it is so."""
    if share is None or not math.isfinite(share):
        return UNDEFINED
    if share == 0 or abs(share - 1) < 1e-14:
        return f"{share * 100:.0f} %"
    if abs(share) < 1e-3:
        return f"{number(share * 100, 2)} %"
    if 0.99999 < share < 1:
        return "> 99.999 %"
    decimals = max(2, math.ceil(-math.log10(abs(1 - share) * 100) - 1e-6))
    return f"{share * 100:.{decimals}f} %"


def count_text(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def list_text(parts: Sequence[str], most: int = 30) -> str:
    """`a, b and c`; past `most`, `a, b and 7 more`."""
    shown = [*parts[:most], f"{len(parts) - most:,} more"] if len(parts) > most else parts
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _strip_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
