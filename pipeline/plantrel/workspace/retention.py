"""Keeping the originals of replaced versions from filling the disk."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from plantrel.store.connection import Connection, query
from plantrel.store.files import Version, file_versions
from plantrel.store.originals import compress_original, compressed_path, expire_original, original_path
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.publish import read_manifests


def tidy_originals(workspace: Path, present: Iterable[str], keep_days: float | None) -> None:
    """Compress the originals that only replaced versions have. After `keep_days`, delete those behind no report.

    `present` has the SHA-256 of each file that is in a source now.
    """
    with open_snapshot(workspace) as con:
        versions = file_versions(con)
        in_use = {*present, *(each.sha256 for each in versions if each.state != "replaced")}
        replaced = {each.sha256 for each in versions} - in_use
        expendable = set() if keep_days is None else replaced - _behind_reports(con, workspace, versions)
    for sha256 in replaced:
        if original_path(workspace, sha256).exists():
            compress_original(workspace, sha256)
    # A file is compressed by the run that replaces it, so that is the time from which its age counts.
    limit = (datetime.now(UTC) - timedelta(days=keep_days or 0)).timestamp()
    for sha256 in expendable:
        if (path := compressed_path(workspace, sha256)).exists() and path.stat().st_mtime <= limit:
            expire_original(workspace, sha256)


def _behind_reports(con: Connection, workspace: Path, versions: Sequence[Version]) -> set[str]:
    manifests = read_manifests(workspace)
    needed = {sha256 for manifest in manifests.values() if manifest for sha256 in manifest.originals}
    # An issue that no manifest covers may rest on anything that had arrived by then.
    issues = query(con, "SELECT DISTINCT period, reported_at FROM reported").rows()
    uncovered = [time for period, time in issues if not (manifest := manifests.get(period)) or time < manifest.since]
    return needed | {each.sha256 for each in versions if uncovered and each.arrived_at <= max(uncovered)}
