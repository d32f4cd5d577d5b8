"""What the pages show and do, as JSON. Shares are fractions, and an undefined figure is null."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Query, UploadFile
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from plantrel.common.maintenance import MaintenanceKeys
from plantrel.common.plain import to_plain
from plantrel.common.strict import Strict
from plantrel.config.settings import load_settings
from plantrel.dashboard import drafts, uploads
from plantrel.dashboard.pages.data import Data, data_of
from plantrel.dashboard.pages.fleet import Fleet, fleet_of
from plantrel.dashboard.pages.outlook import outlook_of
from plantrel.dashboard.pages.plan import planned
from plantrel.dashboard.pages.records import Detail, Filter, Listing, Published, RecordId, detail_of, listing_of
from plantrel.dashboard.pages.station import UnitId, unit_facts
from plantrel.dashboard.pages.what_if import BUILT_AT_ONCE, Question, WhatIf, what_if
from plantrel.dashboard.runs import RunProgress
from plantrel.dashboard.uploads import Preview
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Home, Loaded
from plantrel.planning.outlook import Outlook
from plantrel.planning.overhauls import Plan, evaluate_booked_overhauls, optimise_overhauls
from plantrel.planning.station_inputs import planning_notes
from plantrel.reports.data.facts import StationFacts
from plantrel.schema.operations import Correction, CorrectionKind
from plantrel.workspace.corrections import correct, undo
from plantrel.workspace.register import register_rows
from plantrel.workspace.settings_edits import edit_settings, editable_settings, settings_version, with_stated_details


@dataclass(frozen=True)
class Refusal:
    detail: str


router = APIRouter(responses={"4XX": {"model": Refusal, "description": "Refused, with the reason and the remedy."}})
Rows = list[dict[str, Any]]
PeriodLabel = Annotated[str, Query(description="Such as 2008, 2008-Q3 or 2008-07; by default, the whole window.")]


@dataclass(frozen=True)
class Reliability:
    """Of a station or a unit. Rows have the columns of the report's tables."""

    station: str
    indices: dict[str, Any]
    units: Rows
    states: Rows
    causes: Rows
    spells: Rows
    months: Rows
    """The trend, over the whole window."""


class JobsAndRules(MaintenanceKeys):
    model_config = BUILT_AT_ONCE


class NewCorrection(Strict):
    model_config = BUILT_AT_ONCE

    record_id: int
    kind: CorrectionKind
    reason: str
    changes: dict[str, str | float] | None = None
    author: str | None = None


class EditableSettings(Strict):
    model_config = BUILT_AT_ONCE

    version: str
    """Of the files as they were read. Saving is refused if they have changed since."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Top-level keys of `plantrel.toml`. In saving, one that is left out is kept, and a null removes one."""
    units: list[dict[str, str]] | None = None
    """The unit register's rows, as text by header. In saving, a null leaves the register as it is."""


def _json(tree: object, status: int = 200) -> Response:
    return JSONResponse(to_plain(tree), status)


def _reliability(view: View, facts: StationFacts, period: str, months: pl.DataFrame) -> Response:
    spells = view.spells(facts.name, view.period(period)).join(facts.units, on="unit_id", how="semi")
    tables = (
        frame.to_dicts() for frame in (facts.units, facts.states, facts.causes, spells.sort("start", "unit_id"), months)
    )
    return _json(Reliability(facts.name, dict(facts.pooled), *tables))


@router.get("/fleet", response_model=Fleet)
def fleet(view: Loaded, period: PeriodLabel = "") -> Response:
    """Each station's availability and target, what is out now, the alerts and the last run."""
    return _json(fleet_of(view, view.period(period)))


@router.get("/station", response_model=Reliability)
def station(view: Loaded, name: str, period: PeriodLabel = "") -> Response:
    """A station's indices, Markov states, causes and outages."""
    name = view.station_named(name)
    months = view.calendar(name).indices["month"].stations.filter(station=name)
    return _reliability(view, view.facts(name, view.period(period)), period, months)


@router.get("/unit", response_model=Reliability)
def unit(view: Loaded, unit_id: UnitId, period: PeriodLabel = "") -> Response:
    """The same for one unit."""
    facts = unit_facts(view, unit_id, view.period(period))
    return _reliability(view, facts, period, view.calendar(facts.name).indices["month"].units.filter(unit_id=unit_id))


@router.get("/attack", response_model=Rows)
def attack(view: Loaded, station: str) -> Response:
    """What halving each cause would win back in a year, as `plantrel attack` gives it."""
    return _json(view.causes_to_attack(view.station_named(station)))


@router.get("/outlook", response_model=Outlook)
def outlook(view: Loaded, station: str) -> Response:
    """The risk of falling short, hour by hour for a week and week by week for a year."""
    return _json(outlook_of(view, station))


