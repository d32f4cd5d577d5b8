"""From cells under our field names to records: the step that every format and layout shares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.common.types import Progress, no_progress
from plantrel.common.unit_types import read_unit_type
from plantrel.config.reading import ReadOptions
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.cells import clean_cells
from plantrel.ingest.parse.numbers import decimal_mark
from plantrel.ingest.parse.outage_types import gather_ticked_types, read_types
from plantrel.ingest.records.exclusions import apply_exclusions, mark_excluded_rows
from plantrel.ingest.records.naming import name_rows
from plantrel.ingest.records.sizes import SIZE_FIELDS, read_sizes
from plantrel.ingest.records.spans import read_spans
from plantrel.ingest.records.versions import read_versions
from plantrel.ingest.source import Source
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log, TableReading
from plantrel.schema.records import RECORDS, STATUS

MISSHAPEN = Rule(
    "row-misshapen",
    "error",
    "The row has more cells than the header, or is cut short.",
    "Quarantined. Put quotation marks round a cell that holds the delimiter, or complete the row.",
)
# A rule that flags this many rows, and this share of the table, has one cause and gets one finding.
_MANY_ROWS, _MANY_SHARE = 100, 0.25
_PRECEDENCE = ("cancelled", "superseded", "quarantined", "repaired")


def build_records(
    cells: pl.DataFrame,
    source: Source,
    options: ReadOptions,
    progress: Progress = no_progress,
    convert: Callable[[TableContext], None] | None = None,
) -> Log:
    """One record for each row of `cells`, in order, with the findings.

    `cells` has `line`, `start` and any other of the fields that a mapping may name, as text or in their own types. It
    may also have `raw`, `excluded`, and the Boolean columns `relisted` and `misshapen`. If the rows are not outages,
    `convert` first makes them so.
    """
    context = TableContext(clean_cells(cells), source, options)
    if convert:
        convert(context)
    if context.has("misshapen"):
        context.mark(MISSHAPEN, context.cells["misshapen"], context.quoted("raw"), "quarantined")
    excluded = mark_excluded_rows(context) if context.has("excluded") else None
    name_rows(context)
    gather_ticked_types(context)
    decimal = decimal_mark(context, (*SIZE_FIELDS, "duration"))
    progress("Reading dates", 0.2)
    spans = read_spans(context, decimal)
    progress("Reading types and sizes", 0.7)
    types = read_types(context)
    records = context.cells.select(
        pl.col("^(line|station|unit|raw|relisted)$"),
        *spans,
        *types,
        *read_sizes(context, types, spans, decimal),
        *read_versions(context, spans["start"]),
        cause=_read_causes(context),
        cause_code=context.text("cause_code"),
        unit_type=map_distinct(context.text("unit_type"), read_unit_type, pl.String),
        file=pl.lit(source.file),
        sheet=pl.lit(source.sheet, pl.String),
    )
    if excluded is not None:
        records = apply_exclusions(records, excluded)
    records = RECORDS.conform(_assign_statuses(records, context))
    return Log(records, findings_of(context), readings=(reading_of(context),), questions=tuple(context.questions))


def findings_of(context: TableContext) -> pl.DataFrame:
    """The findings about the table, then those about its rows in line order."""
    place = {name: pl.lit(value, pl.String) for name, value in context.source.place.items()}
    of_rows = []
    for mark in context.marks:
        found = mark.rule.at_rows(context.cells.filter(mark.rows).with_columns(**place), mark.value)
        has_one_cause = found.height > max(_MANY_ROWS, _MANY_SHARE * context.cells.height)
        of_rows.append(_summarise(found) if found.height and (mark.once or has_one_cause) else found)
    return FINDINGS.concat([*context.findings, FINDINGS.concat(of_rows).sort("line", maintain_order=True)])


def _summarise(findings: pl.DataFrame) -> pl.DataFrame:
    """One finding at the first row, which counts the rows and quotes a few of their values."""
    values = findings["value"].drop_nulls().unique(maintain_order=True).head(4).to_list()
    examples = f": {'; '.join(values[:3])}{'; …' if values[3:] else ''}" if values else ""
    count = f"{findings.height:,} rows from this line on" if findings.height > 1 else "1 row"
    return (
        findings.head(1)
        .with_columns(pl.lit(None, pl.String).alias(name) for name in ("station", "unit"))
        .with_columns(value=pl.lit(count + examples))
    )


def reading_of(context: TableContext) -> TableReading:
    source = context.source
    decisions = source.decisions | context.decisions
    return TableReading(
        source.file, source.sheet, source.layout, source.headers, source.ignored, decisions, source.all_headers
    )


def rows_with(status: str, context: TableContext) -> pl.Series:
    """The rows that a mark gives this status."""
    rows = pl.repeat(False, context.cells.height, eager=True)
    for mark in context.marks:
        if mark.status == status:
            rows |= mark.rows
    return rows


def refuse_if_most_fail(failed: pl.Series, context: TableContext) -> None:
    if 2 * failed.sum() <= failed.len():
        return
    commonest = max((mark for mark in context.marks if mark.status == "quarantined"), key=lambda mark: mark.rows.sum())
    first = commonest.rule.at_rows(context.cells.filter(commonest.rows).head(1), commonest.value).row(0, named=True)
    problem = commonest.rule.problem
    raise PlantrelError(
        f"Most rows cannot be read ({failed.sum():,} of {failed.len():,}): {problem[0].lower()}{problem[1:]}",
        file=context.source.file,
        line=first["line"],
        value=first["value"] or None,
        rule=commonest.rule.name,
        remedy=commonest.rule.action.partition(". ")[2]
        + " If a column was taken for the wrong field, name the right one under `columns` in a [[files]] table.",
        questions=tuple(context.questions),
    )


def _read_causes(context: TableContext) -> pl.Series | pl.Expr:
    if not context.has("equipment"):
        return context.text("cause")
    joined = pl.concat_str(context.text("equipment"), context.text("cause"), separator=": ", ignore_nulls=True)
    return joined.replace("", None)


def _assign_statuses(records: pl.DataFrame, context: TableContext) -> pl.DataFrame:
    if context.marks and records["withdrawn"].any():
        records = _keep_withdrawals(records, context)
    set_aside = rows_with("cancelled", context) | rows_with("superseded", context)
    _keep_marks(context, ~set_aside, unless=("cancelled", "superseded"))
    failed = rows_with("quarantined", context)
    _ask_about_empty_names(context)
    refuse_if_most_fail(failed.filter(~set_aside), context)
    _refuse_if_most_lack_ends(records.with_columns(failed=failed).filter(~set_aside), context)
    if not context.marks:
        return records
    # A quarantined row keeps only the findings that explain its quarantine.
    _keep_marks(context, ~failed, unless=("quarantined",))
    statuses = (pl.when(rows_with(status, context)).then(pl.lit(status, STATUS)) for status in _PRECEDENCE)
    return records.with_columns(status=pl.coalesce(*statuses, pl.lit("accepted", STATUS)))


def _keep_marks(context: TableContext, rows: pl.Series, unless: tuple[str, ...]) -> None:
    context.marks = [each if each.status in unless else replace(each, rows=each.rows & rows) for each in context.marks]


def _ask_about_empty_names(context: TableContext) -> None:
    """Many rows that lack only their unit or their date come from a sheet that writes each just once."""
    blank = [
        mark.rows for mark in context.marks if mark.rule.name in ("unit-missing", "station-missing", "start-missing")
    ]
    if context.options.fill_down is None and any(
        rows.sum() > max(2, 0.1 * rows.len()) and not rows[0] for rows in blank
    ):
        choices = Choice("No: leave such rows out", {"fill_down": False}), Choice("Yes", {"fill_down": True})
        context.ask("fill-down", "Does an empty station, unit or date repeat the one above?", *choices)


def _refuse_if_most_lack_ends(records: pl.DataFrame, context: TableContext) -> None:
    """Records with no end are quarantined later, once a later outage has ended. They count as failing too."""
    if not records["end"].has_nulls() or context.options.rows not in (None, "outage") or context.has("outage_id"):
        return
    start, unit = pl.col("start"), ("station", "unit")
    closed = pl.when(pl.col("end").is_not_null()).then(start)
    is_open = (
        pl.col("end").is_null() & ~pl.col("failed") & ~pl.col("withdrawn") & pl.col("type").ne_missing("no_effect")
    )
    forgotten = records.filter(is_open & (start < closed.max().over(unit)) & closed.max().over(*unit, start).is_null())
    if (
        forgotten.height > 1
        and 2 * (count := forgotten.height + records["failed"].sum()) > records.height
        and not context.has("relisted")
    ):
        header = context.header("end") or context.header("duration")
        choice = Choice("Yes: leave them out", {"drop": {header: [""]}})
        context.ask("end-missing", f"Are the rows with an empty {header!r} only messages, and no outages?", choice)
        raise PlantrelError(
            f"Most rows cannot be read ({count:,} of {records.height:,}): they have no end, though later outages have",
            file=context.source.file,
            line=forgotten["line"][0],
            rule="end-missing",
            remedy="Give their ends, or leave out the rows that are no outage with `drop` in a [[files]] table.",
            questions=tuple(context.questions),
        )


def _keep_withdrawals(records: pl.DataFrame, context: TableContext) -> pl.DataFrame:
    """Keep cancellations out of quarantine: they often lack valid times or sizes, but must still take effect."""
    withdrawn, start = pl.col("withdrawn"), pl.col("start")
    of_the_outage = pl.when(withdrawn & pl.col("outage_id").is_not_null()).then(start.min().over("unit", "outage_id"))
    records = records.with_columns(start=pl.coalesce(start, of_the_outage))
    kept = records.select(withdrawn & start.is_not_null() & pl.col("unit").is_not_null()).to_series()
    _keep_marks(context, ~kept, unless=("cancelled",))
    return records.with_columns(end=pl.when(~kept | (pl.col("end") > start)).then("end"))
