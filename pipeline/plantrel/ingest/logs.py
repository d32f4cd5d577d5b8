"""The way in: any file or frame, to a `Log`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress, no_progress
from plantrel.config.reading import ReadOptions
from plantrel.ingest.formats import archives, structured, workbooks
from plantrel.ingest.formats.delimited import delimited_grid
from plantrel.ingest.formats.encodings import ENCODING_GUESSED, GUESSED, decode_text
from plantrel.ingest.formats.kinds import Kind, kind_of, kind_of_text
from plantrel.ingest.grid import Grid
from plantrel.ingest.layouts import dispatch
from plantrel.ingest.limits import FILE_BYTES
from plantrel.ingest.parse import date_order
from plantrel.ingest.parse.titles import is_proper_name, names_in
from plantrel.ingest.records.naming import UNIT_ASSUMED
from plantrel.ingest.tabular.tables import EMPTY, NO_START_COLUMN, read_table
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log, merge_logs

REFUSED = Rule("refused", "error", "A sheet or member was refused.", "Nothing in it counts; the others were read.")
NO_LOG = Rule("not-a-log", "warning", "A sheet or member is no outage log.", "Passed over; the others were read.")
SHEET_NAME = Rule(
    "sheet-name-used",
    "warning",
    "One of several sheets does not name its station or unit, so the sheet's own name was taken.",
    "If the sheets are about the same one, set `station` or `unit` in a [[files]] table.",
)
_NO_LOG_RULES = ("not-a-log", "format", NO_START_COLUMN, EMPTY)


@dataclass(frozen=True)
class _Part:
    """A sheet or member, and what came of reading it."""

    file: str
    sheet: str | None
    outcome: Log | PlantrelError


def read_log(
    path: str | os.PathLike[str], options: ReadOptions, name: str | None = None, progress: Progress | None = None
) -> Log:
    """Everything in the file, which records call `name` (by default its own). `PlantrelError` refuses the file."""
    file, tell = name or Path(path).name, progress or no_progress
    tell(f"Reading {file}", 0.0)
    log = _read_content(partial(_content, Path(path), file), file, options, archives.Allowance(), tell)
    tell(f"Read {file}", 1.0)
    return log


def read_frame(frame: Any, options: ReadOptions, name: str = "frame") -> Log:
    """The records of a polars or pandas frame."""
    with _refusing_damage(name):
        return _read_grid(structured.frame_grid(frame, name), options, no_progress)


def refusals(log: Log) -> list[str]:
    """Why sheets or members of a file that was otherwise read were refused. Any of these calls for exit code 1."""
    return log.findings.filter(pl.col("rule") == REFUSED.name)["value"].to_list()


def _content(path: Path, file: str) -> bytes:
    try:
        FILE_BYTES.enforce(path.stat().st_size, file)
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe:
            content = pipe.read(FILE_BYTES.most + 1)
    except OSError as error:
        problem, remedy = f"The file cannot be read: {error.strerror}", "Check the path and its permissions."
        raise PlantrelError(problem, file=file, rule="unreadable", remedy=remedy) from None
    FILE_BYTES.enforce(len(content), file)
    return content


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    """Polars finds some damage only when it comes to use the values."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        problem, remedy = "The file is damaged or has values that cannot be read", "Export it again, as CSV if you can."
        raise PlantrelError(
            problem, file=file, value=str(error).split("\n")[0], rule="damaged", remedy=remedy
        ) from error


def _read_content(
    load: Callable[[], bytes], file: str, options: ReadOptions, allowance: archives.Allowance, tell: Progress
) -> Log:
    with _refusing_damage(file):
        # The bytes are let go before the grid is read, which matters when there are a gigabyte of them.
        found = _opened(load(), file, options, allowance, tell)
        return found if isinstance(found, Log) else _with_encoding_noted(_read_grid(found, options, tell), found)


def _opened(
    content: bytes, file: str, options: ReadOptions, allowance: archives.Allowance, tell: Progress
) -> Log | Grid:
    """The grid of a file that is one table, or else all that the file gives."""
    match kind_of(content, file):
        case Kind.COMPRESSED:
            return _opened(archives.unpack(content, file, allowance), file, options, allowance.inner(file), tell)
        case Kind.ZIP:
            return _read_members(archives.members(content, file, allowance), file, options, allowance.inner(file), tell)
        case Kind.WORKBOOK:
            return _read_sheets(workbooks.sheets(content, file, options.sheets), file, options, tell)
        case Kind.COLUMNAR:
            return structured.columnar_grid(content, file)
    text = decode_text(content, file, options.encoding)
    match kind_of_text(text):
        case Kind.XML:
            return dispatch.read_xml(content, file, options)
        case Kind.MARKED_UP_TABLES:
            from plantrel.ingest.formats.markup import marked_up_sheets

            return _read_sheets(marked_up_sheets(text), file, options, tell)
        case Kind.JSON:
            return structured.json_grid(text)
    return (None if _is_mapped(options) else dispatch.read_text(text, options)) or delimited_grid(text)


