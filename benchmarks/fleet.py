"""A seeded synthetic fleet: a workspace whose logs look like a utility's thirty years.

    python -m benchmarks.fleet FOLDER --records 1000000 [--files 10] [--seed 1]

Each unit has about a thousand records, so ten million of them are a national fleet of 10,000 units. Stations have two
to six units. Records are forced and scheduled outages, deratings and reserve shutdowns with lognormal lengths; one in
twenty starts while the one before is still open, and a third of the causes carry a work order number of their own.
"""

from __future__ import annotations

import argparse
import os
import time
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.timing import ONE_STATION_FILE

FIRST_DAY = date(1995, 1, 1)
LAST_DAY = date(2024, 12, 31)
RECORDS_PER_UNIT = 1000
_MINUTES = ((LAST_DAY - FIRST_DAY).days + 1) * 1440
_OVERLAPPING_SHARE = 0.05

_FAULTS = (
    "Stator earth fault",
    "Generator bearing temperature high",
    "Guide vane shear pin broken",
    "Turbine shaft seal leakage",
    "Excitation failure",
    "AVR fault",
    "Governor oil pump failure",
    "Governor hunting",
    "Main transformer Buchholz relay operated",
    "Circuit breaker failed to close",
    "Grid failure",
    "Trash rack choked",
    "Tripped, reason not found",
)


@dataclass(frozen=True)
class _Kind:
    type: str
    share: float
    median_hours: float
    log_sd: float
    derating: bool
    causes: tuple[str, ...]


_KINDS = (
    _Kind("forced", 0.50, 3, 1.3, False, _FAULTS),
    _Kind("forced", 0.17, 12, 1.0, True, _FAULTS),
    _Kind("scheduled", 0.03, 400, 0.5, False, ("Annual overhaul", "Capital maintenance")),
    _Kind("scheduled", 0.07, 10, 0.8, False, ("Routine maintenance", "Planned inspection")),
    _Kind("scheduled", 0.03, 24, 0.8, True, ("Planned cooler cleaning",)),
    _Kind("reserve", 0.20, 20, 0.9, False, ("Reserve shutdown", "No demand")),
)


def fleet_records(count: int, seed: int = 1) -> pl.DataFrame:
    """`count` records in order of their start."""
    random = np.random.default_rng(seed)
    units = _units(max(2, count // RECORDS_PER_UNIT), random)
    unit = np.sort(random.choice(units.height, count, p=units["proneness"].to_numpy()))
    kind = random.choice(len(_KINDS), count, p=[each.share for each in _KINDS])
    median_hours, log_sd = np.array([(each.median_hours, each.log_sd) for each in _KINDS])[kind].T
    minutes = np.ceil(60 * median_hours * np.exp(log_sd * random.standard_normal(count))).astype(np.int64)
    start = _start_minutes(unit, minutes, random)
    is_derating = np.array([each.derating for each in _KINDS])[kind]
    origin = pl.lit(datetime.combine(FIRST_DAY, datetime.min.time()))
    records = units[unit].select(
        "station",
        "unit",
        start=origin + pl.duration(minutes=pl.Series(start)),
        end=origin + pl.duration(minutes=pl.Series(start + minutes)),
        type=pl.Series([each.type for each in _KINDS])[kind],
        capacity_mw="capacity_mw",
        available_mw=pl.col("capacity_mw") * pl.Series(is_derating * random.integers(4, 10, count)) // 10,
        cause=_causes(kind, random),
    )
    return records.sort("start", maintain_order=True)


def write_workspace(folder: Path, count: int, files: int = 10, seed: int = 1) -> list[Path]:
    """Write `plantrel.toml` and the records, cut by date into `files` CSV files under `raw_data/`."""
    (folder / "raw_data").mkdir(parents=True, exist_ok=True)
    settings = f'name = "Synthetic fleet"\ntimezone = "UTC"\nfrom = {FIRST_DAY}\nto = {LAST_DAY}\n'
    (folder / "plantrel.toml").write_text(settings)
    parts = fleet_records(count, seed).iter_slices(-(-count // files))
    return [_written(part, folder / "raw_data" / f"outages-{index:03}.csv") for index, part in enumerate(parts, 1)]


def write_one_station(folder: Path, count: int, seed: int = 1) -> Path:
    """Add one station's file to the workspace of `count` records: a busy month's records, moved to the last month."""
    records = fleet_records(count, seed).filter(station="Station 0002")
    first = records.select(pl.col("start").dt.truncate("1mo").mode().min()).item()
    month = records.filter(pl.col("start").is_between(first, first + timedelta(days=28)))
    moved = month.with_columns(pl.col("start", "end") + (LAST_DAY.replace(day=1) - first.date()))
    return _written(moved, folder / "raw_data" / ONE_STATION_FILE)


def _written(records: pl.DataFrame, path: Path) -> Path:
    records.write_csv(path, datetime_format="%Y-%m-%d %H:%M")
    # A run waits for a file that has only just changed, in case it is still being copied.
    os.utime(path, (time.time() - 3600,) * 2)
    return path


def _units(count: int, random: np.random.Generator) -> pl.DataFrame:
    station = np.repeat(np.arange(count), random.integers(2, 7, count))[:count]
    proneness = random.uniform(0.6, 1.4, count)
    return pl.DataFrame(
        {
            "station": [f"Station {number + 1:04}" for number in station],
            "unit": np.arange(count) - np.searchsorted(station, station) + 1,
            "capacity_mw": random.choice([20, 40, 60, 110, 210, 250, 500], count)[station],
            "proneness": proneness / proneness.sum(),
        }
    )


def _start_minutes(unit: np.ndarray, minutes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each unit's records one after another, with exponential gaps that fill the thirty years."""
    first = np.searchsorted(unit, unit)
    gap = random.standard_exponential(len(unit))
    free_minutes = _MINUTES - np.bincount(unit, minutes)[unit]
    step = gap / (np.bincount(unit, gap)[unit] + 1) * free_minutes + minutes
    end = np.cumsum(step)
    start = (end - (end - step)[first] - minutes).astype(np.int64)
    overlaps = (random.random(len(unit)) < _OVERLAPPING_SHARE) & (first < np.arange(len(unit)))
    overlaps &= ~np.roll(overlaps, 1)
    return np.where(overlaps, np.roll(start + (minutes + 1) // 2, 1), start)


def _causes(kind: np.ndarray, random: np.random.Generator) -> pl.Expr:
    sizes = np.array([len(each.causes) for each in _KINDS])
    index = (np.cumsum(sizes) - sizes)[kind] + random.integers(0, sizes[kind])
    text = pl.lit(pl.Series([cause for each in _KINDS for cause in each.causes])[index])
    order = pl.lit(pl.Series(random.integers(0, 3_000_000, len(kind))))
    return pl.when(order < 1_000_000).then(pl.format("{} (WO {})", text, order)).otherwise(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a synthetic fleet's workspace.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--files", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--one-station", action="store_true", help="add one station's file to a workspace written before"
    )
    options = parser.parse_args()
    if options.one_station:
        write_one_station(options.folder, options.records, options.seed)
    else:
        write_workspace(options.folder, options.records, options.files, options.seed)
