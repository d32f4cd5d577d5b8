"""A question that the reader asks when two readings of a file both fit, and the settings that answer it."""

from __future__ import annotations

import glob
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any


@dataclass(frozen=True)
class Effect:
    """A file's totals over all its units, under one answer."""

    units: int = 0
    forced_outage_hours: float = 0
    scheduled_outage_hours: float = 0
    reserve_shutdown_hours: float = 0
    equivalent_derated_hours: float = 0
    lost_mwh: float = 0
    rows_left_out: int = 0
    """Quarantined rows."""
    refused: str | None = None
    """Why the file would still be refused; the totals are then zero."""

    def __str__(self) -> str:
        if self.refused:
            return f"still refused: {self.refused}"
        amounts = {
            "h forced": self.forced_outage_hours,
            "h scheduled": self.scheduled_outage_hours,
            "h in reserve": self.reserve_shutdown_hours,
            "equivalent h derated": self.equivalent_derated_hours,
            "MWh lost": self.lost_mwh,
        }
        parts = [f"{amount:,.1f} {name}".replace(".0 ", " ") for name, amount in amounts.items() if amount]
        text = f"{', '.join(parts) or 'no hours'} in {self.units:,} unit{'' if self.units == 1 else 's'}"
        return f"{text}; {self.rows_left_out:,} quarantined" if self.rows_left_out else text


@dataclass(frozen=True)
class Choice:
    label: str
    settings: dict[str, Any]
    """The keys of a `[[files]]` table that give this answer."""
    effect: Effect | None = None
    """None if the file is too large to read once for each choice."""


@dataclass(frozen=True)
class Question:
    rule: str
    """The kind of question, which is also the rule of its finding."""
    text: str
    choices: tuple[Choice, ...]
    assumed: int | None = None
    """The index of the choice on which the provisional figures rest. None if the file was refused instead."""
    file: str = ""
    sheet: str | None = None
    line: int | None = None
    headers: tuple[str, ...] = ()
    """The table's headers, by which an answer finds later files of the same layout. Empty if it has none."""

    def __str__(self) -> str:
        return "\n".join([f"  Question: {self.text}", *(f"    - {line}" for line in self.describe_choices())])

    def answer(self, choice: int) -> dict[str, Any]:
        """The whole `[[files]]` table that answers with this choice."""
        return scope_of(self.file, self.headers) | self.choices[choice].settings

    def describe_choices(self) -> list[str]:
        """A line for each choice: its label, its effect and its settings."""
        return [
            f"{choice.label}{' (assumed)' if index == self.assumed else ''}"
            f"{f': {choice.effect}' if choice.effect else ''}. Set {_quote_settings(choice.settings)}."
            for index, choice in enumerate(self.choices)
        ]


def _quote_settings(settings: Mapping[str, Any]) -> str:
    lines = [f"`{line}`" for line in toml_lines(settings)]
    return " and ".join(lines) if len(lines) <= 4 else f"{lines[0]}, and likewise the other {len(lines) - 1}"


def question_from_dict(fields: Mapping[str, Any]) -> Question:
    """The inverse of `dataclasses.asdict`."""
    choices = tuple(
        Choice(each["label"], each["settings"], each["effect"] and Effect(**each["effect"]))
        for each in fields["choices"]
    )
    return Question(**{**fields, "choices": choices, "headers": tuple(fields["headers"])})


def scope_of(file: str, headers: tuple[str, ...] = ()) -> dict[str, Any]:
    """The key that aims a `[[files]]` table at tables with these headers or, if there are none, at this file."""
    return {"headers": list(headers)} if headers else {"match": glob.escape(PurePosixPath(file).name)}


def toml_lines(settings: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Settings as `key = value` lines, with dotted keys for inner tables."""
    lines = []
    for name, value in settings.items():
        key = prefix + (name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml_value(name))
        lines += toml_lines(value, f"{key}.") if isinstance(value, Mapping) else [f"{key} = {_toml_value(value)}"]
    return lines


def _toml_value(value: Any) -> str:
    """TOML writes these values as JSON does, except that it also escapes the upper control characters."""
    return re.sub("[\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))
