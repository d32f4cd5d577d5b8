"""Where a workspace keeps things."""

from __future__ import annotations

from pathlib import Path

REPORTS = Path("reports")
KEPT = Path(".plantrel")
STORE = KEPT / "store.duckdb"
ORIGINALS = KEPT / "originals"
SNAPSHOTS = KEPT / "snapshots"
BACKUPS = KEPT / "backups"
EARLIER_REPORTS = KEPT / "earlier-reports"
JOURNAL = KEPT / "journal.json"
FILE_CACHE = KEPT / "sightings.json"
PREFECT_HOME = KEPT / "prefect"
WRITER_LOCK = KEPT / "writer.lock"
SERVE_LOCK = KEPT / "serve.lock"
