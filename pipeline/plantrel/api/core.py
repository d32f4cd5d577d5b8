"""The Python API's functions that read files, each the twin of a command."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from plantrel.contracts.errors import PlantrelError

if TYPE_CHECKING:
    import polars as pl

    from plantrel.contracts.log import TableReading
    from plantrel.contracts.periods import Moment
    from plantrel.models.result import Result

Location = str | PathLike[str]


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
    from plantrel.contracts.findings import FINDINGS
    from plantrel.contracts.settings.overrides import settings_with
    from plantrel.flows.direct_files import analysed, indices_of

    _require("level", level, ("unit", "station", "fleet"))
    _require("by", by, (None, "month", "quarter", "year", "rolling-year"))
    chosen, workspace = settings_with(
        settings,
        start=start,
        end=end,
        timezone=timezone,
        capacity_mw=capacity_mw,
        date_order=date_order,
        taxonomy=taxonomy,
    )
    analysis = analysed(_listed(logs), chosen, workspace)
    if analysis.refused:
        raise PlantrelError("\n".join(analysis.refused))
    table, of_windows = indices_of(analysis, chosen, level, by)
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
    from plantrel.contracts.settings.overrides import settings_with
    from plantrel.contracts.validation import validate_log
    from plantrel.flows.direct_files import analysed

    chosen, workspace = settings_with(settings, timezone=timezone, capacity_mw=capacity_mw, date_order=date_order)
    analysis = analysed(_listed(logs), chosen, workspace)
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


def solve(
    model: Location | Mapping[str, Any],
    method: Literal["exact", "stages", "approximate", "simulate"] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workspace: Location | None = None,
) -> Result:
    """Solve a model file, a shipped example by its name, or a dict with a model file's keys.

    `changes` sets values by their dotted paths, such as `{"units.G1.repair.mean": 24}`.
    """
    from plantrel.contracts.specs.kinds import spec_from
    from plantrel.ingest.log_rates import published_rates
    from plantrel.ingest.model_files import find_model, read_model
    from plantrel.models.solve import solve as solve_spec
    from plantrel.models.sweep import changed

    if isinstance(model, Mapping):
        spec = spec_from(model)
    else:
        path = find_model(Path(model))
        spec = read_model(path, lambda: published_rates(path, Path(workspace) if workspace else None))
    return solve_spec(changed(spec, changes or {}), method)


def init(folder: Location, *, example: bool = False) -> Path:
    """Make a workspace, empty or with the Pathri and Chilla logs, and give its path."""
    from plantrel.flows.workspaces import init_workspace

    init_workspace(Path(folder), example)
    return Path(folder)


def _listed(logs: Any) -> list[Any]:
    is_one = isinstance(logs, str | PathLike) or hasattr(logs, "columns") or not isinstance(logs, Iterable)
    return [logs] if is_one else list(logs)


def _require(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        remedy = f"Use one of: {', '.join(map(repr, choices))}."
        raise PlantrelError(f"`{name}` cannot be this", value=value, rule="wrong-value", remedy=remedy)
