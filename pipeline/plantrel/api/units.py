"""A draft unit register, from a workspace or straight from logs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from plantrel.api.direct_files import analyse_logs, in_memory
from plantrel.api.open_logs import raw_logs
from plantrel.common.errors import PlantrelError
from plantrel.config.register import RegisterRow
from plantrel.config.settings import Settings, load_settings
from plantrel.store.snapshot import open_snapshot, snapshot_path
from plantrel.workspace.register import draft_register, register_rows


def draft_from_workspace(workspace: Path) -> list[dict[str, str]]:
    """Its register, with a row added for each other unit: of the store, or before the first run of raw_data/."""
    settings = load_settings(workspace)
    kept = register_rows(workspace, settings)
    if snapshot_path(workspace):
        with open_snapshot(workspace) as con:
            return draft_register(con, settings, kept)
    if not (paths := list(raw_logs(workspace).values())):
        remedy = "Put logs in raw_data/, or load them with `plantrel run`."
        raise PlantrelError("There is no log to draft a register from", file=workspace, rule="register", remedy=remedy)
    return draft_from_logs(paths, settings, workspace, kept)


def draft_from_logs(
    paths: Sequence[Path], settings: Settings, workspace: Path | None = None, kept: Sequence[RegisterRow] = ()
) -> list[dict[str, str]]:
    analysis = analyse_logs(paths, settings, workspace)
    if analysis.refused:
        raise PlantrelError("\n".join(analysis.refused))
    with in_memory(analysis.timeline, analysis.log) as con:
        return draft_register(con, settings, kept)
