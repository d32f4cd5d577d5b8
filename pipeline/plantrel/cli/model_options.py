"""The values that `--set` and `--sweep` take."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterable
from typing import Any

import typer

_MAX_VALUES = 10_000
_RANGES = "give values as 1,2,5 or FIRST:LAST or FIRST:LAST:POINTS or FIRST:LAST:POINTS:log"


def assignments(texts: Iterable[str]) -> dict[str, Any]:
    """From `KEY=VALUE`, where the value is written as in a model file; text needs no quotes."""
    return {key: _value(text) for key, text in (_split(each, "--set") for each in texts)}


def ranges(texts: Iterable[str]) -> dict[str, list[Any]]:
    """From `KEY=1,2,5`, `KEY=0:4` (whole numbers), `KEY=0.1:0.5:9` (nine points) or `KEY=0.01:1:9:log`."""
    return {
        key: _range(text) if ":" in text else _parse_list(text) for key, text in (_split(t, "--sweep") for t in texts)
    }


def _split(text: str, flag: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise typer.BadParameter(f"{text!r} should be KEY=VALUE", param_hint=flag)
    return key, value


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text


def _parse_list(text: str) -> list[Any]:
    values = _value(f"[{text}]")
    return values if isinstance(values, list) else [_value(each.strip()) for each in text.split(",")]


def _range(text: str) -> list[Any]:
    match [_value(each.strip()) for each in text.split(":")]:
        case [int(first), int(last)] if 0 <= last - first < _MAX_VALUES:
            return list(range(first, last + 1))
        case [int() | float() as first, int() | float() as last, int(points), *scale] if 1 < points <= _MAX_VALUES:
            shares = [point / (points - 1) for point in range(points)]
            if not scale:
                return [_round_value(first + (last - first) * share) for share in shares]
            if scale == ["log"] and first > 0 and last > 0:
                return [_round_value(first * (last / first) ** share) for share in shares]
    raise typer.BadParameter(f"{text!r} is no range of up to {_MAX_VALUES:,} values: {_RANGES}", param_hint="--sweep")


def _round_value(value: float) -> float:
    """Without the noise of the arithmetic, and whole where it is whole, since counts take only whole numbers."""
    value = float(f"{value:.12g}")
    return int(value) if math.isfinite(value) and value.is_integer() and abs(value) < 2**53 else value
