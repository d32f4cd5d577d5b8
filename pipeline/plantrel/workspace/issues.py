"""The issues of a workspace's reports, present and earlier, and the files that each has."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from plantrel.store.places import EARLIER_REPORTS, INDEX, REPORTS
from plantrel.workspace.publish import read_manifests

MAIN = "main"
_EARLIER = re.compile(r"([-\dQ]+)_until_[\dT.]+")
_REPORT_ENDINGS = (".html", ".pdf", ".xlsx", ".csv", ".toml", ".json")


@dataclass(frozen=True)
class Issue:
    key: str
    """`main`, a period's label, or the name of the folder in which an earlier issue is kept."""
    period: str
    """Empty for the main report."""
    folder: Path
    made_at: datetime

    @property
    def is_latest(self) -> bool:
        return self.key in (MAIN, self.period)


def list_issues(workspace: Path) -> list[Issue]:
    """The main report, then the periods from the latest back, each with its newest issue first."""
    labels = (path.name for path in (workspace / REPORTS).glob("[12]*") if re.fullmatch(r"[-\dQ]+", path.name))
    earlier = filter(None, (_EARLIER.fullmatch(path.name) for path in (workspace / EARLIER_REPORTS).glob("*")))
    places = [
        (MAIN, "", workspace / REPORTS),
        *((label, label, workspace / REPORTS / label) for label in labels),
        *((found[0], found[1], workspace / EARLIER_REPORTS / found[0]) for found in earlier),
    ]
    issues = [
        Issue(key, period, folder, datetime.fromtimestamp((folder / INDEX).stat().st_mtime, UTC))
        for key, period, folder in places
        if (folder / INDEX).is_file() and not folder.is_symlink()
    ]
    return sorted(issues, key=lambda each: (not each.period, each.period, each.is_latest, each.key), reverse=True)


def issue_files(workspace: Path, issue: Issue) -> dict[str, Path]:
    """The files that plantrel wrote, by their path in the report. People's own files and links are left out."""
    manifest = read_manifests(workspace).get(issue.key)
    # An earlier issue has no manifest, nor has a report that an older plantrel wrote.
    names = manifest.files if manifest else _names_in(issue)
    paths = {name: issue.folder / name for name in sorted(names)}
    root = issue.folder.resolve()
    return {name: path for name, path in paths.items() if path.is_file() and path.resolve() == root / name}


def _names_in(issue: Issue) -> set[str]:
    patterns = ("index.html", "all-stations.html", f"{issue.period or 'report'}.*")
    folders = ("pdf", "tables", "models", "solved", "stations", "units")
    paths = (path for each in (*patterns, *(f"{name}/*" for name in folders)) for path in issue.folder.glob(each))
    return {path.relative_to(issue.folder).as_posix() for path in paths if path.suffix in _REPORT_ENDINGS}
