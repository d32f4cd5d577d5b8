"""The units, as a grid that is drafted from the logs and saved as the unit register."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence

from fastapi import APIRouter
from fastapi.responses import Response

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.common.unit_types import UNIT_TYPES
from plantrel.config.register import COLUMNS, parse_register
from plantrel.config.settings import load_settings
from plantrel.dashboard.forms import Fields, Submitted, form_rows, from_json
from plantrel.dashboard.pages.progress import run_then
from plantrel.dashboard.rendering import page, see
from plantrel.dashboard.workspace import Home, Workspace
from plantrel.reports.document import Block, Text
from plantrel.workspace.register import draft_register, register_rows
from plantrel.workspace.settings_edits import (
    edit_settings,
    fold_aliases,
    merge_pasted,
    settings_version,
    with_stated_details,
)

router = APIRouter()
MAX_UNITS = 2000
HEADINGS = {
    "station": "Station",
    "unit": "Unit",
    "type": "Type",
    "capacity_mw": "Capacity (MW)",
    "commissioned": "Commissioned",
    "retired": "Retired",
    "aliases": "Other names",
}
_FOR_ALL = ("station", "type", "capacity_mw")

Rows = list[dict[str, str]]


@router.get("/setup/units")
def units_page(workspace: Home) -> Response:
    version, settings = settings_version(workspace.folder), load_settings(workspace.folder)
    kept = register_rows(workspace.folder, settings)
    drafted = workspace.read_logs(lambda con: draft_register(con, settings, kept))
    rows = with_stated_details([row.to_cells() for row in kept] if drafted is None else drafted, settings)
    if len(rows) > MAX_UNITS:
        text = Text(
            "Draft the register with `plantrel units --write`, and edit units.csv in a spreadsheet.",
            "There are too many units for one page.",
            "note",
        )
        return page(
            "layout", "Units", tab="setup", blocks=[text, Text("Go on to the window and the zone", href="/setup")]
        )
    return _page(workspace, rows, version)


def _page(
    workspace: Workspace, rows: Rows, version: str, said: Sequence[Block] = (), wrong_row: int = 0, pasted: str = ""
) -> Response:
    unsized = sum(not row["capacity_mw"] for row in rows)
    blank = dict.fromkeys(COLUMNS, "") | {"station": rows[-1]["station"] if rows else ""}
    lacking = f", {unsized:,} without a capacity" if unsized else ""
    return page(
        "units",
        "Units",
        status=422 if wrong_row or pasted else 200,
        tab="setup",
        step=3 if workspace.is_new else 0,
        subtitle=f"{count_text(len(rows), 'unit')}{lacking}",
        blocks=said,
        version=version,
        headings=HEADINGS,
        for_all=_FOR_ALL,
        rows=[(row, _own_columns(row)) for row in (*rows, blank)],
        wrong_row=wrong_row,
        pasted=pasted,
        unit_types=UNIT_TYPES,
    )


def _own_columns(row: dict[str, str]) -> str:
    """The register's other columns travel with their row, so that saving keeps them."""
    own = {header: text for header, text in row.items() if header not in COLUMNS}
    return json.dumps(own) if own else ""


def _submitted_rows(fields: Fields) -> Rows:
    rows = []
    for row in form_rows(fields, (*COLUMNS, "own")):
        own = from_json(row.pop("own") or "{}")
        if any(row[key] for key in COLUMNS if key != "station"):
            row |= {key: fields.get(f"all_{key}", "").strip() for key in _FOR_ALL if not row[key]}
            rows.append({header: str(text) for header, text in own.items()} | row)
    return rows


def _paste(rows: Rows, text: str, date_order: str | None) -> Rows:
    delimiter = max("\t;,", key=text.splitlines()[0].count)
    try:
        lines = list(enumerate(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter), 1))
    except csv.Error as error:
        raise PlantrelError(f"The pasted list cannot be read: {error}", remedy="Copy it again.") from None
    return merge_pasted(rows, parse_register(lines, "The pasted list", date_order))


@router.post("/setup/units")
def save_units(workspace: Home, fields: Submitted) -> Response:
    rows, version, pasted = _submitted_rows(fields), fields.get("version", ""), fields.get("pasted", "")
    date_order = load_settings(workspace.folder).date_order
    if pasted.strip():
        try:
            merged = _paste(rows, pasted.lstrip("\r\n"), date_order)
        except PlantrelError as error:
            return _page(workspace, rows, version, [Text(str(error), "Not filled in.", "error")], pasted=pasted)
        added = (
            f"{count_text(len(merged) - len(rows), 'unit')} had no row, and came at the end. "
            if len(merged) > len(rows)
            else ""
        )
        return _page(
            workspace, merged, version, [Text(f"{added}Check the grid, and save it.", "The list is filled in.", "good")]
        )
    if "redraw" in fields:
        return _page(workspace, rows, version)
    try:
        rows = fold_aliases(rows, date_order)
        with workspace.writing:
            edit_settings(workspace.folder, version, {}, rows)
    except PlantrelError as error:
        line, error.file, error.line = error.line, None, None
        said = Text(
            str(error), f"Not saved: see row {line}." if line else "Not saved.", "error", f"#row-{line}" if line else ""
        )
        return _page(workspace, rows, version, [said], wrong_row=line or -1)
    return see("/setup") if workspace.is_new else run_then(workspace, "/")
