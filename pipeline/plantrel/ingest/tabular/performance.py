"""A table of units' monthly figures: hours in each mode, starts and net generation."""

from __future__ import annotations

import re
from datetime import date, timedelta

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.cells import clean_cells
from plantrel.ingest.parse.dates import FIRST_YEAR, LAST_YEAR, full_year, month_number, read_stamp
from plantrel.ingest.parse.durations import read_duration, read_durations
from plantrel.ingest.parse.numbers import decimal_mark, read_numbers
from plantrel.ingest.parse.timestamps import WALL_CLOCK
from plantrel.ingest.parse.zones import localise
from plantrel.ingest.records.build import findings_of, reading_of, refuse_if_most_fail, rows_with
from plantrel.ingest.records.naming import name_rows
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import Mapping, is_number, take_best
from plantrel.ingest.tabular.name_columns import map_names
from plantrel.ingest.tabular.time_columns import holds_dates
from plantrel.ingest.tabular.unit_columns import map_unit_details
from plantrel.ingest.vocabulary import words
from plantrel.schema.findings import Rule
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS, PERFORMANCE

_LEFT_OUT = "Left out, so the timeline's figures stand for that month. Correct the row."
BAD_MONTH = Rule("month-unreadable", "error", "The month cannot be read.", _LEFT_OUT)
BAD_FIGURE = Rule("figure-unreadable", "error", "A monthly figure is not a number of hours, starts or MWh.", _LEFT_OUT)
IMPOSSIBLE = Rule(
    "figure-impossible", "error", "The hours exceed the month's, or more starts succeeded than were tried.", _LEFT_OUT
)
_HOURS = ("pumping_hours", "condensing_hours", "service_hours", "reserve_shutdown_hours")
_FIGURES = (*_HOURS, "attempted_starts", "actual_starts", "net_generation_mwh")
_MWH_IN = {"kwh": 1e-3, "gwh": 1e3, "mu": 1e3, "mus": 1e3}
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/. M]*(?P<month>\d\d?|[^\W\d_]{3,})\.?")
_MONTH_FIRST = re.compile(r"(?P<month>\d\d?(?=\D)|[^\W\d_]{3,})[-/.,' ]*(?:de )?(?P<year>\d{4}|\d\d)")


def is_performance(mapping: Mapping, source: Source) -> bool:
    """Whether the table gives figures by month rather than outages. If so, `mapping` has its fields."""
    for name in _FIGURES:
        take_best(mapping, name, lambda text: is_number(text) or read_duration(text))
    if not mapping.fields.keys() & set(_FIGURES) or "start" in mapping.fields:
        return False
    take_best(mapping, "year", is_number)
    take_best(mapping, "month", lambda text: read_month(text) or ("year" in mapping.fields and month_number(text)))
    # A log may have a month and an hour meter too, but it has times of day as well.
    timed = any(column.share(_has_a_time) > 0.3 for column in mapping.free if holds_dates(column))
    if "month" not in mapping.fields or (timed and "month" not in mapping.given):
        return False
    if mapping.fields.keys() & set(_FIGURES) == {"net_generation_mwh"} and not _is_monthly(mapping):
        return False
    map_names(mapping, source)
    take_best(mapping, "capacity_mw", is_number)
    map_unit_details(mapping)
    return True


def _is_monthly(mapping: Mapping) -> bool:
    """A table of daily output, or an outage log that gives the unit's output, also has generation beside a date."""
    month = mapping.fields["month"]
    return (month.terms.has("month") or month.share(read_month) > 0.9) and not any(map(holds_dates, mapping.free))


def read_month(text: str) -> date | None:
    """The first day of a month written as `2024-03`, `Mar 2024`, `03/2024` or as its first or last day."""
    if re.fullmatch(r"\d{5}(?:\.0+)?", text):
        text = str(date(1899, 12, 30) + timedelta(days=float(text)))
    if stamp := read_stamp(text):
        days = [date(1970, 1, 1) + timedelta(days=count) for count in stamp[:2] if count is not None]
        edges = [day for day in days if 1 in (day.day, (day + timedelta(days=1)).day) and not stamp.seconds]
        return edges[0].replace(day=1) if edges else None
    found = _YEAR_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text)
    month, year = (month_number(found["month"]), full_year(found["year"])) if found else (None, 0)
    return date(year, month, 1) if month and month <= 12 and FIRST_YEAR <= year <= LAST_YEAR else None


