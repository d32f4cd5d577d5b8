"""From cells under our field names to records: the step that every format and layout shares."""

from __future__ import annotations

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress, no_progress
from plantrel.config.reading import ReadOptions
from plantrel.ingest.ledger import Ledger, Mark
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
    ledger = Ledger(clean_cells(cells), source, options)
    if ledger.has("misshapen"):
        ledger.mark(MISSHAPEN, cells["misshapen"], ledger.quoted("raw"), "quarantined")
    name_rows(ledger)
    gather_ticked_types(ledger)
    decimal = decimal_mark(ledger, (*SIZE_FIELDS, "duration"))
    progress("Reading dates", 0.2)
    spans = read_spans(ledger, decimal)
    progress("Reading types and sizes", 0.7)
    types = read_types(ledger)
    records = ledger.cells.select(
        pl.col("^(line|station|unit|raw|relisted)$"),
        *spans,
        *types,
        *read_sizes(ledger, types, decimal),
        *_versions(ledger, spans["start"]),
        cause=_causes(ledger),
        cause_code=ledger.text("cause_code"),
        file=pl.lit(source.file),
        sheet=pl.lit(source.sheet, pl.String),
    )
    records = RECORDS.conform(_with_statuses(records, ledger))
    return Log(records, findings_of(ledger), readings=(reading_of(ledger),))


def findings_of(ledger: Ledger) -> pl.DataFrame:
    """The findings about the table, then those about its rows in line order."""
    place = {name: pl.lit(value, pl.String) for name, value in ledger.source.place.items()}
    of_rows = [
        mark.rule.at_rows(ledger.cells.filter(mark.rows).with_columns(**place), mark.value) for mark in ledger.marks
    ]
    return FINDINGS.concat([*ledger.findings, FINDINGS.concat(of_rows).sort("line", maintain_order=True)])


def reading_of(ledger: Ledger) -> TableReading:
    source = ledger.source
    decisions = source.decisions | ledger.decisions
    return TableReading(source.file, source.sheet, source.layout, source.headers, source.ignored, decisions)


def rows_with(status: str, ledger: Ledger) -> pl.Series:
    """The rows that a mark gives this status."""
    rows = pl.repeat(False, ledger.cells.height, eager=True)
    for mark in ledger.marks:
        if mark.status == status:
            rows |= mark.rows
    return rows


def refuse_if_most_fail(failed: pl.Series, ledger: Ledger) -> None:
    if 2 * failed.sum() <= failed.len():
        return
    commonest = max((mark for mark in ledger.marks if mark.status == "quarantined"), key=lambda mark: mark.rows.sum())
    first = commonest.rule.at_rows(ledger.cells.filter(commonest.rows).head(1), commonest.value).row(0, named=True)
    problem = commonest.rule.problem
    raise PlantrelError(
        f"Most rows cannot be read ({failed.sum():,} of {failed.len():,}): {problem[0].lower()}{problem[1:]}",
        file=ledger.source.file,
        line=first["line"],
        value=first["value"] or None,
        rule=commonest.rule.name,
        remedy=commonest.rule.action.partition(". ")[2]
        + " If a column was taken for the wrong field, name the right one under `columns` in a [[files]] table.",
    )


def _causes(ledger: Ledger) -> pl.Series | pl.Expr:
    if not ledger.has("equipment"):
        return ledger.text("cause")
    joined = pl.concat_str(ledger.text("equipment"), ledger.text("cause"), separator=": ", ignore_nulls=True)
    return joined.replace("", None)


def _versions(ledger: Ledger, starts: pl.Series) -> list[pl.Series]:
    """`outage_id` and `revision`."""
    ids = ledger.text("outage_id")
    if ledger.has("outage_id") and ids.count() and ids.str.contains(_REMIT_ID).all():
        return [ids.str.head(-4), ids.str.tail(3).cast(pl.Float64).alias("revision")]
    if not ledger.has("revision"):
        return [ids]
    written = ledger.text("revision")
    revisions = read_numbers(written.str.replace(r"^(?i:v|r|rev|version|revision)\.? ?(\d)", "$1"))
    if written.str.contains("^[A-Z]$").all():
        revisions = written.str.encode("hex").str.to_integer(base=16).cast(pl.Float64) - ord("A") + 1
    ledger.mark(BAD_REVISION, written.is_not_null() & revisions.is_null(), ledger.quoted("revision"))
    said = meaning(ledger.header("outage_id"))
    if said.has("event") and said.has("number") and ids.str.contains(r"^\d{1,4}$").all():
        # GADS numbers a unit's events afresh each year.
        ids = (starts.dt.year().cast(pl.String) + "/" + ids).alias("outage_id")
    return [ids, revisions.alias("revision")]


def _with_statuses(records: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if not ledger.marks:
        return records
    if records["withdrawn"].any():
        records = _with_withdrawals_kept(records, ledger)
    failed = rows_with("quarantined", ledger)
    refuse_if_most_fail(failed, ledger)
    # What else might be said of a row that is left out is beside the point.
    ledger.marks = [
        mark if mark.status == "quarantined" else Mark(mark.rule, mark.rows & ~failed, mark.value, mark.status)
        for mark in ledger.marks
    ]
    status = (
        pl.when(failed)
        .then(pl.lit("quarantined", STATUS))
        .when(rows_with("repaired", ledger))
        .then(pl.lit("repaired", STATUS))
        .otherwise(pl.lit("accepted", STATUS))
    )
    return records.with_columns(status=status)


def _with_withdrawals_kept(records: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """A message that cancels an outage often has no sound times or size. In quarantine it would cancel nothing."""
    withdrawn, start = pl.col("withdrawn"), pl.col("start")
    of_the_outage = pl.when(withdrawn & pl.col("outage_id").is_not_null()).then(start.min().over("unit", "outage_id"))
    records = records.with_columns(start=pl.coalesce(start, of_the_outage))
    kept = records.select(withdrawn & start.is_not_null() & pl.col("unit").is_not_null()).to_series()
    ledger.marks = [Mark(mark.rule, mark.rows & ~kept, mark.value, mark.status) for mark in ledger.marks]
    return records.with_columns(end=pl.when(~kept | (pl.col("end") > start)).then("end"))
