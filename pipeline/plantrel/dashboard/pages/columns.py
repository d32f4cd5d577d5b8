"""How a file is read: its first rows under a drop-down for each column, the reader's questions, and the result."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import APIRouter, UploadFile
from fastapi.responses import Response

from plantrel.api.direct_files import Analysis, in_memory
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.common.periods import find_zone, to_instant
from plantrel.common.questions import Question, scope_of, toml_lines
from plantrel.config.settings import Settings
from plantrel.dashboard import uploads
from plantrel.dashboard.forms import Fields, Submitted
from plantrel.dashboard.mapping import (
    FIELD_TITLES,
    NAMES,
    Answer,
    Answers,
    Trial,
    forget_answers,
    question_key,
    save_answers,
    saved_answers,
    try_reading,
)
from plantrel.dashboard.pages.progress import run_then
from plantrel.dashboard.pages.records import record_columns
from plantrel.dashboard.rendering import page, see
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.estimate.windows import count_records_outside
from plantrel.ingest.tabular.preview import TablePreview
from plantrel.reports.charts.timeline import Lane, Span, timeline
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Section, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.files import file_versions
from plantrel.store.originals import original_path
from plantrel.store.places import RAW_DATA
from plantrel.workspace.questions import measure_log
from plantrel.workspace.settings_edits import edit_settings, settings_version

router = APIRouter()
_FIRST_ROWS, _MAX_LAYOUTS, _MAX_LANES = 5, 6, 8
_TITLES = {field: title for group in FIELD_TITLES.values() for field, title in group.items()}


@dataclass(frozen=True)
class Target:
    """The file on show: an upload that waits, or one that the workspace has."""

    path: Path
    name: str
    """Its name in the workspace."""
    address: str
    others: int | None = None
    """How many more uploads wait behind it. None if it is no upload."""


def _upload(workspace: Workspace, upload_id: str) -> Target:
    first, *others = uploads.waiting_files(workspace.folder, upload_id)
    return Target(first, uploads.name_of(first), f"/data/uploads/{upload_id}", len(others))


def _known_file(workspace: Workspace, name: str) -> Target:
    """The name is looked up among the workspace's files, and never made into a path."""
    paths = {path.relative_to(workspace.folder).as_posix(): path for path in workspace.local_logs()}
    if view := workspace.latest():
        versions = (each for each in view.read(file_versions) if each.state in ("loaded", "refused"))
        paths = {each.file: original_path(workspace.folder, each.sha256) for each in versions} | paths
    if name not in paths:
        raise PlantrelError("There is no such file", value=name, rule="not-found", remedy="See the Data page.")
    return Target(paths[name], name, "/data/columns")


@router.post("/data/uploads")
def upload(workspace: Home, file: list[UploadFile]) -> Response:
    with workspace.writing:
        upload_id = uploads.stage(workspace.folder, [(each.filename or "", each.file) for each in file])
    return see(f"/data/uploads/{upload_id}")


@router.get("/data/uploads/{upload_id}")
def upload_page(workspace: Home, upload_id: str, fields: Submitted) -> Response:
    return _page(workspace, _upload(workspace, upload_id), fields)


@router.get("/data/columns")
def file_page(workspace: Home, file: str, fields: Submitted) -> Response:
    return _page(workspace, _known_file(workspace, file), fields)


