"""Uploaded logs. One waits in a hidden folder of raw_data/, where no run looks, until its preview is accepted."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import time
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from plantrel.api.direct_files import Analysis
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.ingest.logs import read_log, refusals
from plantrel.ingest.tabular.mapping_text import files_tables
from plantrel.schema.log import TableReading
from plantrel.timeline.build import build_timeline
from plantrel.workspace.prepare import prepare_log
from plantrel.workspace.sources.files import may_be_a_log

RAW_DATA = "raw_data"
_WAITING = ".upload-"
_KEPT_SECONDS = 24 * 3600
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


def stage(workspace: Path, name: str, content: BinaryIO) -> str:
    """Keep an upload for its preview, and give its id."""
    name, upload_id = _safe_name(name), secrets.token_hex(16)
    waiting = sorted((workspace / RAW_DATA).glob(f"{_WAITING}*"), key=lambda each: -each.stat().st_mtime)
    for place, old in enumerate(waiting, start=1):
        if place >= _MAX_WAITING or time.time() - old.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(old, ignore_errors=True)
    folder = workspace / RAW_DATA / f"{_WAITING}{upload_id}"
    folder.mkdir(parents=True)
    with (folder / name).open("xb") as file:
        shutil.copyfileobj(content, file)
    return upload_id


def preview(workspace: Path, upload_id: str) -> Preview:
    """The file read exactly as a run will read it. One that is refused is not kept."""
    path, settings = _waiting(workspace, upload_id), load_settings(workspace)
    name = f"{RAW_DATA}/{path.name}"
    try:
        log = prepare_log(read_log(path, settings.read_options(name), name=name), settings, workspace)
    except PlantrelError:
        discard(workspace, upload_id)
        raise
    analysis = Analysis(log, build_timeline(log.records, log.listings, settings), tuple(refusals(log)))
    records = analysis.timeline.records
    return Preview(
        upload_id,
        name,
        (workspace / name).exists(),
        log.readings,
        analysis.row_counts,
        pl.concat([records["unit_id"], log.listings["unit_id"]]).drop_nulls().n_unique(),
        records.sort("record_id").head(_FIRST_RECORDS).to_dicts(),
        analysis.findings.height,
        analysis.findings.sort("severity", descending=True, maintain_order=True).head(_FIRST_FINDINGS).to_dicts(),
        files_tables(log.readings, [name]),
        analysis.refused,
    )


def accept(workspace: Path, upload_id: str, replace: bool) -> str:
    """Move the file into raw_data/, and give its name there. Unless it is to `replace` a namesake, it gets a number."""
    path = _waiting(workspace, upload_id)
    target, number = workspace / RAW_DATA / path.name, 1
    while os.path.lexists(target) and not replace:
        number += 1
        target = target.with_name(f"{path.stem}-{number}{path.suffix}")
    path.replace(target)
    path.parent.rmdir()
    return f"{RAW_DATA}/{target.name}"


def discard(workspace: Path, upload_id: str) -> None:
    shutil.rmtree(_waiting(workspace, upload_id).parent)


def _waiting(workspace: Path, upload_id: str) -> Path:
    is_an_id = re.fullmatch(r"[0-9a-f]{32}", upload_id)
    found = next((workspace / RAW_DATA).glob(f"{_WAITING}{upload_id}/*"), None) if is_an_id else None
    if found is None:
        raise PlantrelError("This upload is no longer waiting", rule="not-found", remedy="See the Data page.")
    return found


def _safe_name(given: str) -> str:
    """The last part of the name, with only such characters as every file system takes."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFKC", given))[-1]
    name = "".join(each if unicodedata.category(each)[0] in "LNM" or each in " .-()" else "_" for each in last).strip(
        " ."
    )
    if not name or not may_be_a_log(name) or _WINDOWS_DEVICE.match(name) or len(name.encode()) > _MAX_NAME_BYTES:
        remedy = "Choose a file, with a short name such as outages-2024.csv."
        raise PlantrelError("A log cannot have this name", value=given, rule="file-name", remedy=remedy)
    return name
