"""A workspace's status: its last runs, and what needs attention."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.common.names import station_key
from plantrel.common.periods import to_instant
from plantrel.config.settings import Settings, load_settings
from plantrel.estimate.windows import count_records_outside
from plantrel.schema.operations import Alert, Status
from plantrel.store.connection import Connection
from plantrel.store.corrections import corrections
from plantrel.store.files import Version, file_versions, refused_parts
from plantrel.store.journal import Journal, ReportVersion, read_journal
from plantrel.store.lock import is_held
from plantrel.store.snapshot import open_snapshot, snapshot_path
from plantrel.workspace.runs import failed_runs

# An alert about a past event lasts long enough to reach the next monthly report.
_EVENT_ALERT_DURATION = timedelta(days=31)


def status(workspace: Path) -> Status:
    """It takes no lock, and judges by the clock as it is now, so it also shows when nothing has run for long."""
    journal, now = read_journal(workspace), datetime.now(UTC)
    if any(run.outcome == "running" for run in journal.runs) and not is_held(workspace):
        journal = read_journal(workspace)
        journal.close_interrupted()
    settings = Settings.model_validate({})
    # Broken settings are a time to ask for the status; the run that they broke says what is wrong with them.
    with suppress(*([PlantrelError] if journal.runs else [])):
        settings = load_settings(workspace)
    runs = tuple(reversed(journal.runs))
    if (snapshot := snapshot_path(workspace)) is None or not snapshot.exists():
        return Status(runs, (*failed_runs(journal.runs, now), *_failed_deliveries(journal)))
    with open_snapshot(workspace) as con:
        of_figures = (alert for report in recent_reports(journal, now).values() for alert in report.alerts)
        alerts = (*operating_alerts(con, settings, journal, now), *_failed_deliveries(journal), *of_figures)
        return Status(runs, alerts, _last_arrivals(file_versions(con)))


def operating_alerts(con: Connection, settings: Settings, journal: Journal, now: datetime) -> list[Alert]:
    """All alerts but those about figures."""
    versions = file_versions(con)
    return [
        *failed_runs(journal.runs, now),
        *_repairs(journal, now),
        *refusals(con, versions, journal),
        *_silent_stations(versions, settings, now),
        *_quarantine_jumps(versions, settings, now),
        *_shrunken_files(versions, now),
        *_files_outside_the_window(con, versions, settings, now),
        *_unmatched_corrections(con),
    ]


def _failed_deliveries(journal: Journal) -> Iterator[Alert]:
    for channel, fault in journal.undelivered.items():
        yield Alert(
            "failed_delivery",
            channel,
            f"{fault.why} It has been failing since {fault.since:%Y-%m-%d %H:%M} UTC.",
        )


def _repairs(journal: Journal, now: datetime) -> Iterator[Alert]:
    for time, message in journal.repairs:
        if now - time < _EVENT_ALERT_DURATION:
            yield Alert("repaired_store", time.isoformat(), message)


def refusals(con: Connection, versions: Sequence[Version], journal: Journal) -> Iterator[Alert]:
    counting = {version.file: version for version in versions if version.state == "loaded"}
    for version in versions:
        if version.state == "refused":
            message = version.problem or version.file
            if earlier := counting.get(version.file):
                message += f" Its earlier version, of {earlier.arrived_at:%Y-%m-%d}, still counts."
            elif version.was_loaded:
                message += " It was read before the settings or plantrel changed, and its records no longer count."
            yield Alert("refused_file", f"{version.file} {version.sha256[:8]}", message)
    for (version_id, part), why in refused_parts(con).items():
        yield Alert("refused_file", f"{part} {versions[version_id - 1].sha256[:8]}", why)
    for name, why in journal.unreachable.items():
        yield Alert("refused_file", name, why)


def recent_reports(journal: Journal, now: datetime) -> dict[str, ReportVersion]:
    """The main report, and the periods' that were written recently."""
    since = now - _EVENT_ALERT_DURATION
    return {label: each for label, each in journal.editions.items() if not label or each.made_at > since}


