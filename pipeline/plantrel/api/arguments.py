"""The checks that every public function's arguments pass, and errors in Python's terms rather than a command's."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from numbers import Integral, Real
from os import PathLike
from types import FrameType
from typing import Any

from plantrel.common.errors import PlantrelError


class DataWarning(UserWarning):
    """Rows were left out, or a figure rests on an assumption. `check` has the details."""


class WrongArgument(PlantrelError, TypeError):
    """Also a `TypeError`, which is what Python raises for a wrong call."""


_PATH = (str, PathLike)
_NUMBERS = ("capacity_mw", "unit_mw", "energy_per_mwh", "spare_per_year", "crew_per_year")
# An argument's name means the same in every function.
_EXPECTED: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(("workspace", "folder", "log"), (_PATH, "a path")),
    **dict.fromkeys(("start", "end", "at", "first_day"), ((str, date), 'a date or a time, such as "2024-01-31"')),
    **dict.fromkeys(("station", "taxonomy", "cause", "name", "method"), (str, "a name, as text")),
    **dict.fromkeys((*_NUMBERS, "installation_hours", "repair_hours", "wait_seconds"), (Real, "a number")),
    **dict.fromkeys(("most_spares", "most_crews"), (Integral, "a whole number")),
    **dict.fromkeys(("trying", "table"), (Mapping, "a dict with the keys of a [[files]] table")),
    "timezone": (str, 'the name of a zone, such as "Asia/Kolkata"'),
    "period": (str, 'text such as "2008", "2008-Q3" or "2008-07"'),
    "settings": ((*_PATH, Mapping), "a plantrel.toml, its folder, or a dict with its keys"),
    "columns": (Mapping, 'a dict from field to header, such as {"unit": "Machine"}'),
    "changes": (Mapping, 'a dict from key to value, such as {"demand_mw": 150}'),
    "texts": (Iterable, "a text, or a list or series of them"),
}
_ARGUMENT_OF_FLAG = {"from": "start", "to": "end", "register": "units"}


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as `plantrel` exports it."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*unnamed: Any, **named: Any) -> Any:
        _check_call(function.__name__, signature, unnamed, named)
        try:
            return function(*unnamed, **named)
        except PlantrelError as error:
            error.problem, error.remedy = (_without_flags(text, signature) for text in (error.problem, error.remedy))
            raise

    # So that pickle finds this very function.
    call.__module__ = "plantrel"
    return call


def _check_call(name: str, signature: inspect.Signature, unnamed: tuple[Any, ...], named: dict[str, Any]) -> None:
    known = signature.parameters
    usage = f"`{name}` takes: {', '.join(known)}."
    if unknown := next((key for key in named if key not in known), None):
        close = difflib.get_close_matches(unknown, known, n=1)
        remedy = f"Did you mean `{close[0]}`?" if close else usage
        raise WrongArgument(f"`{name}` has no argument `{unknown}`", rule="unknown-key", remedy=remedy)
    try:
        given = signature.bind(*unnamed, **named).arguments
    except TypeError as error:
        raise WrongArgument(f"`{name}` cannot be called so: {error}", rule="wrong-value", remedy=usage) from None
    for key, value in given.items():
        types, words = _EXPECTED.get(key, (object, ""))
        if not (isinstance(value, types) or value is known[key].default):
            raise wrong_type(key, value, words)


def wrong_type(key: str, value: object, expected: str) -> WrongArgument:
    problem = f"`{key}` cannot be of type {type(value).__name__}"
    return WrongArgument(problem, rule="wrong-value", remedy=f"Give {expected}.")


def require_choice(key: str, value: object, choices: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        remedy = f"Use one of: {', '.join(map(repr, choices))}."
        raise PlantrelError(f"`{key}` cannot be this", value=value, rule="wrong-value", remedy=remedy)


def _without_flags(text: str, signature: inspect.Signature) -> str:
    def as_argument(found: re.Match[str]) -> str:
        key = _ARGUMENT_OF_FLAG.get(found["flag"], found["flag"].replace("-", "_"))
        if key not in signature.parameters:
            return found[0]
        return f'`{key}="{found["value"]}"`' if found["value"] else f"`{key}`"

    return re.sub(r"(?<![\w-])(`)?--(?P<flag>[a-z][a-z-]*)(?(1)(?: (?P<value>\w+))?`)", as_argument, text)


def warn(message: str) -> None:
    """Give a `DataWarning` at the line of the caller's own code."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("plantrel", "contextlib"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)
