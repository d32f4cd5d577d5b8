"""Where a workspace keeps things."""

from __future__ import annotations

from pathlib import Path

RAW_DATA = Path("raw_data")
REPORTS = Path("reports")
INDEX = "index.html"
KEPT = Path(".plantrel")
STORE = KEPT / "store.duckdb"
ORIGINALS = KEPT / "originals"
SNAPSHOTS = KEPT / "snapshots"
REPORT_CACHE = KEPT / "report-cache"
BACKUPS = KEPT / "backups"
EARLIER_REPORTS = KEPT / "earlier-reports"
MANIFESTS = KEPT / "manifests"
JOURNAL = KEPT / "journal.json"
JOURNAL_RESERVE = KEPT / "journal.reserve"
JOURNAL_LOCK = KEPT / "journal.lock"
FILE_CACHE = KEPT / "sightings.json"
PREFECT_HOME = KEPT / "prefect"
WRITER_LOCK = KEPT / "writer.lock"
SERVE_LOCK = KEPT / "serve.lock"
