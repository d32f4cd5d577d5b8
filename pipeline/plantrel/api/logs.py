"""The Python API's functions that read logs. docs/python.md describes the arguments that they share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, get_args, overload

import polars as pl

from plantrel.api.arguments import require_choice
from plantrel.api.direct_files import count_statuses, index_table
from plantrel.api.open_logs import OpenLogs, as_workspace, open_logs, open_store, read_logs, stored_findings
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Moment
from plantrel.common.questions import Question
from plantrel.common.types import Location
from plantrel.estimate.by_cause import losses_by_cause
from plantrel.estimate.calendar import by_period
from plantrel.estimate.history import spells_and_service
from plantrel.estimate.outages import outages as whole_outages
from plantrel.reports.display import Displayed, View, to_pandas
from plantrel.schema.log import TableReading
from plantrel.store.connection import query
from plantrel.store.questions import open_questions
from plantrel.store.snapshot import snapshot_path

if TYPE_CHECKING:
    from typing import TypeAlias

    import pandas as pd

    Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | pd.DataFrame
    Logs: TypeAlias = Location | Frame | Iterable[Location | Frame]

Level = Literal["unit", "station", "type", "fleet", "state", "component"]
Split = Literal["month", "quarter", "year", "rolling-year", "state", "component"]
DateOrder = Literal["dmy", "mdy"]

_GROUPS = {"unit": ["station", "unit"], "station": ["station"], "type": ["unit_type"]}
_CAUSES = {"state": ["state"], "component": ["state", "component"]}


class LogOptions(TypedDict, total=False):
    """The arguments that say how to read logs, for the overloads by which editors know the kind of frame."""

    start: str | Moment | None
    end: str | Moment | None
    timezone: str | None
    capacity_mw: float | None
    date_order: DateOrder | None
    taxonomy: str | None
    settings: Location | Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    units: Location | Frame | None


@dataclass(frozen=True, repr=False)
class Checked(Displayed):
    """What was read."""

    records: pl.DataFrame
    """Every row, with its `status`, Markov `state`, `file`, `line` and original text. With `pandas=True`, in pandas."""
    findings: pl.DataFrame
    row_counts: dict[str, int]
    """The records in each of the six statuses."""
    readings: tuple[TableReading, ...]
    """For each table, which column became what. A workspace's store does not keep them."""
    refused: tuple[str, ...]
    """Why each unreadable file was left out."""
    questions: tuple[Question, ...] = ()
    """What the reader could not decide, also about the refused files. `save_answer` keeps an answer."""
    _frames: tuple[pl.DataFrame, ...] = field(default=(), compare=False)
    """The records and the findings in polars, where the fields above hold them in pandas."""

    def _tables(self) -> dict[str, Any]:
        records, findings = self._frames or (self.records, self.findings)
        rules = findings.group_by("severity", "rule", maintain_order=True).agg(
            pl.len().alias("count"), pl.col("problem").first()
        )
        columns = [
            {"file": each.file, "sheet": each.sheet, "field": name, "header": header}
            for each in self.readings
            for name, header in each.columns.items()
        ]
        return {"records": records, "findings": findings, "rules": rules, "columns": columns}

    def _view(self) -> View:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.row_counts.items() if count)
        mappings = [
            f"{each.file}: {', '.join(f'{name} = {header}' for name, header in each.columns.items())}"
            for each in self.readings
            if each.columns
        ]
        notes = [*self.refused, *(each.text for each in self.questions), *dict.fromkeys(mappings)]
        return View(f"Records read: {counts or 'none'}", "rules", notes=notes)


@overload
def indices(
    logs: Logs,
    *,
    level: Level = ...,
    by: Split | None = ...,
    pandas: Literal[False] = ...,
    **options: Unpack[LogOptions],
) -> pl.DataFrame: ...
@overload
def indices(
    logs: Logs, *, level: Level = ..., by: Split | None = ..., pandas: bool, **options: Unpack[LogOptions]
) -> pd.DataFrame: ...
def indices(
    logs: Logs,
    *,
    level: Level = "unit",
    by: Split | None = None,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: DateOrder | None = None,
    taxonomy: str | None = None,
    settings: Location | Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Location | Frame | None = None,
    pandas: bool = False,
) -> pl.DataFrame | pd.DataFrame:
    """Compute reliability indices from outage logs.

    Args:
        logs: A path, a polars or pandas frame, or a list of these; or a workspace, which takes only `start` and `end`
            of the arguments from `start` to `units`.
        level: Give a row for each unit, station or unit type, or one for the fleet. Units are pooled by adding hours.
            `"state"` and `"component"` give the whole fleet's forced losses by cause.
        by: Also split each row into periods, or into its forced losses by state or component.
        start: Where the window begins. By default it is taken from the records.
        end: Where the window ends. A date with no time includes that day.
        timezone: The IANA zone of times that have no offset, such as `Asia/Kolkata`. By default UTC.
        capacity_mw: The capacity, in MW, of each unit whose capacity is not known otherwise.
        date_order: Whether the day or the month comes first, for a file whose dates do not show it.
        taxonomy: The name of the rules that classify causes. By default each unit's type chooses them.
        settings: A `plantrel.toml`, its folder, or a dict with its keys. The other arguments override it.
        columns: Our field, to the log's own header, such as `{"unit": "Maschine", "start": "t0", "end": "t1"}`.
        units: A unit register, as a frame or a CSV or XLSX file: `unit`, and any of `station`, `type`, `capacity_mw`,
            `commissioned`, `retired` and `aliases`. Where the settings say otherwise, they win.
        pandas: Give a pandas frame.

    Returns:
        A polars frame of hours, counts and indices (availability, EAF, FOR, EFOR, EFORd, MTTR and others), which
        follow IEEE 762 as NERC describes it. Shares are fractions, times are in hours, and an undefined value is null.
        By cause there are the failures, forced hours, lost energy, failure rate and MTTR.

    Raises:
        PlantrelError: If a file cannot be read.

    Warns:
        DataWarning: Once for each rule that left rows out or casts doubt on the figures.
    """
    options = log_options(locals())
    require_choice("level", level, get_args(Level))
    require_choice("by", by, (None, *get_args(Split)))
    if level in _CAUSES and (by in _CAUSES or by == "rolling-year"):
        remedy = 'Give `by` as "month", "quarter" or "year", or leave it out.'
        raise PlantrelError(f"A table by {level} cannot be split so", value=by, rule="wrong-value", remedy=remedy)
    with open_logs(logs, **options) as read:
        table = _index_table(read, level, by)
    return to_pandas(table) if pandas else table


