"""Entry points of the reader: turn a file or a data frame into a `Log`."""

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
from plantrel.common.questions import Question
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
from plantrel.ingest.records.naming import UNIT_ASSUMED, follow_renamings
from plantrel.ingest.rows.kinds import NO_START_COLUMN
from plantrel.ingest.rows.readings import find_hour_columns
from plantrel.ingest.tabular.profiles import options_for
from plantrel.ingest.tabular.tables import EMPTY, locate_header, read_table
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log, merge_logs, with_questions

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
    """A sheet or archive member, with its log or the error that refused it."""

    file: str
    sheet: str | None
    outcome: Log | PlantrelError


def read_log(
    path: str | os.PathLike[str], options: ReadOptions, name: str | None = None, progress: Progress | None = None
) -> Log:
    """Read every sheet, member and table of a log file.

    Args:
        path: The file, in any supported format.
        options: Settings that override what the reader would guess.
        name: The file name to put in records and findings; by default the last part of `path`.
        progress: Called with a message and the fraction done.

    Returns:
        The records, findings and unit listings, and how each table was read.

    Raises:
        PlantrelError: If nothing in the file can be read.
    """
    file, progress = name or Path(path).name, progress or no_progress
    progress(f"Reading {file}", 0.0)
    log = _read_content(partial(read_bytes, Path(path), file), file, options, archives.UnpackBudget(), progress)
    progress(f"Read {file}", 1.0)
    return with_questions(log, log.questions)


def read_frame(frame: Any, options: ReadOptions, name: str = "frame") -> Log:
    """The records of a polars or pandas frame."""
    with refuse_if_damaged(name):
        log = _read_grid(structured.frame_grid(frame, name), options, no_progress)
    return with_questions(log, log.questions)


def refusals(log: Log) -> list[str]:
    """Why sheets or members of a file that was otherwise read were refused. Any of these calls for exit code 1."""
    return log.findings.filter(pl.col("rule") == REFUSED.name)["value"].to_list()


def read_bytes(path: Path, file: str) -> bytes:
    try:
        FILE_BYTES.enforce(path.stat().st_size, file)
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe:
            content = pipe.read(FILE_BYTES.maximum + 1)
    except OSError as error:
        problem, remedy = f"The file cannot be read: {error.strerror}", "Check the path and its permissions."
        raise PlantrelError(problem, file=file, rule="unreadable", remedy=remedy) from None
    FILE_BYTES.enforce(len(content), file)
    return content


@contextmanager
def refuse_if_damaged(file: str) -> Iterator[None]:
    """Polars finds some damage only when it comes to use the values. Nothing is assumed about what is refused."""
    try:
        yield
    except PlantrelError as error:
        error.questions = tuple(replace(each, assumed=None) for each in error.questions)
        raise
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        problem, remedy = "The file is damaged or has values that cannot be read", "Export it again, as CSV if you can."
        raise PlantrelError(
            problem, file=file, value=str(error).split("\n")[0], rule="damaged", remedy=remedy
        ) from error


def _read_content(
    load: Callable[[], bytes], file: str, options: ReadOptions, budget: archives.UnpackBudget, progress: Progress
) -> Log:
    with refuse_if_damaged(file):
        # The bytes are released before the grid is read, which matters when there are a gigabyte of them.
        found = _open_content(load(), file, options, budget, progress)
        return found if isinstance(found, Log) else _note_encoding(_read_grid(found, options, progress), found)


def _open_content(
    content: bytes, file: str, options: ReadOptions, budget: archives.UnpackBudget, progress: Progress
) -> Log | Grid:
    """Return the grid of a single-table file, or the finished log of an archive, workbook or XML file."""
    match kind_of(content, file):
        case Kind.COMPRESSED:
            return _open_content(archives.unpack(content, file, budget), file, options, budget.inner(file), progress)
        case Kind.ZIP:
            return _read_members(archives.members(content, file, budget), file, options, budget.inner(file), progress)
        case Kind.WORKBOOK:
            return _read_sheets(workbooks.sheets(content, file, options.sheets), file, options, progress)
        case Kind.COLUMNAR:
            return structured.columnar_grid(content, file)
    text = decode_text(content, file, options.encoding)
    match kind_of_text(text):
        case Kind.XML:
            return dispatch.read_xml(content, file, options)
        case Kind.MARKED_UP_TABLES:
            from plantrel.ingest.formats.markup import marked_up_sheets

            return _read_sheets(marked_up_sheets(text), file, options, progress)
        case Kind.JSON:
            return structured.json_grid(text)
    return (None if _is_mapped(options) else dispatch.read_text(text, options)) or delimited_grid(text)


def _note_encoding(log: Log, grid: Grid) -> Log:
    encoding = grid.decisions.get("encoding", "")
    if not encoding.endswith(GUESSED):
        return log
    return replace(log, findings=FINDINGS.concat([ENCODING_GUESSED.once(encoding, file=grid.file), log.findings]))


