"""Making a workspace, and finding one."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Location
from plantrel.config.settings import SETTINGS_FILE, load_settings

_PACKAGE = Path(__file__).parent.parent
_EXAMPLE_FILES = (SETTINGS_FILE, "units.csv")
_EXAMPLE_FOLDERS = ("raw_data", "plans")


def existing_workspace(workspace: str | Path) -> Path:
    if not Path(workspace, SETTINGS_FILE).is_file():
        load_settings(Path(workspace))
    return Path(workspace).resolve()


def init(folder: Location, *, example: bool = False) -> Path:
    """Make a workspace: a folder with `plantrel.toml`, `raw_data/` and `reports/`.

    Args:
        folder: Where to make it. No existing file is overwritten.
        example: Fill it with the logs and plans of the Pathri and Chilla hydro stations (Shukla 2011).

    Returns:
        The workspace's path.
    """
    init_workspace(Path(folder), example)
    return Path(folder)


def init_workspace(folder: Path, example: bool = False) -> list[Path]:
    """Write a new workspace's files and give their paths. Nothing is written if any of them exists already."""
    sources = _example_files() if example else {Path(SETTINGS_FILE): Path(__file__).with_name("new_workspace.toml")}
    for name in sources:
        if (folder / name).exists() or (folder / name).is_symlink():
            remedy = "Nothing was written. Name a new or empty folder."
            raise PlantrelError("This file exists already", file=folder / name, rule="init", remedy=remedy)
    for part in ("raw_data", "reports"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)
        # With their own age the logs are not taken for files that are still being copied.
        os.utime(folder / name, (source.stat().st_atime, source.stat().st_mtime))
    return [folder / name for name in sources]


def _example_files() -> dict[Path, Path]:
    """A wheel carries the example; in a checkout it is the repository's own workspace."""
    root = _PACKAGE / "example" if (_PACKAGE / "example").is_dir() else _PACKAGE.parent.parent
    paths = [root / name for name in _EXAMPLE_FILES]
    paths += [path for name in _EXAMPLE_FOLDERS for path in sorted((root / name).rglob("*"))]
    return {path.relative_to(root): path for path in paths if path.is_file()}