def _page(workspace: Workspace, target: Target, fields: Fields, said: Sequence[Block] = ()) -> Response:
    answers = Answers.submitted(fields)
    trial = try_reading(workspace.folder, target.path, target.name, answers.tables(target.name))
    tables = _first_of_each_layout(trial.tables)
    is_tabular = any(table.layout for table in tables) or (tables and not trial.analysis)
    unnamed = [key for key in NAMES if is_tabular and trial.analysis and not any(key in e.columns for e in tables)]
    saved = saved_answers(workspace.folder, trial, target.name)
    is_upload = target.others is not None
    return page(
        "columns",
        f"How {target.name.rpartition('/')[2]} is read",
        status=422 if said else 200,
        tab="data",
        step=2 if workspace.is_new else 0,
        subtitle="check the columns against the first rows" + ("; nothing counts yet" if is_upload else ""),
        target=target,
        replaces=is_upload and (workspace.folder / target.name).exists(),
        version=settings_version(workspace.folder),
        answers=[each.model_dump_json() for each in answers.given],
        names={key: answers.names.get(key, "") for key in NAMES if key in unnamed or key in answers.names},
        questions=_questions(trial.questions, answers),
        layouts=[_layout(table, target.name, is_folded=bool(trial.analysis) and not table.layout) for table in tables],
        field_titles=FIELD_TITLES,
        is_readable=trial.analysis is not None,
        outside=_count_outside(trial),
        wider=_wider_window(trial),
        saved="\n\n".join("\n".join(["[[files]]", *toml_lines(table)]) for table in saved),
        blocks=[*said, *_outcome(trial, bool(tables))],
        details=_details(trial.analysis, trial.settings) if trial.analysis else [],
    )


def _first_of_each_layout(tables: Sequence[TablePreview]) -> list[TablePreview]:
    """Those that were read come first. A layout with a reader of its own has no columns to choose."""
    found: dict[tuple[str, ...], TablePreview] = {}
    for table in sorted(tables, key=lambda each: each.layout is None):
        if table.settings or table.layout is None:
            found.setdefault(table.headers, table)
    return list(found.values())[:_MAX_LAYOUTS]


def _layout(table: TablePreview, file: str, is_folded: bool) -> dict[str, Any]:
    columns = []
    for header in table.headers:
        first, *more = [field for field, own in table.columns.items() if own == header] or [""]
        title = _TITLES.get(first, first.replace("_", " ").capitalize())
        also = ", ".join(_TITLES.get(field, field) for field in more)
        columns.append({"header": header, "field": first, "title": title, "is_usual": first in _TITLES, "also": also})
    rows = [[words.shorten(cell, 60) for cell in row] for row in table.rows if any(row)][:_FIRST_ROWS]
    scope = json.dumps(scope_of(file, table.headers))
    return {"title": words.source(vars(table)), "scope": scope, "columns": columns, "rows": rows, "folded": is_folded}


def _questions(still_open: Sequence[Question], answers: Answers) -> list[dict[str, Any]]:
    """Those that are answered stay on show, in the same place, so that the answer can be changed."""
    asked = {question_key(each): (each, each.assumed) for each in still_open}
    asked |= {each.key: (each.question, each.choice) for each in answers.given if each.question}
    return [
        {
            "key": key,
            "text": question.text,
            "chosen": chosen,
            "choices": [
                (choice.label, str(choice.effect or ""), Answer.to(question, place).model_dump_json())
                for place, choice in enumerate(question.choices)
            ],
        }
        for key, (question, chosen) in sorted(asked.items(), key=lambda item: (item[1][0].rule, item[0]))
    ]


