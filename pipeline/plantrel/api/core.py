"""The Python API's functions that read files, each the twin of a command."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Location

if TYPE_CHECKING:
    import polars as pl

    from plantrel.common.periods import Moment
    from plantrel.common.questions import Question
    from plantrel.schema.log import TableReading


class DataWarning(UserWarning):
    """Rows were left out, or a figure rests on an assumption. `check` has the details."""


@dataclass(frozen=True)
class Checked:
    """What was read."""

    records: pl.DataFrame
    """Every row, with its `status`, Markov `state`, `file`, `line` and original text."""
    findings: pl.DataFrame
    row_counts: dict[str, int]
    """The records in each of the six statuses."""
    readings: tuple[TableReading, ...]
    """For each table, which column became what."""
    refused: tuple[str, ...]
    """Why each unreadable file was left out."""
    questions: tuple[Question, ...] = ()
    """What the reader could not decide, also about the refused files. `save_answer` keeps an answer."""


def indices(
    logs: Any,
    *,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    level: Literal["unit", "station", "type", "fleet"] = "unit",
    by: Literal["month", "quarter", "year", "rolling-year"] | None = None,
    taxonomy: str | None = None,
    settings: Location | None = None,
    register: Location | None = None,
    pandas: bool = False,
) -> Any:
    """Compute reliability indices straight from outage logs, with no workspace.

    Args:
        logs: a path, a polars or pandas frame, or a list of these.
        start: where the window begins. By default it is taken from the records.
        end: where the window ends. A date with no time includes that day.
        timezone: the IANA zone of times that have no offset, such as `Asia/Kolkata`. By default UTC.
        capacity_mw: the capacity, in MW, of each unit whose capacity is not known otherwise.
        date_order: whether the day or the month comes first, for a file whose dates do not show it.
        level: give a row for each unit, station or unit type, or one for the fleet. Units are pooled by adding hours.
        by: also split the window into these periods.
        taxonomy: the name of the rules that classify causes. By default each unit's type chooses them.
        settings: a `plantrel.toml`, or its folder. The other arguments override it.
        register: a unit register in CSV or XLSX, with units' types, capacities and service dates. The settings win.
        pandas: give a pandas frame.

    Returns:
        A polars frame of hours, counts and indices (availability, EAF, FOR, EFOR, EFORd, MTTR and others), which
        follow IEEE 762 as NERC describes it. Shares are fractions, times are in hours, and an undefined value is null.

    Raises:
        PlantrelError: if a file cannot be read.

    Warns:
        DataWarning: once for each rule that left rows out or casts doubt on the figures.
    """
    from plantrel.api.direct_files import analyse_logs, compute_indices
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.estimate.assumptions import with_remedies
    from plantrel.schema.findings import FINDINGS

    _require("level", level, ("unit", "station", "type", "fleet"))
    _require("by", by, (None, "month", "quarter", "year", "rolling-year"))
    chosen, workspace = settings_with_overrides(
        settings,
        start=start,
        end=end,
        timezone=timezone,
        capacity_mw=capacity_mw,
        date_order=date_order,
        taxonomy=taxonomy,
        register=register,
    )
    analysis = analyse_logs(_as_list(logs), chosen, workspace)
    if analysis.refused:
        raise PlantrelError("\n".join(analysis.refused), questions=analysis.questions_of_refused)
    table, of_windows = compute_indices(analysis, chosen, level, by)
    findings = FINDINGS.concat([with_remedies(of_windows, "python"), analysis.findings])
    for group in findings.filter(findings["severity"] != "note").partition_by("rule"):
        first = group.row(0, named=True)
        message = f"{first['rule']} ({group.height:,}): {first['problem'].rstrip('.')}. {first['action']}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return table.to_pandas() if pandas else table


def check(
    logs: Any,
    *,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    settings: Location | None = None,
) -> Checked:
    """Read outage logs, and say how each column was understood and what became of each row.

    Args:
        logs: a path, a polars or pandas frame, or a list of these.
        timezone: the IANA zone of times that have no offset. By default UTC.
        capacity_mw: the capacity, in MW, of each unit whose capacity is not known otherwise.
        date_order: whether the day or the month comes first, for a file whose dates do not show it.
        settings: a `plantrel.toml`, or its folder. The other arguments override it.

    Returns:
        The records, the findings, the row counts and the column mappings. A refused file is listed in `refused`.

    Raises:
        PlantrelError: only if no file can be read. Its `questions` may say how to read them.
    """
    from plantrel.api.direct_files import analyse_logs
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.schema.validation import validate_log

    chosen, workspace = settings_with_overrides(
        settings, timezone=timezone, capacity_mw=capacity_mw, date_order=date_order
    )
    analysis = analyse_logs(_as_list(logs), chosen, workspace)
    validate_log(analysis.log)
    records = analysis.timeline.records
    return Checked(
        records, analysis.findings, analysis.row_counts, analysis.log.readings, analysis.refused, analysis.questions
    )


def classify_causes(
    texts: str | Iterable[str], *, taxonomy: str | None = None, workspace: Location | None = None
) -> list[dict[str, Any]]:
    """Classify cause texts into the states of a unit's Markov model.

    Args:
        texts: one cause text, or many.
        taxonomy: the name of the rules to use, such as `hydro` or `thermal`. By default the workspace's.
        workspace: a workspace whose settings and own rules apply.

    Returns:
        For each text, a dict of the `text`, its `state`, the `rule` that decided, and its `component` or None.
    """
    from plantrel.classify.texts import classify_texts

    return classify_texts(
        [texts] if isinstance(texts, str) else texts, taxonomy, Path(workspace) if workspace else None
    )


def init(folder: Location, *, example: bool = False) -> Path:
    """Make a workspace: a folder with `plantrel.toml`, `raw_data/` and `reports/`.

    Args:
        folder: where to make it. No existing file is overwritten.
        example: fill it with the logs and plans of the Pathri and Chilla hydro stations (Shukla 2011).

    Returns:
        The workspace's path.
    """
    from plantrel.workspace.create import init_workspace

    init_workspace(Path(folder), example)
    return Path(folder)


def _as_list(logs: Any) -> list[Any]:
    is_one = isinstance(logs, str | PathLike) or hasattr(logs, "columns") or not isinstance(logs, Iterable)
    return [logs] if is_one else list(logs)


def _require(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        remedy = f"Use one of: {', '.join(map(repr, choices))}."
        raise PlantrelError(f"`{name}` cannot be this", value=value, rule="wrong-value", remedy=remedy)