def _plan(view: View, station: str, keys: MaintenanceKeys | None, optimise: bool) -> Response:
    inputs = view.inputs(station)
    spec = inputs.spec if keys is None else drafts.with_keys(inputs.spec, keys)
    plan = planned(view, spec, optimise_overhauls if optimise else evaluate_booked_overhauls)
    return _json(replace(plan, notes=plan.notes + planning_notes(inputs, spec)).as_tree())


@router.get("/plan", response_model=Plan)
def saved_plan(view: Loaded, station: str, optimise: bool = False) -> Response:
    """The risk of the saved plan, or the best schedule for its jobs."""
    return _plan(view, station, None, optimise)


@router.post("/plan", response_model=Plan)
def try_plan(view: Loaded, station: str, keys: JobsAndRules, optimise: bool = False) -> Response:
    """The same for other jobs, rules and demand. Nothing is saved."""
    return _plan(view, station, keys, optimise)


@router.get("/programme", response_model=JobsAndRules)
def programme(view: Loaded, station: str) -> Response:
    """The saved jobs, rules and demand profile."""
    return _json(view.inputs(station).spec.model_dump(include=set(MaintenanceKeys.model_fields)))


@router.put("/programme", response_model=Plan)
def save_programme(workspace: Home, view: Loaded, station: str, keys: JobsAndRules) -> Response:
    """Save these in their place, and give their risk."""
    with workspace.writing:
        inputs = view.inputs(station)
        answer = _plan(view, station, keys, optimise=False)
        drafts.save(workspace.folder, inputs, drafts.with_keys(inputs.spec, keys), None)
    return answer


@router.get("/what-if", response_model=WhatIf)
def what_if_answer(view: Loaded, question: Annotated[Question, Query()]) -> Response:
    """A year's risk today and with these changes, and the advice on spares."""
    return _json(what_if(view, question))


@router.get("/records", response_model=Listing)
def records(view: Published, wanted: Annotated[Filter, Query()]) -> Response:
    """The log's rows, a page at a time."""
    return _json(listing_of(view, wanted))


@router.get("/records/{record_id}", response_model=Detail)
def record(view: Published, record_id: RecordId) -> Response:
    """One row, with its findings and corrections."""
    return _json(detail_of(view, record_id))


@router.post("/corrections", response_model=Correction, status_code=201)
def add_correction(workspace: Home, view: Published, asked: NewCorrection) -> Response:
    """Reclassify, amend, exclude or release a record."""
    detail_of(view, min(asked.record_id, 2**63 - 1))
    return _json(correct(workspace.folder, asked.record_id, asked.kind, asked.reason, asked.changes, asked.author), 201)


@router.delete("/corrections/{correction_id}", response_model=Correction)
def undo_correction(workspace: Home, correction_id: int) -> Response:
    """Undo a correction."""
    return _json(undo(workspace.folder, correction_id))


@router.get("/data", response_model=Data)
def data(workspace: Home) -> Response:
    """The files and corrections, what waits for a decision, and whether a run is under way."""
    return _json(data_of(workspace))


@router.post("/uploads", response_model=Preview, status_code=201)
def upload(workspace: Home, file: UploadFile) -> Response:
    """How a log will be read. It is not loaded until it is accepted."""
    with workspace.writing:
        upload_id = uploads.stage(workspace.folder, [(file.filename or "", file.file)])
    return _json(uploads.preview(workspace.folder, upload_id), 201)


@router.post("/uploads/{upload_id}", response_model=dict[str, str], status_code=202)
def accept_upload(workspace: Home, upload_id: str, replace: bool = False) -> Response:
    """Move an upload into raw_data/ and start a run. It replaces a file of the same name only if asked to."""
    with workspace.writing:
        file = uploads.accept(workspace.folder, uploads.waiting_files(workspace.folder, upload_id)[0], replace)
    workspace.runs.start()
    return _json({"file": file}, 202)


@router.get("/run", response_model=RunProgress)
def run_progress(workspace: Home) -> Response:
    """How far the run that the dashboard started has come."""
    return _json(workspace.runs.progress)


@router.get("/settings", response_model=EditableSettings)
def settings(workspace: Home) -> Response:
    """The settings that can be changed here, and the unit register. Sources, alerts and mail are never shown."""
    folder = workspace.folder
    version, whole = settings_version(folder), load_settings(folder)
    units = with_stated_details([row.to_cells() for row in register_rows(folder, whole)], whole)
    return _json({"version": version, "settings": editable_settings(folder), "units": units})


@router.put("/settings", response_model=EditableSettings)
def save_settings(workspace: Home, edited: EditableSettings, run: bool = True) -> Response:
    """Save them, keeping the comments in plantrel.toml, and unless `run` is false start a run."""
    with workspace.writing:
        edit_settings(workspace.folder, edited.version, edited.settings, edited.units)
    if run:
        workspace.runs.start()
    return settings(workspace)
