"""Time and peak memory of `plantrel run`, report included: `python -m benchmarks.growth RECORDS ...`."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.timing import PLANTREL, command, seconds, show, verdict, write_fleet
from plantrel.cli.output import say

MAX_BYTES = 4e9


def measured(records: int) -> dict[str, object]:
    say(f"Running {records:,} records")
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        write_fleet(workspace, records)
        call = command(*PLANTREL, "run", workspace, "--direct", "--format", "json")
        summary = json.loads(call.output)
        if (counted := sum(summary["rows"].values())) != records:
            raise SystemExit(f"The run accounts for {counted:,} of {records:,} records.")
        store, reports = (_megabytes(workspace / name) for name in (".plantrel", "reports"))
    return {
        "records": f"{records:,}",
        "stations": len(summary["stations"]),
        "time": seconds(call.seconds),
        "CPU": seconds(call.cpu_seconds),
        "time a million": seconds(call.seconds * 1e6 / records),
        "store": store,
        "reports": reports,
        "peak memory": f"{call.peak_bytes / 1e9:.2f} GB",
        "under 4 GB": verdict(call.peak_bytes < MAX_BYTES),
    }


def _megabytes(folder: Path) -> str:
    files = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    return f"{sum(files.values()) / 1e6:,.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure a first run at each size of fleet.")
    parser.add_argument("records", type=int, nargs="+")
    show("Growth of a first run", [measured(records) for records in parser.parse_args().records])
