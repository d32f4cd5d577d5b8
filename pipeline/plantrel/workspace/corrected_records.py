"""What corrections make of their records. The records as read are never touched, so any correction can be undone."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import polars as pl

from plantrel.classify.records import classify_records
from plantrel.classify.taxonomy import RESERVE, SCHEDULED
from plantrel.config.settings import Settings
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.operations import Correction
from plantrel.schema.records import CLASSIFIED, COUNTED_STATUSES
from plantrel.store.connection import Connection
from plantrel.store.corrections import Record, corrections, matched_records
from plantrel.store.rows import distinct, insert
from plantrel.timeline.identity import with_unit_ids

CORRECTED = Rule("corrected", "note", "A person corrected the record.", "The correction was applied.")

_NO_SIZE = dict.fromkeys(("available_mw", "lost_mw", "available_share", "lost_share"))
_DELIBERATE = (SCHEDULED, RESERVE)


def apply_corrections(con: Connection, settings: Settings, workspace: Path) -> set[str]:
    """Bring the corrected records up to date with the corrections and the files, and give the units that changed."""
    made = {correction.correction_id: correction for correction in corrections(con)}
    if not made:
        return set()
    records: dict[int, Record] = {}
    findings = []
    for correction_id, matches in matched_records(con, settings).items():
        correction = made[correction_id]
        for record in matches:
            so_far = records.get(record["record_id"], record)
            records[record["record_id"]] = apply_correction(so_far, correction, settings, workspace)
            place = {name: record[name] for name in ("file", "sheet", "line", "station", "unit")}
            findings.append(CORRECTED.once(f"{correction.summary} ({correction.reason})", **place))
    con.execute("DELETE FROM kept.findings WHERE unit_id IS NULL AND version_id IS NULL")
    insert(con, "findings", FINDINGS.concat(findings))
    return _replace_corrected(con, with_unit_ids(CLASSIFIED.from_rows(list(records.values())), settings))


def _replace_corrected(con: Connection, records: pl.DataFrame) -> set[str]:
    con.execute("CREATE OR REPLACE TEMP TABLE earlier AS FROM kept.corrected_records")
    con.execute("DELETE FROM kept.corrected_records")
    insert(con, "corrected_records", records)
    # A record moved to another unit changes the unit that it was read in as well.
    return distinct(
        con,
        """WITH changed AS (
               (FROM earlier EXCEPT FROM kept.corrected_records) UNION (FROM kept.corrected_records EXCEPT FROM earlier)
           )
           SELECT unit_id FROM changed
           UNION SELECT unit_id FROM kept.read_records SEMI JOIN changed USING (record_id)""",
    )


def apply_correction(record: Record, correction: Correction, settings: Settings, workspace: Path) -> Record:
    if correction.kind == "exclude":
        # The timeline cancels a withdrawn record only after it has superseded its earlier revisions.
        return record | {"withdrawn": True} | ({"status": "cancelled"} if record["status"] == "quarantined" else {})
    if correction.kind == "reclassify":
        return _with_state(record, correction.changes["state"], f"correction {correction.correction_id}")
    changes = {
        name: datetime.fromisoformat(value) if name in ("start", "end") else value
        for name, value in correction.changes.items()
    }
    new = record | (_NO_SIZE if changes.keys() & _NO_SIZE else {}) | changes
    if changes.keys() & {"type", "cause", "station"}:
        new = _reclassify(new, correction.changes.get("type"), settings, workspace)
    counts = correction.kind == "release" or record["status"] in COUNTED_STATUSES
    return new | {"status": "repaired" if counts and fault_of(new) is None else "quarantined"}


def fault_of(record: Record) -> str | None:
    """What keeps a record from being counted."""
    if missing := [name for name in ("unit", "start") if record[name] is None]:
        return f"it has no {' and no '.join(missing)}"
    if record["end"] is not None and record["end"] <= record["start"]:
        return "its end is not after its start"
    return None


def _with_state(record: Record, state: str, rule: str) -> Record:
    """A state and a type must agree: only scheduled records are in the state `scheduled`, and so for reserve."""
    kind = state if state in _DELIBERATE else "forced" if record["type"] in _DELIBERATE else record["type"]
    subtype = record["subtype"] if kind == record["type"] else None
    component = record["component"] if state == record["state"] else None
    return record | {"state": state, "component": component, "rule": rule, "type": kind, "subtype": subtype}


def _reclassify(record: Record, new_type: str | None, settings: Settings, workspace: Path) -> Record:
    if new_type:
        record = record | {"type_text": new_type, "subtype": None}
    elif record["rule"].startswith("correction"):
        return record
    elif record["type_text"] is None and record["type"] in ("forced", *_DELIBERATE):
        record = record | {"type": None, "subtype": None}
    frame = CLASSIFIED.from_rows([record]).drop("state", "rule")
    chosen = {record["unit_id"]: record["taxonomy"]} if record["unit_id"] and record["taxonomy"] else None
    return classify_records(frame, settings, workspace, chosen).row(0, named=True)
