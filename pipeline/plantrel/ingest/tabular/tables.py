"""An ordinary table, from its grid to its records."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Progress, no_progress
from plantrel.config.reading import ReadOptions
from plantrel.ingest.checks.proof import prove_mapping
from plantrel.ingest.context import TableContext
from plantrel.ingest.grid import Grid
from plantrel.ingest.limits import TABLES
from plantrel.ingest.parse.date_order import DECISION
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.titles import capacity_in, default_names, titled_names, type_in
from plantrel.ingest.records.build import build_records
from plantrel.ingest.records.totals import check_totals
from plantrel.ingest.rows import listings
from plantrel.ingest.rows.exclusions import excluded_rows
from plantrel.ingest.rows.intervals import clock_of_interval
from plantrel.ingest.rows.kinds import CONVERTERS, DESCRIPTIONS, NO_START_COLUMN
from plantrel.ingest.rows.readings import read_readings, unpivot_hours
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.body import NOT_A_RECORD, Body, split_body, undated_rows
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.headers import Header, find_header, is_header
from plantrel.ingest.tabular.mapping import given_mapping
from plantrel.ingest.tabular.performance import is_performance, performance_from
from plantrel.ingest.tabular.profiles import options_for
from plantrel.ingest.tabular.selection import flag_misshapen_rows, select_fields
from plantrel.schema.findings import FINDINGS
from plantrel.schema.log import Log, TableReading, merge_logs
from plantrel.schema.records import LISTINGS

EMPTY = "empty"
_NOT_OF_THE_LAYOUT = {"by_headers", "timezone", "station_timezones", "station", "unit", "date_order"}


def read_table(grid: Grid, header: Header | None, options: ReadOptions, progress: Progress = no_progress) -> Log:
    """The records of a grid under its first `header`, and of any further tables below."""
    logs: list[Log] = []
    rest: Grid | None = grid
    titles: tuple[str, ...] = ()
    while rest is not None:
        header = header or require_header(rest, options)
        titles = header.titles or titles
        log, rest = _read_section(rest, replace(header, titles=titles), options, progress)
        logs.append(log)
        header = None
        TABLES.enforce(len(logs), grid.file)
    log = logs[0] if len(logs) == 1 else merge_logs(logs)
    if log.records.is_empty() and log.performance.is_empty() and log.listings.is_empty():
        problem, remedy = (
            "The file has a header but no records",
            "Add the outages under the header, or remove the file.",
        )
        raise PlantrelError(problem, file=grid.file, rule=EMPTY, remedy=remedy)
    return log


def locate_header(grid: Grid, options: ReadOptions) -> Header | None:
    """The grid's header, which is the row that has most of the headers in the settings, or else names most fields."""
    saved = (name for table in options.by_headers for name in table.headers)
    return find_header(grid, [name for name in (*options.columns.values(), *saved) if name])


def require_header(grid: Grid, options: ReadOptions) -> Header:
    if header := locate_header(grid, options):
        return header
    if not any(any(row.cells) for row in grid.rows(200)):
        raise PlantrelError("The table is empty", file=grid.file, rule=EMPTY, remedy="Export the log again.")
    remedy = "Put a row of headers such as unit, start, end and cause above the records."
    raise PlantrelError("No header with a start column was found", file=grid.file, rule=NO_START_COLUMN, remedy=remedy)


def _read_section(grid: Grid, header: Header, options: ReadOptions, progress: Progress) -> tuple[Log, Grid | None]:
    """The table under `header`, and the rest of the grid if another header follows."""
    body = grid.sliced(header.body)
    own, name = options_for(header.names, options)
    decisions = grid.decisions | ({"layout": name} if name else {})
    line = None if grid.named else grid.lines[header.first]
    source = Source(
        grid.file, grid.sheet, decisions=decisions, titles=header.titles, all_headers=header.names, header_line=line
    )
    mapping = given_mapping(header.names, body.cells, source, own)
    if not own.rows and is_performance(mapping, source):
        log = performance_from(select_fields(body, mapping), _describe_source(mapping, "performance"), own)
        return _with_mapping(log, mapping), None
    mapping = given_mapping(header.names, body.cells, source, own)
    try:
        hours = prove_mapping(mapping)
        fields = select_fields(body, mapping)
        undated = undated_rows(fields["start"])
        repeats, next_header = _headers_among(undated, grid, header)
        end = header.body + (0 if next_header is None else _first_title_row(body, next_header, undated))
        if end == header.body:
            fields = flag_misshapen_rows(fields, body, grid, header, mapping)
            return _with_mapping(_read_rows(fields, body, (undated, repeats), hours, mapping, progress), mapping), None
    except PlantrelError as error:
        error.questions = (*error.questions, *mapping.questions)
        raise
    return _read_section(grid.sliced(0, end), header, options, progress)[0], grid.sliced(end)


