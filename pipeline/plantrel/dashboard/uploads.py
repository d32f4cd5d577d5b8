"""Uploaded logs. They wait in a hidden folder of raw_data/, where no run looks, until each is accepted."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from plantrel.api.direct_files import Analysis
from plantrel.common.errors import PlantrelError
from plantrel.common.names import natural_order
from plantrel.common.questions import Question
from plantrel.dashboard.mapping import try_reading
from plantrel.ingest.tabular.mapping_text import files_tables
from plantrel.schema.log import TableReading
from plantrel.store.places import RAW_DATA
from plantrel.workspace.sources.files import may_be_a_log

_WAITING = ".upload-"
_KEPT_SECONDS = 7 * 24 * 3600
_MAX_WAITING = 20
_MAX_NAME_BYTES = 150
_FIRST_RECORDS, _FIRST_FINDINGS = 15, 50
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Preview:
    upload_id: str
    file: str
    replaces: bool
    """Whether raw_data/ has a file of this name already."""
    tables: tuple[TableReading, ...]
    rows: dict[str, int]
    units: int
    first_records: list[dict[str, Any]]
    finding_count: int
    first_findings: list[dict[str, Any]]
    """The gravest first."""
    mapping: str
    """Settings that keep or change this reading."""
    refused: tuple[str, ...]
    questions: tuple[Question, ...]
    """What the reader had to assume."""


def stage(workspace: Path, files: Sequence[tuple[str, BinaryIO]]) -> str:
    """Keep files that were sent together, each with its name and content, and give their upload's id."""
    names, upload_id = [_safe_name(name) for name, _ in files], secrets.token_hex(16)
    waiting = sorted((workspace / RAW_DATA).glob(f"{_WAITING}*"), key=lambda each: -each.stat().st_mtime)
    for place, old in enumerate(waiting, start=1):
        if place >= _MAX_WAITING or time.time() - old.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(old, ignore_errors=True)
    folder = workspace / RAW_DATA / f"{_WAITING}{upload_id}"
    folder.mkdir(parents=True)
    for name, (_, content) in zip(names, files, strict=True):
        with free_path(folder / name).open("xb") as file:
            shutil.copyfileobj(content, file)
    return upload_id


def preview(workspace: Path, upload_id: str) -> Preview:
    """The upload's first file, read exactly as a run will read it. One that is refused is not kept."""
    path = waiting_files(workspace, upload_id)[0]
    name = name_of(path)
    trial = try_reading(workspace, path, name)
    if (analysis := trial.analysis) is None:
        discard(workspace, upload_id)
        assert trial.error
        raise trial.error
    log = analysis.log
    return Preview(
        upload_id,
        name,
        (workspace / name).exists(),
        log.readings,
        analysis.row_counts,
        pl.concat([analysis.timeline.records["unit_id"], log.listings["unit_id"]]).drop_nulls().n_unique(),
        first_records(analysis),
        analysis.findings.height,
        gravest_findings(analysis),
        files_tables(log.readings, [name]),
        analysis.refused,
        trial.questions,
    )


def first_records(analysis: Analysis) -> list[dict[str, Any]]:
    return analysis.timeline.records.sort("record_id").head(_FIRST_RECORDS).to_dicts()


def gravest_findings(analysis: Analysis) -> list[dict[str, Any]]:
    return analysis.findings.sort("severity", descending=True, maintain_order=True).head(_FIRST_FINDINGS).to_dicts()


def name_of(path: Path) -> str:
    """What a waiting file would be called in the workspace."""
    return (RAW_DATA / path.name).as_posix()


def final_name(workspace: Path, path: Path, replace: bool) -> str:
    """The same, with a number if it has a namesake that it is not to `replace`."""
    return name_of(path if replace else free_path(workspace / name_of(path)))


def accept(workspace: Path, path: Path, replace: bool) -> str:
    """Move a waiting file into raw_data/, and give its name there."""
    name = final_name(workspace, path, replace)
    path.replace(workspace / name)
    _remove_if_empty(path.parent)
    return name


def discard(workspace: Path, upload_id: str) -> None:
    """Remove the upload's first file."""
    path = waiting_files(workspace, upload_id)[0]
    path.unlink()
    _remove_if_empty(path.parent)


def waiting_uploads(workspace: Path) -> dict[str, list[Path]]:
    """The files of each upload by its id, in the order of their names."""
    found: dict[str, list[Path]] = {}
    for path in sorted((workspace / RAW_DATA).glob(f"{_WAITING}*/*"), key=lambda each: natural_order(each.name)):
        found.setdefault(path.parent.name.removeprefix(_WAITING), []).append(path)
    return found


def is_waiting(workspace: Path, upload_id: str) -> bool:
    return upload_id in waiting_uploads(workspace)


def waiting_files(workspace: Path, upload_id: str) -> list[Path]:
    if found := waiting_uploads(workspace).get(upload_id):
        return found
    raise PlantrelError("This upload is no longer waiting", rule="not-found", remedy="See the Data page.")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def free_path(wanted: Path) -> Path:
    path, number = wanted, 1
    while os.path.lexists(path):
        number += 1
        path = wanted.with_name(f"{wanted.stem}-{number}{wanted.suffix}")
    return path


def _safe_name(given: str) -> str:
    """The last part of the name, with only such characters as every file system takes."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFKC", given))[-1]
    safe = (each if unicodedata.category(each)[0] in "LNM" or each in " .-()" else "_" for each in last)
    name = "".join(safe).strip(" .")
    if not name or not may_be_a_log(name) or _WINDOWS_DEVICE.match(name) or len(name.encode()) > _MAX_NAME_BYTES:
        remedy = "Choose a file, with a short name such as outages-2024.csv."
        raise PlantrelError("A log cannot have this name", value=given, rule="file-name", remedy=remedy)
    return name