def _outcome(trial: Trial, has_tables: bool) -> list[Block]:
    if trial.analysis is None:
        assert trial.error
        if not has_tables and not trial.questions:
            return [Text(trial.error.summary, "This file cannot be read.", "error")]
        how = "Answer the question, or choose the columns." if trial.questions else "Check the columns."
        return [Text(f"{trial.error.problem.rstrip('.')}. {how}", "It needs your help.", "warning")]
    analysis, totals = trial.analysis, measure_log(trial.analysis.log, trial.settings)
    rows = analysis.row_counts
    aside = [
        f"{count:,} {status.replace('cancelled', 'set aside')}"
        for status, count in rows.items()
        if count and status not in COUNTED_STATUSES
    ]
    derated = (
        f"and {words.in_hours(totals.equivalent_derated_hours)} of deratings" if totals.equivalent_derated_hours else ""
    )
    reserve = f"and {words.in_hours(totals.reserve_shutdown_hours)} in reserve" if totals.reserve_shutdown_hours else ""
    figures = [
        Figure(
            "Records that count",
            f"{sum(rows[status] for status in COUNTED_STATUSES):,}",
            f"besides {', '.join(aside)}" if aside else "all that were read",
            tone="warning" if rows["quarantined"] else "",
        ),
        Figure(
            "Units", f"{totals.units:,}", f"at {count_text(analysis.timeline.units['station'].n_unique(), 'station')}"
        ),
        Figure("Forced outages", words.in_hours(totals.forced_outage_hours), derated),
        Figure("Scheduled outages", words.in_hours(totals.scheduled_outage_hours), reserve),
    ]
    figures += [Figure("Energy lost", words.in_energy(totals.lost_mwh))] if totals.lost_mwh else []
    warnings = [Text(message, "Part of the file is refused.", "error") for message in analysis.refused[:_MAX_LAYOUTS]]
    if not any(source.url.strip("./").startswith(RAW_DATA.name) for source in trial.settings.source_tables):
        warnings.append(Text("A run may not find an upload there.", "`sources` does not list raw_data.", "warning"))
    return [Figures(figures), *warnings]


def _details(analysis: Analysis, settings: Settings) -> list[Block]:
    decided = dict.fromkeys(
        f"{subject}: {decision}"
        for reading in analysis.log.readings
        for subject, decision in {"layout": reading.layout, **reading.decisions}.items()
    )
    records, findings = uploads.first_records(analysis), uploads.gravest_findings(analysis)
    columns = [
        Shown("Severity", lambda row: Cell(row["severity"].capitalize(), tone=row["severity"]), align="name"),
        Shown("Line", "line", lambda line: str(line or "")),
        Shown("What was found", lambda row: Cell(row["problem"], words.shorten(row["value"])), align="prose"),
        Shown("What is done", "action", align="prose"),
    ]
    count = analysis.findings.height
    found = tabulate("", findings, columns, words.left_out(len(findings), count, "findings", "these are the gravest"))
    read = tabulate("", records, record_columns(settings, lambda row: ""), words.shorten("; ".join(decided), 600))
    return [
        *_timeline(analysis, settings),
        Section("The first records, as they are read", [read], folded=True),
        *([Section(count_text(count, "finding"), [found], folded=True)] if count else []),
    ]


def _timeline(analysis: Analysis, settings: Settings) -> list[Block]:
    units, zone = analysis.timeline.units, find_zone(settings.timezone)
    spells = analysis.timeline.spells.with_columns(pl.col("end").fill_null(pl.lit(units["last_seen"]).max()))
    spells = spells.filter(pl.col("end") > pl.col("start"))
    if spells.is_empty():
        return []
    lengths = spells.group_by("unit_id").agg(length=(pl.col("end") - pl.col("start")).sum())
    shown = units.join(lengths, "unit_id").sort("length", "unit_id", descending=[True, False]).head(_MAX_LANES)
    lanes = [
        Lane(
            words.unit_label(unit, with_station=units["station"].n_unique() > 1),
            [Span(*span) for span in spells.filter(unit_id=unit["unit_id"])["start", "end", "kind"].iter_rows()],
        )
        for unit in shown.iter_rows(named=True)
    ]
    start, end = spells.select(pl.col("start").min(), pl.col("end").max()).row(0)
    note = words.left_out(len(lanes), lengths.height, "units", "these were out longest")
    return [Chart("Who was out when", timeline(lanes, start.astimezone(zone), end, f"Date ({zone.key})"), note)]


def _count_outside(trial: Trial) -> int:
    """The records that would add no hours, because of a window or a unit's dates."""
    if trial.analysis is None or trial.analysis.timeline.units.is_empty():
        return 0
    with in_memory(trial.analysis.timeline, trial.analysis.log) as con:
        return int(count_records_outside(con, trial.settings)["outside"].sum())


