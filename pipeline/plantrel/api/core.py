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


def indices(
    logs: Any,
    *,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    level: Literal["unit", "station", "fleet"] = "unit",
    by: Literal["month", "quarter", "year", "rolling-year"] | None = None,
    taxonomy: str | None = None,
    settings: Location | None = None,
    pandas: bool = False,
) -> Any:
    """The indices, as a polars frame or with `pandas=True` a pandas one.

    `logs` is a path, a polars or pandas frame, or a list of these. `settings` names a `plantrel.toml` or its folder.
    A file that cannot be read raises `PlantrelError`; each rule that casts doubt on the figures gives a `DataWarning`.
    """
    from plantrel.api.direct_files import analyse_logs, compute_indices
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.schema.findings import FINDINGS

    _require("level", level, ("unit", "station", "fleet"))
    _require("by", by, (None, "month", "quarter", "year", "rolling-year"))
    chosen, workspace = settings_with_overrides(
        settings,
        start=start,
        end=end,
        timezone=timezone,
        capacity_mw=capacity_mw,
        date_order=date_order,
        taxonomy=taxonomy,
    )
    analysis = analyse_logs(_listed(logs), chosen, workspace)
    if analysis.refused:
        raise PlantrelError("\n".join(analysis.refused))
    table, of_windows = compute_indices(analysis, chosen, level, by)
    findings = FINDINGS.concat([of_windows, analysis.findings])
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
    """Read `logs`, given as for `indices`, and say what became of every row. It raises only if nothing can be read."""
    from plantrel.api.direct_files import analyse_logs
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.schema.validation import validate_log

    chosen, workspace = settings_with_overrides(
        settings, timezone=timezone, capacity_mw=capacity_mw, date_order=date_order
    )
    analysis = analyse_logs(_listed(logs), chosen, workspace)
    validate_log(analysis.log)
    records = analysis.timeline.records
    return Checked(records, analysis.findings, analysis.row_counts, analysis.log.readings, analysis.refused)


def classify_causes(
    texts: str | Iterable[str], *, taxonomy: str | None = None, workspace: Location | None = None
) -> list[dict[str, str]]:
    """The `text`, its Markov `state` and the `rule` that decided, for each cause."""
    from plantrel.classify.texts import classify_texts

    return classify_texts(
        [texts] if isinstance(texts, str) else texts, taxonomy, Path(workspace) if workspace else None
    )


def init(folder: Location, *, example: bool = False) -> Path:
    """Make a workspace, empty or with the Pathri and Chilla logs, and give its path."""
    from plantrel.workspace.create import init_workspace

    init_workspace(Path(folder), example)
    return Path(folder)


def _listed(logs: Any) -> list[Any]:
    is_one = isinstance(logs, str | PathLike) or hasattr(logs, "columns") or not isinstance(logs, Iterable)
    return [logs] if is_one else list(logs)


def _require(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        remedy = f"Use one of: {', '.join(map(repr, choices))}."
        raise PlantrelError(f"`{name}` cannot be this", value=value, rule="wrong-value", remedy=remedy)