def performance_from(cells: pl.DataFrame, source: Source, options: ReadOptions) -> Log:
    """`cells` has `line`, `month`, and any of `year`, `station`, `unit` and the figures."""
    figures = [name for name in _FIGURES if name in cells.columns]
    cells = clean_cells(cells).filter(pl.any_horizontal(pl.col(figures).is_not_null()))
    is_summary = pl.col("raw").str.contains(r"(?i)\b(?:totals?|sum|summe|average)\b")
    context = TableContext(
        cells.filter(~is_summary & (pl.col("month").cast(pl.String) != source.headers["month"]).fill_null(True)),
        source,
        options,
    )
    if context.cells.is_empty():
        raise PlantrelError("The file has a header but no figures", file=source.file, rule="empty", remedy="Add them.")
    name_rows(context)
    months = _months(context).cast(WALL_CLOCK)
    decimal = decimal_mark(context, figures)
    rows = context.cells.select(
        "line",
        "station",
        "unit",
        *(_read_figure(context, name, decimal).alias(name) for name in figures),
        start=localise(months, None, "month", context).at,
        end=localise(months.dt.offset_by("1mo"), None, "month", context).at,
        file=pl.lit(source.file),
        sheet=pl.lit(source.sheet, pl.String),
    )
    rows = PERFORMANCE.conform(rows)
    _mark_faults(rows, figures, context)
    failed = rows_with("quarantined", context)
    refuse_if_most_fail(failed, context)
    listings = LISTINGS.empty()
    if context.has("capacity_mw"):
        # GADS gives a unit's capacity with its monthly figures, and not with its events.
        rated = rows.with_columns(capacity_mw=read_numbers(context.cells["capacity_mw"], decimal))
        latest = rated.filter(~failed, pl.col("capacity_mw") > 0).sort("start", descending=True, maintain_order=True)
        listings = LISTINGS.conform(latest.unique(["station", "unit"], keep="first", maintain_order=True))
    return Log(
        findings=findings_of(context),
        listings=listings,
        performance=rows.filter(~failed),
        readings=(reading_of(context),),
    )


def _read_figure(context: TableContext, name: str, decimal: str) -> pl.Series:
    if name != "net_generation_mwh":
        return read_durations(context.cells[name], decimal=decimal).hours
    scale = next((_MWH_IN[word] for word in words(context.header(name)) if word in _MWH_IN), 1.0)
    return read_numbers(context.cells[name], decimal) * scale


def _has_a_time(text: str) -> bool:
    stamp = read_stamp(text)
    return bool(stamp and stamp.seconds and stamp.seconds < 86_340)


def _months(context: TableContext) -> pl.Series:
    written = context.text("month").str.strip_suffix(".0")
    months = map_distinct(written, read_month, pl.Date)
    if context.has("year"):
        with_year = context.text("year").str.strip_suffix(".0") + " " + written
        months = months.fill_null(map_distinct(with_year, read_month, pl.Date))
    return months


def _mark_faults(rows: pl.DataFrame, figures: list[str], context: TableContext) -> None:
    context.mark(BAD_MONTH, rows["start"].is_null(), context.quoted("year", "month"), "quarantined")
    for name in figures:
        context.mark(
            BAD_FIGURE, rows[name].is_null() & context.cells[name].is_not_null(), context.quoted(name), "quarantined"
        )
    month_hours = (pl.col("end") - pl.col("start")).dt.total_hours()
    # Meters that ignore the clock change give one hour more than the month in which summer time begins.
    too_long = pl.sum_horizontal(_HOURS) > month_hours + 1.01
    impossible = rows.select(too_long | (pl.col("actual_starts") > pl.col("attempted_starts"))).to_series()
    context.mark(IMPOSSIBLE, impossible, context.quoted(*figures), "quarantined")
