"""How a file is to be read, as its form holds it: the answers given so far, and the reading that they lead to."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from plantrel.api.answers import save_answer
from plantrel.api.direct_files import Analysis, read_source
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Question, scope_of
from plantrel.common.strict import validate_tables
from plantrel.config.reading import FileSettings, ReadOptions
from plantrel.config.settings import Settings, load_settings
from plantrel.dashboard.forms import Fields, form_rows, from_json
from plantrel.ingest.logs import refusals
from plantrel.ingest.tabular.columns import BY_POSITION
from plantrel.ingest.tabular.preview import TablePreview, as_read, preview_tables
from plantrel.timeline.build import build_timeline
from plantrel.workspace.prepare import prepare_log
from plantrel.workspace.settings_edits import edit_settings, editable_settings

FIELD_TITLES = {
    "Which unit": {
        "station": "Station", "unit": "Unit", "unit_type": "Unit type", "capacity_mw": "Capacity",
    },
    "When": {
        "start": "Start", "start_time": "Start time", "end": "End", "end_time": "End time",
        "duration": "Duration", "period": "From and to, in one cell",
    },
    "What happened": {
        "cause": "Cause", "cause_code": "Cause code", "equipment": "Equipment", "type": "Outage type",
        "state": "Unit state", "lost_mw": "MW lost", "available_mw": "MW available",
        "lost_percent": "Percent lost", "available_percent": "Percent available", "lost_mwh": "MWh lost",
        "extent": "Full or partial",
    },
    "Less usual": {
        "outage_id": "Outage number", "revision": "Revision", "status": "Status of the report",
        "reported_at": "Reported at", "is_forced": "Tick: forced", "is_scheduled": "Tick: scheduled",
        "is_maintenance": "Tick: maintenance", "is_reserve": "Tick: reserve", "duration_minutes": "Duration, minutes",
        "year": "Year", "timezone": "Time zone",
    },
}  # fmt: skip
"""The fields that the drop-downs offer, in groups. Any other is offered only where the reader has chosen it."""
NAMES = ("station", "unit")


class Answer(BaseModel):
    """One column's field, or one choice in answer to a question."""

    key: str
    """What it answers. A later answer with this key takes its place."""
    table: dict[str, Any]
    """The `[[files]]` table that says so."""
    question: Question | None = None
    choice: int = 0

    @classmethod
    def to(cls, question: Question, choice: int) -> Answer:
        # An effect is measured under the other answers of the moment, and would go stale.
        bare = replace(question, choices=tuple(replace(each, effect=None) for each in question.choices))
        return cls(key=question_key(question), table=question.answer(choice), question=bare, choice=choice)

    def is_overruled_by(self, later: Answer) -> bool:
        """An answer about a column is no longer true once that column or its field is chosen anew."""
        own, theirs = self.table.get("columns", {}), later.table.get("columns", {})
        taken = {*theirs.values(), *later.table.get("ignore", ())}
        is_on_same_column = own.keys() & theirs.keys() or taken & set(own.values())
        return self.key == later.key or bool(self.question and is_on_same_column)


def question_key(question: Question) -> str:
    return _key(question.rule, question.text, question.headers)


def _key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:10]