def _read_rows(
    fields: pl.DataFrame,
    body: Grid,
    odd_rows: tuple[pl.Series, list[int]],
    hours: list[Column],
    mapping: Mapping,
    progress: Progress,
) -> Log:
    """Turn the mapped cells into records, by the converter for their kind of row."""
    options, kind = mapping.options, mapping.options.rows or "outage"
    if (excluded := excluded_rows(mapping)) is not None:
        fields = fields.with_columns(excluded)
    if "interval_number" in fields.columns:
        fields = fields.with_columns(clock_of_interval(fields["interval_number"], options.interval or "1h"))
    if hours or (kind == "reading" and "state" not in fields.columns):
        fields = unpivot_hours(fields, hours, mapping) if hours else fields
        fields = fields if excluded is None else fields.filter(pl.col("excluded").is_null())
        return read_readings(fields, _describe_source(mapping, "status series"), mapping)
    if "state" in fields.columns:
        # A row with a state and no date of its own is a record, not a heading.
        fields = fields.with_columns(start=_date_of_states(fields))
        odd_rows = undated_rows(fields["start"]), odd_rows[1]
    rows = split_body(fields, body.cells, *odd_rows)
    source = _describe_source(mapping, listings.LAYOUT if kind == "listing" else "table")
    log = _build_log(rows, source, options, progress)
    if kind == "listing":
        order = log.readings[0].decisions.get(DECISION, "")[:3] or options.date_order
        context = TableContext(fields, source, options.overlay({"date_order": order}))
        log = listings.add_report_listings(log, fields, context, is_fleet_wide="layout" in source.decisions)
    return log


def _date_of_states(fields: pl.DataFrame) -> pl.Expr:
    """A register writes a day's date only beside its first time."""
    if "start_time" not in fields.columns:
        return pl.col("start")
    day, clock = (pl.col(name).cast(pl.String).str.strip_chars().replace("", None) for name in ("start", "start_time"))
    return pl.when(clock.is_not_null()).then(day.forward_fill()).otherwise(day)


def _describe_source(mapping: Mapping, layout: str) -> Source:
    used = (*mapping.fields.values(), *mapping.fallbacks.values())
    ignored = tuple(each.header for each in mapping.columns if each not in used and (each.words or each.sample))
    decisions = mapping.source.decisions | (
        {"each row": DESCRIPTIONS[mapping.options.rows]} if mapping.options.rows else {}
    )
    return replace(
        mapping.source, layout=layout, headers=_headers(mapping.fields), ignored=ignored, decisions=decisions
    )


def _headers(fields: dict[str, Column]) -> dict[str, str]:
    return {name: column.header for name, column in sorted(fields.items(), key=lambda pair: pair[1].position)}


def _with_mapping(log: Log, mapping: Mapping) -> Log:
    """`log` with the mapping's findings and questions, and with the settings that repeat its reading."""
    columns = _headers(mapping.fields) | dict.fromkeys(sorted(mapping.absent), "")
    options = mapping.options.model_copy(update={"columns": columns, "fallback_columns": _headers(mapping.fallbacks)})
    settings = options.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_OF_THE_LAYOUT)
    return replace(
        log,
        findings=FINDINGS.concat([*mapping.findings, log.findings]),
        questions=(*mapping.questions, *log.questions),
        readings=tuple(replace(each, settings=settings) for each in log.readings),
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
    listed = _listings(body, source, options)
    if body.records.is_empty():
        reading = TableReading(
            source.file,
            source.sheet,
            source.layout,
            source.headers,
            source.ignored,
            source.decisions,
            source.all_headers,
        )
        return Log(listings=listed, readings=(reading,))
    records = body.records
    titled_type = next(filter(None, map(type_in, (*reversed(source.titles), source.sheet or ""))), None)
    if titled_type and "type" not in source.headers and "state" not in source.headers:
        records = records.with_columns(type=pl.coalesce(pl.col("^type$"), pl.lit(titled_type)))
        source = replace(source, decisions=source.decisions | {"type": f"{titled_type}, from the title"})
    is_one_unit = "unit" not in records.columns and "station" not in records.columns
    if (
        "capacity_mw" not in records.columns
        and "capacity_mw" not in options.columns
        and (megawatts := capacity_in(source.titles, is_one_unit))
    ):
        records = records.with_columns(capacity_mw=pl.lit(f"{megawatts:g} MW"))
        source = replace(source, decisions=source.decisions | {"capacity": f"{megawatts:g} MW, from the title"})
    log = build_records(records, source, options, progress, CONVERTERS.get(options.rows or "outage"))
    findings = [log.findings]
    if body.notes.height:
        place = {name: pl.lit(value, pl.String) for name, value in source.place.items()}
        findings.append(NOT_A_RECORD.at_rows(body.notes.select("line", "raw", **place), pl.col("raw").str.head(200)))
    is_summed = options.rows == "outage" and body.totals.height and "duration" in body.totals.columns
    if is_summed and "duration_minutes" not in body.totals.columns:
        unit = log.readings[0].decisions.get("plain durations", "hours")
        findings.append(check_totals(body.totals.select("line", "duration"), body.records["duration"], log, unit))
    return replace(log, findings=FINDINGS.concat(findings), listings=listed)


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
