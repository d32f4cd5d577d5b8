"""A first `plantrel run`, and the run after one station's new file: `python -m benchmarks.growth RECORDS ...`."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.timing import ONE_STATION_FILE, PLANTREL, Call, command, seconds, show, verdict, write_fleet
from plantrel.cli.output import say

MAX_BYTES = 4e9
MAX_NEXT_RUN_SHARE = 0.2
_TARGET_FROM_RECORDS = 1_000_000


def measured(records: int, workers: int) -> dict[str, object]:
    say(f"Running {records:,} records" + (f" with {workers} Dask workers" if workers else ""))
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        write_fleet(workspace, records)
        if workers:
            with (workspace / "plantrel.toml").open("a") as settings:
                settings.write(f"[dask]\nworkers = {workers}\n")
        first, stations = _run(workspace, records)
        kept, reports = (_megabytes(workspace / name) for name in (".plantrel", "reports"))
        write_fleet(workspace, records, "--one-station")
        added = len((workspace / "raw_data" / ONE_STATION_FILE).read_text().splitlines()) - 1
        following, _ = _run(workspace, records + added)
    share, peak_bytes = following.seconds / first.seconds, max(first.peak_bytes, following.peak_bytes)
    return {
        "records": f"{records:,}",
        "stations": stations,
        "first run": seconds(first.seconds),
        "a million": seconds(first.seconds * 1e6 / records),
        "next run": seconds(following.seconds),
        "share": f"{share:.2f}",
        "a fifth": verdict(share <= MAX_NEXT_RUN_SHARE) if records >= _TARGET_FROM_RECORDS else "",
        ".plantrel": kept,
        "reports": reports,
        "peak memory": f"{peak_bytes / 1e9:.2f} GB",
        "under 4 GB": verdict(peak_bytes < MAX_BYTES),
    }


def _run(workspace: Path, records: int) -> tuple[Call, int]:
    """The whole command, report included, and the number of stations in its report."""
    call = command(*PLANTREL, "run", workspace, "--direct", "--format", "json")
    summary = json.loads(call.output)
    if (counted := sum(summary["rows"].values())) != records:
        raise SystemExit(f"The run accounts for {counted:,} of {records:,} records.")
    return call, len(summary["stations"])


def _megabytes(folder: Path) -> str:
    files = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    return f"{sum(files.values()) / 1e6:,.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure a first run and the next at each size of fleet.")
    parser.add_argument("records", type=int, nargs="+")
    parser.add_argument("--workers", type=int, default=0, help="use this many Dask worker processes")
    options = parser.parse_args()
    title = "A first run, and the next after one station's new file" + (", with Dask" if options.workers else "")
    show(title, [measured(records, options.workers) for records in options.records])