def _is_mapped(options: ReadOptions) -> bool:
    return bool(options.columns.get("start")) or options.rows not in (None, "reading")


def _read_grid(grid: Grid, options: ReadOptions, progress: Progress) -> Log:
    progress(f"Finding the columns of {grid.file}", 0.1)
    header = locate_header(grid, options)
    names = header.names if header else ()
    own = options_for(names, options)[0]
    if not _is_mapped(own) and not find_hour_columns(names):
        try:
            if log := dispatch.read_grid(grid, own):
                return replace(log, questions=_about(log.questions, names))
        except PlantrelError as error:
            error.questions = _about(error.questions, names)
            raise
    return read_table(grid, header, options, progress)


def _about(questions: tuple[Question, ...], headers: tuple[str, ...]) -> tuple[Question, ...]:
    return tuple(replace(each, headers=headers) for each in questions)


def _try_read(file: str, sheet: str | None, read: Callable[[], Log]) -> _Part:
    try:
        with refuse_if_damaged(file):
            return _Part(file, sheet, read())
    except PlantrelError as error:
        if sheet is not None:
            error.file = f"{file}, sheet {sheet}"
        return _Part(file, sheet, error)


def _read_members(
    members: list[archives.Member], file: str, options: ReadOptions, budget: archives.UnpackBudget, progress: Progress
) -> Log:
    def read(member: archives.Member) -> Log:
        return _read_content(member.read, member.file, options, budget, no_progress)

    parts = []
    for done, member in enumerate(members):
        progress(f"Reading {member.file}", done / len(members))
        parts.append(_try_read(member.file, None, partial(read, member)))
    return follow_renamings(_merge_parts(parts, file))


def _read_sheets(sheets: list[workbooks.Sheet], file: str, options: ReadOptions, progress: Progress) -> Log:
    """Read each sheet, then reread those that need another sheet's date order or their own name as a unit."""

    def read(sheet: workbooks.Sheet, **told: str) -> _Part:
        return _try_read(file, sheet.name, lambda: _read_grid(sheet.grid(), options.model_copy(update=told), progress))

    parts = [read(sheet) for sheet in sheets]
    shown = {
        reading.decisions[date_order.DECISION][:3]
        for log in _logs_of(parts)
        for reading in log.readings
        if date_order.DECISION in reading.decisions
    }
    order = {"date_order": shown.pop()} if len(shown) == 1 else {}
    for at, sheet in enumerate(sheets):
        if order and _was_refused_for(parts[at], date_order.UNDECIDED):
            parts[at] = read(sheet, **order)
    with_records = sum(not log.records.is_empty() for log in _logs_of(parts))
    for at, sheet in enumerate(sheets):
        if with_records > 1 and (field := _field_in_sheet_name(parts[at])):
            parts[at] = read(sheet, **order, **{field: sheet.name.strip()})
            parts.append(
                _Part(file, sheet.name, Log(findings=SHEET_NAME.once(f"as the {field}", file=file, sheet=sheet.name)))
            )
    return _merge_parts(parts, file)


def _logs_of(parts: list[_Part]) -> list[Log]:
    return [part.outcome for part in parts if isinstance(part.outcome, Log)]


def _field_in_sheet_name(part: _Part) -> str | None:
    """What a sheet's name stands for, when its table leaves the unit or the station unnamed."""
    log = part.outcome
    if not isinstance(log, Log) or log.records.is_empty() or not is_proper_name(part.sheet or ""):
        return None
    if UNIT_ASSUMED.name in log.findings["rule"]:
        return "unit"
    is_about_a_unit = names_in(part.sheet or "").unit is not None
    return "station" if (log.records["station"] == "").all() and not is_about_a_unit else None


def _was_refused_for(part: _Part, *rules: str) -> bool:
    return isinstance(part.outcome, PlantrelError) and part.outcome.rule in rules


def _merge_parts(parts: list[_Part], file: str) -> Log:
    """The parts that were read, with a finding for each of the others. With none read, the file is refused."""
    logs = _logs_of(parts)
    failed = [(part, part.outcome) for part in parts if isinstance(part.outcome, PlantrelError)]
    if not logs:
        by_relevance = sorted(
            failed,
            key=lambda pair: (_was_refused_for(pair[0], *_NO_LOG_RULES), _was_refused_for(pair[0], EMPTY, "format")),
        )
        raise (
            by_relevance[0][1]
            if by_relevance
            else PlantrelError("The file is empty", file=file, rule=EMPTY, remedy="Export it again.")
        )
    findings = [
        (NO_LOG if _was_refused_for(part, *_NO_LOG_RULES) else REFUSED).once(
            error.summary, file=part.file, sheet=part.sheet
        )
        for part, error in failed
        if not (part.sheet and _was_refused_for(part, EMPTY))
    ]
    refused = [error for part, error in failed if not _was_refused_for(part, *_NO_LOG_RULES)]
    questions = tuple(question for error in refused for question in error.questions)
    return merge_logs([*logs, Log(findings=FINDINGS.concat(findings), questions=questions)])
