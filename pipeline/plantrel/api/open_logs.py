"""Files, frames or a workspace as one connection, on which every function of the API runs the same queries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.api.arguments import warn, wrong_type
from plantrel.api.direct_files import Analysis, analyse_logs, in_memory, window_findings
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, list_text
from plantrel.config.overrides import settings_with_overrides
from plantrel.config.settings import SETTINGS_FILE, Settings, load_settings
from plantrel.estimate.assumptions import with_remedies
from plantrel.estimate.windows import Windows, unit_windows
from plantrel.schema.findings import FINDINGS
from plantrel.store.connection import Connection, query
from plantrel.store.rows import distinct
from plantrel.store.snapshot import open_snapshot, snapshot_path

_WINDOW = ("start", "end")


@dataclass(frozen=True)
class OpenLogs:
    con: Connection
    settings: Settings
    windows: Windows
    workspace: Path | None
    """Only if one was given in place of logs."""


@contextmanager
def open_logs(logs: Any, **options: Any) -> Iterator[OpenLogs]:
    """The logs, ready for queries. A refused file is an error, and each rule that casts doubt gives a warning."""
    workspace = as_workspace(logs)
    if workspace and snapshot_path(workspace):
        con, settings = open_store(workspace, **options)
        of_files = stored_findings(con)
    else:
        analysis, settings = read_logs(logs, **options)
        if analysis.refused:
            raise PlantrelError("\n".join(analysis.refused), questions=analysis.questions_of_refused)
        con, of_files = in_memory(analysis.timeline, analysis.log), analysis.findings
    with con:
        windows = unit_windows(con, settings)
        of_windows = window_findings(con, windows, settings)
        _warn_of(FINDINGS.concat([of_windows if workspace else with_remedies(of_windows, "python"), of_files]))
        yield OpenLogs(con, settings, windows, workspace)


def as_workspace(logs: Any) -> Path | None:
    return Path(logs) if isinstance(logs, str | PathLike) and Path(logs, SETTINGS_FILE).is_file() else None


def read_logs(logs: Any, *, settings: Any = None, units: Any = None, **options: Any) -> tuple[Analysis, Settings]:
    """Read files and frames, or the files of a workspace that has not been run."""
    if workspace := as_workspace(logs):
        _refuse_reading_options(workspace, options | {"settings": settings, "units": units})
        if load_settings(workspace).sources != Settings.model_validate({}).sources:
            remedy = "Call `plantrel.run` on it first, which fetches its `sources`."
            raise PlantrelError("Nothing has been loaded yet", file=workspace, rule="store", remedy=remedy)
        settings, logs = workspace, list(raw_logs(workspace).values())
    chosen, folder = settings_with_overrides(settings, register=_register(units), **options)
    return analyse_logs(_as_list(logs), chosen, folder), chosen


def open_store(workspace: Path, **options: Any) -> tuple[Connection, Settings]:
    """A workspace as its last run left it, corrections included."""
    _refuse_reading_options(workspace, options)
    settings = settings_with_overrides(workspace, **{key: options.get(key) for key in _WINDOW})[0]
    con = open_snapshot(workspace)
    if new := sorted(raw_logs(workspace).keys() - distinct(con, "SELECT DISTINCT file FROM files")):
        left_out = f"{count_text(len(new), 'file')} came after the last run: {list_text(new, 3)}"
        warn(f"not-loaded: {left_out}. Call `plantrel.run` to count them.")
    return con, settings


def stored_findings(con: Connection) -> pl.DataFrame:
    return FINDINGS.conform(query(con, "SELECT * FROM findings ORDER BY file, sheet, line, rule"))


def raw_logs(workspace: Path) -> dict[str, Path]:
    """The logs in `raw_data/`, by the names that the store gives them."""
    from plantrel.workspace.sources.files import SourceFile
    from plantrel.workspace.sources.local import list_local

    files = list_local("raw_data", workspace) if (workspace / "raw_data").is_dir() else ()
    return {file.name: file.local_path for file in files if isinstance(file, SourceFile) and file.local_path}


def _refuse_reading_options(workspace: Path, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        is_its_own = key == "settings" and as_workspace(value) and workspace.samefile(value)
        if value is not None and key not in _WINDOW and not is_its_own:
            problem = f"A workspace is read by its own settings, so `{key}` cannot apply"
            remedy = f"Change its {SETTINGS_FILE}, or give the files themselves with `settings=` the workspace."
            raise PlantrelError(problem, file=workspace, rule="wrong-value", remedy=remedy)


def _warn_of(findings: pl.DataFrame) -> None:
    for group in findings.filter(pl.col("severity") != "note").partition_by("rule"):
        first = group.row(0, named=True)
        warn(f"{first['rule']} ({group.height:,}): {first['problem'].rstrip('.')}. {first['action']}")


def _is_frame(value: Any) -> bool:
    return isinstance(value, pl.LazyFrame) or hasattr(value, "columns")


def _as_list(logs: Any) -> list[Any]:
    if isinstance(logs, str | PathLike) or _is_frame(logs):
        return [logs]
    if isinstance(logs, Mapping | bytes) or hasattr(logs, "read") or not isinstance(logs, Iterable):
        raise wrong_type("logs", logs, "a path, a polars or pandas DataFrame, a list of these, or a workspace")
    if not (listed := list(logs)):
        raise PlantrelError("There is no log to read", rule="wrong-value", remedy="Check the path or the pattern.")
    return listed


def _register(units: Any) -> Any:
    """A path as it is, or a frame as the numbered lines of a register."""
    if units is None or isinstance(units, str | PathLike):
        return units
    if isinstance(units, pl.DataFrame | pl.LazyFrame):
        frame = units.lazy().collect()
        headers, rows = frame.columns, frame.rows()
    elif hasattr(units, "itertuples"):
        table = units.reset_index() if any(units.index.names) and units.index.name not in units.columns else units
        headers, rows = table.columns, table.itertuples(index=False)
    else:
        raise wrong_type("units", units, "a DataFrame with a row for each unit, or the path of a unit register")
    return [(line, [cell_text(cell) or "" for cell in cells]) for line, cells in enumerate([headers, *rows], 1)]


def cell_text(cell: Any) -> str | None:
    """A frame's cell as a person would have typed it; None if it is empty in any of pandas's ways."""
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, Iterable):
        return "; ".join(filter(None, map(cell_text, cell)))
    if str(cell) in ("nan", "NaT", "<NA>"):
        return None
    if isinstance(cell, datetime):
        return (cell.date() if cell.time() == time() and not cell.tzinfo else cell).isoformat()
    # A column of whole numbers with an empty cell is one of floats.
    return str(cell).removesuffix(".0")