def _with_encoding_noted(log: Log, grid: Grid) -> Log:
    encoding = grid.decisions.get("encoding", "")
    if not encoding.endswith(GUESSED):
        return log
    return replace(log, findings=FINDINGS.concat([ENCODING_GUESSED.once(encoding, file=grid.file), log.findings]))


def _is_mapped(options: ReadOptions) -> bool:
    return bool(options.columns.get("start"))


def _read_grid(grid: Grid, options: ReadOptions, tell: Progress) -> Log:
    tell(f"Finding the columns of {grid.file}", 0.1)
    return (None if _is_mapped(options) else dispatch.read_grid(grid, options)) or read_table(grid, options, tell)


def _attempted(file: str, sheet: str | None, read: Callable[[], Log]) -> _Part:
    try:
        with _refusing_damage(file):
            return _Part(file, sheet, read())
    except PlantrelError as error:
        if sheet is not None:
            error.file = f"{file}, sheet {sheet}"
        return _Part(file, sheet, error)


def _read_members(
    members: list[archives.Member], file: str, options: ReadOptions, allowance: archives.Allowance, tell: Progress
) -> Log:
    def read(member: archives.Member) -> Log:
        return _read_content(member.read, member.file, options, allowance, no_progress)

    parts = []
    for done, member in enumerate(members):
        tell(f"Reading {member.file}", done / len(members))
        parts.append(_attempted(member.file, None, partial(read, member)))
    return _together(parts, file)


def _read_sheets(sheets: list[workbooks.Sheet], file: str, options: ReadOptions, tell: Progress) -> Log:
    """Each sheet alone; then again those that the other sheets say something about."""

    def read(sheet: workbooks.Sheet, **told: str) -> _Part:
        return _attempted(file, sheet.name, lambda: _read_grid(sheet.grid(), options.model_copy(update=told), tell))

    parts = [read(sheet) for sheet in sheets]
    shown = {
        reading.decisions[date_order.DECISION][:3]
        for log in _logs(parts)
        for reading in log.readings
        if date_order.DECISION in reading.decisions
    }
    order = {"date_order": shown.pop()} if len(shown) == 1 else {}
    for at, sheet in enumerate(sheets):
        if order and _is(parts[at], date_order.UNDECIDED):
            parts[at] = read(sheet, **order)
    with_records = sum(not log.records.is_empty() for log in _logs(parts))
    for at, sheet in enumerate(sheets):
        if with_records > 1 and (field := _named_by_sheet(parts[at])):
            parts[at] = read(sheet, **order, **{field: sheet.name.strip()})
            parts.append(
                _Part(file, sheet.name, Log(findings=SHEET_NAME.once(f"as the {field}", file=file, sheet=sheet.name)))
            )
    return _together(parts, file)


def _logs(parts: list[_Part]) -> list[Log]:
    return [part.outcome for part in parts if isinstance(part.outcome, Log)]


def _named_by_sheet(part: _Part) -> str | None:
    """What a sheet's name stands for, when its table leaves the unit or the station unnamed."""
    log = part.outcome
    if not isinstance(log, Log) or log.records.is_empty() or not is_proper_name(part.sheet or ""):
        return None
    if UNIT_ASSUMED.name in log.findings["rule"]:
        return "unit"
    is_about_a_unit = names_in(part.sheet or "").unit is not None
    return "station" if (log.records["station"] == "").all() and not is_about_a_unit else None


def _is(part: _Part, *rules: str) -> bool:
    return isinstance(part.outcome, PlantrelError) and part.outcome.rule in rules


def _together(parts: list[_Part], file: str) -> Log:
    """The parts that were read, with a finding for each of the others. With none read, the file is refused."""
    logs = _logs(parts)
    failed = [(part, part.outcome) for part in parts if isinstance(part.outcome, PlantrelError)]
    if not logs:
        telling = sorted(failed, key=lambda pair: (_is(pair[0], *_NO_LOG_RULES), _is(pair[0], EMPTY, "format")))
        raise (
            telling[0][1]
            if telling
            else PlantrelError("The file is empty", file=file, rule=EMPTY, remedy="Export it again.")
        )
    findings = [
        (NO_LOG if _is(part, *_NO_LOG_RULES) else REFUSED).once(str(error), file=part.file, sheet=part.sheet)
        for part, error in failed
        if not (part.sheet and _is(part, EMPTY))
    ]
    return merge_logs([*logs, Log(findings=FINDINGS.concat(findings))])
