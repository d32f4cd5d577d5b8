"""Putting a finished report in the place of the last one, among files that belong to the user."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from pydantic import BaseModel, Field, ValidationError

from plantrel.common.errors import PlantrelError
from plantrel.store.atomic import replace_files, write_atomically
from plantrel.store.journal import ReportVersion
from plantrel.store.places import EARLIER_REPORTS, INDEX, MANIFESTS, REPORTS


class Manifest(BaseModel):
    """What plantrel has put in a report's folder, and what that rests on. Unlike the journal it never forgets."""

    since: datetime = Field(default_factory=lambda: datetime.now(UTC))
    files: set[str] = set()
    originals: set[str] = set()
    """The SHA-256 of each log behind the main report, or behind any issue of a period's."""


@contextmanager
def draft_folder(workspace: Path) -> Iterator[Path]:
    """An empty folder on the reports' own disk, so that what is written there can be renamed into place."""
    drafts = workspace / REPORTS / ".drafts"
    shutil.rmtree(drafts, ignore_errors=True)
    (drafts / "report").mkdir(parents=True)
    try:
        yield drafts / "report"
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def file_sizes(folder: Path) -> dict[str, int]:
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in folder.rglob("*") if path.is_file()}


def is_intact(folder: Path, report: ReportVersion) -> bool:
    return all(
        (folder / name).is_file() and (folder / name).stat().st_size == size for name, size in report.files.items()
    )


def publish_report(
    draft: Path, workspace: Path, label: str, originals: Iterable[str], last: ReportVersion | None
) -> dict[str, str]:
    """Move the draft's files into the report's folder, and remove those that only an earlier version had.

    Each file is replaced in one step, and the page goes last, when all that it links to is there.

    Returns:
        A message for each file that could not be replaced or removed, by its path in the workspace.
    """
    folder, path = workspace / REPORTS / label, workspace / MANIFESTS / f"{label or 'main'}.json"
    earlier = _read_manifest(path) or Manifest(files=set(last.files if last else ()))
    files, originals = set(file_sizes(draft)), set(originals)
    # Written first, so that a killed run leaves nothing unaccounted for.
    both = Manifest(since=earlier.since, files=earlier.files | files, originals=earlier.originals | originals)
    write_atomically(path, both.model_dump_json().encode())
    if label and folder.is_dir() and (last is None or last.is_complete):
        # Somebody may have signed it.
        shutil.copytree(folder, workspace / EARLIER_REPORTS / f"{label}_until_{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")

    (removed := draft.with_name("removed")).mkdir()
    outdated = [folder / name for name in earlier.files - files if (folder / name).is_file()]
    moves = {file: removed / str(number) for number, file in enumerate(outdated)}
    moves |= {draft / name: folder / name for name in sorted(files, key=lambda name: (name == INDEX, name))}
    locked = [target if source not in outdated else source for source, target in replace_files(moves).items()]
    _remove_empty_folders(folder, earlier.files - files)
    if not locked:
        now = Manifest(since=earlier.since, files=files, originals=both.originals if label else originals)
        write_atomically(path, now.model_dump_json().encode())
    return {name: _locked_message(name) for name in (file.relative_to(workspace).as_posix() for file in locked)}


def read_manifests(workspace: Path) -> Mapping[str, Manifest | None]:
    """By the report's label. One that is damaged is None."""
    return {path.stem: _read_manifest(path) for path in (workspace / MANIFESTS).glob("*.json")}


def _read_manifest(path: Path) -> Manifest | None:
    try:
        return Manifest.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def _remove_empty_folders(folder: Path, removed_files: Iterable[str]) -> None:
    for inner in sorted(
        {parent for name in removed_files for parent in PurePosixPath(name).parents[:-1]}, reverse=True
    ):
        with suppress(OSError):
            os.rmdir(folder / inner)  # noqa: PTH106


def _locked_message(name: str) -> str:
    problem = "It is out of date, because it is open in another program or may not be changed"
    remedy = "Close it and run again. The rest of the report is up to date."
    return str(PlantrelError(problem, file=name, rule="locked", remedy=remedy))