def _index_table(read: OpenLogs, level: Any, by: Any) -> pl.DataFrame:
    if by in _CAUSES:
        return losses_by_cause(read.con, read.windows.frame, _GROUPS.get(level, []), _CAUSES[by])
    if level in _CAUSES:
        windows = by_period(read.windows, read.settings, by) if by else read.windows.frame
        return losses_by_cause(read.con, windows, ["period"] if by else [], _CAUSES[level])
    return index_table(read.con, read.windows, read.settings, level, by)


@overload
def outages(
    logs: Logs, *, deratings: bool = ..., pandas: Literal[False] = ..., **options: Unpack[LogOptions]
) -> pl.DataFrame: ...
@overload
def outages(logs: Logs, *, deratings: bool = ..., pandas: bool, **options: Unpack[LogOptions]) -> pd.DataFrame: ...
def outages(
    logs: Logs,
    *,
    deratings: bool = False,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: DateOrder | None = None,
    taxonomy: str | None = None,
    settings: Location | Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Location | Frame | None = None,
    pandas: bool = False,
) -> pl.DataFrame | pd.DataFrame:
    """List whole outages, however the logs cut them into records. The other arguments are those of `indices`.

    Args:
        deratings: Also list each run of deratings of one type and cause, marked `is_derating`.

    Returns:
        A row for each outage with hours in the window. `start` and `end` are the whole outage's, in UTC, and `end` is
        null while it lasts. `hours` and `lost_mwh` are of the part in the window. `cause`, `state`, `component`,
        `file` and `line` are its first record's, and `record_ids` lead to the `records` of `check`.
    """
    with open_logs(logs, **log_options(locals())) as read:
        table = whole_outages(read.con, read.windows, with_deratings=deratings).drop("unit_id")
    return to_pandas(table) if pandas else table


@overload
def unit_timeline(logs: Logs, *, pandas: Literal[False] = ..., **options: Unpack[LogOptions]) -> pl.DataFrame: ...
@overload
def unit_timeline(logs: Logs, *, pandas: bool, **options: Unpack[LogOptions]) -> pd.DataFrame: ...
def unit_timeline(
    logs: Logs,
    *,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: DateOrder | None = None,
    taxonomy: str | None = None,
    settings: Location | Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Location | Frame | None = None,
    pandas: bool = False,
) -> pl.DataFrame | pd.DataFrame:
    """Cut each unit's window into stretches that neither overlap nor leave a gap. The arguments are those of `indices`.

    Returns:
        A row for each stretch, by unit and time: `start` and `end` in UTC, `hours`, `kind` (service, derated, forced,
        scheduled, reserve, inactive or untyped), `state`, `component`, `lost_share`, `lost_mw` and `record_id`.
    """
    with open_logs(logs, **log_options(locals())) as read:
        table = spells_and_service(read.con, read.windows).drop("unit_id")
    return to_pandas(table) if pandas else table


def check(
    logs: Logs,
    *,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: DateOrder | None = None,
    taxonomy: str | None = None,
    settings: Location | Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Location | Frame | None = None,
    pandas: bool = False,
) -> Checked:
    """Read outage logs, and say how each column was understood and what became of each row.

    The arguments are those of `indices`.

    Returns:
        The records, the findings, the row counts and the column mappings. A refused file is listed in `refused`.

    Raises:
        PlantrelError: Only if no file can be read. Its `questions` may say how to read them.
    """
    options = log_options(locals())
    workspace = as_workspace(logs)
    found = _check_store(workspace, options) if workspace and snapshot_path(workspace) else _check_files(logs, options)
    if not pandas:
        return found
    frames = found.records, found.findings
    return replace(found, records=to_pandas(frames[0]), findings=to_pandas(frames[1]), _frames=frames)


def _check_files(logs: Logs, options: dict[str, Any]) -> Checked:
    from plantrel.schema.validation import validate_log

    analysis, _ = read_logs(logs, **options)
    validate_log(analysis.log)
    records = analysis.timeline.records
    return Checked(
        records, analysis.findings, analysis.row_counts, analysis.log.readings, analysis.refused, analysis.questions
    )


def _check_store(workspace: Path, options: dict[str, Any]) -> Checked:
    with open_store(workspace, **options)[0] as con:
        records = query(con, "SELECT * FROM records ORDER BY record_id")
        findings, questions = stored_findings(con), tuple(open_questions(con))
    refused = findings.filter(rule="refused")["value"]
    return Checked(records, findings, count_statuses(records), (), tuple(refused), questions)


def log_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if key in LogOptions.__annotations__}
