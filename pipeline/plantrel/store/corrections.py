"""People's corrections, and the records that they apply to however the files have changed since."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

from plantrel.common.plain import to_plain
from plantrel.config.settings import Settings
from plantrel.schema.operations import Correction, CorrectionKind
from plantrel.store.connection import Connection, query
from plantrel.store.rows import insert
from plantrel.timeline.identity import with_unit_ids
from plantrel.timeline.reconcile import SIZE_COLUMNS

Record = dict[str, Any]

_IDENTIFYING = ("file", "sheet", "line", "station", "unit", "start", "cause", "outage_id", "raw")
_CONTENT = ("end", "type_text", "cause", "cause_code", *SIZE_COLUMNS)


def corrections(con: Connection) -> list[Correction]:
    """Every correction ever made, the oldest first."""
    rows = query(con, "FROM corrections ORDER BY correction_id").to_dicts()
    return [Correction(**row | {"changes": json.loads(row["changes"])}) for row in rows]


def add_correction(
    con: Connection, record: Record, kind: CorrectionKind, changes: Mapping[str, Any], reason: str, author: str
) -> int:
    """Keep a correction of `record`, which is as it was read, and give its id."""
    correction_id = int(query(con, "SELECT count(*) + 1 FROM kept.corrections").item())
    row = {name: record[name] for name in _IDENTIFYING} | {
        "correction_id": correction_id,
        "kind": kind,
        "changes": json.dumps(to_plain(changes), ensure_ascii=False),
        "reason": reason,
        "author": author,
        "made_at": datetime.now(UTC),
        "content": _content(record),
    }
    insert(con, "corrections", pl.DataFrame([row]).cast({pl.Null: pl.String}))
    return correction_id


def mark_undone(con: Connection, correction_id: int) -> None:
    con.execute("UPDATE kept.corrections SET undone_at = now(), matches = 0 WHERE correction_id = ?", [correction_id])


def matched_records(con: Connection, settings: Settings) -> dict[int, list[Record]]:
    """For each correction in force, the records as read that it applies to. Their number is kept with it."""
    targets = query(con, "FROM kept.corrections WHERE undone_at IS NULL ORDER BY correction_id")
    if targets.is_empty():
        return {}
    # The names are resolved anew, since an alias may have been added.
    targets = with_unit_ids(targets, settings)
    candidates = defaultdict(list)
    for record in _candidates(con, targets):
        candidates[record["unit_id"]].append(record)
    matched = {each["correction_id"]: _matches(each, candidates[each["unit_id"]]) for each in targets.to_dicts()}
    counts = pl.DataFrame({"id": list(matched), "found": [len(records) for records in matched.values()]})
    query(con, "UPDATE kept.corrections SET matches = found FROM counts WHERE correction_id = id", counts=counts)
    return matched


def _candidates(con: Connection, targets: pl.DataFrame) -> list[Record]:
    sql = """SELECT * EXCLUDE (version_id) FROM kept.read_records
             WHERE (unit_id IS NULL OR unit_id IN (SELECT unit_id FROM targets))
               AND (start IN (SELECT start FROM targets) OR raw IN (SELECT raw FROM targets))"""
    return query(con, sql, targets=targets.select("unit_id", "start", "raw")).to_dicts()


def _content(record: Record) -> str:
    return json.dumps(to_plain([record[name] for name in _CONTENT]))


def _has_content(record: Record, content: str) -> bool:
    # A correction from format 1 has no cause where the record now has its GADS code's name.
    return _content(record) == content or bool(record["cause_code"] and _content(record | {"cause": None}) == content)


def _matches(target: Record, of_unit: Sequence[Record]) -> list[Record]:
    """The record itself and its repeats; where a file lacks it, the one record there that tells of the same outage."""
    same_outage = [each for each in of_unit if all(each[key] == target[key] for key in ("start", "outage_id"))]
    if target["start"] is None or target["unit_id"] is None:
        return [each for each in same_outage if each["raw"] == target["raw"] and each["cause"] == target["cause"]]
    same = [each for each in same_outage if _has_content(each, target["content"])]
    in_file = Counter(each["file"] for each in same_outage)
    reworded = [each for each in same_outage if in_file[each["file"]] == 1 and each not in same]
    # A new zone or date order moves the start, and leaves the row as it was.
    reread = [each for each in of_unit if each["file"] == target["file"] and each["raw"] == target["raw"]]
    return same + reworded or (reread if len(reread) == 1 else [])
