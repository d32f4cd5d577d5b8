"""The steps of a run, in order. This is their one definition, with Prefect and without."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period
from plantrel.common.types import Mapper, Progress, no_progress
from plantrel.config.settings import Settings, load_settings
from plantrel.config.sources import SourceSettings
from plantrel.flows.engine import Engine, with_retries
from plantrel.flows.watchdog import Watchdog
from plantrel.schema.records import STATUS
from plantrel.store.connection import Connection
from plantrel.store.database import open_for_writing, transaction
from plantrel.store.files import file_versions
from plantrel.store.journal import ReportVersion, editing_journal, note_repair, read_journal
from plantrel.store.originals import DamagedOriginalError
from plantrel.store.places import INDEX, REPORTS
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.collect import Collected, as_last_seen, collect
from plantrel.workspace.loading import Load, Loaded
from plantrel.workspace.notify import forget_unused_channels, send_alerts, send_reports_and_heartbeat
from plantrel.workspace.periods import due_periods
from plantrel.workspace.reporting import Reporting
from plantrel.workspace.retention import tidy_originals
from plantrel.workspace.sources.access import SourceError
from plantrel.workspace.status import refusals, status
from plantrel.workspace.summary import RunSummary

_LOADING_SHARE = 0.6


@dataclass(frozen=True)
class Request:
    workspace: Path
    period: str | None = None
    due: bool = False
    progress: Progress = no_progress


def run_steps(request: Request, engine: Engine, watchdog: Watchdog) -> RunSummary:
    """Hold the writer's lock, and call this once the run's record has begun."""
    workspace, settings = request.workspace, load_settings(request.workspace)
    with watchdog.time_limit(settings.run_timeout_minutes), engine.fan_out(settings.dask) as mapper:
        collected, loaded = _collect_and_load(request, settings, engine, mapper)
        reports = _update_reports(request, settings, engine, mapper)
        # While one connection is open, the others share its database and need not start one of their own.
        with open_snapshot(workspace) as con:
            tidy_originals(workspace, collected.present.values(), settings.keep_replaced_days)
            forget_unused_channels(workspace, settings)
            summary = _summary(con, workspace, collected, loaded, reports)
    faults = engine.step("Notify", partial(_notify, workspace, settings, summary, engine))
    summary = replace(summary, notes=(*faults, *summary.notes))
    watchdog.record.end("files_refused" if summary.refused else "done", _detail(request, summary))
    return summary


def _collect_and_load(request: Request, settings: Settings, engine: Engine, mapper: Mapper) -> tuple[Collected, Loaded]:
    """An altered original is set aside when it is met, so the next pass fetches it again if its source has it."""
    repairs: list[str] = []
    while True:
        request.progress("Looking for files", 0)
        collected = _collect_all(request.workspace, settings, engine)
        try:
            loaded = with_retries(partial(load_files, request, settings, collected.present, engine, mapper))
        except DamagedOriginalError as error:
            if (repair := f"{error.problem}, and was fetched again.") in repairs:
                raise
            repairs.append(repair)
            continue
        for repair in repairs:
            note_repair(request.workspace, repair)
        return collected, loaded


def _collect_all(workspace: Path, settings: Settings, engine: Engine) -> Collected:
    collected = Collected()
    by_label: dict[str, SourceSettings] = {}
    for source in settings.source_tables:
        if by_label.setdefault(source.label, source) != source:
            problem, remedy = "Two sources have this name, and only the first was read", "Give the other a `name`."
            clash = PlantrelError(problem, file=source.label, rule="source", remedy=remedy)
            collected.unreachable[f"{source.label} (second)"] = str(clash)
    for label, source in by_label.items():
        try:
            collected.add(engine.step(f"Collect {label}", partial(collect, workspace, source, settings.settle_seconds)))
        except (SourceError, PlantrelError) as error:
            collected.add(as_last_seen(workspace, source, error))
    with editing_journal(workspace) as journal:
        journal.unreachable = collected.unreachable
    return collected


def _notify(workspace: Path, settings: Settings, summary: RunSummary, engine: Engine) -> list[str]:
    return [
        *send_alerts(workspace, summary.alerts, engine.channels()),
        *send_reports_and_heartbeat(workspace, settings),
    ]


def load_files(
    request: Request, settings: Settings, present: Mapping[str, str], engine: Engine, mapper: Mapper = map
) -> Loaded:
    """Bring the store up to date with the files `present` (name to SHA-256) and with the settings.

    The steps share one transaction, which the last commits. So the whole load can be retried, but no step of it alone.
    """
    step = partial(engine.step, retry=False)

    def progress(doing: str, done: float) -> None:
        request.progress(doing, done * _LOADING_SHARE)

    with ExitStack() as open_store:
        con = open_store.enter_context(open_for_writing(request.workspace))
        open_store.enter_context(transaction(con))
        load = Load(con, request.workspace, settings, mapper, progress)
        for files in load.batches(present):
            batch = step("Read", partial(load.read, files))
            batch = step("Validate", partial(load.validate, batch))
            load.add(step("Classify", partial(load.classify, batch)))
            # The next batch needs the memory.
            batch.clear()
        step("Build timelines", load.build_timelines)
        step("Store", open_store.close)
    return load.loaded


def _update_reports(request: Request, settings: Settings, engine: Engine, mapper: Mapper) -> dict[str, ReportVersion]:
    workspace = request.workspace
    due = engine.step("Find due periods", partial(due_periods, workspace, settings)) if request.due else []
    asked = Period.parse(request.period, settings.fiscal_year_start_month) if request.period else None
    periods = [*(period for period in due if period != asked), asked]
    reports = {}
    for number, period in enumerate(periods):
        done = _LOADING_SHARE + (1 - _LOADING_SHARE) * number / len(periods)
        request.progress(f"Writing the report {period.label if period else ''}".strip(), done)
        with open_snapshot(workspace) as con:
            # Without a single file every unit would look perfect.
            if any(version.state == "loaded" for version in file_versions(con)):
                reporting = Reporting(con, workspace, settings, period, mapper)
                reports[reporting.label] = reporting.current() or _write_report(reporting, engine)
    return reports


def _write_report(reporting: Reporting, engine: Engine) -> ReportVersion:
    of_period = f" {reporting.label}" if reporting.label else ""
    estimates = engine.step(f"Estimate{of_period}", reporting.estimate)
    assessment = engine.step(f"Fit and solve models{of_period}", partial(reporting.solve, estimates))
    return engine.step(f"Report{of_period}", partial(reporting.publish, assessment))


def _summary(
    con: Connection, workspace: Path, collected: Collected, loaded: Loaded, reports: dict[str, ReportVersion]
) -> RunSummary:
    counts = dict(con.execute("SELECT status, count(*) FROM records GROUP BY status").fetchall())
    versions = file_versions(con)
    refused = [alert.message for alert in refusals(con, versions, read_journal(workspace))]
    withdrawn = {version.sha256 for version in versions if version.state == "withdrawn"}
    notes = [f"{file} is withdrawn, and was left out." for file, sha in collected.present.items() if sha in withdrawn]
    last = next(reversed(reports.values()), None)
    return RunSummary(
        reports=tuple(workspace / REPORTS / label / INDEX for label in reports),
        stations=tuple(last.stations if last else ()),
        first_screen=tuple(last.first_screen if last else ()),
        assumptions=tuple(last.assumptions if last else ()),
        rows_outside_window=last.rows_outside_window if last else 0,
        rows={name: counts.get(name, 0) for name in STATUS.categories},
        loaded=tuple(loaded.files),
        waiting=tuple(collected.waiting),
        refused=(*refused, *dict.fromkeys(why for report in reports.values() for why in report.refused)),
        alerts=status(workspace).alerts,
        notes=(*collected.notes, *notes),
    )


def _detail(request: Request, summary: RunSummary) -> str:
    periods = [report.parent.name for report in summary.reports if report.parent != request.workspace / REPORTS]
    return summary.headline + (f" Reports for {', '.join(periods)}." if periods else "")
