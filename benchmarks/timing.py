"""Timing calls and commands. The peers' environment imports this too, so it needs only the standard library."""

from __future__ import annotations

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PLANTREL = sys.executable, "-m", "plantrel"
ONE_STATION_FILE = "station-0002.csv"
_MIN_CALLS, _MAX_CALLS = 3, 31
_SECONDS_PER_CASE = 3.0

Answers = dict[str, tuple[float, float]]
"""Each figure with its standard error, which is 0 for an exact one."""
Case = Callable[[], Callable[[], Answers]]
"""Describes the model, untimed, and gives the call to time. It is described anew for each call, so nothing is kept."""


@dataclass(frozen=True)
class Call:
    seconds: float
    cpu_seconds: float
    peak_bytes: int = 0
    output: str = ""


@dataclass(frozen=True)
class Timing:
    first_seconds: float
    """The first call of a new process, with its imports."""
    warm_seconds: list[float]
    cpu_seconds: float
    answers: Answers = field(default_factory=dict)

    @property
    def median(self) -> float:
        return statistics.median(self.warm_seconds)

    @property
    def with_spread(self) -> str:
        return f"{seconds(self.median)} ({seconds(min(self.warm_seconds))} to {seconds(max(self.warm_seconds))})"


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s" if value < 999 else f"{value:.0f} s"


def repeated(call: Callable[[], Call], answers: Callable[[Call], Answers] = lambda _: {}) -> Timing:
    """One first call, then at least three warm ones, and more while they are quick."""
    first, warm = call(), [call() for _ in range(_MIN_CALLS)]
    while len(warm) < _MAX_CALLS and sum(each.seconds for each in warm) < _SECONDS_PER_CASE:
        warm.append(call())
    cpu_seconds = statistics.median(each.cpu_seconds for each in warm)
    return Timing(first.seconds, [each.seconds for each in warm], cpu_seconds, answers(warm[-1]))


def command(*arguments: object, environment: Mapping[str, str] | None = None) -> Call:
    """Run a command to its end. Its peak memory is that of its largest process."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        words, began = list(map(str, arguments)), time.perf_counter()
        child = subprocess.Popen(
            words, stdout=output, stderr=errors, cwd=ROOT, env={**os.environ, **(environment or {})}
        )
        _, status, usage = os.wait4(child.pid, 0)
        elapsed, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"`{' '.join(words)}` failed:\n{errors.read()[-3000:]}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Call(elapsed, usage.ru_utime + usage.ru_stime, peak_bytes, output.read())


def write_fleet(folder: Path, records: int, *options: object) -> None:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    command(sys.executable, "-m", "benchmarks.fleet", folder, "--records", records, *options)


def serve_case(cases: Mapping[str, Case]) -> None:
    """Time the case that the command line names, and print its `Timing` as the last line."""
    case, calls = cases[sys.argv[1]], 0

    def call() -> Call:
        nonlocal calls
        described = time.perf_counter()
        work = case()
        began, cpu_began = time.perf_counter() if calls else described, _cpu_seconds()
        answers = work()
        calls += 1
        return Call(time.perf_counter() - began, _cpu_seconds() - cpu_began, output=json.dumps(answers))

    print(json.dumps(asdict(repeated(call, lambda last: json.loads(last.output)))))


def timed_case(python: object, module: str, case: str) -> Timing:
    return Timing(**json.loads(command(python, "-m", module, case).output.splitlines()[-1]))


def show(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    from plantrel.cli.output import print_table

    print_table(rows, title=f"\n{title}")
    sys.stdout.flush()


def verdict(holds: bool) -> str:
    return "met" if holds else "MISSED"


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
