"""Correcting a record without touching its file. Each change is in the snapshot at once, and in the next report."""

from __future__ import annotations

import getpass
import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from plantrel.classify.taxonomy import load_station_states
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import parse_moment, to_instant
from plantrel.config.settings import Settings
from plantrel.schema.operations import Correction, CorrectionKind
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.connection import Connection, query
from plantrel.store.corrections import Record, add_correction, corrections, mark_undone
from plantrel.store.snapshot import open_snapshot
from plantrel.workspace.corrected_records import fault_of
from plantrel.workspace.editing import edit_store, named_file

_SIZES = ("lost_mw", "available_mw")
_AMENDABLE = ("station", "unit", "start", "end", "type", "cause", *_SIZES)
_FIELDS = {"reclassify": ("state",), "amend": _AMENDABLE, "release": _AMENDABLE, "exclude": ()}
_TYPES = ("forced", "scheduled", "reserve", "inactive", "no_effect")


def correct(
    workspace: Path,
    record_id: int,
    kind: CorrectionKind,
    reason: str,
    changes: Mapping[str, Any] | None = None,
    author: str | None = None,
) -> Correction:
    """Reclassify, amend, exclude or release a record. A time with no offset is in the station's zone."""
    if not reason.strip():
        raise _refusal("A correction needs a reason", "Say why, for whoever reads the report.")
    with edit_store(workspace, "plantrel correct") as edit:
        record = _record(edit.con, "records", record_id)
        given = {name: value for name, value in (changes or {}).items() if value is not None}
        checked = _validate_changes(kind, given, record, edit.settings, workspace)
        _check_applicable(kind, checked, record)
        as_read = _record(edit.con, "kept.read_records", record_id)
        correction_id = add_correction(edit.con, as_read, kind, checked, reason.strip(), author or _login_name())
        edit.finish()
        return corrections(edit.con)[correction_id - 1]


def undo(workspace: Path, correction_id: int) -> Correction:
    """The correction stays in the list, with the time at which it was undone."""
    with edit_store(workspace, "plantrel correct undo") as edit:
        if not any(each.correction_id == correction_id and not each.undone_at for each in corrections(edit.con)):
            raise _refusal("No correction in force has this number", "See `plantrel correct list`.", correction_id)
        mark_undone(edit.con, correction_id)
        edit.finish()
        return corrections(edit.con)[correction_id - 1]


def record_at(workspace: Path, place: str, sheet: str | None = None) -> int:
    """The id of the record at `FILE:LINE`, as the report's tables give them. A bare number is an id already."""
    name, _, line = place.rpartition(":")
    if not line.isdecimal() or len(line) > 18:
        raise _refusal("This does not name a record", "Write its file and line, as in log.csv:12.", place)
    if not name:
        return int(line)
    with open_snapshot(workspace) as con:
        there = query(con, f"SELECT record_id, file, sheet FROM records WHERE line = {int(line)} ORDER BY record_id")
    file = named_file(name, there["file"], workspace)
    found = [row for row in there.to_dicts() if row["file"] == file and sheet in (None, row["sheet"])]
    if not found:
        raise _refusal("No record was read there", "Take the file and line from events.csv or findings.csv.", place)
    if len(found) > 1:
        choices = ", ".join(
            f"{row['record_id']}" + (f" (sheet {row['sheet']})" if row["sheet"] else "") for row in found
        )
        raise _refusal("Several records were read there", f"Give --sheet, or one of their ids: {choices}.", place)
    return int(found[0]["record_id"])


def _record(con: Connection, table: str, record_id: int) -> Record:
    found = query(con, f"FROM {table} WHERE record_id = {int(record_id)}")
    if found.is_empty():
        raise _refusal(
            "There is no such record", "Its file may have been read again since; look it up anew.", record_id
        )
    return found.row(0, named=True)


def _validate_changes(
    kind: str, changes: Mapping[str, Any], record: Record, settings: Settings, workspace: Path
) -> Record:
    if kind not in _FIELDS:
        raise _refusal("There is no such correction", f"Use one of {', '.join(_FIELDS)}.", kind)
    allowed = ", ".join(_FIELDS[kind]) or "nothing"
    if unknown := changes.keys() - _FIELDS[kind]:
        raise _refusal(f"`{kind}` cannot set this", f"It sets {allowed}.", min(unknown))
    if not changes and kind in ("reclassify", "amend"):
        raise _refusal("There is nothing to change", f"Give a new value for any of: {allowed}.")
    if changes.keys() >= set(_SIZES):
        raise _refusal("Both the MW lost and the MW remaining are given", "Give one of them.")
    station = str(changes.get("station", record["station"]))
    taxonomy = load_station_states(settings, station, workspace, record["taxonomy"])
    choices = {"state": [state.name for state in taxonomy.states], "type": list(_TYPES)}
    return {
        name: _parse_value(name, value, choices.get(name), settings.timezone_of(station))
        for name, value in changes.items()
    }


def _parse_value(name: str, value: Any, choices: list[str] | None, timezone: str | None) -> str | float | datetime:
    if name in ("start", "end"):
        return to_instant(parse_moment(value), timezone, is_end=name == "end")
    if name in _SIZES:
        with suppress(ValueError, TypeError):
            if 0 <= float(value) < math.inf:
                return float(value)
        raise _refusal(f"`{name}` should be a number of MW, 0 or more", "Correct the value.", value)
    text = str(value).strip()
    if choices and text not in choices:
        raise _refusal(f"There is no such {name}", f"Use one of {', '.join(choices)}.", text)
    if not text:
        raise _refusal(f"`{name}` is empty", "Give its new value.")
    return text


def _check_applicable(kind: CorrectionKind, changes: Record, record: Record) -> None:
    status, new = record["status"], record | changes
    if kind == "release" and status != "quarantined":
        raise _refusal(f"The record is {status}, not quarantined", "Use `amend` to change it.")
    if status not in (*COUNTED_STATUSES, "quarantined"):
        raise _refusal(f"The record does not count as it is: it is {status}", "Correct the record that counts.")
    if kind == "amend" and status == "quarantined":
        raise _refusal("The record is quarantined", "Use `release`, which takes the same values and has it counted.")
    if kind in ("amend", "release") and (fault := fault_of(new)):
        raise _refusal(f"The record could not be counted: {fault}", "Give the right values with the correction.")
    if kind == "release" and new["end"] is None:
        raise _refusal("The record has no end, and would count as still out", "Give its end with the correction.")


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


def _refusal(problem: str, remedy: str, value: object = None) -> PlantrelError:
    return PlantrelError(problem, value=value, rule="correction", remedy=remedy)
