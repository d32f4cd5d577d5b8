"""Log rows: lists to work through, and one record with its corrections."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Form, Path, Query, Request
from fastapi.responses import Response
from pydantic import BaseModel, Field

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import UNDEFINED, count_text, number
from plantrel.common.periods import find_zone
from plantrel.common.types import Row
from plantrel.config.settings import Settings
from plantrel.dashboard.rendering import address, links, page, see
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.reports.document import Block, Cell, Heading, Shown, Table, Text, tabulate
from plantrel.reports.sections import words
from plantrel.schema.operations import Correction, CorrectionKind
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.connection import query
from plantrel.store.corrections import corrections
from plantrel.workspace.corrections import correct, undo

router = APIRouter()
RecordId = Annotated[int, Path(ge=0, lt=2**63)]
_A_PAGE = 50
_AMENDABLE = ("station", "unit", "start", "end", "cause")


def _require_snapshot(workspace: Home) -> View:
    """A log whose rows are all quarantined has no units, and its rows must still be open to correction."""
    return workspace.latest() or workspace.loaded()


Published = Annotated[View, Depends(_require_snapshot)]


class Filter(BaseModel):
    station: str | None = None
    unit: str | None = Field(default=None, description="The unit's key, such as `pathri/1`.")
    state: str | None = Field(default=None, description="A Markov state. Only records that count have one here.")
    status: Literal["accepted", "repaired", "superseded", "cancelled", "duplicate", "quarantined"] | None = None
    page: int = Field(default=1, ge=1, le=10**9)


@dataclass(frozen=True)
class Listing:
    count: int
    page: int
    pages: int
    records: list[dict[str, Any]]


@dataclass(frozen=True)
class Detail:
    record: dict[str, Any]
    findings: list[dict[str, Any]]
    corrections: list[Correction]
    """The corrections in force."""


def _find_records(view: View, wanted: Filter) -> tuple[str, dict[str, Any]]:
    tests = {
        "units": "list_contains($units, unit_id)",
        "unit": "unit_id = $unit",
        "state": f"state = $state AND status IN {COUNTED_STATUSES} AND type <> 'no_effect'",
        "status": "status = $status",
    }
    values = wanted.model_dump(include={"unit", "state", "status"}, exclude_none=True)
    if wanted.station is not None:
        values["units"] = view.scope(view.station_named(wanted.station)).windows.frame["unit_id"].to_list()
    return f"FROM records WHERE {' AND '.join(tests[key] for key in values) or 'true'}", values


def count_of(view: View, wanted: Filter) -> int:
    rows, values = _find_records(view, wanted)
    return int(view.read(lambda con: query(con, f"SELECT count(*) {rows}", values)).item())


def listing_of(view: View, wanted: Filter) -> Listing:
    """By file and line; for a state the longest first, since they matter most."""
    (rows, values), count = _find_records(view, wanted), count_of(view, wanted)
    pages = max(1, -(-count // _A_PAGE))
    at = min(wanted.page, pages)
    order = ('"end" - start DESC NULLS FIRST, ' if wanted.state else "") + "file, record_id"
    sql = f"{rows} ORDER BY {order} LIMIT {_A_PAGE} OFFSET {(at - 1) * _A_PAGE}"
    return Listing(count, at, pages, view.read(lambda con: query(con, sql, values)).to_dicts())


def detail_of(view: View, record_id: int) -> Detail:
    found = view.read(lambda con: query(con, "FROM records WHERE record_id = $id", {"id": record_id})).to_dicts()
    if not found:
        remedy = "Its file may have been read again since; look it up anew."
        raise PlantrelError("There is no such record", value=record_id, rule="not-found", remedy=remedy)
    place = {key: found[0][key] for key in ("file", "sheet", "line")}
    at_place = "FROM findings WHERE file = $file AND sheet IS NOT DISTINCT FROM $sheet AND line = $line"
    made = [
        each
        for each in view.read(corrections)
        if not each.undone_at and all(getattr(each, key) == value for key, value in place.items())
    ]
    return Detail(found[0], view.read(lambda con: query(con, at_place, place)).to_dicts(), made)


def record_columns(settings: Settings, href: Callable[[Row], str]) -> list[Shown]:
    def time(row: Row, key: str) -> str:
        return words.moment(row[key], settings.timezone_of(row["station"]) or "UTC")

    def whose(row: Row) -> Cell:
        return Cell(words.unit_name(row["unit"]) if row["unit"] else "No unit", words.shorten(row["station"], 40))

    def outcome(row: Row) -> Cell:
        if row["status"] in COUNTED_STATUSES:
            return Cell(words.state_title(row["state"], {}), row["type"])
        return Cell(row["status"].capitalize(), tone="error" if row["status"] == "quarantined" else "note")

    return [
        Shown("Line", lambda row: Cell(str(row["line"] or UNDEFINED), href=href(row)), align="name"),
        Shown("Unit", whose, align="name"),
        Shown("Start", lambda row: time(row, "start"), align="name"),
        Shown("End", lambda row: time(row, "end"), align="name"),
        Shown("Hours", lambda row: words.whole(_length_hours(row))),
        Shown(
            "Cause",
            lambda row: Cell(words.shorten(row["cause"] or row["cause_code"]) or UNDEFINED, href=href(row)),
            align="prose",
        ),
        Shown("Counted as", outcome, align="name"),
    ]


def _length_hours(row: Row) -> float | None:
    return (row["end"] - row["start"]).total_seconds() / 3600 if row["start"] and row["end"] else None


@router.get("/records")
def records_page(view: Published, wanted: Annotated[Filter, Query()]) -> Response:
    found, kept = listing_of(view, wanted), wanted.model_dump(exclude={"page"}, exclude_none=True)
    queue = (
        wanted.status if wanted.status == "quarantined" else wanted.state if wanted.state == "unclassified" else None
    )
    columns = record_columns(view.settings, lambda row: address(links().record(row["record_id"]), queue=queue))
    nothing = Text("There is no such record.", tone="good" if queue else "note")
    kind = words.state_title(wanted.state or wanted.status or "all", {})
    return page(
        "records",
        f"{kind} records" + "".join(f" of {name}" for name in (wanted.unit, wanted.station) if name),
        view=view,
        tab="data",
        subtitle=count_text(found.count, "record")
        + (", the longest first" if wanted.state else "")
        + "; open one to correct it",
        blocks=[tabulate("", found.records, columns) if found.records else nothing],
        listing=found,
        link=lambda number: address("/records", **kept, page=number),
    )


Queue = Literal["unclassified", "quarantined", ""]


@router.get("/records/{record_id}")
def record_page(view: Published, record_id: RecordId, queue: Queue = "", corrected: int | None = None) -> Response:
    made = [each for each in view.read(corrections) if each.correction_id == corrected and not each.undone_at]
    said = [
        Text(f"{words.place(vars(each))}: {each.summary}.", f"Correction {corrected} is saved.", "good")
        for each in made
    ]
    return _record_page(view, record_id, queue, [*said], {})


def _record_page(view: View, record_id: int, queue: str, said: list[Block], typed: Row, status: int = 200) -> Response:
    detail = detail_of(view, record_id)
    record, timezone = detail.record, view.settings.timezone_of(detail.record["station"]) or "UTC"
    findings = [
        Text(
            each["action"] + (f" ({words.shorten(each['value'])})" if each["value"] else ""),
            each["problem"],
            each["severity"],
        )
        for each in detail.findings
    ]
    return page(
        "record",
        words.place(record),
        status=status,
        view=view,
        tab="data",
        station=record["station"] if record["unit_id"] else None,
        subtitle=f"times are {timezone}",
        blocks=[*said, _facts(view, record, timezone), *findings],
        record=record,
        corrections=detail.corrections,
        states=view.taxonomy(record["station"], record["taxonomy"]).states,
        values={**_as_typed(record, timezone), **typed},
        queue=queue,
        counts=record["status"] in COUNTED_STATUSES,
    )


def _as_typed(record: Row, timezone: str) -> dict[str, str]:
    times = {
        key: record[key] and f"{record[key].astimezone(find_zone(timezone)):%Y-%m-%dT%H:%M}" for key in ("start", "end")
    }
    return {key: " ".join((times.get(key, record[key]) or "").split()) for key in _AMENDABLE}


def _facts(view: View, record: Row, timezone: str) -> Table:
    whose = (
        f"{words.station_name(record['station'])}, {words.unit_name(record['unit']) if record['unit'] else 'no unit'}"
    )
    sizes = {"capacity_mw": "capacity", "available_mw": "remaining", "lost_mw": "lost"}
    state = view.taxonomy(record["station"]).title(record["state"]) if record["state"] else UNDEFINED
    facts = {
        "Unit": Cell(whose, href=links().rows(record["unit_id"]) if record["unit_id"] else ""),
        "Start": Cell(words.moment(record["start"], timezone)),
        "End": Cell(
            words.moment(record["end"], timezone),
            (words.in_hours(_length_hours(record)) if _length_hours(record) else ""),
        ),
        "Cause": Cell(record["cause"] or UNDEFINED, record["cause_code"] or ""),
        "Type": Cell(record["type"] or UNDEFINED),
        "Size": Cell(
            ", ".join(f"{number(record[key])} MW {word}" for key, word in sizes.items() if record[key] is not None)
        ),
        "State": Cell(
            f"{state}: {record['component']}" if record["component"] else state,
            (f"decided by: {record['rule']}" if record["rule"] else ""),
        ),
        "Status": Cell(record["status"], tone="error" if record["status"] == "quarantined" else ""),
        "File": Cell(record["file"]),
        "As written": Cell(record["raw"] or ""),
    }
    rows = [[Cell(name), cell] for name, cell in facts.items() if cell.text]
    return Table("", [Heading("The record", "name"), Heading("", "prose")], rows)


async def _typed(request: Request) -> dict[str, str]:
    return {key: str(value) for key, value in (await request.form()).items()}


@router.post("/records/{record_id}")
def save_correction(
    workspace: Home,
    view: Published,
    record_id: RecordId,
    kind: Annotated[CorrectionKind, Form()],
    typed: Annotated[dict[str, str], Depends(_typed)],
    queue: Queue = "",
) -> Response:
    record = detail_of(view, record_id).record
    shown = _as_typed(record, view.settings.timezone_of(record["station"]) or "UTC")
    changes = {key: typed[key] for key in _AMENDABLE if typed.get(key, shown[key]) != shown[key]}
    changes |= {"state": typed.get("state", "")} if kind == "reclassify" else {}
    try:
        made = correct(workspace.folder, record_id, kind, typed.get("reason", ""), changes)
    except PlantrelError as error:
        return _record_page(view, record_id, queue, [Text(str(error), "Not saved.", "error")], typed, status=422)
    return _onward(workspace, record_id, queue, made.correction_id)


def _onward(workspace: Workspace, record_id: int, queue: str, correction_id: int) -> Response:
    """To the next record of the list that is being worked through, or back to this one."""
    if queue:
        wanted = Filter(status="quarantined") if queue == "quarantined" else Filter(state=queue)
        waiting = [row["record_id"] for row in listing_of(_require_snapshot(workspace), wanted).records]
        record_id = next((each for each in waiting if each != record_id), record_id)
    return see(links().record(record_id), queue=queue or None, corrected=correction_id)


@router.post("/records/{record_id}/undo")
def undo_correction(workspace: Home, record_id: RecordId, correction: Annotated[int, Form()]) -> Response:
    undo(workspace.folder, correction)
    return see(links().record(record_id))
