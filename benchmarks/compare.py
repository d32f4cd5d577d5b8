"""plantrel beside the best peer for each piece of work: `python -m benchmarks.compare [WORK ...]`."""

from __future__ import annotations

import json
import math
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.problems import RTS_YEARS
from benchmarks.timing import (
    PLANTREL,
    ROOT,
    Answers,
    Call,
    Timing,
    command,
    repeated,
    seconds,
    show,
    timed_case,
    verdict,
    write_fleet,
)
from plantrel.cli.output import say

PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
CSV_RECORDS = 2_000_000
_WINDOW = "1995-01-01T00:00", "2025-01-01T00:00"


@dataclass(frozen=True)
class Work:
    title: str
    peers: tuple[str, ...]
    target: float
    """The peer's time over plantrel's should be at least this."""
    tolerance: float = 1e-6
    """How far exact answers may differ, as a share. Simulated ones may differ by four standard errors."""


WORK = {
    "indices": Work("2 million CSV records to unit indices", ("DuckDB",), 1 / 3, 1e-9),
    # For EENS the peer puts the load on a grid of 1 MW.
    "rts-exact": Work("RTS-79 LOLE and EENS, exact", ("gen-adequacy",), 10, 2e-4),
    "rts-simulated": Work("RTS-79 simulated, a year", ("gen-adequacy", "assetra"), 40),
    "two-pumps": Work("two pumps, 400,000 histories", ("RePyability",), 4),
    # The peer solves its renewal equations on a grid.
    "lz": Work("Lz, 200 units at 1,000 times", ("RePyability",), 30, 1e-4),
    "chain-steady": Work("131,072 states, build and steady state", ("Storm",), 2, 1e-5),
    "chain-times": Work("the same at 1,000 times (peer: the last)", ("Storm",), 2, 1e-5),
}


def disagreements(ours: Answers, theirs: Answers, tolerance: float) -> list[str]:
    if ours.keys() != theirs.keys() or not ours:
        return ["the two sides do not give the same figures"]
    return [
        f"{key}: {value} against {theirs[key][0]}"
        for key, (value, error) in ours.items()
        if not abs(value - theirs[key][0]) <= 4 * math.hypot(error, theirs[key][1]) + tolerance * abs(value)
    ]


def time_indices(records: int = CSV_RECORDS, timer: Callable[..., Timing] = repeated) -> dict[str, Timing]:
    def our_hours(call: Call) -> Answers:
        return {
            f"{row['station']}/{row['unit']}": (row["forced_outage_hours"] + row["scheduled_outage_hours"], 0.0)
            for row in json.loads(call.output)
        }

    with tempfile.TemporaryDirectory() as folder:
        write_fleet(Path(folder), records, "--files", 1)
        (file,) = Path(folder).glob("raw_data/*.csv")
        window = "--from", _WINDOW[0], "--to", _WINDOW[1], "--timezone", "UTC"
        return {
            "plantrel": timer(lambda: command(*PLANTREL, "indices", file, *window, "--format", "json"), our_hours),
            "DuckDB": timer(
                lambda: command(sys.executable, "-m", "benchmarks.bare_query", file, _WINDOW[1]),
                lambda call: {unit: (hours, 0.0) for unit, hours in json.loads(call.output).items()},
            ),
        }


def _time(name: str) -> dict[str, Timing]:
    if name == "indices":
        return time_indices()
    timings = {"plantrel": timed_case(sys.executable, "benchmarks.ours", name)}
    return timings | {
        peer: timed_case(PEERS_PYTHON, "benchmarks.theirs", f"{name} {peer}") for peer in WORK[name].peers
    }


def _as_words(ratio: float) -> str:
    return f"{ratio:.3g} × faster" if ratio >= 1 else f"{1 / ratio:.3g} × its time"


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in WORK]:
        raise SystemExit(f"There is no work called {unknown[0]!r}. Choose from: {', '.join(WORK)}.")
    times, ratios, faults = [], [], []
    for name in names or WORK:
        work = WORK[name]
        say(f"Timing: {work.title}")
        timings = _time(name)
        amount = RTS_YEARS if name == "rts-simulated" else dict.fromkeys(timings, 1)
        for who, timing in timings.items():
            label = f"RTS-79 simulated, {amount[who]:,} years" if amount is RTS_YEARS else work.title
            warm = {"warm median (range)": timing.with_spread, "calls": len(timing.warm_seconds)}
            first = {"CPU": seconds(timing.cpu_seconds), "first call": seconds(timing.first_seconds)}
            times.append({"work": label, "by": who, **warm, **first})
        ours = timings["plantrel"]
        wrong = [
            each for peer in work.peers for each in disagreements(ours.answers, timings[peer].answers, work.tolerance)
        ]
        faults += [f"{work.title}: {each}" for each in wrong[:5]]
        peer = min(work.peers, key=lambda who: timings[who].median / amount[who])
        scale = amount["plantrel"] / amount[peer]
        ratio = scale * timings[peer].median / ours.median
        ratios.append(
            {
                "work": work.title,
                "peer": peer,
                "answers": "DIFFER" if wrong else "agree",
                "ratio": _as_words(ratio),
                "by CPU time": _as_words(scale * timings[peer].cpu_seconds / ours.cpu_seconds),
                "target": _as_words(work.target),
                "result": verdict(ratio >= work.target and not wrong),
            }
        )
    show(f"Times on {os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}", times)
    show("Against the targets", ratios)
    for fault in faults:
        say(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
