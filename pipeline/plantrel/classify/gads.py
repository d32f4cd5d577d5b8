"""NERC's GADS cause codes, and how to tell them from a site's own numbers.

The codes, names and OMC marks in `gads_cause_codes.csv` are from NERC's GADS Data Reporting Instructions, Appendix B
(January 2018), for steam, gas-turbine and combined-cycle units. The names are shortened, and the components are ours.
"""

from __future__ import annotations

import csv
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from plantrel.classify.files import code_key

# The table lacks the appendices for these unit types.
NUCLEAR_CODES, DIESEL_CODES, HYDRO_CODES = range(2010, 3000), range(5700, 6000), range(7000, 7300)
EVENT_TYPE_PATTERN = r"(?i)^\s*(U[123]|SF|[PM][OE]|SE|D[1-4EMP]|PD|RS)\s*$"

_MIN_SHARE_LISTED = 0.7


@dataclass(frozen=True)
class CauseCode:
    system: str
    component: str | None
    name: str
    under_management_control: bool
    """Whether NERC says that it is not OMC (outside management control), although it sounds external."""


@cache
def cause_codes() -> dict[str, CauseCode]:
    """The table, by `code_key`."""
    with (Path(__file__).parent / "gads_cause_codes.csv").open(encoding="utf-8", newline="") as file:
        return {
            code_key(row["code"]): CauseCode(row["system"], row["component"] or None, row["name"], row["omc"] == "no")
            for row in csv.DictReader(file)
        }


def find_code(code: str | None) -> CauseCode | None:
    return cause_codes().get(code_key(code)) if code else None


def code_number(code: str) -> int | None:
    """The number that a code is, if it is short enough to be one of NERC's."""
    key = code_key(code)
    return int(key) if key.isdecimal() and len(key) <= 4 else None


def are_gads_codes(codes: Collection[str], has_gads_types: bool) -> bool:
    """Whether a file's distinct cause codes are NERC's.

    Most of its numbers must be in NERC's lists. Since a site's own 10, 20 and 30 are listed too, the file must also
    have a four-digit code, or GADS event types such as U1.
    """
    numbered = [code for code in codes if code_key(code).isdecimal()]
    listed = [code for code in numbered if _is_listed(code)]
    if not listed or len(listed) < _MIN_SHARE_LISTED * len(numbered):
        return False
    return has_gads_types or any(len(code.strip().removesuffix(".0")) == 4 for code in listed)


def _is_listed(code: str) -> bool:
    number = code_number(code)
    if number is None:
        return False
    return str(number) in cause_codes() or any(number in each for each in (NUCLEAR_CODES, DIESEL_CODES, HYDRO_CODES))