def _last_arrivals(versions: Sequence[Version]) -> dict[str, datetime]:
    loaded = sorted((each for each in versions if each.state == "loaded"), key=lambda each: each.arrived_at)
    return dict({station_key(name): (name, each.arrived_at) for each in loaded for name in each.stations}.values())


def _silent_stations(versions: Sequence[Version], settings: Settings, now: datetime) -> Iterator[Alert]:
    for station, arrived_at in sorted(_last_arrivals(versions).items()):
        end = settings.station(station).end or settings.end
        # No more files are expected of a station whose window had closed by the time its last one came.
        closed = end is not None and to_instant(end, settings.timezone_of(station), is_end=True) <= arrived_at
        if not closed and now - arrived_at > timedelta(days=settings.alerts.silent_after_days):
            message = f"No file has come{(f' for {station}' if station else '')} since {arrived_at:%Y-%m-%d}."
            caveat = "Hours with no record count as service."
            yield Alert("silent_station", f"{station} {arrived_at:%Y-%m-%d}".strip(), f"{message} {caveat}", station)


def _quarantine_jumps(versions: Sequence[Version], settings: Settings, now: datetime) -> Iterator[Alert]:
    """New files whose new rows are quarantined over twice as often as all the rows that came before."""
    before: dict[str, Version] = {}
    rows = quarantined = 0
    for _, arrivals in groupby((each for each in versions if each.was_loaded), key=lambda each: each.arrived_at):
        usual = quarantined / rows if rows else None
        for version in arrivals:
            earlier = before.get(version.file)
            new_rows = version.records - (earlier.records if earlier else 0)
            new_bad = version.quarantined - (earlier.quarantined if earlier else 0)
            before[version.file], rows, quarantined = version, rows + new_rows, quarantined + new_bad
            is_many = new_bad >= settings.alerts.quarantine_jump_rows
            if _is_recent(version, now) and usual is not None and is_many and new_bad > 2 * usual * new_rows:
                message = f"{version.file} brought {count_text(new_bad, 'quarantined row')}, far more than is usual."
                yield Alert("quarantine_jump", f"{version.file} {version.sha256[:8]}", message)


def _shrunken_files(versions: Sequence[Version], now: datetime) -> Iterator[Alert]:
    """A new export under an old name replaces the old one, which may not be what its sender meant."""
    for version in versions:
        if _is_recent(version, now) and version.dropped > max(1, version.records / 4):
            message = (
                f"{version.file} lacks {count_text(version.dropped, 'record')} of its earlier version, which no longer"
                " count. If both versions should, give each a name of its own."
            )
            yield Alert("shrunken_file", f"{version.file} {version.sha256[:8]}", message)


def _files_outside_the_window(
    con: Connection, versions: Sequence[Version], settings: Settings, now: datetime
) -> Iterator[Alert]:
    """A `to` date that was never moved on makes each new file count for nothing."""
    recent = {version.file: version for version in versions if _is_recent(version, now)}
    if not recent:
        return
    for file, records, outside in count_records_outside(con, settings).iter_rows():
        # A member of an archive is named after the archive, and it is the archive that has a version.
        names = (file[:end] for end, mark in enumerate(file + "/") if mark == "/")
        if outside == records and (version := next(filter(None, map(recent.get, names)), None)):
            message = (
                f"{file} adds no hours, since all its records lie outside the window or their units' service dates."
                " Check `from` and `to` in plantrel.toml, and the dates in the unit register."
            )
            yield Alert("outside_window", f"{file} {version.sha256[:8]}", message)


def _is_recent(version: Version, now: datetime) -> bool:
    return version.state == "loaded" and now - version.arrived_at < _EVENT_ALERT_DURATION


def _unmatched_corrections(con: Connection) -> Iterator[Alert]:
    for correction in corrections(con):
        if correction.undone_at is None and not correction.matches:
            message = (
                f"Correction {correction.correction_id} ({correction.summary}) applies to nothing: its record, once at"
                f" {correction.file} line {correction.line}, has changed or gone. Undo it, and make it again if needed."
            )
            yield Alert("unmatched_correction", str(correction.correction_id), message, correction.station)
