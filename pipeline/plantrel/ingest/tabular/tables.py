"""An ordinary table, from its grid to its records."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.types import Progress, no_progress
from plantrel.config.reading import ReadOptions
from plantrel.ingest.grid import Grid
from plantrel.ingest.limits import TABLES
from plantrel.ingest.parse.dates import read_stamp
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.titles import default_names, titled_names, type_in
from plantrel.ingest.records.build import build_records
from plantrel.ingest.records.totals import check_totals
from plantrel.ingest.source import Source
from plantrel.ingest.tabular import daily
from plantrel.ingest.tabular.body import NOT_A_RECORD, Body, split_body, undated_rows
from plantrel.ingest.tabular.columns import Mapping
from plantrel.ingest.tabular.headers import Header, find_header, is_header
from plantrel.ingest.tabular.mapping import given_mapping, map_outages
from plantrel.ingest.tabular.performance import is_performance, performance_from
from plantrel.ingest.tabular.selection import flag_misshapen_rows, select_fields
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import Log, TableReading, merge_logs
from plantrel.schema.records import LISTINGS

NO_START_COLUMN = "no-start-column"
EMPTY = "empty"


def read_table(grid: Grid, options: ReadOptions, progress: Progress = no_progress) -> Log:
    """The records of a grid that has a header, perhaps under titles, and perhaps further tables below."""
    logs: list[Log] = []
    rest: Grid | None = grid
    titles: tuple[str, ...] = ()
    while rest is not None:
        header = _require_header(rest, options)
        titles = header.titles or titles
        log, rest = _read_section(rest, replace(header, titles=titles), options, progress)
        logs.append(log)
        TABLES.enforce(len(logs), grid.file)
    log = logs[0] if len(logs) == 1 else merge_logs(logs)
    if log.records.is_empty() and log.performance.is_empty() and log.listings.is_empty():
        problem, remedy = (
            "The file has a header but no records",
            "Add the outages under the header, or remove the file.",
        )
        raise PlantrelError(problem, file=grid.file, rule=EMPTY, remedy=remedy)
    return log


def _require_header(grid: Grid, options: ReadOptions) -> Header:
    if header := find_header(grid, [name for name in options.columns.values() if name]):
        return header
    if not any(any(row.cells) for row in grid.rows(200)):
        raise PlantrelError("The table is empty", file=grid.file, rule=EMPTY, remedy="Export the log again.")
    remedy = "Put a row of headers such as unit, start, end and cause above the records."
    raise PlantrelError("No header with a start column was found", file=grid.file, rule=NO_START_COLUMN, remedy=remedy)


def _read_section(grid: Grid, header: Header, options: ReadOptions, progress: Progress) -> tuple[Log, Grid | None]:
    """The table under `header`, and the rest of the grid if another header follows."""
    body = grid.sliced(header.body)
    source = Source(grid.file, grid.sheet, decisions=grid.decisions, titles=header.titles)
    mapping = given_mapping(header.names, body.cells, source, options)
    if is_performance(mapping, source):
        source = _describe_source(source, mapping, "performance")
        return performance_from(select_fields(body, mapping, options), source, options), None
    mapping = given_mapping(header.names, body.cells, source, options)
    map_outages(mapping, source, options)
    if is_daily := daily.is_daily_report(mapping):
        daily.drop_expected_end(mapping)
    _require_times(mapping, header, grid)
    fields = select_fields(body, mapping, options)
    undated = undated_rows(fields["start"])
    repeats, next_header = _headers_among(undated, grid, header)
    if next_header is not None:
        end = header.body + _first_title_row(body, next_header, undated)
        if end > header.body:
            return _read_section(grid.sliced(0, end), header, options, progress)[0], grid.sliced(end)
    fields = flag_misshapen_rows(fields, body, grid, header, mapping)
    rows = split_body(fields, body.cells, undated, repeats)
    source = _describe_source(source, mapping, daily.LAYOUT if is_daily else "table")
    if is_daily:
        rows = replace(rows, records=rows.records.with_columns(relisted=True))
    log = _build_log(rows, source, options, progress)
    if is_daily:
        log = daily.add_report_listings(log, fields, source, options)
    return replace(log, findings=FINDINGS.concat([*mapping.findings, log.findings])), None


def _describe_source(source: Source, mapping: Mapping, layout: str) -> Source:
    in_order = sorted(mapping.fields.items(), key=lambda pair: pair[1].position)
    unused = [column for column in mapping.columns if column not in mapping.fields.values()]
    ignored = tuple(column.header for column in unused if column.words or column.sample)
    return replace(source, layout=layout, headers={name: column.header for name, column in in_order}, ignored=ignored)


def _require_times(mapping: Mapping, header: Header, grid: Grid) -> None:
    in_hours = "is_forced" in mapping.fields and mapping.fields["is_forced"].terms.has("hours")
    has_length = in_hours or {"end", "end_time", "duration", "period"} & (mapping.fields.keys() | mapping.absent)
    if {"start", "period"} & mapping.fields.keys() and has_length:
        return
    missing = "end" if "start" in mapping.fields else "start"
    dated = [column.header for column in mapping.free if column.share(read_stamp) > 0.5]
    example = f'`columns.{missing} = "{dated[0] if dated else "its header"}"`'
    raise PlantrelError(
        "There is no start column" if missing == "start" else "There is no end or duration column",
        file=grid.file,
        line=None if grid.named else grid.lines[header.first],
        rule=NO_START_COLUMN if missing == "start" else "no-end-column",
        remedy=f"The headers are: {list_text([name[:40] for name in header.names])}. Call the column `{missing}`, "
        f"or set {example} in a [[files]] table of plantrel.toml.",
    )


def _headers_among(undated: pl.Series, grid: Grid, header: Header) -> tuple[list[int], int | None]:
    """The rows of the body that repeat the header, and the first that is the header of another table."""
    if undated.is_empty():
        return [], None
    joined = pl.concat_str(pl.all().cast(pl.String, strict=False).str.strip_chars().fill_null(""), separator="\t")
    rows = grid.cells[undated + header.body].select(text=joined.str.to_lowercase()).with_columns(row=undated)
    own = {"\t".join(row.cells).lower() for row in grid.sliced(header.first, header.body).rows()}
    own.add("\t".join(header.names).lower())
    is_repeat = pl.col("text").str.strip_prefix("\ufeff").is_in(own)
    wordy = rows.filter(
        ~is_repeat & pl.col("text").str.contains(r"\p{L}.*\t.*\p{L}") & ~pl.col("text").str.contains(r"\d\d")
    )
    others = wordy.unique("text", keep="first", maintain_order=True).head(1_000).iter_rows()
    other = None if grid.named else next((row for text, row in others if is_header(text.split("\t"))), None)
    return rows.filter(is_repeat)["row"].to_list(), other


def _first_title_row(body: Grid, header_row: int, undated: pl.Series) -> int:
    """The first row of the titles that stand over a further header."""
    first, odd = header_row, set(undated.filter(undated.is_between(max(0, header_row - 5), header_row)))
    while first - 1 in odd and sum(map(bool, body.sliced(first - 1, first).rows()[0].cells)) <= 1:
        first -= 1
    return first


def _build_log(body: Body, source: Source, options: ReadOptions, progress: Progress) -> Log:
    listings = _listings(body, source, options)
    if body.records.is_empty():
        reading = TableReading(
            source.file, source.sheet, source.layout, source.headers, source.ignored, source.decisions
        )
        return Log(listings=listings, readings=(reading,))
    records = body.records
    titled_type = next(filter(None, map(type_in, (*reversed(source.titles), source.sheet or ""))), None)
    if titled_type and "type" not in source.headers:
        records = records.with_columns(type=pl.coalesce(pl.col("^type$"), pl.lit(titled_type)))
        source = replace(source, decisions=source.decisions | {"type": f"{titled_type}, from the title"})
    log = build_records(records, source, options, progress)
    findings = [log.findings]
    if body.notes.height:
        place = {name: pl.lit(value, pl.String) for name, value in source.place.items()}
        findings.append(NOT_A_RECORD.at_rows(body.notes.select("line", "raw", **place), pl.col("raw").str.head(200)))
    if body.totals.height and "duration" in body.totals.columns and "duration_minutes" not in body.totals.columns:
        unit = log.readings[0].decisions["plain durations"]
        findings.append(check_totals(body.totals.select("line", "duration"), body.records["duration"], log, unit))
    return replace(log, findings=FINDINGS.concat(findings), listings=listings)


def _listings(body: Body, source: Source, options: ReadOptions) -> pl.DataFrame:
    """The units that a table names without giving them an outage."""
    station, _ = default_names(source, options)
    if "unit" not in body.listed.columns or body.listed.is_empty():
        # A sheet called `Unit 3` with nothing under its header is a unit that had no outage.
        unit = titled_names(source).unit if body.records.is_empty() else None
        return LISTINGS.from_rows([{"file": source.file, "station": station, "unit": unit}] if unit else [])
    rows = body.listed.filter(pl.col("unit").is_not_null())
    stated = rows["station"].cast(pl.String).str.strip_chars() if "station" in rows.columns else pl.lit(None, pl.String)
    capacity = read_numbers(rows["capacity_mw"]).abs() if "capacity_mw" in rows.columns else None
    return LISTINGS.conform(
        rows.select(
            pl.col("unit").cast(pl.String).str.strip_chars(),
            file=pl.lit(source.file),
            station=pl.coalesce(stated, pl.lit(station)),
            capacity_mw=capacity,
        )
    )
