"""Results as plain values for JSON and CSV."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping
from datetime import date
from pathlib import PurePath
from typing import Any

# A spreadsheet runs a cell that starts like this as a formula.
FORMULA_START = r"^(?:\s*[=+\-@]|[\t\r])"


def to_plain(value: Any) -> Any:
    """`value` in JSON's types. NaN and infinity become null, since an undefined figure has no number."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): to_plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(each) for each in value]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if dataclasses.is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    # Frames and arrays are known by their methods, so that this module need not import their libraries.
    return to_plain(value.to_dicts() if hasattr(value, "to_dicts") else value.tolist())


def csv_cell(value: Any) -> Any:
    """A cell that a spreadsheet will not run: text that looks like a formula gets an apostrophe before it."""
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA_START, value) else value
