"""Changing the store between runs, and withdrawing files from it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import Settings, load_settings
from plantrel.schema.operations import FileVersion
from plantrel.store.connection import Connection
from plantrel.store.database import open_for_writing, transaction
from plantrel.store.files import Version
from plantrel.store.lock import hold_lock
from plantrel.workspace.collect import last_seen
from plantrel.workspace.loading import Load

# Somebody is waiting for the answer, so it is better to say who holds the workspace than to wait for a long run.
_WAIT_SECONDS = 20


@dataclass(frozen=True)
class Edit:
    con: Connection
    settings: Settings
    load: Load
    present: dict[str, str]

    def finish(self) -> None:
        """Bring all that follows from the change up to date."""
        load = self.load
        for files in load.batches(self.present):
            load.add(load.classify(load.validate(load.read(files))))
        load.build_timelines(corrections_changed=True)


@contextmanager
def edit_store(workspace: Path, purpose: str) -> Iterator[Edit]:
    """One transaction, and a new snapshot after it."""
    settings = load_settings(workspace)
    with hold_lock(workspace, purpose, _WAIT_SECONDS), open_for_writing(workspace) as con, transaction(con):
        yield Edit(con, settings, Load(con, workspace, settings), last_seen(workspace, settings.source_tables))


def withdraw(workspace: Path, file: str, reason: str = "") -> list[FileVersion]:
    """Stop counting a file. Its content stays out under any name, until it is reinstated; other content does not."""
    with edit_store(workspace, "plantrel withdraw") as edit:
        catalogue = edit.load.catalogue
        versions = _with_content_of(file, catalogue.in_state("loaded", "copy", "refused"), workspace, "in the store")
        for version in versions:
            edit.load.retire(version, "withdrawn", reason.strip() or None)
        edit.finish()
        return [catalogue.current(version) for version in versions]


def reinstate(workspace: Path, file: str) -> list[FileVersion]:
    with edit_store(workspace, "plantrel withdraw --undo") as edit:
        catalogue = edit.load.catalogue
        versions = _with_content_of(file, catalogue.in_state("withdrawn"), workspace, "withdrawn")
        for version in versions:
            # With no cache key it is read again, which decides its state.
            catalogue.update(version, state="refused" if version.was_loaded else "copy", recipe=None, problem=None)
        edit.finish()
        return [catalogue.current(version) for version in versions]


def _with_content_of(given: str, versions: list[Version], workspace: Path, where: str) -> list[Version]:
    file = named_file(given, (version.file for version in versions), workspace)
    if file is None:
        remedy = 'See `plantrel sql "SELECT file, state FROM files"`.'
        raise PlantrelError(f"No file of this name is {where}", value=given, rule="withdraw", remedy=remedy)
    contents = {version.sha256 for version in versions if version.file == file}
    return [version for version in versions if version.sha256 in contents]


def named_file(given: str, files: Iterable[str], workspace: Path) -> str | None:
    """The file that a person means: by its name in the store, its path from here, or the end of its name."""
    known = set(files)
    from_here = Path(os.path.abspath(given))  # noqa: PTH100 (a link keeps its own name)
    paths = [given, from_here.as_posix()]
    if from_here.is_relative_to(workspace.resolve()):
        paths.append(from_here.relative_to(workspace.resolve()).as_posix())
    found = [path for path in paths if path in known][:1] or sorted(
        each for each in known if each.endswith(f"/{given}")
    )
    if len(found) > 1:
        remedy = f"Write one of {', '.join(found[:10])}."
        raise PlantrelError("Several files have this name", value=given, rule="file-name", remedy=remedy)
    return found[0] if found else None