def _wider_window(trial: Trial) -> dict[str, date]:
    """The `from` and `to` that would take in the file's records, where the workspace's window leaves some out."""
    if trial.analysis is None:
        return {}
    settings, zone = trial.settings, find_zone(trial.settings.timezone)
    counted = trial.analysis.timeline.records.filter(pl.col("status").is_in(COUNTED_STATUSES))
    first, last = counted.select(first=pl.col("start").min(), last=pl.col("start").max()).row(0)
    wider = {}
    if first and settings.start and first < to_instant(settings.start, zone.key):
        wider["from"] = first.astimezone(zone).date()
    if last and settings.end and last >= to_instant(settings.end, zone.key, is_end=True):
        wider["to"] = last.astimezone(zone).date()
    return wider


@router.post("/data/uploads/{upload_id}")
def decide(workspace: Home, upload_id: str, fields: Submitted) -> Response:
    decision = fields.get("decision")
    if decision not in ("add", "replace", "discard", "forget"):
        raise PlantrelError("`decision` should be add, replace or discard", value=decision, rule="form")
    with workspace.writing:
        target = _upload(workspace, upload_id)
        if decision == "discard":
            uploads.discard(workspace.folder, upload_id)
        elif decision == "forget":
            return _forget(workspace, target, fields)
        elif refusal := _accept(workspace, upload_id, target, fields):
            return refusal
    # The guided first run settles the units and the window before anything is worked out.
    is_guided = "guided" in fields and workspace.is_new
    if decision != "discard" and not is_guided:
        workspace.runs.start()
    if uploads.is_waiting(workspace.folder, upload_id):
        return see(target.address)
    if is_guided:
        return see("/setup/units" if workspace.local_logs() else "/")
    return see("/data") if decision == "discard" else see("/run", then="/data")


def _accept(workspace: Workspace, upload_id: str, target: Target, fields: Fields) -> Response | None:
    """Keep the answers and the file, and with it the waiting files that they settle. Gives the page if it cannot."""
    answers, folder, replace = Answers.submitted(fields), workspace.folder, fields.get("decision") == "replace"
    try:
        trial = _check_and_widen(workspace, target, answers, fields)
        save_answers(folder, answers, trial, uploads.final_name(folder, target.path, replace))
    except PlantrelError as error:
        return _page(workspace, target, fields, [Text(error.summary, "The file is not added yet.", "error")])
    uploads.accept(folder, target.path, replace)
    for path in uploads.waiting_files(folder, upload_id) if target.others and not answers.names else ():
        name = uploads.name_of(path)
        other = try_reading(folder, path, name)
        is_settled = other.analysis and not (other.questions or other.analysis.refused or _count_outside(other))
        if is_settled and other.layouts <= trial.layouts and not (folder / name).exists():
            uploads.accept(folder, path, replace=False)
    return None


def _check_and_widen(workspace: Workspace, target: Target, answers: Answers, fields: Fields) -> Trial:
    trial = try_reading(workspace.folder, target.path, target.name, answers.tables(target.name, with_assumed=True))
    if trial.error:
        raise trial.error
    if edges := {key: fields[key] for key in ("from", "to") if fields.get(key)}:
        edit_settings(workspace.folder, fields.get("version", ""), edges)
    return trial


def _forget(workspace: Workspace, target: Target, fields: Fields) -> Response:
    trial = try_reading(workspace.folder, target.path, target.name)
    forget_answers(workspace.folder, trial, target.name, fields.get("version", ""))
    return see(target.address, file=target.name if target.others is None else None)


@router.post("/data/columns")
def read_anew(workspace: Home, fields: Submitted) -> Response:
    target, answers = _known_file(workspace, fields.get("file", "")), Answers.submitted(fields)
    with workspace.writing:
        if fields.get("decision") == "forget":
            return _forget(workspace, target, fields)
        try:
            trial = _check_and_widen(workspace, target, answers, fields)
            save_answers(workspace.folder, answers, trial, target.name)
        except PlantrelError as error:
            return _page(workspace, target, fields, [Text(error.summary, "Not saved.", "error")])
    return see("/setup/units") if workspace.is_new else run_then(workspace, "/data")
