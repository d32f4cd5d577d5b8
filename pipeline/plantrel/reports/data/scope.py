"""The records and findings that a report is about, read in pieces so that memory does not grow with the store."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from plantrel.common.periods import Period
from plantrel.common.sql import read_sql
from plantrel.config.settings import Settings
from plantrel.estimate.hours import with_slots
from plantrel.estimate.performance import performance_findings
from plantrel.estimate.windows import Windows, unit_windows
from plantrel.reports.data.reuse import Reuse
from plantrel.schema.findings import FINDINGS
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.cache import Cache
from plantrel.store.connection import Connection, query
from plantrel.store.partitions import Partitions

_RECORDS_PER_BATCH = 250_000
_FINDINGS_PER_BATCH = 400_000
_MIN_RECORDS_TO_KEEP = 2_000
"""With fewer, keeping results would cost about as much as it saves."""
_FINDING_ORDER = ("file", "sheet", "line", "rule", "station", "unit", "value", "action")


@dataclass(frozen=True)
class Scope:
    windows: Windows
    period: Period | None
    record_counts: dict[str, int]
    """How many records the store holds of each `unit_id`."""
    reuse: Reuse = field(default_factory=Reuse)
    partitions: Partitions = field(default_factory=Partitions)

    def of_stations(self, stations: Iterable[str]) -> Scope:
        wanted = pl.Series(list(stations), dtype=pl.String).implode()
        return replace(self, windows=self.windows.where(pl.col("station").is_in(wanted)), reuse=Reuse())

    @property
    def stations(self) -> list[str]:
        return self.windows.frame["station"].unique(maintain_order=True).to_list()

    def batches(self, con: Connection) -> Iterator[tuple[Connection, Scope]]:
        """Whole stations in order, a few hundred thousand records at a time, each with a connection to read it by."""
        batches = list(self.growing_batches(_RECORDS_PER_BATCH))
        units = [batch.windows.frame["unit_id"].to_list() for batch in batches]
        return zip(self.partitions.connections(con, units), batches, strict=True)

    def growing_batches(self, first_size: int) -> Iterator[Scope]:
        """Whole stations in order, for a reader who may want only the first rows; at least one batch."""
        stations: list[str] = []
        records, size = 0, first_size
        for station, units in self.windows.frame.group_by("station", maintain_order=True).agg("unit_id").iter_rows():
            if records > min(size, _RECORDS_PER_BATCH):
                yield self.of_stations(stations)
                stations, records, size = [], 0, size * 4
            stations.append(station)
            records += sum(self.record_counts.get(unit_id, 0) for unit_id in units)
        yield self.of_stations(stations)

    def query(self, con: Connection, text: str, **frames: pl.DataFrame) -> pl.DataFrame:
        """The result of `text`, which may read `in_scope` (records), `found` (findings) and `log_rows`."""
        findings = read_sql("reports.data", "findings_in_period") if self.period else "FROM findings"
        parts = {
            "in_scope": read_sql("reports.data", "records_in_scope").replace(
                "$of_period", str(self.period is not None)
            ),
            "found": f"FROM ({findings}) UNION ALL BY NAME FROM window_findings",
            "record_hours": read_sql("estimate", "record_hours"),
            "log_rows": read_sql("reports.data", "log_rows"),
        }
        named = ",\n".join(f"{name} AS NOT MATERIALIZED (\n{part}\n)" for name, part in parts.items())
        windows = with_slots(self.windows.frame)
        return query(
            con, f"WITH {named}\n{text}", None, windows=windows, window_findings=self.windows.findings, **frames
        )


def report_scope(con: Connection, settings: Settings, period: Period | None, cache: Cache | None = None) -> Scope:
    windows = unit_windows(con, settings, period)
    findings = FINDINGS.concat([windows.findings, performance_findings(con, windows)])
    counts = query(con, "SELECT unit_id, count(*) FROM records WHERE unit_id IS NOT NULL GROUP BY unit_id")
    is_large = windows.frame["station"].n_unique() > 1 and counts[:, 1].sum() >= _MIN_RECORDS_TO_KEEP
    reuse = Reuse.of(con, windows, cache) if cache and is_large else Reuse()
    return Scope(replace(windows, findings=findings), period, dict(counts.iter_rows()), reuse)


def by_station(frame: pl.DataFrame) -> Callable[[str | None], pl.DataFrame]:
    """Gives a station's rows, or for None all of them."""
    runs = frame["station"].rle().struct.unnest()
    if runs["value"].is_unique().all():
        # Slices take no memory of their own.
        ends = runs["len"].cum_sum()
        parts = {(name,): frame[end - size : end] for (size, name), end in zip(runs.iter_rows(), ends, strict=True)}
    else:
        parts = frame.partition_by("station", as_dict=True)
    empty = frame.clear()
    return lambda station: frame if station is None else parts.get((station,), empty)


def detached(frame: pl.DataFrame) -> pl.DataFrame:
    """With its own copy of its texts. A few rows of a batch would otherwise keep all of the batch's texts in memory."""
    return frame.with_columns(pl.col(pl.String) + "")


def events(con: Connection, scope: Scope) -> pl.DataFrame:
    """Every record kept, by unit and time, with the hours that it owns in the window."""
    text = f"""
        SELECT * EXCLUDE (slot, record_id, unit_id, raw) FROM log_rows WHERE status IN {COUNTED_STATUSES}
        ORDER BY slot, start, file, sheet, line, record_id"""
    return scope.query(con, text)


def findings(con: Connection, scope: Scope) -> Iterator[pl.DataFrame]:
    """Every finding, by file and line."""
    columns = "file, line, rule, severity::VARCHAR AS severity, value, action, problem, station, unit, sheet"
    files = scope.query(con, "SELECT coalesce(file, '') AS name, count(*) AS found FROM found GROUP BY 1 ORDER BY 1")
    numbered = files.with_columns(batch=pl.col("found").cum_sum() // _FINDINGS_PER_BATCH)
    text = f"""
        SELECT {columns} FROM found WHERE coalesce(file, '') IN (SELECT name FROM some_files)
        ORDER BY coalesce(file, ''), {", ".join(_FINDING_ORDER)}"""
    return (scope.query(con, text, some_files=some) for some in numbered.partition_by("batch") or [numbered])
