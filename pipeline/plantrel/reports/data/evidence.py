"""What actions rest on: recent forced outages, and each unit's tests for repeat trips and for a trend."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl
from scipy.special import bdtrc

from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.common.types import Row
from plantrel.estimate.stats.trend import assess_trend
from plantrel.estimate.stats.unit_history import UnitHistory, unit_histories
from plantrel.estimate.windows import Windows

REPEAT_HOURS = 72
"""A failure within this many service hours of the last repair is a repeat trip."""
_MIN_FAILURES = 4
_TESTS = pl.Schema(
    {
        "unit_id": pl.String(),
        "failures": pl.Int64(),
        "repeats": pl.Int64(),
        "repeat_starts": pl.List(pl.Float64),
        **dict.fromkeys(("expected_repeats", "repeat_p", "worsening_p"), pl.Float64()),
    }
)


@dataclass(frozen=True)
class Evidence:
    units: pl.DataFrame
    """Each unit's window, its tests, whether it `is_current` at the end, and its station's `years`.
    Those are at least one, so that a short window is never scaled up."""
    outages: pl.DataFrame
    """The forced outages and deratings, whole, with `hours_lost` and `is_repeat`."""

    @property
    def is_yearly(self) -> bool:
        """Whether it covers enough time for its amounts to be called yearly."""
        return bool((self.units["window_hours"] >= 0.9 * HOURS_PER_YEAR).any())


def gather_evidence(windows: Windows, outages: pl.DataFrame, spells: pl.DataFrame) -> Evidence:
    """From the whole outages and the spells in `windows`."""
    forced = outages.filter(pl.col("type") == "forced")
    troubled = forced.filter(pl.len().over("unit_id") >= _MIN_FAILURES)
    tested = windows.frame.join(troubled, on="unit_id", how="semi", maintain_order="left")
    histories = unit_histories(tested, spells.join(tested, on="unit_id", how="semi", maintain_order="left"))
    tests = pl.DataFrame([row for each in histories if (row := _test_unit(each))], schema=_TESTS)
    hours = (pl.col("end") - pl.col("start")) / timedelta(hours=1)
    last = pl.col("end").max().over("station")
    units = (
        windows.frame.filter(hours > 0)
        .select("unit_id", "station", "unit", "unit_type", "start", "end", window_hours=hours)
        .with_columns(
            years=((last - pl.col("start").min().over("station")) / timedelta(hours=HOURS_PER_YEAR)).clip(1),
            is_current=pl.col("end") == last,
        )
        .join(tests.drop("repeat_starts"), on="unit_id", how="left", maintain_order="left")
    )
    repeats = (
        tests.select("unit_id", second="repeat_starts")
        .explode("second")
        .select("unit_id", (pl.col("second") * 3600).round().cast(pl.Int64), is_repeat=True)
    )
    marked = (
        forced.with_columns(second=(pl.col("start").dt.epoch("ms") / 1000).round().cast(pl.Int64))
        .join(repeats, on=["unit_id", "second"], how="left", maintain_order="left")
        .with_columns(pl.col("is_repeat").fill_null(False) & ~pl.col("is_derating"))
    )
    return Evidence(units, marked.drop("second", "subtype", "cause_code", "hours", "equivalent_derated_hours"))


def _test_unit(history: UnitHistory) -> Row | None:
    """At a constant rate λ, a run ends within t hours with probability 1 − exp(−λt), so repeats are binomial."""
    at, service_hours = history.failure_service_hours, history.service_hours
    if len(at) < _MIN_FAILURES or service_hours <= 0:
        return None
    is_repeat = np.diff(at) < REPEAT_HOURS
    chance = -math.expm1(-len(at) / service_hours * REPEAT_HOURS)
    trend = assess_trend(at, service_hours)
    return {
        "unit_id": history.unit_id,
        "failures": len(at),
        "repeats": int(is_repeat.sum()),
        "repeat_starts": history.failures.starts[history.failures.begun][1:][is_repeat].tolist(),
        "expected_repeats": chance * len(is_repeat),
        "repeat_p": float(bdtrc(is_repeat.sum() - 1, len(is_repeat), chance)),
        "worsening_p": trend.lewis_robinson_p if trend.verdict == "worsening" else None,
    }