@dataclass(frozen=True)
class Answers:
    given: list[Answer]
    """In the order in which they were given, since a later one wins."""
    assumed: list[Answer]
    """The choices that the reader assumed and the user has left standing."""
    names: dict[str, str]
    """The station or unit of a file that names none."""

    @classmethod
    def submitted(cls, fields: Fields) -> Answers:
        """The form's earlier answers, and then each control that differs from how it was drawn."""
        given = [_parse_answer(text) for text in fields.getlist("answer")]
        chosen = [_parse_answer(text) for name, text in fields.multi_items() if name.startswith("choice-")]
        answered = {each.key: each.choice for each in given}
        assumed = [e for e in chosen if e.key not in answered and e.question and e.choice == e.question.assumed]
        changed = [each for each in chosen if each not in assumed and answered.get(each.key) != each.choice]
        layouts = dict(enumerate(from_json(text) for text in fields.getlist("layout")))
        for row in form_rows(fields, ("of_layout", "header", "was", "field")):
            if row["field"] != row["was"]:
                scope = layouts.get(int(row["of_layout"]) if row["of_layout"].isdecimal() else 0, {})
                said = {"columns": {row["field"]: row["header"]}} if row["field"] else {"ignore": [row["header"]]}
                changed.append(Answer(key=_key(scope, row["header"]), table=scope | said))
        for answer in changed:
            given = [*(each for each in given if not each.is_overruled_by(answer)), answer]
        return cls(given, assumed, {key: name for key in NAMES if (name := fields.get(key, "").strip())})

    def tables(self, file: str, *, with_assumed: bool = False) -> list[dict[str, Any]]:
        """One `[[files]]` table for each layout. Names hold for this file alone, since others may be laid out alike."""
        answers = [*self.assumed, *self.given] if with_assumed else self.given
        merged: dict[str, tuple[dict[str, Any], ReadOptions]] = {}
        for table in (*(each.table for each in answers), *([scope_of(file) | self.names] if self.names else [])):
            scope = _scope(table)
            earlier = merged.get(_key(scope), (scope, ReadOptions()))[1]
            merged[_key(scope)] = scope, earlier.overlay(validate_tables(FileSettings, table).given())
        return [scope | _stated(options) for scope, options in merged.values()]


def _scope(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in ("headers", "match")}


def _stated(options: ReadOptions) -> dict[str, Any]:
    stated = options.model_dump(mode="json", exclude_unset=True)
    return {
        key: value for key, value in stated.items() if value or key not in ("columns", "ignore", "station_timezones")
    }


def _parse_answer(text: str) -> Answer:
    try:
        answer = Answer.model_validate_json(text)
    except ValidationError:
        raise PlantrelError("The form is damaged", rule="form", remedy="Open the page again.") from None
    validate_tables(FileSettings, answer.table)
    return answer


@dataclass(frozen=True)
class Trial:
    """A file read exactly as a run would read it, with some answers that are not saved yet."""

    settings: Settings
    tables: tuple[TablePreview, ...]
    questions: tuple[Question, ...]
    analysis: Analysis | None
    error: PlantrelError | None = None
    """Why there is no analysis."""

    @property
    def layouts(self) -> set[object]:
        readings = self.analysis.log.readings if self.analysis else ()
        return {each.headers or each.layout for each in readings}


def try_reading(workspace: Path, path: Path, name: str, tables: Sequence[dict[str, Any]] = ()) -> Trial:
    settings = load_settings(workspace)
    tried = (validate_tables(FileSettings, table) for table in tables)
    settings = settings.model_copy(update={"files": (*settings.files, *tried)})
    shown = preview_tables(path, settings.read_options(name), name)
    try:
        log = prepare_log(read_source(path, settings, name), settings, workspace)
    except PlantrelError as error:
        return Trial(settings, shown, error.questions, None, error)
    analysis = Analysis(log, build_timeline(log.records, log.listings, settings), tuple(refusals(log)))
    return Trial(settings, as_read(shown, log.readings), log.questions, analysis)


def save_answers(workspace: Path, answers: Answers, trial: Trial, file: str) -> None:
    """Columns that the reader could only guess from their values are saved too, since the user has now seen them."""
    findings = trial.analysis.log.findings.filter(rule=BY_POSITION.name) if trial.analysis else None
    guessed = set() if findings is None else set(findings["file", "sheet"].rows())
    confirmed = [
        Answer(key="", table=scope_of(file, table.headers) | {"columns": table.settings["columns"]})
        for table in trial.tables
        if (table.file, table.sheet) in guessed and "columns" in table.settings
    ]
    for table in replace(answers, given=[*answers.given, *confirmed]).tables(file, with_assumed=True):
        save_answer(workspace, table)


def saved_answers(workspace: Path, trial: Trial, file: str) -> list[dict[str, Any]]:
    """The `[[files]]` tables that are for just this file, or just its layouts."""
    scopes = [scope_of(file), *(scope_of(file, table.headers) for table in trial.tables)]
    tables = editable_settings(workspace).get("files", [])
    return [table for table in tables if _scope(table) in scopes]


def forget_answers(workspace: Path, trial: Trial, file: str, version: str) -> None:
    forgotten = saved_answers(workspace, trial, file)
    kept = [table for table in editable_settings(workspace).get("files", []) if table not in forgotten]
    edit_settings(workspace, version, {"files": kept or None})
