"""Many runs with arriving, changing and vanishing files and random kills: `python -m benchmarks.soak [RUNS]`.

It fails unless the workspace ends with the tables of one clean run, and it prints how the disk has grown.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from datetime import datetime, timedelta
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.timing import show
from plantrel.flows import run
from plantrel.workspace.backup import verify

SETTINGS = 'timezone = "UTC"\nfrom = 2024-01-01\nto = 2024-12-31\nsettle_seconds = 0\n'
HEADER = "station,unit,start,end,cause\n"
CAUSES = ("Stator earth fault", "Governor oil leak", "Excitation failure", "Annual overhaul")
KILLED_SHARE = 0.2
PARTS = {"store": "store.duckdb*", "snapshots": "snapshots/*", "originals": "originals/*", "all of .plantrel": "**/*"}


class Logs:
    """The files that a station sends, and the last content of each, which is what should count in the end."""

    def __init__(self, workspace: Path, chance: random.Random) -> None:
        self.folder, self.chance = workspace / "raw_data", chance
        self.last_content: dict[str, str] = {}
        self.loaded: set[str] = set()
        """Those whose last content a completed run has seen. Only they may vanish without a loss."""

    def change(self, number: int) -> str:
        event = self.chance.choices(["arrived", "changed", "vanished", "nothing"], [4, 3, 2, 1])[0]
        present = sorted(path.name for path in self.folder.iterdir())
        if event == "arrived" or not present:
            self._write(f"log-{number:04}.csv", HEADER + self._rows())
            return "arrived"
        name = self.chance.choice(present)
        if event == "changed":
            self._write(name, self.last_content[name].rstrip("\n").rpartition("\n")[0] + "\n" + self._rows())
        elif event == "vanished" and name in self.loaded:
            (self.folder / name).unlink()
        else:
            return "nothing"
        return event

    def _rows(self) -> str:
        starts = [datetime(2024, 1, 1) + timedelta(minutes=self.chance.randrange(520_000)) for _ in range(4)]
        return "".join(
            f"Alder,{self.chance.randint(1, 2)},{start},{start + timedelta(hours=self.chance.randint(1, 9))},"
            f"{self.chance.choice(CAUSES)}\n"
            for start in starts
        )

    def _write(self, name: str, content: str) -> None:
        (self.folder / name).write_text(content, encoding="utf-8")
        self.last_content[name] = content
        self.loaded.discard(name)


class Runner:
    """A process that runs the workspace on request. It lives until it is killed, so most runs import nothing."""

    def __init__(self, workspace: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, its_end = context.Pipe()
        self.process = context.Process(target=_run_on_request, args=(workspace, its_end), daemon=True)
        self.process.start()
        its_end.close()

    def run(self, kill_after_seconds: float | None) -> bool:
        """Whether the run completed."""
        self.pipe.send("run")
        if not self.pipe.poll(kill_after_seconds):
            self.kill()
            return False
        if refused := self.pipe.recv():
            raise SystemExit(f"A run refused something: {refused}")
        return True

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


def _run_on_request(workspace: Path, pipe: Connection) -> None:
    while pipe.recv():
        pipe.send(run(workspace, direct=True).refused)


def _make_workspace(folder: Path) -> Path:
    (folder / "raw_data").mkdir(parents=True)
    (folder / "plantrel.toml").write_text(SETTINGS, encoding="utf-8")
    return folder


def _disk_use(workspace: Path, runs: int) -> dict[str, object]:
    sizes = {
        part: sum(path.stat().st_size for path in (workspace / ".plantrel").glob(pattern) if path.is_file())
        for part, pattern in PARTS.items()
    }
    return {"after runs": runs} | {part: f"{size / 1e6:.2f} MB" for part, size in sizes.items()}


def _tables(workspace: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (workspace / "reports/tables").glob("*.csv")}


def main(scratch: Path, runs: int, seed: int) -> None:
    chance, workspace = random.Random(seed), _make_workspace(scratch / "soaked")
    logs, runner, events, disk = Logs(workspace, chance), Runner(workspace), Counter[str](), []
    durations = [1.0]
    for number in range(1, runs + 1):
        events[logs.change(number)] += 1
        is_doomed = number < runs and chance.random() < KILLED_SHARE
        began = time.perf_counter()
        if runner.run(chance.uniform(0, sorted(durations)[len(durations) // 2]) if is_doomed else None):
            durations.append(time.perf_counter() - began)
            logs.loaded = set(logs.last_content)
        else:
            events["runs killed"] += 1
            runner = Runner(workspace)
        if number == 1 or number % max(runs // 4, 1) == 0:
            disk.append(_disk_use(workspace, number))
    runner.kill()
    show("What happened before each run", [dict(events)])
    show("Disk", disk)

    clean = _make_workspace(scratch / "clean")
    for name, content in logs.last_content.items():
        (clean / "raw_data" / name).write_text(content, encoding="utf-8")
    run(clean, direct=True)
    ours, theirs = _tables(workspace), _tables(clean)
    differing = sorted(name for name in {"unit_indices.csv", *ours, *theirs} if ours.get(name, 0) != theirs.get(name))
    if faults := [*(f"{name} differs from a clean run's." for name in differing), *verify(workspace, 0).problems]:
        raise SystemExit("\n".join(faults))
    print(f"All {len(ours)} tables equal those of one clean run byte for byte, and the store verifies.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Soak a workspace in changes and kills.")
    parser.add_argument("runs", type=int, nargs="?", default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), arguments.runs, arguments.seed)
