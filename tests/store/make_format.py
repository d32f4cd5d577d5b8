"""Freeze a small workspace in the present format: `python -m tests.store.make_format`. Run it once for each format."""

import tarfile
import tempfile
from pathlib import Path

from plantrel import flows
from plantrel.store.migrations import current_format
from plantrel.workspace.corrections import correct, record_at
from tests.workspace.building import FEBRUARY, JANUARY, make_workspace

KEPT = ("plantrel.toml", "raw_data", ".plantrel/store.duckdb", ".plantrel/originals", ".plantrel/journal.json")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        workspace = make_workspace(Path(folder), january=JANUARY, february=FEBRUARY)
        flows.run(workspace, direct=True, period="2024-01")
        (workspace / "raw_data/february.csv").unlink()
        record_id = record_at(workspace, "january.csv:4")
        correct(workspace, record_id, "amend", "Shift log", {"end": "2024-01-20T15:00"}, author="test")
        with tarfile.open(Path(__file__).with_name("formats") / f"format-{current_format()}.tar.xz", "x:xz") as archive:
            for name in KEPT:
                archive.add(workspace / name, name)
