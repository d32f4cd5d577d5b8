"""How long small jobs take as whole commands: `python -m benchmarks.startup`."""

from __future__ import annotations

import itertools
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.problems import EXAMPLES
from benchmarks.timing import PLANTREL, ROOT, Call, command, repeated, seconds, show, verdict
from plantrel.store.places import PREFECT_HOME


def main(scratch: Path) -> None:
    numbers = itertools.count()

    def example_run(*options: str) -> Call:
        """Each run has all the work to do, in a new workspace."""
        workspace = scratch / f"example-{next(numbers)}"
        command(*PLANTREL, "init", workspace, "--example")
        # Prefect's home is kept from one run to the next, as it is in a workspace that has run before.
        home = scratch / "prefect"
        home.mkdir(exist_ok=True)
        (workspace / PREFECT_HOME).parent.mkdir(exist_ok=True)
        (workspace / PREFECT_HOME).symlink_to(home)
        return command(*PLANTREL, "run", workspace, *options)

    logs = sorted(path for path in (ROOT / "raw_data").iterdir() if path.suffix in (".csv", ".txt"))
    solve = *PLANTREL, "solve", EXAMPLES / "two-pumps.toml"
    simulate = partial(command, *solve, "--method", "simulate")

    def simulate_uncompiled() -> Call:
        return simulate(environment={"NUMBA_CACHE_DIR": str(scratch / f"kernels-{next(numbers)}")})

    jobs = {
        "--help": (partial(command, *PLANTREL, "--help"), 0.5),
        "indices on the example": (partial(command, *PLANTREL, "indices", *logs), 1.5),
        "solve two pumps": (partial(command, *solve), 1.0),
        "simulate two pumps, compiled as `make` leaves it": (simulate, 3.0),
        "simulate two pumps, with nothing compiled": (simulate_uncompiled, 3.0),
        "run the example, --direct": (partial(example_run, "--direct"), 3.0),
        "run the example through Prefect": (example_run, 15.0),
    }
    rows = []
    for title, (call, target) in jobs.items():
        timing = repeated(call)
        judged = {"target": seconds(target), "result": verdict(timing.median <= target)}
        spent = {"CPU": seconds(timing.cpu_seconds), "first call": seconds(timing.first_seconds)}
        rows.append({"command": title, "warm median (range)": timing.with_spread, **spent, **judged})
    show("Start-up", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
