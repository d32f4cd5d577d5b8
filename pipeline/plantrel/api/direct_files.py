"""Files or frames straight to a timeline, with no workspace, store or server."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Grain
from plantrel.common.questions import Question
from plantrel.common.types import Progress, no_progress
from plantrel.config.settings import Settings
from plantrel.estimate.indices import Level, Rolling, indices_by_period, pool_indices, unit_indices
from plantrel.estimate.performance import performance_findings
from plantrel.estimate.stats.intervals import SPREAD_SUMS
from plantrel.estimate.windows import OUTSIDE_WINDOW, Windows, count_records_outside, unit_windows
from plantrel.ingest.logs import read_frame, read_log, refusals
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import Log, merge_logs
from plantrel.schema.records import STATUS
from plantrel.store.connection import Connection, connect, expose
from plantrel.store.questions import provisional_units, question_rows
from plantrel.timeline.build import Timeline, build_timeline
from plantrel.workspace.prepare import prepare_log
from plantrel.workspace.questions import read_and_weigh

_READING_SHARE = 0.6
_BYTES_PER_ROW = 100


@dataclass(frozen=True)
class Analysis:
    log: Log
    timeline: Timeline
    refused: tuple[str, ...]
    """A message for each file, sheet or member that was refused."""
    questions_of_refused: tuple[Question, ...] = ()

    @property
    def questions(self) -> tuple[Question, ...]:
        return (*self.log.questions, *self.questions_of_refused)

    @property
    def findings(self) -> pl.DataFrame:
        found = FINDINGS.concat([self.log.findings, self.timeline.findings])
        return found.sort("file", "sheet", "line", maintain_order=True)

    @property
    def row_counts(self) -> dict[str, int]:
        return count_statuses(self.timeline.records)


def count_statuses(records: pl.DataFrame) -> dict[str, int]:
    """How many records ended in each status. They add up to the rows read."""
    counts = dict(records["status"].value_counts().iter_rows())
    return {status: counts.get(status, 0) for status in STATUS.categories}


def analyse_logs(
    sources: Sequence[Any], settings: Settings, workspace: Path | None = None, progress: Progress | None = None
) -> Analysis:
    """Read paths and frames. A refused one does not stop the rest; if none is left, that is the error."""
    report = progress or no_progress
    logs, errors = [], []
    for number, source in enumerate(sources):

        def reading(doing: str, done: float, before: int = number) -> None:
            report(doing, _READING_SHARE * (before + done) / len(sources))

        try:
            frame_name = "frame" if len(sources) == 1 else f"frame {number + 1}"
            name = Path(source).as_posix() if isinstance(source, str | PathLike) else frame_name
            logs.append(read_source(source, settings, name, reading))
        except PlantrelError as error:
            errors.append(error)
    unanswered = tuple(question for error in errors for question in error.questions)
    if not logs:
        problem = "\n".join(["No file was read.", *(error.summary for error in errors)])
        raise errors[0] if len(errors) == 1 else PlantrelError(problem, questions=unanswered)
    report("Classifying causes", _READING_SHARE)
    log = prepare_log(merge_logs(logs), settings, workspace)
    report("Building the timeline", 0.7)
    timeline = build_timeline(log.records, log.listings, settings)
    return Analysis(log, timeline, (*(error.summary for error in errors), *refusals(log)), unanswered)


def read_source(source: Any, settings: Settings, name: str, progress: Progress | None = None) -> Log:
    """The log in a file or a frame, which its records will call `name`, with the effects of its questions' choices."""
    if isinstance(source, str | PathLike):
        read, size_bytes = partial(read_log, source, name=name, progress=progress), 0
        with suppress(OSError):
            # A pipe cannot be read again, so it counts as too large to try.
            size_bytes = Path(source).stat().st_size if Path(source).is_file() else sys.maxsize
    else:
        read, size_bytes = partial(read_frame, source, name=name), _BYTES_PER_ROW * getattr(source, "shape", [0])[0]
    return read_and_weigh(read, settings.read_options(name), size_bytes, settings)


def compute_indices(
    analysis: Analysis, settings: Settings, level: Level = "unit", by: Grain | Rolling | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The indices, and the findings about the window and the performance data."""
    with in_memory(analysis.timeline, analysis.log) as con:
        windows = unit_windows(con, settings)
        return index_table(con, windows, settings, level, by), window_findings(con, windows, settings)


def window_findings(con: Connection, windows: Windows, settings: Settings) -> pl.DataFrame:
    outside = count_records_outside(con, settings)
    of_outside = OUTSIDE_WINDOW.at_rows(outside, pl.format("{} of {} records", "outside", "records"))
    return FINDINGS.concat([windows.findings, performance_findings(con, windows), of_outside])


def index_table(
    con: Connection, windows: Windows, settings: Settings, level: Level, by: Grain | Rolling | None
) -> pl.DataFrame:
    of_units = indices_by_period(con, windows, settings, by) if by else unit_indices(con, windows, settings.confidence)
    in_doubt = of_units.filter(pl.col("unit_id").is_in(provisional_units(con)))
    table = of_units.drop("unit_id") if level == "unit" else pool_indices(of_units, level, settings.confidence)
    table = table.drop(SPREAD_SUMS)
    # Pooled rows are known by their station, if they have one.
    keys = [name for name in ("station", "unit") if name in table.columns and table[name].count()]
    provisional = (
        pl.struct(keys).is_in(in_doubt.select(pl.struct(keys))[:, 0].implode()) if keys else in_doubt.height > 0
    )
    before_intervals = table.get_column_index("failure_rate_low_per_hour")
    return table.insert_column(before_intervals, table.with_columns(provisional=provisional)["provisional"])


def in_memory(timeline: Timeline, log: Log) -> Connection:
    """A connection on which the same queries run as on a workspace's store. `log` must have its `unit_id`s."""
    con = connect()
    expose(con, "units", timeline.units)
    expose(con, "records", timeline.records)
    expose(con, "spells", timeline.spells)
    expose(con, "deratings", timeline.deratings)
    expose(con, "performance", log.performance)
    expose(con, "findings", FINDINGS.concat([log.findings, timeline.findings]))
    expose(con, "questions", question_rows(log.questions))
    return con
