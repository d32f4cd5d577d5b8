"""Bringing one report up to date: the main one, or a period's."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from plantrel.common.digest import digest
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period, find_zone
from plantrel.common.types import Mapper
from plantrel.config.programme import PLANS_FOLDER
from plantrel.config.settings import SETTINGS_FILE, Settings
from plantrel.estimate.assumptions import list_assumptions
from plantrel.estimate.windows import count_records_outside
from plantrel.modelfiles.folder import MODELS_FOLDER
from plantrel.reports.data.assessment import Assessment, FleetEstimates, estimate_fleet
from plantrel.reports.sections.first_screen import in_short
from plantrel.reports.summary.peers import worst_first
from plantrel.reports.write import write_reports
from plantrel.schema.operations import Alert, FigureChange, Provenance
from plantrel.store.cache import Cache
from plantrel.store.connection import Connection
from plantrel.store.corrections import corrections
from plantrel.store.database import mark_changed, open_for_writing, transaction
from plantrel.store.figures import changes_to_report, issue_count, keep_figures, latest_issue
from plantrel.store.files import file_versions
from plantrel.store.journal import ReportVersion, editing_journal, read_journal
from plantrel.store.places import REPORT_CACHE, REPORTS
from plantrel.store.rows import get_fact
from plantrel.store.snapshot import empty_cache
from plantrel.workspace.assessment import solve_models
from plantrel.workspace.cache_keys import code_digest, report_basis
from plantrel.workspace.comments import report_comments
from plantrel.workspace.figure_alerts import changed_period, missed_targets, worsening_trends
from plantrel.workspace.periods import has_hours, late_changes
from plantrel.workspace.publish import draft_folder, file_sizes, is_intact, publish_report
from plantrel.workspace.status import operating_alerts, recent_reports

_UNIT_COLUMNS = (
    "station",
    "units",
    "availability",
    "failures",
    "forced_outage_hours",
    "equivalent_availability",
    "efor",
    "lost_mwh",
)
_MODEL_COLUMNS = ("station", "lolp", "expected_short_hours", "observed_short_hours", "need_is_set")


class Reporting:
    """The steps that make one report from a snapshot: `estimate`, `solve` and `publish`, unless it is `current`."""

    def __init__(
        self, con: Connection, workspace: Path, settings: Settings, period: Period | None, mapper: Mapper
    ) -> None:
        self.con, self.workspace, self.settings, self.period, self.mapper = con, workspace, settings, period, mapper
        self._last = read_journal(workspace).editions.get(self.label)
        self._provenance = self._gather_provenance()
        self._cache_key = digest(
            code_digest(),
            get_fact(con, "loaded_revision"),
            self._provenance.settings_sha256,
            self._provenance.alerts,
            self._provenance.comments,
            _days_so_far(period, settings) if period else (issue_count(con), self._files_in(MODELS_FOLDER)),
            self._files_in(PLANS_FOLDER),
        )

    @property
    def label(self) -> str:
        return self.period.label if self.period else ""

    @property
    def folder(self) -> Path:
        return self.workspace / REPORTS / self.label

    @cached_property
    def _kept(self) -> Cache | None:
        return (
            None if self.period else Cache(self.workspace / REPORT_CACHE, report_basis(self.workspace, self.settings))
        )

    def current(self) -> ReportVersion | None:
        """The report as it stands, if nothing that goes into it has changed."""
        last = self._last
        is_current = last and last.is_complete and last.inputs == self._cache_key and is_intact(self.folder, last)
        return last if is_current else None

    def estimate(self) -> FleetEstimates:
        if self.period and not has_hours(self.con, self.settings, self.period):
            problem = "No unit was observed in this period"
            remedy = "Choose one that has begun and lies between `from` and `to` in plantrel.toml."
            raise PlantrelError(problem, value=self.label, rule="period", remedy=remedy)
        return estimate_fleet(self.con, self.settings, self.period, self.workspace, self._kept)

    def solve(self, fleet: FleetEstimates) -> Assessment:
        empty_cache(self.con)
        return solve_models(self.con, fleet, self.workspace, self.mapper)

    def publish(self, assessment: Assessment) -> ReportVersion:
        changes = changes_to_report(self.con, self.label, assessment.units) if self.period else []
        alerts = self._figure_alerts(assessment, changes)
        provenance = replace(self._provenance, alerts=(*self._provenance.alerts, *alerts), changes=tuple(changes))
        with draft_folder(self.workspace) as draft:
            write_reports(self.con, assessment, draft, provenance, mapper=self.mapper)
            files = file_sizes(draft)
            originals = [each.sha256 for each in provenance.files]
            locked = publish_report(draft, self.workspace, self.label, originals, self._last)
        if self._kept:
            self._kept.remove_unused()
        issue = self._keep_figures(assessment) if self.period else 0
        report = ReportVersion(
            inputs=self._cache_key,
            made_at=provenance.made_at,
            files=files,
            stations=_headline(assessment),
            alerts=[*alerts, *(Alert("refused_file", name, why) for name, why in locked.items())],
            refused=[*assessment.refused_models, *locked.values()],
            is_complete=not locked,
            final_issue=issue if self._has_ended() and not locked else 0,
            assumptions=list(map(str, list_assumptions(assessment.scope.windows.findings))),
            rows_outside_window=int(count_records_outside(self.con, self.settings)["outside"].sum()),
            first_screen=in_short(assessment.summary),
        )
        self._record_in_journal(report)
        return report

    def _files_in(self, folder: str) -> list[tuple[Path, bytes]]:
        paths = sorted((self.workspace / folder).rglob("*"))
        return [(path.relative_to(self.workspace), path.read_bytes()) for path in paths if path.is_file()]

    def _gather_provenance(self) -> Provenance:
        now, versions = datetime.now(UTC), sorted(file_versions(self.con), key=lambda each: each.file)
        return Provenance(
            version("plantrel"),
            now,
            hashlib.sha256((self.workspace / SETTINGS_FILE).read_bytes()).hexdigest(),
            tuple(each for state in ("loaded", "refused") for each in versions if each.state == state),
            tuple(each for each in corrections(self.con) if each.undone_at is None),
            tuple(operating_alerts(self.con, self.settings, read_journal(self.workspace), now)),
            comments=report_comments(self.workspace, self.settings, self.period) if self.period else (),
        )

    def _figure_alerts(self, assessment: Assessment, changes: list[FigureChange]) -> list[Alert]:
        alerts = list(missed_targets(worst_first(assessment.indices.stations), self.settings, self.label))
        if self.period:
            return [*alerts, changed_period(changes, "Its report has been issued again.")] if changes else alerts
        alerts += worsening_trends(assessment.worsening)
        return alerts + [
            changed_period(late, f"`plantrel run --period {period.label}` issues its report again.")
            for period, late in late_changes(self.con, self.settings).items()
        ]

    def _has_ended(self) -> bool:
        return bool(self.period and min(_days_so_far(self.period, self.settings)) == self.period.shifted(1).first_day)

    def _keep_figures(self, assessment: Assessment) -> int:
        """Give the number of the issue that has these figures."""
        with open_for_writing(self.workspace) as store, transaction(store):
            if keep_figures(store, self.label, assessment.units):
                mark_changed(store)
            return latest_issue(store, self.label)

    def _record_in_journal(self, report: ReportVersion) -> None:
        with editing_journal(self.workspace) as journal:
            if self.period and (main := journal.editions.get("")):
                settled = ("changed_period", self.label)
                main.alerts = [each for each in main.alerts if (each.kind, each.subject.split()[0]) != settled]
            # Old periods' entries would only make the journal grow with the years.
            journal.editions = recent_reports(journal, report.made_at) | {self.label: report}


def _days_so_far(period: Period, settings: Settings) -> list[date]:
    """The report of a period that is still going on grows by the day, in each station's zone."""
    zones = [settings.timezone, *(station.timezone for station in settings.stations if station.timezone)]
    return [min(datetime.now(find_zone(name)).date(), period.shifted(1).first_day) for name in zones]


def _headline(assessment: Assessment) -> list[dict[str, Any]]:
    modelled = assessment.stations_table.select(_MODEL_COLUMNS)
    return (
        assessment.indices.stations.select(_UNIT_COLUMNS)
        .join(modelled, "station", "left", maintain_order="left")
        .to_dicts()
    )
