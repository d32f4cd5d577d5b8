"""The efficiency gain of stratified sampling, as Lee defines it: `python -m benchmarks.stratified`.

The gain is (plain time / stratified time) × (plain standard error / stratified standard error)².
"""

from __future__ import annotations

import time
import tomllib

from benchmarks.problems import EXAMPLES, Tables, two_pumps
from benchmarks.timing import Call, Timing, repeated, seconds, show
from plantrel.models.simulate.simulation import simulate
from plantrel.models.specs.kinds import spec_from

HISTORIES = 1_000_000


def _risk_at_24_hours(tables: Tables, sampling: str) -> Timing:
    asked = {"times": [24], "mission_time": None, "simulation": {"histories": HISTORIES, "sampling": sampling}}
    spec, answers = spec_from(tables | asked), {}

    def call() -> Call:
        began, cpu_began = time.perf_counter(), time.process_time()
        result = simulate(spec, long_run=False)
        assert result.standard_error
        answers["lolp"] = result.transient[0].lolp, result.standard_error.transient[0].lolp
        return Call(time.perf_counter() - began, time.process_time() - cpu_began)

    return repeated(call, lambda _: answers)


def gain(title: str, tables: Tables) -> dict[str, object]:
    timings = {sampling: _risk_at_24_hours(tables, sampling) for sampling in ("plain", "stratified")}
    row: dict[str, object] = {"model": title}
    for sampling, timing in timings.items():
        row[sampling] = "{:.4e} ± {:.1e} in {}".format(*timing.answers["lolp"], seconds(timing.median))
    plain, forced = timings.values()
    in_variance = (plain.answers["lolp"][1] / forced.answers["lolp"][1]) ** 2
    return row | {"in variance": round(in_variance), "gain": round(in_variance * plain.median / forced.median)}


if __name__ == "__main__":
    lee = tomllib.loads((EXAMPLES / "lee-lognormal-repair.toml").read_text())
    rows = [gain("Lee's generator", lee), gain("Hora's pumps", two_pumps())]
    show(f"The chance of being down at 24 h, from {HISTORIES:,} histories", rows)
