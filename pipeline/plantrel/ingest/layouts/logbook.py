"""A station's logbook: the unit and the cause stand in headings, over small tables of From and To."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from plantrel.config.reading import ReadOptions
from plantrel.ingest.grid import Row
from plantrel.ingest.layouts.logbook_marks import DATE, strip_marks
from plantrel.ingest.layouts.logbook_rows import HEADER_WORDS, VALUE_FIELDS, Block, parse_logbook
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.titles import default_names
from plantrel.ingest.records.build import build_records
from plantrel.ingest.records.totals import TOTAL_DIFFERS
from plantrel.ingest.source import Source
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS

_HEADERS = {
    "station": "(title)",
    "unit": "(title)",
    "cause": "(heading)",
    **dict(zip(VALUE_FIELDS, ["From: Date", "From: Time", "To: Date", "To: Time", "Outage Hours"], strict=True)),
}
_CELLS = pl.Schema({"line": pl.Int64, "raw": pl.String, **dict.fromkeys(_HEADERS, pl.String)})
_TABLE_WORDS = {"unit", "station", "plant", "type", "status", "cause", "reason", "description", "nature", "mw", "code"}
_HALF_A_MINUTE_IN_HOURS = 1 / 120


def is_logbook(head: Sequence[Row]) -> bool:
    """Whether headings, and no columns, give the unit and the cause. An ordinary table with a title is no logbook."""
    has_dates = any(re.search(DATE, " ".join(row.cells), re.I) for row in head)
    # Every ordinary table comes here, and most can be spared the parsing: they lack the words that a header needs.
    if has_dates and not any(re.search("from|date", " ".join(strip_marks(row.cells)).casefold()) for row in head):
        return False
    book = parse_logbook(head)
    if not book.blocks:
        return bool(book.units) and not has_dates
    headed = {(block.unit, block.cause) for block in book.blocks if block.cause}
    has_from_and_to = {"from", "to"} <= book.header_words or "date" in book.header_words
    if not has_from_and_to or book.header_words & _TABLE_WORDS or not book.has_whole_record:
        return False
    return len(headed) > 1 or (bool(book.units) and all(map(HEADER_WORDS.fullmatch, book.header_words)))


def read_logbook(rows: Iterable[Row], file: str, sheet: str | None, options: ReadOptions) -> Log:
    book = parse_logbook(rows)
    in_minutes = not book.header_words.isdisjoint({"min", "mins", "minutes"})
    source = Source(file, sheet, "logbook", _HEADERS | ({"duration": "Outage Minutes"} if in_minutes else {}))
    station, only_unit = default_names(source, options)
    # Where other tables have their unit's title, one without is quarantined rather than named after the file.
    unit = options.unit if book.units else only_unit
    blocks = [replace(each, station=each.station or station, unit=each.unit or unit) for each in book.blocks]
    records = [{**record, "station": each.station, "unit": each.unit} for each in blocks for record in each.records]
    log = build_records(pl.DataFrame(records, _CELLS), source, options)
    listings = [{"file": file, "station": named or station, "unit": each} for named, each in dict.fromkeys(book.units)]
    findings = FINDINGS.concat([log.findings, _differing_totals(blocks, source)])
    return replace(log, findings=findings, listings=LISTINGS.from_rows(listings))


def _differing_totals(blocks: list[Block], source: Source) -> pl.DataFrame:
    """Each total against the durations written above it, where all of them can be read."""
    rows = pl.DataFrame(
        [
            (each.total_line, each.station, each.unit, each.total, row["duration"])
            for each in blocks
            for row in each.records
        ],
        {"line": pl.Int64, **dict.fromkeys(["station", "unit", "total", "duration"], pl.String)},
        orient="row",
    ).drop_nulls("total")
    totals = (
        rows.with_columns(stated=hours_of(rows["total"]), hours=hours_of(rows["duration"]))
        .group_by("line", "station", "unit", "total", "stated", maintain_order=True)
        .agg(pl.col("hours").sum(), complete=pl.col("hours").is_not_null().all())
        .filter("complete", (pl.col("stated") - pl.col("hours")).abs() > _HALF_A_MINUTE_IN_HOURS)
        .with_columns(file=pl.lit(source.file), sheet=pl.lit(source.sheet))
    )
    minutes = (pl.col("hours") * 60).round().cast(pl.Int64, strict=False)
    added = pl.format("{}:{}", minutes // 60, (minutes % 60).cast(pl.String).str.zfill(2))
    return TOTAL_DIFFERS.at_rows(totals, pl.format("{} stated; its rows add up to {}", "total", added))
