"""From cells under our field names to records: the step that every format and layout shares."""

from __future__ import annotations

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress, no_progress
from plantrel.common.unit_types import read_unit_type
from plantrel.config.reading import ReadOptions
from plantrel.ingest.context import RowFlag, TableContext
from plantrel.ingest.parse.cells import clean_cells
from plantrel.ingest.parse.numbers import decimal_mark, read_numbers
from plantrel.ingest.parse.outage_types import gather_ticked_types, read_types
from plantrel.ingest.records.naming import name_rows
from plantrel.ingest.records.sizes import SIZE_FIELDS, read_sizes
from plantrel.ingest.records.spans import read_spans
from plantrel.ingest.source import Source
from plantrel.ingest.vocabulary import meaning
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log, TableReading
from plantrel.schema.records import RECORDS, STATUS

MISSHAPEN = Rule(
    "row-misshapen",
    "error",
    "The row has more cells than the header, or is cut short.",
    "Quarantined. Put quotation marks round a cell that holds the delimiter, or complete the row.",
)
BAD_REVISION = Rule("revision-unreadable", "warning", "The revision is not a number.", "Read as having no revision.")
# A REMIT message's id is that of its thread, of 25 characters, and then its version.
_REMIT_ID = r"^.{25}_[0-9]{3}$"


def build_records(cells: pl.DataFrame, source: Source, options: ReadOptions, progress: Progress = no_progress) -> Log:
    """One record for each row of `cells`, in order, with the findings.

    `cells` has `line`, `start` and any other of the fields that a mapping may name, as text or in their own types. It
    may also have `raw`, and the Boolean columns `relisted` and `misshapen`.
    """
    context = TableContext(clean_cells(cells), source, options)
    if context.has("misshapen"):
        context.mark(MISSHAPEN, cells["misshapen"], context.quoted("raw"), "quarantined")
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
        *read_sizes(context, types, decimal),
        *_read_versions(context, spans["start"]),
        cause=_read_causes(context),
        cause_code=context.text("cause_code"),
        unit_type=map_distinct(context.text("unit_type"), read_unit_type, pl.String),
        file=pl.lit(source.file),
        sheet=pl.lit(source.sheet, pl.String),
    )
    records = RECORDS.conform(_assign_statuses(records, context))
    return Log(records, findings_of(context), readings=(reading_of(context),))


def findings_of(context: TableContext) -> pl.DataFrame:
    """The findings about the table, then those about its rows in line order."""
    place = {name: pl.lit(value, pl.String) for name, value in context.source.place.items()}
    of_rows = [
        mark.rule.at_rows(context.cells.filter(mark.rows).with_columns(**place), mark.value) for mark in context.marks
    ]
    return FINDINGS.concat([*context.findings, FINDINGS.concat(of_rows).sort("line", maintain_order=True)])


def reading_of(context: TableContext) -> TableReading:
    source = context.source
    decisions = source.decisions | context.decisions
    return TableReading(source.file, source.sheet, source.layout, source.headers, source.ignored, decisions)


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
    )


def _read_causes(context: TableContext) -> pl.Series | pl.Expr:
    if not context.has("equipment"):
        return context.text("cause")
    joined = pl.concat_str(context.text("equipment"), context.text("cause"), separator=": ", ignore_nulls=True)
    return joined.replace("", None)


def _read_versions(context: TableContext, starts: pl.Series) -> list[pl.Series]:
    """`outage_id` and `revision`."""
    ids = context.text("outage_id")
    if context.has("outage_id") and ids.count() and ids.str.contains(_REMIT_ID).all():
        return [ids.str.head(-4), ids.str.tail(3).cast(pl.Float64).alias("revision")]
    if not context.has("revision"):
        return [ids]
    written = context.text("revision")
    revisions = read_numbers(written.str.replace(r"^(?i:v|r|rev|version|revision)\.? ?(\d)", "$1"))
    if written.str.contains("^[A-Z]$").all():
        revisions = written.str.encode("hex").str.to_integer(base=16).cast(pl.Float64) - ord("A") + 1
    context.mark(BAD_REVISION, written.is_not_null() & revisions.is_null(), context.quoted("revision"))
    terms = meaning(context.header("outage_id"))
    if terms.has("event") and terms.has("number") and ids.str.contains(r"^\d{1,4}$").all():
        # GADS numbers a unit's events afresh each year.
        ids = (starts.dt.year().cast(pl.String) + "/" + ids).alias("outage_id")
    return [ids, revisions.alias("revision")]


def _assign_statuses(records: pl.DataFrame, context: TableContext) -> pl.DataFrame:
    if not context.marks:
        return records
    if records["withdrawn"].any():
        records = _keep_withdrawals(records, context)
    failed = rows_with("quarantined", context)
    refuse_if_most_fail(failed, context)
    # A quarantined row keeps only the findings that explain its quarantine.
    context.marks = [
        mark if mark.status == "quarantined" else RowFlag(mark.rule, mark.rows & ~failed, mark.value, mark.status)
        for mark in context.marks
    ]
    status = (
        pl.when(failed)
        .then(pl.lit("quarantined", STATUS))
        .when(rows_with("repaired", context))
        .then(pl.lit("repaired", STATUS))
        .otherwise(pl.lit("accepted", STATUS))
    )
    return records.with_columns(status=status)


def _keep_withdrawals(records: pl.DataFrame, context: TableContext) -> pl.DataFrame:
    """Keep cancellations out of quarantine: they often lack valid times or sizes, but must still take effect."""
    withdrawn, start = pl.col("withdrawn"), pl.col("start")
    of_the_outage = pl.when(withdrawn & pl.col("outage_id").is_not_null()).then(start.min().over("unit", "outage_id"))
    records = records.with_columns(start=pl.coalesce(start, of_the_outage))
    kept = records.select(withdrawn & start.is_not_null() & pl.col("unit").is_not_null()).to_series()
    context.marks = [RowFlag(mark.rule, mark.rows & ~kept, mark.value, mark.status) for mark in context.marks]
    return records.with_columns(end=pl.when(~kept | (pl.col("end") > start)).then("end"))
