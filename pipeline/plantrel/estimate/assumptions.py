"""What is assumed about the observed time when the settings do not say, and how the user can settle it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import polars as pl

from plantrel.common.formatting import count_text
from plantrel.schema.findings import Rule

Interface = Literal["command", "python"]

_SET_WINDOW = "Set `from` and `to` in plantrel.toml."
_IN_REGISTER = "in units.csv, which `plantrel units --write` drafts."
NO_WINDOW = Rule(
    "no-window",
    "warning",
    "No window was given, so the span of the records was used. This overstates failure rates.",
    _SET_WINDOW,
)
EXTRACT_WINDOW = Rule(
    "extract-window",
    "warning",
    "No window was given. A few outages reach far beyond the rest, so only the days that the log covers were used.",
    _SET_WINDOW,
)
UNREPORTED_TIME = Rule(
    "unreported-time",
    "warning",
    "A long silence before a unit's first record or after its last was taken as unreported, and is not counted.",
    f"Confirm the dates as `commissioned` and `retired` {_IN_REGISTER} "
    "If the units ran, set `silence_is_service = true` in plantrel.toml.",
)
LONG_SILENCE = Rule(
    "long-silence",
    "warning",
    "A long silence before a unit's first record or after its last was counted as service.",
    f"If the unit was not there, give its `commissioned` or `retired` date {_IN_REGISTER}",
)
PROBABLY_RETIRED = Rule(
    "probably-retired",
    "warning",
    "A unit that is out for years beyond the window is probably retired, but its hours were counted as outage.",
    f"Give its `retired` date {_IN_REGISTER}",
)
NOT_IN_THE_LOGS = Rule(
    "unit-not-in-logs",
    "warning",
    "A listed unit that no log names was counted as always available, while the logs name units that are not listed.",
    "If it is one of those, add the log's spelling to its `aliases`, and check its station.",
)
PAST_THE_RECORDS = Rule(
    "window-without-records",
    "warning",
    "No record begins or ends in the window.",
    "Hours with no record count as service. Check the window, and that the files for that time have come.",
)
ASSUMED_RULES = tuple(
    rule.name
    for rule in (
        EXTRACT_WINDOW,
        NO_WINDOW,
        PAST_THE_RECORDS,
        UNREPORTED_TIME,
        LONG_SILENCE,
        PROBABLY_RETIRED,
        NOT_IN_THE_LOGS,
    )
)
"""The rules whose findings are assumptions, the widest in effect first."""

# Without a workspace: how the window and a unit register are given.
_ARGUMENTS = {"command": ("--from and --to", "--register"), "python": ("`start` and `end`", "`units`")}
_MAX_EXAMPLES = 3


@dataclass(frozen=True)
class Assumption:
    """Something that the figures rest on and that the user should confirm."""

    rule: str
    statement: str
    detail: str
    """The dates taken; for a rule about units, how many and the first few."""
    remedy: str

    def __str__(self) -> str:
        return f"{self.statement} {self.detail} {self.remedy}"


def list_assumptions(findings: pl.DataFrame, station: str | None = None) -> tuple[Assumption, ...]:
    """One assumption for each rule among `Windows.findings`, for the fleet or as they concern one station."""
    if station is not None and findings.height:
        findings = findings.filter(pl.col("station").is_null() | (pl.col("station") == station))
    present = set(findings["rule"])
    groups = (findings.filter(rule=name) for name in ASSUMED_RULES if name in present)
    return tuple(
        Assumption(group["rule"][0], group["problem"][0], _describe(group), group["action"][0]) for group in groups
    )


def _describe(group: pl.DataFrame) -> str:
    if group["unit"][0] is None:
        return (
            f"It runs from {group['value'][0]}."
            if group["rule"][0] != PAST_THE_RECORDS.name
            else f"There are {group['value'][0]}."
        )
    examples = [
        f"{station} {unit}".strip() + (f" ({value})" if value else "")
        for station, unit, value in group.select("station", "unit", "value").head(_MAX_EXAMPLES).iter_rows()
    ]
    such_as = ", such as" if group.height > _MAX_EXAMPLES else ":"
    return f"This concerns {count_text(group.height, 'unit')}{such_as} {'; '.join(examples)}."


def with_remedies(findings: pl.DataFrame, interface: Interface) -> pl.DataFrame:
    """`findings` with the remedies that `plantrel indices` or `plantrel.indices` offers, rather than a workspace's."""
    window, register = _ARGUMENTS[interface]
    in_register = f"in a unit register ({register}), which `plantrel units` drafts."
    remedies = {
        **dict.fromkeys((NO_WINDOW.name, EXTRACT_WINDOW.name), f"Give {window} to set the window."),
        UNREPORTED_TIME.name: f"Confirm or correct the dates as `commissioned` and `retired` {in_register}",
        **{rule.name: rule.action.replace(_IN_REGISTER, in_register) for rule in (LONG_SILENCE, PROBABLY_RETIRED)},
    }
    return findings.with_columns(action=pl.col("rule").replace_strict(remedies, default=pl.col("action")))
