"""How far the data can be trusted: what became of the rows, and the findings grouped by rule."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

from plantrel.common.names import station_key
from plantrel.config.settings import Settings
from plantrel.estimate.assumptions import PROBABLY_RETIRED
from plantrel.reports.data.scope import Scope
from plantrel.schema.findings import Severity
from plantrel.schema.log import OPEN_QUESTION
from plantrel.schema.records import STATUS
from plantrel.store.connection import Connection
from plantrel.timeline.checks import SWALLOWS

Trust = Literal["sound", "fair", "doubtful", "no records"]
DOUBTFUL_SHARE = 0.05
"""With this share of its rows quarantined or in error, data is doubtful."""
_FALSE_OUTAGE_RULES = (PROBABLY_RETIRED.name, SWALLOWS.name)
"""One such finding can count a year of outage that never was, so it makes data doubtful too."""
MAX_EXAMPLES = 25
_GRAVEST_FIRST = ("error", "warning", "note")

_ROWS = """
    SELECT coalesce(shown_station, station) AS station, status::VARCHAR, count(*), list(DISTINCT file)
    FROM in_scope GROUP BY ALL"""
# `min(value, n)` keeps the first n of a group without sorting it.
_FINDINGS = f"""
    SELECT
        station, CASE WHEN station IS NULL THEN file END AS whole_file, rule, severity::VARCHAR AS severity,
        min(problem) AS problem, count(*) AS count,
        min({{file: file, sheet: sheet, line: line, station: station, unit: unit, value: value, action: action}},
            {MAX_EXAMPLES}) AS examples
    FROM found GROUP BY ALL"""
_DOUBTED_UNITS = f"""
    SELECT r.shown_station, r.unit_id FROM in_scope r SEMI JOIN (FROM found WHERE rule = '{SWALLOWS.name}') f
        ON f.file = r.file AND f.unit = r.unit AND (f.sheet, f.line) IS NOT DISTINCT FROM (r.sheet, r.line)
    UNION
    SELECT station, unit_id FROM windows
    SEMI JOIN (FROM window_findings WHERE rule = '{PROBABLY_RETIRED.name}') USING (station, unit)"""


@dataclass(frozen=True)
class FindingGroup:
    rule: str
    severity: Severity
    problem: str
    count: int
    examples: tuple[Mapping[str, Any], ...]
    """The first few by file and line, each with `file`, `sheet`, `line`, `station`, `unit`, `value` and `action`."""


@dataclass(frozen=True)
class DataState:
    rows: Mapping[str, int]
    """The records in each of the six statuses."""
    findings: tuple[FindingGroup, ...]
    """The gravest first."""
    files: frozenset[str]
    doubted_units: tuple[str, ...]
    """The `unit_id` of each unit that may have been counted as out when it was not."""

    @property
    def rows_read(self) -> int:
        return sum(self.rows.values())

    def found(self, severity: Severity) -> int:
        return sum(group.count for group in self.findings if group.severity == severity)

    @property
    def questions(self) -> list[Mapping[str, Any]]:
        """The findings of the reader's open questions, whose `value` is the question."""
        return [each for group in self.findings if group.problem == OPEN_QUESTION for each in group.examples]

    @property
    def trust(self) -> Trust:
        if not self.rows_read:
            return "no records"
        are_many = max(self.rows["quarantined"], self.found("error")) >= DOUBTFUL_SHARE * self.rows_read
        if are_many or any(group.rule in _FALSE_OUTAGE_RULES for group in self.findings):
            return "doubtful"
        return "fair" if self.rows["quarantined"] or self.found("error") or self.found("warning") else "sound"


def data_states(con: Connection, scope: Scope, settings: Settings) -> tuple[DataState, dict[str, DataState]]:
    """Of everything, and of each station. A finding that names no station goes to the stations in its file."""
    shown = {station_key(name): name for name in scope.windows.frame["station"].unique(maintain_order=True)}

    def named(station: str) -> str | None:
        return shown.get(station_key(settings.station(station).name))

    rows: dict[str | None, Counter[str]] = defaultdict(Counter)
    files: dict[str | None, set[str]] = defaultdict(set)
    for station, status, count, in_files in scope.query(con, _ROWS).iter_rows():
        rows[named(station)][status] += count
        files[named(station)].update(in_files)

    groups = scope.query(con, _FINDINGS).to_dicts()
    of_station, of_file = defaultdict(list), defaultdict(list)
    for group in groups:
        if group["station"] is None:
            of_file[group["whole_file"]].append(group)
        else:
            of_station[named(group["station"])].append(group)

    doubted: dict[str | None, list[str]] = defaultdict(list)
    if any(group["rule"] in _FALSE_OUTAGE_RULES for group in groups):
        for station, unit_id in scope.query(con, _DOUBTED_UNITS).iter_rows():
            doubted[station].append(unit_id)

    def of(station: str) -> DataState:
        shared = [group for file in (None, *files[station]) for group in of_file.get(file, ())]
        return _state(rows[station], [*of_station[station], *shared], files[station], doubted[station])

    whole = _state(sum(rows.values(), Counter()), groups, set().union(*files.values()), chain(*doubted.values()))
    return whole, {station: of(station) for station in shown.values()}


def _state(
    rows: Counter[str], groups: Iterable[Mapping[str, Any]], files: set[str], doubted: Iterable[str]
) -> DataState:
    by_rule = defaultdict(list)
    for group in groups:
        by_rule[group["rule"], group["severity"]].append(group)
    findings = [
        FindingGroup(
            rule,
            severity,
            min(part["problem"] for part in parts),
            sum(part["count"] for part in parts),
            tuple(sorted((each for part in parts for each in part["examples"]), key=_place)[:MAX_EXAMPLES]),
        )
        for (rule, severity), parts in by_rule.items()
    ]
    findings.sort(key=lambda group: (_GRAVEST_FIRST.index(group.severity), -group.count, group.rule))
    by_status = {status: rows[status] for status in STATUS.categories}
    return DataState(by_status, tuple(findings), frozenset(files), tuple(sorted(doubted)))


def _place(example: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(value or (0 if key == "line" else "") for key, value in example.items())
