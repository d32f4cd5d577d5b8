"""Putting a finished report in the place of the last one."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from plantrel.store.atomic import swap_in
from plantrel.store.journal import ReportVersion
from plantrel.store.places import EARLIER_REPORTS, REPORTS

INDEX = "index.html"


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


def publish_main(draft: Path, workspace: Path, earlier_files: Iterable[str]) -> None:
    """The main report shares its folder with the periods' and with the user's files, so its parts go one by one.

    Each part is swapped in one step, and the page goes last, when all that it links to is there.
    """
    parts = sorted(draft.iterdir(), key=lambda part: part.name == INDEX)
    for part in parts:
        swap_in(part, workspace / REPORTS / part.name)
    for name in {PurePosixPath(file).parts[0] for file in earlier_files} - {part.name for part in parts}:
        if (left_over := workspace / REPORTS / name).exists():
            left_over.rename(draft / name)


def publish_period(draft: Path, workspace: Path, label: str) -> None:
    """The whole folder is swapped in one step. The earlier one is kept, since somebody may have signed it."""
    folder = workspace / REPORTS / label
    if folder.is_dir():
        shutil.copytree(folder, workspace / EARLIER_REPORTS / f"{label}_until_{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")
    swap_in(draft, folder)
